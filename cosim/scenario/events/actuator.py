"""`size` volts are added to the controller's u."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"fa_{event.unit}", Operation.ADD, event.size or 0.0)]


KIND = EventKind(
    "actuator",
    "actuator fault",
    "unit",
    _changes,
    required={"size": "any"},
    alarms=("actuator_fault",),
    needs_converter=True,
    optional={"tau": "positive"},
)
