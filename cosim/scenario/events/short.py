"""A resistance `R_f` to ground, at the fraction `position` of the line."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Table
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [
        Change(f"Gf_{event.line}", Operation.REPLACE, 1 / event.R_f if event.R_f else 0.0),
        Change(f"position_{event.line}", Operation.REPLACE, event.position or 0.5),
    ]


def _check(table: Table, event: ScenarioEvent, grid: Grid) -> None:
    if (event.position or 0) >= 1:
        table.fail("position", f"is a fraction of the line, above 0 and below 1, not {event.position:g}")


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
)
