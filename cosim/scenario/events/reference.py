"""The unit's voltage reference goes to `V_ref`."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    described = grid.nodes[grid.index[str(event.unit)]].V_ref
    return [Change(f"dVref_{event.unit}", Operation.REPLACE, (event.V_ref or described) - described)]


KIND = EventKind(
    "reference",
    "change of reference",
    "unit",
    _changes,
    required={"V_ref": "positive"},
    needs_converter=True,
    optional={"tau": "positive"},
)
