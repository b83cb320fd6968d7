"""What an event kind declares for campaigns and sweeps: how it is drawn, and how large it is."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from cosim.scenario.campaign_keys import Key, Values
from cosim.scenario.dice import Dice
from cosim.scenario.model import ScenarioEvent
from diag.grid import Grid

# Keys of an event, with their values.
Drawn = Mapping[str, float | str | None]


@dataclass(frozen=True)
class Draw:
    """How a campaign draws a kind. The time and the place are drawn for it, and so is a fault's optional `tau`.

    A fault is drawn if `[campaign] faults` names it. A harmless kind is drawn if its share is above 0.

    Attributes
    ----------
    keys : its own keys of [campaign]
    values : gives the event's other keys, from the event so far, the dice and the values of `keys`
    parts : where it can be within a node or a line, as the keys that name each such part. [{}] is the whole.
    share : of a harmless kind, the key with the share of its places that have one in a run, if not the kind's name
    stream : of a harmless kind, the name of its random stream, if not the kind's. Another name gives other runs.
    usual : whether a fault is drawn when `faults` is left out
    rank : a fault's place in lists, lowest first. Another order of the usual ones gives other runs.
    outage : it takes its place out of service. A run has one outage at a time, and none that would hide its fault.
    """

    keys: tuple[Key[Any], ...] = ()
    values: Callable[[ScenarioEvent, Dice, Values], Drawn] = lambda event, dice, ranges: {}
    parts: Callable[[Any, Values], Iterable[Drawn]] = lambda place, ranges: [{}]
    share: str | None = None
    stream: str | None = None
    usual: bool = False
    rank: int = 100
    outage: bool = False


@dataclass(frozen=True)
class Size:
    """A fault's `true_size`, against which its detection is drawn.

    Attributes
    ----------
    unit : for the figure's axis
    weights : the size as a weighted sum of columns, which both the truth and the estimates have
    stated : the size from the event alone, for a fault without such columns
    """

    unit: str
    weights: Callable[[ScenarioEvent, Grid], dict[str, float]] = lambda event, grid: {}
    stated: Callable[[ScenarioEvent, Grid], float | None] = lambda event, grid: None


def _at_the_ends(source: float, target: float) -> Size:
    def weights(event: ScenarioEvent, grid: Grid) -> dict[str, float]:
        line = next(line for line in grid.lines if line.name == event.line)
        return {f"fI_{line.source}": source, f"fI_{line.target}": target}

    return Size("A", weights)


# A series fault's current leaves one end and enters the other. A short's current leaves both.
SERIES_CURRENT, SHORT_CURRENT = _at_the_ends(0.5, -0.5), _at_the_ends(1.0, 1.0)
