"""The line's breakers no longer open. If they are open already, they stay so until they are closed."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"stuck_{event.line}", Operation.REPLACE, 1.0)]


KIND = EventKind(
    "breaker_stuck",
    "stuck breaker",
    "line",
    _changes,
    draw=Draw(values=lambda event, dice, ranges: {"at": 0.0}, share="stuck_breakers"),
)
