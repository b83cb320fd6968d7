"""A sinusoid is added to the load."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"P_{event.unit}", Operation.ADD, event.amplitude or 0.0)]


KIND = EventKind(
    "load_sine", "sinusoidal load", "unit", _changes, required={"amplitude": "non-negative", "omega": "positive"}
)
