"""`size` volts are added to the controller's u."""

from cosim.scenario.campaign_keys import span
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw, Size
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid

SIZE = span("actuator_size", lambda scales: (scales.V / 500, scales.V / 10), always=True)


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
    draw=Draw((SIZE,), lambda event, dice, ranges: {"size": dice.signed(ranges.of(SIZE))}, usual=True, rank=4),
    size=Size("V", weights=lambda event, grid: {f"fa_{event.unit}": 1.0}),
)
