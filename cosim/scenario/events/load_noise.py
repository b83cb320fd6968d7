"""The load wanders at random, with the standard deviation `sigma` and the correlation time `tau`."""

from cosim.scenario.campaign_keys import Values, span
from cosim.scenario.dice import Dice
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw, Drawn
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid

SIGMA = span("load_noise_sigma", lambda scales: (scales.I * scales.V / 200, scales.I * scales.V / 20))
TAU = span("load_noise_tau", lambda scales: (0.005, 0.1))


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"P_{event.unit}", Operation.WANDER, event.sigma or 0.0)]


def _drawn(event: ScenarioEvent, dice: Dice, ranges: Values) -> Drawn:
    return {"at": 0.0, "sigma": dice.logarithmic(ranges.of(SIGMA)), "tau": dice.logarithmic(ranges.of(TAU))}


KIND = EventKind(
    "load_noise",
    "wandering load",
    "unit",
    _changes,
    required={"sigma": "non-negative", "tau": "positive"},
    draw=Draw((SIGMA, TAU), _drawn, stream="wandering"),
)
