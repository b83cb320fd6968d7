"""A switch no longer closes. Its diode still conducts."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    switches = ("upper", "lower") if event.which == "both" else (event.which,)
    return [Change(f"{switch}open_{event.unit}", Operation.REPLACE, 1.0) for switch in switches]


KIND = EventKind(
    "switch_open",
    "open switch",
    "unit",
    _changes,
    required={"which": ("upper", "lower", "both")},
    alarms=("actuator_fault",),
    needs_converter=True,
)
