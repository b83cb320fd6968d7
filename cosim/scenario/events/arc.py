"""A series arc over `gap` metres. It drops (20 + 534·gap)·I^0.12 volts, by the law of Stokes and Oppenlander."""

from cosim.scenario.campaign_keys import span
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import SERIES_CURRENT, Draw
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Table
from diag.grid import Grid

# The drop at 1 A: at the electrodes (V), and along the column (V/m). The law was fitted to gaps up to half a metre.
ELECTRODES, COLUMN, WIDEST = 20.0, 534.0, 0.5
# The drop flickers by this share of itself, with this correlation time (s). Both are invented.
FLICKER, FLICKER_TIME = 0.03, 2e-4
TOO_WIDE = f"is in metres (0.002 for 2 mm) and must be at most {WIDEST:g}"
GAP = span("gap", lambda scales: (5e-4, 5e-3), refusal=lambda _, most: TOO_WIDE if most > WIDEST else None)


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    signal, drop = f"Varc_{event.line}", ELECTRODES + COLUMN * event.number("gap")
    return [Change(signal, Operation.REPLACE, drop), Change(signal, Operation.WANDER, FLICKER * drop, tau=FLICKER_TIME)]


def _check(table: Table, event: ScenarioEvent, grid: Grid) -> None:
    if event.number("gap") > WIDEST:
        table.fail("gap", f"{TOO_WIDE}, not {event.number('gap'):g}")


KIND = EventKind(
    "arc",
    "arc",
    "line",
    _changes,
    required={"gap": "positive"},
    alarms=("line_fault",),
    # One that goes out leaves a break.
    line_types=("arc", "open"),
    exclusive=True,
    check=_check,
    draw=Draw((GAP,), lambda event, dice, ranges: {"gap": dice.logarithmic(ranges.of(GAP))}, rank=11),
    size=SERIES_CURRENT,
)
