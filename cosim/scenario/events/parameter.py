"""A value of the node's filter is multiplied."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Table
from diag.grid import Bus, Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"{str(event.name).replace('_', '')}factor_{event.unit}", Operation.MULTIPLY, event.factor or 1.0)]


def _check(table: Table, event: ScenarioEvent, grid: Grid) -> None:
    if isinstance(grid.nodes[grid.index[str(event.unit)]], Bus) and event.name in ("R_t", "L_t"):
        table.fail("name", f"the bus {event.unit!r} has no {event.name}, only C_t and R_esr")


KIND = EventKind(
    "parameter",
    "parameter fault",
    "unit",
    _changes,
    required={"name": ("R_t", "L_t", "C_t", "R_esr"), "factor": "positive"},
    alarms=("parameter_fault",),
    optional={"tau": "positive"},
    check=_check,
)
