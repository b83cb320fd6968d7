"""From a diagnosis that has ended to its summary."""

import math
from collections.abc import Iterable
from typing import Any, TypeVar

from cosim.pipeline import Chunk
from cosim.results.collapse import Collapses
from cosim.results.decision import Decision
from cosim.results.records import parsed
from cosim.results.stored_scenario import StoredScenario
from cosim.results.summary import AbsurdLoad, Summary, Unwatched, WatchedLine, WatchedNode
from cosim.results.summary_file import versions
from cosim.scenario import Scenario, ScenarioEvent
from cosim.user_code import UserMethod
from diag.block import Output
from diag.grid import Grid

S = TypeVar("S", bound=Summary)
# The estimates whose last value is kept.
FINAL = ("P", "fa", "fI")
# The type of each key of `Diagnosis.findings`.
FINDINGS: dict[str, Any] = {
    "lines": dict[str, WatchedLine],
    "units": dict[str, WatchedNode],
    "unwatched": list[Unwatched],
    "absurd_loads": list[AbsurdLoad],
}


class Span:
    """Counts the samples, and keeps the first and last time, the last value of each main estimate and any collapse.

    `events` are the scenario's: a change of reference among them is no collapse.
    """

    def __init__(self, grid: Grid, sample_time: float, events: Iterable[ScenarioEvent] = ()) -> None:
        self.samples, self.start, self.sample_time = 0, math.nan, sample_time
        self.collapses = Collapses(grid, sample_time, events)
        self._last: Chunk | None = None

    def add(self, chunk: Chunk) -> None:
        if len(chunk.time):
            self.start = self.start if self.samples else float(chunk.time[0])
            self.samples, self._last = self.samples + len(chunk.time), chunk
            self.collapses.add(chunk)

    @property
    def stop(self) -> float | None:
        return None if self._last is None else float(self._last.time[-1])

    @property
    def final(self) -> dict[str, float]:
        estimates = {} if self._last is None else self._last.estimates
        return {name: float(estimates[name][-1]) for name in estimates if name.partition("_")[0] in FINAL}


def summarise(
    kind: type[S],
    scenario: Scenario,
    method: UserMethod | None,
    span: Span,
    output: Output,
    findings: dict[str, Any],
    **own: Any,
) -> S:
    """`output` has the events and notes, `findings` is from `Diagnosis.findings`, and `own` has the other fields."""
    return kind(
        source=scenario.source,
        method=method.name if method else scenario.diagnosis.method,
        method_file=method.file if method else None,
        method_sha256=method.code.digest if method else None,
        seed=scenario.seed,
        events=[Decision.of_event(event) for event in output.events],
        notes=list(output.notes),
        collapsed=span.collapses.result(),
        started_up=span.collapses.start_ups() or None,
        sample_time=span.sample_time,
        samples=span.samples,
        start=span.start if span.samples else None,
        stop=span.stop,
        final=span.final,
        scenario=StoredScenario.of(scenario),
        versions=versions(),
        **{key: parsed(FINDINGS[key], found, key) for key, found in findings.items()},
        **own,
    )
