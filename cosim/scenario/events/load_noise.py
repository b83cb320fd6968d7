"""The load wanders at random, with the standard deviation `sigma` and the correlation time `tau`."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"P_{event.unit}", Operation.WANDER, event.sigma or 0.0)]


KIND = EventKind(
    "load_noise", "wandering load", "unit", _changes, required={"sigma": "non-negative", "tau": "positive"}
)
