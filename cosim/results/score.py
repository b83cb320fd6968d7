"""A diagnosis against the truth of a simulated run."""

import math
from collections.abc import Sequence

import numpy as np

from cosim.pipeline import Chunk
from cosim.results.alarms import as_settled, cleared_at, settled_alarms
from cosim.results.decision import Decision
from cosim.results.summary import EstimateError, FaultScore, Score, Summary
from cosim.results.words import LINE_FAULT_NAMES
from cosim.results.zones import lines_to_open, lines_under, stuck_lines
from cosim.scenario import Scenario, ScenarioEvent
from cosim.scenario.events import KINDS
from cosim.signals import true_rows
from diag.block import Array, Event

ALARMS = tuple(sorted({alarm for kind in KINDS.values() for alarm in kind.alarms}))
# These alarms say which part of a node is faulty, under the key that the scenario's event has for it.
PART_KEYS = {"sensor_fault": "signal", "parameter_fault": "name"}
# This method has no such alarms, so any alarm at the node finds a fault of a part.
NAMES_NO_PART = "paper"
# An alarm this long after a fault has ended is still that fault's: filters and windows lag (s). Links add their delay.
GRACE = 0.02
# The settled error is the mean over this last part of the run.
SETTLED = 0.05


def score_events(scenario: Scenario, events: Sequence[Event], method: str | None = None) -> Score:
    """For each true fault, its first alarm and the delay; and the alarms and doubts that no fault explains.

    `method` is the name of what gave the events, if that is not the scenario's method.
    """
    faults = sorted((event for event in scenario.events if KINDS[event.kind].is_fault), key=lambda fault: fault.at)
    ends = {line.name: (line.source, line.target) for line in scenario.grid.lines}
    lenient = (method or scenario.diagnosis.method) == NAMES_NO_PART
    link = scenario.grid.link
    grace = GRACE + link.period + link.delay + link.jitter
    entries = [Decision.of_event(event) for event in events]
    alarms = [entry for entry in entries if entry.is_alarm]
    explained: set[int] = set()
    scores = []
    for fault in faults:
        start, end = fault.at - scenario.sample_time / 2, (fault.until or math.inf) + grace
        fitting = [a for a in alarms if (_fits_line(a, fault, ends) if fault.line else _fits_node(a, fault, lenient))]
        tripping, parted = _tripping(scenario, fault, [entry for entry in entries if start <= entry.time <= end])
        explained.update(map(id, tripping))
        right = {*map(id, fitting), *map(id, tripping if parted else ())}
        own = [alarm for alarm in alarms if id(alarm) in right and start <= alarm.time <= end]
        explained.update(map(id, own))
        scores.append(_entry(fault, own, masked=any(_stands(alarm, start, entries) for alarm in fitting)))
    unexplained = [alarm for alarm in alarms if id(alarm) not in explained]
    return Score(scores, [x for x in unexplained if not x.is_doubt], [x for x in unexplained if x.is_doubt])


def _tripping(scenario: Scenario, fault: ScenarioEvent, events: list[Decision]) -> tuple[list[Decision], bool]:
    """The alarms that tripped lines which the fault calls for, and whether the fault is then parted from the grid.

    A relay on a line cannot name a bus, or a line beyond a stuck breaker. So its trip is not false if it cuts off
    such a fault's current. It has found the fault once all such lines are open.
    """
    trips = {event.line: event.time for event in events if event.kind == "trip"}
    if not trips:
        return [], False
    time = max(*trips.values(), fault.at)
    needed = lines_to_open(scenario, fault, time) - stuck_lines(scenario, time)
    cut = lines_under(scenario, "disconnect", time) | lines_under(scenario, "open", time)
    alarms = (event for event in events if event.kind == "line_fault" and not event.is_doubt)
    tripping = [x for x in alarms if x.line in needed and x.time <= trips.get(x.line, -math.inf)]
    return tripping, needed <= trips.keys() | cut


def _entry(fault: ScenarioEvent, own: list[Decision], masked: bool) -> FaultScore:
    """A doubt trips nothing, so the delay is that of the first certain alarm if there is one."""
    deciding = [alarm for alarm in own if not alarm.is_doubt] or own
    delay = round(max(min(alarm.time for alarm in deciding) - fault.at, 0.0), 12) if own else None
    return FaultScore(
        kind=fault.kind,
        unit=fault.unit,
        line=fault.line,
        at=fault.at,
        outcome="found" if own else "masked" if masked else "missed",
        delay=delay,
        within=fault.within,
        late=delay is not None and fault.within is not None and delay > fault.within,
        doubt=bool(own) and all(alarm.is_doubt for alarm in own),
    )


