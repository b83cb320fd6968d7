"""The load goes to the power `P`, the current `I` or the conductance `G`. A negative P or I is generation."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Table
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    node = grid.nodes[grid.index[str(event.unit)]]
    levels = {} if event.P is None else {"P": event.P}
    levels |= {f"d{key}": event.number(key) - getattr(node, key) for key in ("I", "G") if key in event.more}
    return [Change(f"{quantity}_{node.name}", Operation.REPLACE, level) for quantity, level in levels.items()]


def _check(table: Table, event: ScenarioEvent, grid: Grid) -> None:
    if not _changes(event, grid):
        table.fail("P", "is missing; give the new load as P (W), I (A) or G (S)")


KIND = EventKind(
    "load",
    "load change",
    "unit",
    _changes,
    optional={"P": "any", "I": "any", "G": "non-negative", "tau": "positive"},
    check=_check,
)
