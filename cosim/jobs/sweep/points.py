"""The scenarios of a sweep: one for each combination of the swept values."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.scenario import Scenario, ScenarioEvent
from cosim.scenario.changes import plain
from cosim.scenario.events import KINDS
from cosim.scenario.reader import Paths, Unchecked, modelica_paths

MOST_RUNS = 10_000


@dataclass(frozen=True)
class Points:
    """Run number n takes the n-th combination, with the last key changing fastest.

    Attributes
    ----------
    over : the values of each key
    changes : the values that `--set` gives to every run
    bases : the scenario's tables, which need no file: one set for each value of `grid`, if that is swept
    """

    over: dict[str, list[Any]]
    changes: dict[str, Any]
    bases: list[Unchecked]
    modelica: tuple[Path, ...]

    @classmethod
    def of(
        cls, tables: Unchecked, over: Mapping[str, Iterable[Any]], changes: Mapping[str, Any], modelica: Paths = ()
    ) -> "Points":
        """Raises InputError for a key or a number of values that cannot be."""
        values = {key: _values(key, given, changes) for key, given in over.items()}
        if not values:
            raise InputError("over: names no key to sweep")
        if (runs := math.prod(map(len, values.values()))) > MOST_RUNS:
            raise InputError(f"--over: {runs} combinations are more than the limit of {MOST_RUNS}")
        others = {key: value for key, value in changes.items() if key != "grid"}
        grids = values.get("grid", [changes.get("grid")])
        bases = [tables.standalone({} if grid is None else {"grid": grid}) for grid in grids]
        return cls(values, others, bases, modelica_paths(modelica))

    def __len__(self) -> int:
        return math.prod(map(len, self.over.values()))

    def values(self, run: int) -> dict[str, Any]:
        """The value of each key in this run."""
        return {key: self.over[key][place] for key, place in places_of(run, self.over).items()}

    def scenario(self, run: int, physics: bool = True) -> Scenario:
        """Raises InputError. Without `physics`, the grid need not be stable."""
        base = self.bases[places_of(run, self.over).get("grid", 0)]
        values = {key: value for key, value in self.values(run).items() if key != "grid"}
        return base.check(self.changes | values, self.modelica, physics)

    def faults(self, scenario: Scenario) -> list[ScenarioEvent]:
        """The faults that a run is judged by: those with a swept key, or else all."""
        swept = {int(found[1]) for key in self.over if (found := re.match(r"event\.(\d+)\.", key))}
        faults = {n: event for n, event in enumerate(scenario.events, 1) if KINDS[event.kind].is_fault}
        return [event for n, event in faults.items() if n in swept] or list(faults.values())


def places_of(run: int, over: Mapping[str, list[Any]]) -> dict[str, int]:
    """For each key, the position of this run's value in its list."""
    places = {}
    for key in reversed(list(over)):
        run, places[key] = divmod(run, len(over[key]))
    return {key: places[key] for key in over}


def _values(key: str, given: Iterable[Any], changes: Mapping[str, Any]) -> list[Any]:
    if key == "diagnosis.method":
        raise InputError(f"--over {key}: every run takes all methods; give --method once for each")
    if key in changes:
        raise InputError(f"--over {key}: is also given one value for every run; keep one of the two")
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"over: {key}: must be a list of values, not {given!r}")
    if not (values := [plain(value) for value in given]):
        raise InputError(f"--over {key}: has no values")
    return values
