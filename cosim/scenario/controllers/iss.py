"""The input-to-state stable controller of Ferguson and Cucuzzella. docs/published-grids.md has its equations."""

from typing import Any

import numpy as np

from cosim.scenario.controllers.base import ControllerKind, Parameter, SmallSignal, require_buck
from cosim.scenario.table import Table
from diag.grid import Unit

NAME = "iss"
GAINS = (
    Parameter("Kp", "1/H", "Proportional weight"),
    Parameter("Ki", "1/H", "Integral weight"),
    Parameter("A", "Ohm", "How strongly the charge's error is mixed into the flux"),
    Parameter("Kd1", "1", "Damping"),
)
FILTER = (
    Parameter("R_model", "Ohm", "Filter resistance, as the controller knows it"),
    Parameter("L_model", "H", "Filter inductance, as the controller knows it"),
    Parameter("C_model", "F", "Capacitance, as the controller knows it"),
)


def _read(table: Table) -> dict[str, Any]:
    """The controller knows the filter as the file describes it, without a [[mismatch]]."""
    require_buck(table, NAME)
    gains = {gain.name: table.number(gain.name, sign="positive") for gain in GAINS}
    known = {
        "R_model": table.number("R_model", table.number("R_t", sign="non-negative"), "non-negative"),
        "L_model": table.number("L_model", table.number("L_t", sign="positive"), "positive"),
        "C_model": table.number("C_model", table.number("C_t", sign="positive"), "positive"),
    }
    return {"parameters": gains | known}


def _small_signal(unit: Unit, I_t: float) -> SmallSignal:
    """The law is linear. The names are those of the Modelica model."""
    Kp, Ki, A, Kd1, R, L, C = (unit.parameters[p.name] for p in (*GAINS, *FILTER))
    E = (1 / Kp + A * A * C) / L
    a, b = Kd1 + E * A, A / (2 * Kp * L)
    k_z = (a - b) * Ki
    y = -(a * Kp + k_z) * np.array([A * C, L])
    B = b / a * y - np.array([1 / (Kp * L), 0.0])
    return SmallSignal(np.array([[b / a * k_z]]), B[None], np.array([k_z]), np.array([1 - E, R]) + y, -B[:1], E - y[0])


CONTROLLER = ControllerKind(
    NAME,
    "DCMicrogrid.Control.ISS",
    keys=tuple(parameter.name for parameter in (*GAINS, *FILTER)),
    read=_read,
    parameters=(*GAINS, *FILTER),
    small_signal=_small_signal,
)
