"""The line's resistance is multiplied, as by a corroding joint."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"Rfactor_{event.line}", Operation.MULTIPLY, event.factor or 1.0)]


KIND = EventKind(
    "line_resistance",
    "change of resistance",
    "line",
    _changes,
    required={"factor": "positive"},
    alarms=("line_fault",),
    line_types=("series", "open"),
    optional={"tau": "positive"},
)
