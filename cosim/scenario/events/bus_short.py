"""A resistance `R_f` from a node to ground."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"Gshort_{event.unit}", Operation.ADD, 1 / event.R_f if event.R_f else 0.0)]


KIND = EventKind(
    "bus_short", "short", "unit", _changes, required={"R_f": "positive"}, alarms=("bus_fault",), elsewhere="short"
)
