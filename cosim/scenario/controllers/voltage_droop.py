"""A buck as a voltage source behind a virtual resistance: tau·du/dt = V_ref − R_droop·I_t − u."""

from typing import Any

import numpy as np

from cosim.scenario.controllers.base import ControllerKind, Parameter, SmallSignal, require_buck
from cosim.scenario.table import Table
from diag.grid import Unit

NAME = "voltage-droop"


def _read(table: Table) -> dict[str, Any]:
    require_buck(table, NAME)
    R_droop, tau = table.number("R_droop", 0.0, "non-negative"), table.number("tau", sign="positive")
    return {"parameters": {"R_droop": R_droop, "tau": tau}}


def _steady_error(unit: Unit, V: float, I_t: float) -> float:
    """No loop measures V, so the converter's own resistance adds to the droop."""
    R_on = unit.converter.R_on if unit.converter else 0.0
    return unit.V_ref - (unit.parameters["R_droop"] + unit.R_t + R_on) * I_t - V


def _small_signal(unit: Unit, I_t: float) -> SmallSignal:
    R_droop, tau = unit.parameters["R_droop"], unit.parameters["tau"]
    A, B = np.array([[-1 / tau]]), np.array([[0.0, -R_droop / tau]])
    return SmallSignal(A, B, np.ones(1), np.zeros(2), np.array([1 / tau]))


CONTROLLER = ControllerKind(
    NAME,
    "DCMicrogrid.Control.VoltageDroop",
    keys=("R_droop", "tau"),
    read=_read,
    parameters=(Parameter("R_droop", "Ohm", "Droop resistance"), Parameter("tau", "s", "Time constant of the source")),
    steady_error=_steady_error,
    small_signal=_small_signal,
)
