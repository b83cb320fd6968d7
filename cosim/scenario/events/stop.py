"""An operator stops a converter: both gates are off, and its controller's integrators are held at zero."""

from cosim.scenario.campaign_keys import Values, span
from cosim.scenario.dice import Dice
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw, Drawn
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid

DURATION = span("stop_duration", lambda scales: (scales.stop / 20, scales.stop / 5))


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"stop_{event.unit}", Operation.REPLACE, 1.0)]


def _drawn(event: ScenarioEvent, dice: Dice, ranges: Values) -> Drawn:
    return {"until": event.at + dice.logarithmic(ranges.of(DURATION))}


KIND = EventKind(
    "stop",
    "stop of the converter",
    "unit",
    _changes,
    needs_converter=True,
    elsewhere="disconnect",
    draw=Draw((DURATION,), _drawn, share="stops", outage=True),
    from_start=True,
)
