"""A diagnosis against the truth of a simulated run."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.pipeline import TRUE, Chunk
from cosim.scenario import Scenario, ScenarioEvent
from diag.block import Array, Event

ALARMS = ("actuator_fault", "line_fault")
LINE_FAULTS, UNIT_FAULTS = ("line", "line_resistance", "short"), ("actuator", "sensor", "parameter")
# An alarm this long after a fault has ended is still that fault's: filters and windows lag (s).
GRACE = 0.02
# The settled error is the mean over this last part of the run.
SETTLED = 0.05


def score_events(scenario: Scenario, events: Sequence[Event]) -> dict[str, Any]:
    """For each true fault, its first alarm and the delay; and the alarms that no fault explains."""
    faults = [event for event in scenario.events if event.kind in (*LINE_FAULTS, *UNIT_FAULTS)]
    ends = {line.name: (line.source, line.target) for line in scenario.grid.lines}
    alarms = [event for event in events if event.kind in ALARMS]
    explained: set[int] = set()
    scores = []
    for fault in sorted(faults, key=lambda fault: fault.at):
        start, end = fault.at - scenario.sample_time / 2, (fault.until or math.inf) + GRACE
        fitting = [alarm for alarm in alarms if _points_at(alarm, fault, ends)]
        own = [alarm for alarm in fitting if start <= alarm.time <= end]
        explained.update(map(id, own))
        masked = any(alarm.time < start and _stands(alarm, start, events) for alarm in fitting)
        outcome = "found" if own else "masked" if masked else "missed"
        scores.append(
            {"kind": fault.kind, "unit": fault.unit, "line": fault.line, "at": fault.at, "outcome": outcome}
            | {"delay": round(max(own[0].time - fault.at, 0.0), 12) if own else None}
        )
    return {"faults": scores, "false_alarms": [alarm.as_dict() for alarm in alarms if id(alarm) not in explained]}


def _points_at(alarm: Event, fault: ScenarioEvent, ends: dict[str, tuple[str, str]]) -> bool:
    """A line's fault shows on the line or at either end. A sensor or parameter fault shows as any alarm of its unit."""
    if fault.line is not None:
        others = alarm.details.get("or_lines")
        named = [alarm.line, *(others if isinstance(others, list) else ())]
        place_fits = fault.line in named if alarm.line is not None else alarm.unit in ends[fault.line]
        return alarm.kind == "line_fault" and place_fits
    return alarm.unit == fault.unit and (fault.kind != "actuator" or alarm.kind == "actuator_fault")


def _stands(alarm: Event, time: float, events: Sequence[Event]) -> bool:
    """Whether `alarm` has not cleared by `time`. The paper method's line alarms never do."""
    if alarm.kind == "line_fault" and alarm.line is None:
        return True
    clearings = (e.time for e in events if e.kind == "cleared" and (e.unit, e.line) == (alarm.unit, alarm.line))
    return not any(alarm.time < cleared <= time for cleared in clearings)


class EstimationErrors:
    """For each estimate that has a true column: its RMS error over the run, and its mean error at the end."""

    def __init__(self, scenario: Scenario) -> None:
        self._names = [f"{quantity}_{unit.name}" for quantity in TRUE for unit in scenario.grid.units]
        self._settled_from = math.floor(scenario.n_samples * (1 - SETTLED))
        self._sums, self._seen = np.zeros((len(self._names), 4)), 0

    def add(self, chunk: Chunk) -> None:
        tail = slice(max(self._settled_from - self._seen, 0), None)
        self._seen += len(chunk.time)
        for sums, name in zip(self._sums, self._names, strict=True):
            error = chunk.estimates[name] - chunk.signals[name]
            squares, count = float(np.einsum("k,k", error, error)), len(error)
            if math.isnan(squares):
                squares, count = float(np.sum(_known(error) ** 2)), len(_known(error))
            sums[0] += squares
            sums[1] += count
            if self._seen > self._settled_from:
                sums[2:] += _known(error[tail]).sum(), len(_known(error[tail]))

    def result(self) -> dict[str, dict[str, float | None]]:
        return {
            name: {"rms": math.sqrt(squares / count), "settled": total / late if late else None}
            for name, (squares, count, total, late) in zip(self._names, self._sums.tolist(), strict=True)
            if count
        }


def _known(values: Array) -> Array:
    return values[~np.isnan(values)]
