"""The load goes to the power `P`. A negative one is generation."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"P_{event.unit}", Operation.REPLACE, event.P or 0.0)]


KIND = EventKind("load", "load change", "unit", _changes, required={"P": "any"}, optional={"tau": "positive"})
