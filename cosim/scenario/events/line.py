"""The paper's series fault f_L. Its current settles at `size`, which is f_L·L/R."""

from cosim.scenario.campaign_keys import span
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import SERIES_CURRENT, Draw
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid

SIZE = span("line_size", lambda scales: (scales.I / 1000, scales.I), always=True)


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    line = next(line for line in grid.lines if line.name == event.line)
    return [Change(f"fL_{line.name}", Operation.ADD, (event.size or 0.0) * line.R / line.L)]


KIND = EventKind(
    "line",
    "series fault",
    "line",
    _changes,
    required={"size": "any"},
    alarms=("line_fault",),
    line_types=("series", "open"),
    optional={"tau": "positive"},
    draw=Draw((SIZE,), lambda event, dice, ranges: {"size": dice.signed(ranges.of(SIZE))}, usual=True, rank=1),
    size=SERIES_CURRENT,
)
