"""A resistance `R_f` from a node to ground."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw, Size
from cosim.scenario.events.short import R_F
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"Gshort_{event.unit}", Operation.ADD, 1 / event.R_f if event.R_f else 0.0)]


def _current(event: ScenarioEvent, grid: Grid) -> float | None:
    return grid.nodes[grid.index[str(event.unit)]].V_ref / event.R_f if event.R_f else None


KIND = EventKind(
    "bus_short",
    "short",
    "unit",
    _changes,
    required={"R_f": "positive"},
    alarms=("bus_fault",),
    shorts_node=True,
    elsewhere="short",
    draw=Draw((R_F,), lambda event, dice, ranges: {"R_f": dice.logarithmic(ranges.of(R_F))}, rank=6),
    size=Size("A", stated=_current),
)