def _fits_line(alarm: Decision, fault: ScenarioEvent, ends: dict[str, tuple[str, str]]) -> bool:
    """The alarm names the line, perhaps among others; or it is of the right kind at one of the line's ends."""
    if fault.line in alarm.or_lines:
        return True
    at_its_place = alarm.unit in ends[str(fault.line)] if alarm.line is None else alarm.line == fault.line
    return at_its_place and alarm.kind in KINDS[fault.kind].alarms


def _fits_node(alarm: Decision, fault: ScenarioEvent, lenient: bool) -> bool:
    """The alarm is of the right kind at the node, and blames no other sensor or parameter than the faulty one."""
    if alarm.unit != fault.unit:
        return False
    kinds = KINDS[fault.kind].alarms
    if lenient and any(kind in PART_KEYS for kind in kinds):
        return True
    key = PART_KEYS.get(alarm.kind)
    return alarm.kind in kinds and (key is None or getattr(alarm, key) in (None, getattr(fault, key)))


def _stands(alarm: Decision, time: float, events: Sequence[Decision]) -> bool:
    """Whether a certain alarm came before `time`, and had not cleared by then."""
    if alarm.time >= time or alarm.is_doubt:
        return False
    cleared = cleared_at(alarm, events)
    return cleared is None or cleared > time


def finding_alarm(fault: FaultScore, summary: Summary) -> Decision | None:
    """The first alarm of an entry of the score's `faults`, as it settled."""
    if fault.delay is None:
        return None
    places = (fault.unit,) if fault.line is None else summary.scenario.ends[fault.line]
    for alarm in (event for event in summary.events if event.is_alarm):
        on_its_line = fault.line is not None and fault.line in (alarm.line, *alarm.or_lines)
        at_its_time = abs(alarm.time - fault.at - fault.delay) < summary.sample_time
        if at_its_time and (on_its_line or (alarm.line is None and alarm.unit in places)):
            return as_settled(alarm, summary)
    return None


def mistaken_for(fault: FaultScore, summary: Summary) -> str | None:
    """What a line's true fault was called in the end, if no alarm since its start has given it the right type."""
    right = KINDS[fault.kind].line_types
    if not right or fault.outcome != "found":
        return None
    start = fault.at - summary.sample_time / 2
    own = (alarm for alarm in settled_alarms(summary) if alarm.line == fault.line and alarm.time >= start)
    types = [alarm.type for alarm in own if alarm.type in LINE_FAULT_NAMES]
    return LINE_FAULT_NAMES[types[-1]] if types and not set(types) & set(right) else None


class EstimationErrors:
    """For each estimate that has a true column: its RMS error over the run, and its mean error at the end."""

    def __init__(self, scenario: Scenario) -> None:
        self._names = [name for rows in true_rows(scenario.grid).values() for name in rows.values()]
        self._settled_from = math.floor(scenario.n_samples * (1 - SETTLED))
        self._sums, self._seen = np.zeros((len(self._names), 4)), 0

    def add(self, chunk: Chunk) -> None:
        tail = slice(max(self._settled_from - self._seen, 0), None)
        self._seen += len(chunk.time)
        for sums, name in zip(self._sums, self._names, strict=True):
            if name not in chunk.estimates or name not in chunk.signals:
                continue
            error = chunk.estimates[name] - chunk.signals[name]
            squares, count = float(np.einsum("k,k", error, error)), len(error)
            if math.isnan(squares):
                squares, count = float(np.sum(_known(error) ** 2)), len(_known(error))
            sums[0] += squares
            sums[1] += count
            if self._seen > self._settled_from:
                sums[2:] += _known(error[tail]).sum(), len(_known(error[tail]))

    def result(self) -> dict[str, EstimateError]:
        return {
            name: EstimateError(math.sqrt(squares / count), total / late if late else None)
            for name, (squares, count, total, late) in zip(self._names, self._sums.tolist(), strict=True)
            if count
        }


def _known(values: Array) -> Array:
    return values[~np.isnan(values)]
