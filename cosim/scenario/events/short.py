"""A resistance `R_f` to ground, at the fraction `position` of the line."""

from cosim.scenario.campaign_keys import Values, span
from cosim.scenario.dice import Dice
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import SHORT_CURRENT, Draw, Drawn
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Table
from diag.grid import Grid


def _beyond_the_line(position: float) -> str | None:
    return f"is a fraction of the line, above 0 and below 1, not {position:g}" if position >= 1 else None


R_F = span("R_f", lambda scales: (scales.V / (200 * scales.I), 10 / scales.I * scales.V), always=True)
POSITION = span("position", lambda scales: (0.1, 0.9), refusal=lambda _, most: _beyond_the_line(most), always=True)


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [
        Change(f"Gf_{event.line}", Operation.REPLACE, 1 / event.R_f if event.R_f else 0.0),
        Change(f"position_{event.line}", Operation.REPLACE, event.position or 0.5),
    ]


def _check(table: Table, event: ScenarioEvent, grid: Grid) -> None:
    if cause := _beyond_the_line(event.position or 0):
        table.fail("position", cause)


def _drawn(event: ScenarioEvent, dice: Dice, ranges: Values) -> Drawn:
    return {"R_f": dice.logarithmic(ranges.of(R_F)), "position": dice.even(ranges.of(POSITION))}


KIND = EventKind(
    "short",
    "short",
    "line",
    _changes,
    required={"R_f": "positive"},
    optional={"position": "positive"},
    defaults={"position": 0.5},
    alarms=("line_fault",),
    line_types=("short",),
    exclusive=True,
    elsewhere="bus_short",
    check=_check,
    draw=Draw((R_F, POSITION), _drawn, usual=True, rank=3),
    size=SHORT_CURRENT,
)
