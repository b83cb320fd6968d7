"""The size of a run's fault, true and estimated. Each kind of fault declares what its size is."""

import math
from collections.abc import Mapping, Sequence

from cosim.pipeline import Chunk
from cosim.results.score import SETTLED
from cosim.scenario import ScenarioEvent
from cosim.scenario.events import KINDS
from diag.block import Array
from diag.grid import Grid

# The unit of `true_size` for each kind of fault that has one.
UNITS = {name: kind.size.unit for name, kind in KINDS.items() if kind.size}


class SettledSizes:
    """A sink for the mean size over the last part of the run. It is NaN without exactly one fault, or its columns."""

    def __init__(self, grid: Grid, samples: int, faults: Sequence[ScenarioEvent]) -> None:
        size = KINDS[faults[0].kind].size if len(faults) == 1 else None
        self._weights = size.weights(faults[0], grid) if size else {}
        self._to_skip = math.floor(samples * (1 - SETTLED))
        self._count = samples - self._to_skip
        self.true = self.estimated = 0.0 if self._weights else math.nan

    def add(self, chunk: Chunk) -> None:
        self.true += self._share(chunk.signals)
        self.estimated += self._share(chunk.estimates)
        self._to_skip = max(self._to_skip - len(chunk.time), 0)

    def _share(self, columns: Mapping[str, Array]) -> float:
        if not self._weights.keys() <= columns.keys():
            return math.nan
        return sum(x * float(columns[name][self._to_skip :].sum()) for name, x in self._weights.items()) / self._count


def stated_size(grid: Grid, faults: Sequence[ScenarioEvent]) -> float | None:
    """The size of a fault that has no true column, from its event."""
    size = KINDS[faults[0].kind].size if len(faults) == 1 else None
    return size.stated(faults[0], grid) if size else None
