"""What is declared of a controller. Its dynamics are in its Modelica model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from cosim.scenario.table import Table
from diag.block import Array
from diag.grid import Grid, Unit


class SmallSignal(NamedTuple):
    """ẋ = A·x + B·(V, I_t) + B_ref·V_ref and u = C·x + D·(V, I_t) + D_ref·V_ref, around the operating point.

    Without `B_ref`, nothing is predicted of a probe.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    B_ref: Array | None = None
    D_ref: float = 0.0


class Parameter(NamedTuple):
    """A parameter of the Modelica model. The FMU has it as `<name without underscores>_<unit>`."""

    name: str
    unit: str
    description: str


def _at_reference(unit: Unit, V: float, I_t: float) -> float:
    return unit.V_ref - V


@dataclass(frozen=True)
class ControllerKind:
    """One value of a unit's `control`.

    Attributes
    ----------
    model : its Modelica class, which extends `DCMicrogrid.PartialController`
    keys : its keys in a [[unit]] table
    read : the fields of `Unit` that these keys give
    parameters, values : the model's parameters, and the unit's value for each
    inputs, outputs : further variables of the model that the FMU has
    design : values for the parameters that a unit leaves out
    steady_error : zero at the operating point, as a function of the measured V and I_t (V)
    small_signal : for the stability check, at the operating point's I_t. Without it, the plant's settling decides.
    reference_lag : the time constant with which V follows the reference, into a resistance R (s).
    """

    name: str
    model: str
    keys: tuple[str, ...] = ()
    read: Callable[[Table], dict[str, Any]] = lambda table: {}
    parameters: tuple[Parameter, ...] = ()
    values: Callable[[Unit], dict[str, float]] = lambda unit: unit.parameters
    inputs: tuple[Parameter, ...] = ()
    outputs: tuple[Parameter, ...] = ()
    design: Callable[[Unit, Grid], dict[str, float]] = lambda unit, grid: {}
    steady_error: Callable[[Unit, float, float], float] = _at_reference
    small_signal: Callable[[Unit, float], SmallSignal] | None = None
    reference_lag: Callable[[Unit, float], float] | None = None


def require_buck(table: Table, control: str) -> None:
    """For a law that takes u to be near the bus voltage, as it is in a buck."""
    if table.text("topology", "buck") != "buck":
        table.fail("topology", f"control = {control!r} is for a buck; 'pi' and 'current-droop' suit a boost too")
