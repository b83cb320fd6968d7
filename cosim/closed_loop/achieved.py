"""What protection achieved, from the plant's true voltages and currents: `protection` in the summary."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cosim.pipeline import Step
from cosim.plant import Truth
from cosim.results.summary import Achievement, Clearing, LowestVoltage, Stop, Trip
from cosim.results.zones import lines_to_open, lines_under, stuck_lines
from cosim.scenario import Scenario, ScenarioEvent
from cosim.scenario.events import KINDS
from cosim.scenario.model import Protection
from diag.block import Array, Event, Mask
from diag.grid import COLLAPSE

# An open line is clear once its current is below this share of the fault's peak, or below this many amperes.
CLEAR_SHARE, CLEAR_CURRENT = 0.01, 0.01
# The grid has recovered if its voltages are normal all through this last part of the run.
LAST_PART = 0.05
# A node that starts below this share of its reference is not yet in service, so its first voltage is no measure.
IN_SERVICE = 0.8


class Achieved:
    """Follows a run while its plant gives `Samples.trip`, and the true voltages and line currents."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._grid = scenario, scenario.grid
        self._V_ref = np.array([node.V_ref for node in self._grid.nodes])
        faults = [event for event in scenario.events if event.line is not None and KINDS[event.kind].is_fault]
        self._faults = [_LineFault(scenario, fault) for fault in sorted(faults, key=lambda fault: fault.at)]
        self._seen, self._last_part = 0, math.floor((scenario.n_samples - 1) * (1 - LAST_PART))
        self._lowest = LowestVoltage(None, None, math.inf, None)
        self._start, self._open = np.ones(len(self._V_ref)), np.zeros(len(self._grid.lines), bool)
        self._low, self._high = np.full(len(self._V_ref), np.inf), np.full(len(self._V_ref), -np.inf)

    def add(self, step: Step) -> None:
        trip, truth = step.samples.trip, step.truth
        if trip is None or not isinstance(truth, Truth) or truth.V is None or truth.Ia is None or truth.Ib is None:
            return
        first, self._seen, self._open = self._seen, self._seen + trip.shape[1], trip[:, -1] > 0.5
        if first == 0:
            start = truth.V[:, 0] / self._V_ref
            self._start = np.where(start < IN_SERVICE, 1.0, start)
        shares = truth.V.min(axis=1) / self._V_ref
        if shares[i := int(np.nanargmin(shares))] < self._lowest.share:
            k = int(truth.V[i].argmin())
            time = (first + k) * self._scenario.sample_time
            self._lowest = LowestVoltage(self._grid.nodes[i].name, float(truth.V[i, k]), float(shares[i]), time)
        if self._seen > self._last_part:
            late = truth.V[:, max(self._last_part - first, 0) :]
            self._low = np.minimum(self._low, late.min(axis=1) / self._V_ref)
            self._high = np.maximum(self._high, late.max(axis=1) / self._V_ref)
        for fault in self._faults:
            fault.add(first, trip[fault.breakers].min(axis=0), truth.Ia[fault.row], truth.Ib[fault.row])

    def result(self, events: Sequence[Event], stopped: Mapping[str, float]) -> Achievement | None:
        """None unless the scenario has a `[protection]`, or a breaker has opened. `stopped` is by unit."""
        trips = [Trip(str(e.line), e.time, self._was_healthy(e)) for e in events if e.kind == "trip"]
        if not self._seen or (self._scenario.protection == Protection() and not trips):
            return None
        lost = [node for node, is_lost in zip(self._grid.nodes, self._lost(stopped), strict=True) if is_lost]
        loads = [self._last_load(node.name) + (node.G * node.V_ref + node.I) * node.V_ref for node in lost]
        return Achievement(
            trips=trips,
            faults=[fault.result() for fault in self._faults],
            lowest_voltage=self._lowest,
            recovered=not lost,
            load_lost=float(sum(max(load, 0.0) for load in loads)),
            lost_at=[node.name for node in lost],
            healthy_lines_tripped=len({trip.line for trip in trips if trip.healthy}),
            stops=[Stop(unit, time) for unit, time in stopped.items()],
        )

    def _was_healthy(self, trip: Event) -> bool:
        faults = (event for event in self._scenario.events if KINDS[event.kind].is_fault and event.at <= trip.time)
        return not any(trip.line in lines_to_open(self._scenario, fault, trip.time) for fault in faults)

    def _lost(self, stopped: Collection[str]) -> Mask:
        """The nodes that end far from their first voltage and from every reference, or with no way to a unit."""
        grid = self._grid
        asked = [e.V_ref / self._V_ref[grid.index[str(e.unit)]] for e in self._scenario.events if e.V_ref is not None]
        low = np.minimum(self._start, 1) + min([1, *asked]) - 1 - COLLAPSE
        high = np.maximum(self._start, 1) + max([1, *asked]) - 1 + COLLAPSE
        return (self._low < low) | (self._high > high) | ~self._supplied(stopped)

    def _supplied(self, stopped: Collection[str]) -> Mask:
        grid, stop = self._grid, self._scenario.stop
        cut = {line.name for line, is_open in zip(grid.lines, self._open, strict=True) if is_open}
        cut |= lines_under(self._scenario, "open", stop)
        left = replace(grid, lines=tuple(line for line in grid.lines if line.name not in cut))
        sources = (i for i, unit in enumerate(grid.units) if unit.name not in stopped)
        return np.isin(np.arange(len(grid.nodes)), list(left.reached_from(sources)))

    def _last_load(self, node: str) -> float:
        """The constant power that was last asked for (W)."""
        events = [e for e in self._scenario.events if e.unit == node and e.P is not None]
        acting = sorted((e for e in events if e.acts_at(self._scenario.stop)), key=lambda event: event.at)
        return float(acting[-1].P or 0.0) if acting else self._grid.nodes[self._grid.index[node]].P


