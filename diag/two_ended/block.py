"""The two-ended method as a block: the stages in order, and their results as estimates, events and notes."""

from dataclasses import replace
from typing import Any

import numpy as np

from diag.block import Array, Detail, Event, Output, Samples
from diag.grid import Converter, Grid, Line, Node, Unit
from diag.settings import Settings
from diag.two_ended.balance import LEAST_TOLERANCE, Balance, Ticks, Wiring, error_weights
from diag.two_ended.calibration import Calibration
from diag.two_ended.faults import STATE, follow, no_faults
from diag.two_ended.loads import QUANTITIES, Loads
from diag.two_ended.messages import Messenger
from diag.two_ended.noise import noise_model
from diag.two_ended.records import Record, Records
from diag.two_ended.scales import NEVER, Changes, Clock, spread
from diag.two_ended.spans import SpanRecorder
from diag.two_ended.staircase import Staircase
from diag.two_ended.verdicts import NONE, SHORT, Comparer


class TwoEnded:
    """Names the faulty line by comparing the current balances at its two ends.

    Gives `fI_<unit>`, `P_<unit>`, `status_<unit>`, `fault_<line>` and `evidence_<line>`, and the events `line_fault`,
    `load_change` and `cleared`. Raises DesignError if the samples are too far apart.
    """

    def __init__(self, grid: Grid, sample_time: float, settings: Settings) -> None:
        self._units, self._buses = grid.units, len(grid.buses)
        self._grid = grid = _as_units(grid if settings.compensate else grid.averaged())
        self._clock = clock = Clock.of(grid, sample_time)
        self._wiring = wiring = Wiring.of(grid)
        weights = error_weights(grid, sample_time)
        self._balance = Balance(grid, clock, wiring)
        self._changes = Changes(len(weights), clock)
        self._staircase = Staircase(grid, clock, wiring)
        self._messenger = Messenger(wiring, weights, noise_model(grid, clock, wiring), settings.alpha)
        self._comparer = Comparer(clock, wiring.ends)
        self._calibration = Calibration(wiring, weights)
        self._spans = SpanRecorder(len(grid.units), clock)
        self._faults, self._short_at = no_faults(grid), np.full(len(grid.units), NEVER)
        self._loads = Loads(clock, wiring)
        self._names = [f"{quantity}_{unit.name}" for unit in grid.units for quantity in QUANTITIES]
        self._names += [f"{quantity}_{line.name}" for quantity in ("fault", "evidence") for line in grid.lines]
        self._latest = np.full(len(self._names), np.nan)
        self._samples, self._noise_noted = 0, False
        seconds = {name for others in grid.parallel.values() for name in others}
        self._parallel = [k for k, line in enumerate(grid.lines) if line.name in seconds]
        self._kinds = np.zeros((len(grid.lines), 1), np.int64)
        self._found: list[list[dict[str, Any]]] = [[] for _ in grid.lines]

    def step(self, samples: Samples) -> Output:
        """Take the next chunk, which may be a single sample."""
        stride, output = self._clock.stride, Output()
        done, filled = divmod(self._samples, stride)
        self._samples += len(samples)
        ticks = self._balance.run(replace(samples, It=self._into_bus(samples)))
        values = np.empty((len(self._names), ticks.V.shape[1]))
        if values.size:
            last = samples[stride - 1 - filled :: stride]
            lines, announced, time = *self._diagnose(ticks, last.V, done, values), last.time
            output.events.extend(self._line_events(lines, time))
            output.events.extend(self._load_events(announced, lines, time))
            output.events.sort(key=lambda event: event.time)
            output.notes.extend(self._noise_note())
        held = spread(values, self._latest, stride - 1 - filled, stride, len(samples))
        output.estimates.update(zip(self._names, held, strict=True))
        return output

    def _into_bus(self, samples: Samples) -> Array:
        current = np.array(samples.It)
        current[len(self._units) :] = 0.0
        for i, unit in enumerate(self._units):
            if unit.circuit.rail_bus and unit.converter:
                ideal = unit.converter.V_dc / samples.V[i]
                current[i] *= ideal if samples.d is None else samples.d[i]
        return current

    def summary(self) -> dict[str, dict[str, Any]]:
        """For each line, the smallest step that it shows within about 25 ms (A), and its faults as they settled."""
        in_time = self._messenger.quiet_thresholds()[:, :-2]  # The two coarsest scales take longer.
        thresholds = in_time[self._wiring.ends].max(axis=1).min(axis=1)
        # Two entries must pass, and the second sees half of a step. The fault moves the currents of two lines or more.
        smallest = 2 * thresholds / max(1 - 2 * self._grid.tolerance.R, LEAST_TOLERANCE)
        summary = {}
        for line, least, found, fault in zip(self._grid.lines, smallest, self._found, self._faults, strict=True):
            faults = [dict(entry) for entry in found]
            if fault["kind"] != NONE:
                faults[-1].update(_reading(line, fault, fault["kind"]))
            summary[line.name] = {"smallest_fault": float(least), "faults": faults}
        return summary

    def _diagnose(self, ticks: Ticks, V: Array, done: int, values: Array) -> tuple[Records, Records]:
        """Fill in the estimates at each tick. Return the lines' states, and where a load change is announced."""
        count, units = values.shape[1], len(self._grid.units)
        due = self._clock.due(done, count)
        changes = self._changes.run(ticks.signals, due)
        messages = self._messenger.run(changes, self._staircase.run(V), due)
        verdicts, evidence, mirrored = self._comparer.run(messages, due, done)
        verdicts["kind"][self._parallel] = NONE  # The first of parallel lines stands for them all.
        balance = self._calibration.run(ticks.signals, changes, messages, due, done)
        spans = self._spans.run(balance, ticks, messages, due, done)
        lines = np.empty((len(self._faults), count), STATE)
        follow(self._faults, self._short_at, self._wiring.ends, spans, verdicts, evidence, done, lines)
        of_units, of_lines = values[: len(QUANTITIES) * units], values[len(QUANTITIES) * units :]
        announced = self._loads.run(ticks, messages, mirrored, lines, due, done, of_units.reshape(units, -1, count))
        healthy = np.where(np.isnan(lines["evidence"]), np.nan, 0.0)
        of_lines[: len(lines)] = np.where(lines["kind"] == NONE, healthy, lines["size"])
        of_lines[len(lines) :] = lines["evidence"]
        return lines, announced

    def _line_events(self, lines: Records, time: Array) -> list[Event]:
        kinds = np.concatenate([self._kinds, lines["kind"]], axis=1)
        self._kinds, events = kinds[:, -1:].copy(), []
        for t, k in zip(*np.nonzero((kinds[:, 1:] != kinds[:, :-1]).T), strict=True):
            line, state, when = self._grid.lines[k], lines[k, t], float(time[t])
            if state["kind"] == NONE:
                self._found[k][-1].update(_reading(line, state, kinds[k, t]))
                events.append(Event(when, "cleared", line=line.name))
                continue
            reading = _reading(line, state, state["kind"])
            self._found[k].append({"time": when, **reading})
            keys = ("type", "R_f", "position") if state["kind"] == SHORT else ("type",)
            details = {key: reading[key] for key in keys} | _or_lines(self._grid.parallel.get(line.name, []))
            events.append(Event(when, "line_fault", line=line.name, details=details))
        return events

    def _load_events(self, announced: Records, lines: Records, time: Array) -> list[Event]:
        """Where a line's other end is unknown, a fault on it looks like a load change."""
        wiring, events = self._wiring, []
        for t, i in zip(*np.nonzero(announced.T), strict=True):
            own = wiring.line[wiring.first_link[i] : wiring.first_link[i + 1]]
            unknown = [self._grid.lines[k].name for k in own if np.isnan(lines["evidence"][k, t])]
            events.append(Event(float(time[t]), "load_change", self._grid.units[i].name, details=_or_lines(unknown)))
        return events

    def _noise_note(self) -> list[str]:
        if self._noise_noted or (found := self._messenger.first_noisy()) is None:
            return []
        self._noise_noted, (unit, ratio) = True, found
        return [
            f"The noise at unit {self._grid.units[unit].name!r} is about {ratio:.0f} times what the grid file says. "
            "The line thresholds follow the measured noise, so only larger faults can be found."
        ]


def _as_units(grid: Grid) -> Grid:
    """A bus is a unit whose converter gives no current."""

    def unit(node: Node) -> Unit:
        if isinstance(node, Unit):
            return node
        converter = Converter(R_esr=node.R_esr)
        return Unit(node.name, 0.0, 1e9, node.C_t, None, node.V_ref, G=node.G, I=node.I, converter=converter)

    noise = max(grid.sensors_of(node).V_noise for node in grid.nodes)
    return replace(grid.with_nodes(map(unit, grid.nodes)), noise=replace(grid.noise, measurement=noise))


def _or_lines(names: list[str]) -> dict[str, Detail]:
    return {"or_lines": list(names)} if names else {}


def _reading(line: Line, fault: Record, kind: int) -> dict[str, Any]:
    """A short's conductance is that of R_f in series with the two parts of the line in parallel."""
    if kind != SHORT:
        return {"type": "series", "size": float(fault["size"]), "R_f": None, "position": None}
    position, conductance = float(fault["position"]), float(fault["conductance"])
    R_f = 1 / conductance - position * (1 - position) * line.R if conductance > 0 else 0.0
    return {"type": "short", "size": float(fault["size"]), "R_f": R_f if R_f > 0 else None, "position": position}
