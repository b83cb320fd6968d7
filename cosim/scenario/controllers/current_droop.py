"""The filtered bus voltage sets the current, limit((V_ref − V_f)/R_droop, ±I_max), and a PI loop follows it."""

from typing import Any

import numpy as np

from cosim.scenario.controllers.base import ControllerKind, Parameter, SmallSignal
from cosim.scenario.controllers.pi import NO_LIMIT
from cosim.scenario.table import Table
from diag.grid import Unit

PARAMETERS = (
    Parameter("R_droop", "Ohm", "Fall of the voltage for each ampere of I_t"),
    Parameter("tau", "s", "Time constant of the filter on V"),
    Parameter("I_max", "A", "Limit on the filter current"),
    Parameter("Kp_i", "Ohm", "Proportional gain of the current loop"),
    Parameter("Ki_i", "Ohm/s", "Integral gain of the current loop"),
)


def _read(table: Table) -> dict[str, Any]:
    """Only I_max may be left out."""
    keys = (p.name for p in PARAMETERS if p.name != "I_max" or p.name in table)
    return {"parameters": {key: table.number(key, sign="positive") for key in keys}}


def _values(unit: Unit) -> dict[str, float]:
    return {"I_max": NO_LIMIT} | unit.parameters


def _steady_error(unit: Unit, V: float, I_t: float) -> float:
    """The current loop's error, times R_droop."""
    p = _values(unit)
    most = p["R_droop"] * p["I_max"]
    return min(max(unit.V_ref - V, -most), most) - p["R_droop"] * I_t


def _small_signal(unit: Unit, I_t: float) -> SmallSignal:
    """The states are V_f and x_i. At the current limit, V_f has no effect."""
    p, circuit = _values(unit), unit.circuit
    slope = -float(abs(I_t) < p["I_max"] * (1 - 1e-9)) / p["R_droop"]
    A = np.array([[-1 / p["tau"], 0.0], [p["Ki_i"] * slope, 0.0]])
    B = np.array([[1 / p["tau"], 0.0], [0.0, -p["Ki_i"]]])
    C = circuit.direction * np.array([p["Kp_i"] * slope, 1.0])
    D = np.array([circuit.back_bus, -circuit.direction * p["Kp_i"]])
    return SmallSignal(A, B, C, D, np.array([0.0, -A[1, 0]]), -C[0])


CONTROLLER = ControllerKind(
    "current-droop",
    "DCMicrogrid.Control.CurrentDroop",
    keys=tuple(parameter.name for parameter in PARAMETERS),
    read=_read,
    parameters=PARAMETERS,
    values=_values,
    steady_error=_steady_error,
    small_signal=_small_signal,
)
