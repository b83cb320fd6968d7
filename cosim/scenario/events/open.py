"""The line breaks."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import SERIES_CURRENT, Draw
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"broken_{event.line}", Operation.REPLACE, 1.0)]


KIND = EventKind(
    "open",
    "break",
    "line",
    _changes,
    alarms=("line_fault",),
    line_types=("open",),
    exclusive=True,
    elsewhere="switch_open",
    draw=Draw(rank=5),
    size=SERIES_CURRENT,
)
