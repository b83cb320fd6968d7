"""The size of a run's fault, true and estimated."""

import math
from collections.abc import Mapping, Sequence

from cosim.pipeline import Chunk
from cosim.results.score import SETTLED
from cosim.scenario import Scenario, ScenarioEvent
from diag.block import Array

# The unit of `true_size` for each kind of fault that has one.
UNITS = dict.fromkeys(("line", "line_resistance", "short", "open", "bus_short"), "A")
UNITS |= {"actuator": "V", "sensor": "V or A", "parameter": "× its value"}


class SettledSizes:
    """A sink for the mean size over the last part of the run. It is NaN without exactly one fault, or its columns."""

    def __init__(self, scenario: Scenario, faults: Sequence[ScenarioEvent]) -> None:
        self._weights = _weights(scenario, faults[0]) if len(faults) == 1 else {}
        self._to_skip = math.floor(scenario.n_samples * (1 - SETTLED))
        self._count = scenario.n_samples - self._to_skip
        self.true = self.estimated = 0.0 if self._weights else math.nan

    def add(self, chunk: Chunk) -> None:
        self.true += self._share(chunk.signals)
        self.estimated += self._share(chunk.estimates)
        self._to_skip = max(self._to_skip - len(chunk.time), 0)

    def _share(self, columns: Mapping[str, Array]) -> float:
        if not self._weights.keys() <= columns.keys():
            return math.nan
        return sum(x * float(columns[name][self._to_skip :].sum()) for name, x in self._weights.items()) / self._count


def stated_size(scenario: Scenario, faults: Sequence[ScenarioEvent]) -> float | None:
    """The size of a fault that has no true column, from its event."""
    if len(faults) != 1:
        return None
    (fault,) = faults
    if fault.kind == "parameter" and fault.factor:
        return fault.factor - 1
    if fault.kind == "bus_short" and fault.R_f:
        return scenario.grid.nodes[scenario.grid.index[str(fault.unit)]].V_ref / fault.R_f
    return fault.size if fault.kind == "sensor" else None


def _weights(scenario: Scenario, fault: ScenarioEvent) -> dict[str, float]:
    """The fault's size as a weighted sum of columns, which both the truth and the estimates have.

    A series fault's current leaves one end and enters the other. A short's current leaves both.
    """
    if fault.line is None:
        return {f"fa_{fault.unit}": 1.0} if fault.kind == "actuator" else {}
    line = next(line for line in scenario.grid.lines if line.name == fault.line)
    weights = (1.0, 1.0) if fault.kind == "short" else (0.5, -0.5)
    return {f"fI_{line.source}": weights[0], f"fI_{line.target}": weights[1]}
