"""Distribution: one block for each unit, given that unit's measurements and its neighbours' voltages."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from diag.block import Array, Event, Output, Samples
from diag.grid import Grid, Link


@dataclass(frozen=True)
class LocalSamples:
    """What one unit knows. `V_neighbours` is in the order of the unit's links. The rest is as in `Samples`."""

    time: Array
    V: Array
    It: Array
    v: Array
    V_neighbours: tuple[Array, ...]
    compensation: Array | float = 0.0

    @classmethod
    def of(cls, samples: Samples, i: int, links: Sequence[Link]) -> "LocalSamples":
        """The share of unit number `i`, whose links are `links`."""
        V_neighbours = tuple(samples.V[link.neighbour] for link in links)
        compensation = 0.0 if samples.compensation is None else samples.compensation[i]
        return cls(samples.time, samples.V[i], samples.It[i], samples.v[i], V_neighbours, compensation)


class LocalBlock(Protocol):
    def step(self, local: LocalSamples) -> Output: ...


class Distributed:
    """A block made of one local block for each unit."""

    def __init__(self, grid: Grid, blocks: Sequence[LocalBlock]) -> None:
        self._links, self._blocks = grid.links, blocks

    def step(self, samples: Samples) -> Output:
        return merge(block.step(LocalSamples.of(samples, i, self._links[i])) for i, block in enumerate(self._blocks))


def merge(outputs: Iterable[Output]) -> Output:
    """Several blocks' outputs for one chunk as one, with the events in time order."""
    estimates: dict[str, Array] = {}
    events: list[Event] = []
    notes: list[str] = []
    for output in outputs:
        estimates |= output.estimates
        events += output.events
        notes += output.notes
    return Output(estimates, sorted(events, key=lambda event: event.time) if events else events, notes)
