"""The paper's controller: u = K · (V, I_t, v), with dv/dt = V_ref − V."""

from typing import Any

import numpy as np

from cosim.scenario.controllers.base import ControllerKind, Parameter, SmallSignal
from cosim.scenario.table import Table
from diag.grid import Unit


def _read(table: Table) -> dict[str, Any]:
    """A grid for a recording needs no gains."""
    if "K" not in table:
        return {}
    K = table.numbers("K")
    if len(K) != 3:
        table.fail("K", f"must hold three gains, for V, I_t and v, not {len(K)}")
    return {"K": K}


def _small_signal(unit: Unit, I_t: float) -> SmallSignal:
    k1, k2, k3 = unit.gains
    return SmallSignal(np.zeros((1, 1)), np.array([[-1.0, 0.0]]), np.array([k3]), np.array([k1, k2]), np.ones(1))


def _reference_lag(unit: Unit, R: float) -> float:
    """The integrator's pole, with the filter taken as settled."""
    k1, k2, k3 = unit.gains
    return (1 - k1 + (unit.R_t - k2) / R) / k3


CONTROLLER = ControllerKind(
    "state-feedback",
    "DCMicrogrid.Control.StateFeedback",
    keys=("K",),
    read=_read,
    parameters=(
        Parameter("K1", "1", "Gain on the bus voltage"),
        Parameter("K2", "Ohm", "Gain on the filter current"),
        Parameter("K3", "1/s", "Gain on the integrator"),
    ),
    values=lambda unit: dict(zip(("K1", "K2", "K3"), unit.gains, strict=True)),
    inputs=(Parameter("deltav", "V", "Process noise on dv/dt"),),
    outputs=(Parameter("v", "V.s", "Integrator of the controller"),),
    small_signal=_small_signal,
    reference_lag=_reference_lag,
)