class _LineFault:
    """A line's currents at its two ends, from the start of a fault until the line is clear or the fault has ended.

    Attributes
    ----------
    row, breakers : its line, and the lines that must be open for it to be clear: others, if its own breakers are stuck
    """

    def __init__(self, scenario: Scenario, event: ScenarioEvent) -> None:
        self.event, self._step = event, scenario.sample_time
        rows = {line.name: k for k, line in enumerate(scenario.grid.lines)}
        self.row = rows[str(event.line)]
        working = lines_to_open(scenario, event, event.at) - stuck_lines(scenario, event.at)
        self.breakers = [rows[line] for line in working] or [self.row]
        self._first = scenario.sample_at(event.at)
        self._end = scenario.n_samples if event.until is None else scenario.sample_at(event.until) + 1
        self._cleared: int | None = None
        self._peak, self._squares = 0.0, np.zeros(2)

    def add(self, first: int, trip: Array, Ia: Array, Ib: Array) -> None:
        part = slice(max(self._first - first, 0), max(self._end - first, 0))
        if self._cleared is not None or not len(trip[part]):
            return
        currents = np.abs([Ia[part], Ib[part]])
        peaks = np.maximum.accumulate(np.maximum(currents.max(axis=0), self._peak))
        clear = (trip[part] > 0.5) & ~(currents.max(axis=0) > np.maximum(CLEAR_SHARE * peaks, CLEAR_CURRENT))
        n = len(peaks)
        if clear.any():
            n = int(clear.argmax()) + 1
            self._cleared = first + part.start + n - 1
        self._peak, self._squares = float(peaks[n - 1]), self._squares + (currents[:, :n] ** 2).sum(axis=1)

    def result(self) -> Clearing:
        """Peak and I²t are those of the end that carried more. They are NaN where an FMU gives no line current."""
        event = self.event
        cleared = None if self._cleared is None else round(max(self._cleared * self._step - event.at, 0.0), 12)
        return Clearing(
            event.kind, str(event.line), event.at, cleared, self._peak, float(self._squares.max() * self._step)
        )
