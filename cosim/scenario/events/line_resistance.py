"""The line's resistance is multiplied, as by a corroding joint."""

from cosim.scenario.campaign_keys import span
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import SERIES_CURRENT, Draw
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid

FACTOR = span(
    "factor",
    lambda scales: (1.05, 4.0),
    refusal=lambda least, greatest: "must not include 1, which is no fault" if least <= 1 <= greatest else None,
    always=True,
)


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
    draw=Draw(
        (FACTOR,), lambda event, dice, ranges: {"factor": dice.logarithmic(ranges.of(FACTOR))}, usual=True, rank=2
    ),
    size=SERIES_CURRENT,
)
