"""What the protections share: from a reading above its pickup to an alarm, and what was watched."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from diag.blind_times import WATCHED, BlindTimes
from diag.block import Array, DesignError, Event, Mask, Output, Samples
from diag.grid import Grid, Line

UNMEASURED, UNKNOWN, OPEN = 1, 2, 3
CAUSES = {UNMEASURED: "its current is not measured", UNKNOWN: "its current is not known", OPEN: "its breakers are open"}
# An alarm ends when its reading has stayed below the pickup for this long (s).
RESET_TIME = 5e-3
# An alarm restrains the relays of the next lines for this long (s): until its breakers are open and the bus is back.
RESTRAINT_TIME = 5e-3
# A pickup lies this factor above the largest healthy value, as is usual for an instantaneous element.
MARGIN = 1.25
# The largest share of the voltage that a line is laid out to drop.
DESIGN_DROP = 0.05
# A reading must be so many standard deviations of its noise. Chance then gives less than one in 1e11 samples.
NOISE_MARGIN = 7.0


class Relay(ABC):
    """One relay for each line. Its estimate `relay_<line>` is the reading over the pickup, so an alarm needs 1.

    Attributes
    ----------
    name : the method's
    confirmations : how many readings in a row raise the alarm
    resets : whether a reading below the pickup means that the short has gone
    interlocks : whether it needs zone-selective interlocking, because a short elsewhere also raises its reading.
        An alarm then restrains the lines that share a node with its own, and a restrained relay that picks up passes
        that on. Of relays that confirm at the same sample, the highest reading goes first.
    memory : how many earlier samples a reading needs
    pickups : for each line, the smallest current that raises the alarm (A)
    """

    name: str
    confirmations, resets, interlocks, memory = 2, True, True, 0
    pickups: Array

    def __init__(self, grid: Grid, sample_time: float) -> None:
        if not any(line.measured for line in grid.lines):
            raise DesignError("method", f"{self.name!r} needs line currents; give a [[line]] measured = true")
        self._names = [line.name for line in grid.lines]
        self._unmeasured = np.array([not line.measured for line in grid.lines])
        self._reset_after = math.ceil(RESET_TIME / sample_time)
        self._past: Array | None = None
        # For each line: whether its alarm stands, and for how many readings in a row it has looked otherwise.
        self._alarmed, self._count = np.zeros(len(grid.lines), bool), np.zeros(len(grid.lines), int)
        self._restrained_until = np.full(len(grid.lines), -np.inf)
        row = {name: k for k, name in enumerate(self._names)}
        at_node = [[row[link.line.name] for link in links] for links in grid.links]
        self._next_lines = [at_node[grid.index[x.source]] + at_node[grid.index[x.target]] for x in grid.lines]
        self._blind, self._codes, self._now = BlindTimes(self._names, CAUSES), np.full(len(grid.lines), -1), math.nan

    @abstractmethod
    def readings(self, Ia: Array, Ib: Array) -> Array:
        """Shape (lines, n), over the pickups. The currents have `memory` earlier samples first. NaN is no reading."""

    def step(self, samples: Samples) -> Output:
        n, lines = len(samples), len(self._names)
        if n == 0:
            return Output({f"relay_{name}": np.empty(0) for name in self._names})
        currents = np.full((2, lines, n), np.nan)
        if samples.Ia is not None and samples.Ib is not None:
            currents[:] = samples.Ia, samples.Ib
        currents[:, self._unmeasured] = np.nan
        is_open = np.zeros((lines, n), bool) if samples.trip is None else samples.trip > 0.5
        self._note_blind_times(samples.time, np.isnan(currents).any(axis=0), is_open)
        currents[:, is_open] = np.nan
        notes = []
        if self._past is None:
            self._past = np.full((2, lines, self.memory), np.nan)
            notes.append(f"The {self.name} method looks for shorts alone: no series fault or break is seen.")
        currents = np.concatenate([self._past, currents], axis=2)
        self._past = currents[:, :, n:].copy()
        readings = self.readings(*currents)
        events = self._decide(samples.time, readings)
        estimates = {f"relay_{name}": row for name, row in zip(self._names, readings, strict=True)}
        return Output(estimates, events, notes)

    def findings(self) -> dict[str, Any]:
        """The keys `lines` and `unwatched` of a summary."""
        found, lines = self._blind.findings(self._now), {}
        for name, pickup in zip(self._names, self.pickups.tolist(), strict=True):
            since = found["units"][name]["watched_from"]
            lines[name] = {"watched_from": since, "smallest_fault": None if since is None else pickup, "faults": []}
        return {"lines": lines, "unwatched": [{"line": entry.pop("unit"), **entry} for entry in found["unwatched"]]}

    def _decide(self, time: Array, readings: Array) -> list[Event]:
        lines = np.flatnonzero((readings > 1).any(axis=1) | (self._alarmed & self.resets) | (self._count > 0)).tolist()
        events = []
        for now, values in zip(time.tolist(), readings[lines].T.tolist(), strict=True) if lines else ():
            known = [(reading, k) for reading, k in zip(values, lines, strict=True) if not math.isnan(reading)]
            for reading, k in sorted(known, reverse=True):
                if event := self._read(k, now, reading > 1):
                    events.append(event)
        return events

    def _read(self, k: int, now: float, picked_up: bool) -> Event | None:
        """Take one reading of the line number `k`."""
        alarmed = self._alarmed[k]
        if picked_up == alarmed or (alarmed and not self.resets):
            self._count[k] = 0
            return None
        if picked_up and now < self._restrained_until[k]:
            self._restrain(k, self._restrained_until[k])
            return None
        self._count[k] += 1
        if self._count[k] < (self._reset_after if alarmed else self.confirmations):
            return None
        self._alarmed[k], self._count[k] = picked_up, 0
        if not picked_up:
            return Event(now, "cleared", line=self._names[k])
        if self.interlocks:
            self._restrain(k, now + RESTRAINT_TIME)
        return Event(now, "line_fault", line=self._names[k], details={"type": "short"})

    def _restrain(self, k: int, until: float) -> None:
        lines = self._next_lines[k]
        self._restrained_until[lines] = np.maximum(self._restrained_until[lines], until)

    def _note_blind_times(self, time: Array, unknown: Mask, is_open: Mask) -> None:
        codes = np.where(is_open, OPEN, np.where(unknown, UNKNOWN, WATCHED)).astype(np.int8)
        codes[self._unmeasured] = UNMEASURED
        if (codes != self._codes[:, None]).any():
            self._blind.update(time, codes)
        self._codes, self._now = codes[:, -1].copy(), float(time[-1])


def current_noise(grid: Grid, line: Line) -> float:
    """The standard deviation of the difference of two samples of the line's current (A)."""
    sensors = [grid.sensors_of(grid.nodes[grid.index[end]]) for end in (line.source, line.target)]
    return math.sqrt(2 * (max(x.It_noise**2 + x.It_step**2 / 12 for x in sensors) + grid.noise.line**2))


def design_voltage(grid: Grid, line: Line) -> float:
    """The most that is across the line in health (V)."""
    source, target = (grid.nodes[grid.index[end]].V_ref for end in (line.source, line.target))
    return DESIGN_DROP * source + abs(source - target)
