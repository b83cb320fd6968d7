"""A switch always conducts, and its driver holds the other one off."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid

WHICH = ("upper", "lower")


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"{event.which}short_{event.unit}", Operation.REPLACE, 1.0)]


KIND = EventKind(
    "switch_short",
    "shorted switch",
    "unit",
    _changes,
    required={"which": WHICH},
    alarms=("actuator_fault",),
    needs_converter=True,
    exclusive=True,
    shorts_node=True,
    draw=Draw(values=lambda event, dice, ranges: {"which": dice.pick(WHICH)}, rank=12),
)
