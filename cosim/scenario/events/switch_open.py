"""A switch no longer closes. Its diode still conducts."""

from cosim.scenario.campaign_keys import choices
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid

WHICH = ("upper", "lower", "both")
SWITCHES = choices("switches", WHICH, "switch")


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    switches = ("upper", "lower") if event.which == "both" else (event.which,)
    return [Change(f"{switch}open_{event.unit}", Operation.REPLACE, 1.0) for switch in switches]


KIND = EventKind(
    "switch_open",
    "open switch",
    "unit",
    _changes,
    required={"which": WHICH},
    alarms=("actuator_fault",),
    needs_converter=True,
    draw=Draw((SWITCHES,), lambda event, dice, ranges: {"which": dice.pick(ranges.of(SWITCHES))}, rank=7),
)
