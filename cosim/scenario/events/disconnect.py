"""An operator opens a line. At `until`, `R_precharge` bridges its breakers for `precharge_time`. Then they close."""

from cosim.scenario.campaign_keys import Values, span
from cosim.scenario.dice import Dice
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw, Drawn
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Table
from diag.grid import Grid

DURATION = span("disconnect_duration", lambda scales: (scales.stop / 20, scales.stop / 5))
# A resistor that passes the usual current at 2 to 10 % of the voltage.
RESISTANCE = span("R_precharge", lambda scales: (0.02 * scales.V / scales.I, 0.1 * scales.V / scales.I))
TIME = span("precharge_time", lambda scales: (scales.stop / 100, scales.stop / 20))


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    if event.until is None or "R_precharge" not in event.more:
        return [Change(f"disconnected_{event.line}", Operation.REPLACE, 1.0)]
    closed = event.until + event.number("precharge_time")
    return [
        Change(f"disconnected_{event.line}", Operation.REPLACE, 1.0, until=closed),
        Change(f"Rprecharge_{event.line}", Operation.REPLACE, event.number("R_precharge"), event.until, closed),
    ]


def _check(table: Table, event: ScenarioEvent, grid: Grid) -> None:
    for key, other in (("R_precharge", "precharge_time"), ("precharge_time", "R_precharge")):
        if key in table and other not in table:
            table.fail(other, f"is missing; a pre-charge needs it beside {key}")


def _drawn(event: ScenarioEvent, dice: Dice, ranges: Values) -> Drawn:
    return {
        "until": event.at + dice.logarithmic(ranges.of(DURATION)),
        "R_precharge": dice.logarithmic(ranges.of(RESISTANCE)),
        "precharge_time": dice.logarithmic(ranges.of(TIME)),
    }


KIND = EventKind(
    "disconnect",
    "disconnection",
    "line",
    _changes,
    optional={"R_precharge": "positive", "precharge_time": "positive"},
    elsewhere="stop",
    check=_check,
    draw=Draw((DURATION, RESISTANCE, TIME), _drawn, share="disconnects", outage=True),
    from_start=True,
    after_until=("R_precharge", "precharge_time"),
)
