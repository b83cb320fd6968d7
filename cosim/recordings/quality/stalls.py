"""Loggers that stall, and write their last value again and again.

A signal without noise may stand still by itself. One that is jagged with noise or ripple cannot stop all at once.
It can start at once, as when a steady simulation begins to ring, so a stall needs more than what follows it.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.recordings.quality.clipping import LAST_DIGITS, STILL, flickers, smallest_steps
from cosim.recordings.spool import Spool
from diag.block import Array

# A signal is jagged if, in this share of this many rows, it bends one way and then the other by more than rounding.
JAGGED, WINDOW = 1 / 3, 32
# One jagged channel must repeat STILL times. If whole rows repeat, each jagged channel counts, from this many rows.
LEAST_ROWS = 4

Indices = NDArray[np.intp]


class Stall(NamedTuple):
    """The rows from `first` up to `stop` hold no new value: of `channel`, which stays at `level`, or of any."""

    first: int
    stop: int
    channel: int | None = None
    level: float | None = None


def find_stalls(blocks: Iterable[tuple[Indices, Array]], values: Spool) -> list[Stall]:
    """`blocks` gives row numbers and values of `values`. They overlap by more than STILL + WINDOW rows."""
    stalls: set[Stall] = set()
    for rows, x in blocks:
        same, unknown = x[:, 1:] == x[:, :-1], np.isnan(x)
        whole = (same | (unknown[:, 1:] & unknown[:, :-1])).all(axis=0) & same.any(axis=0)
        frozen = np.zeros(len(whole), dtype=bool)
        _, starts, ends = _runs(whole[None], LEAST_ROWS)
        if len(starts):
            jagged = np.sum([_Jaggedness(channel).around_rows(starts, ends) for channel in x], axis=0)
            for start, end in np.column_stack([starts, ends])[jagged * (ends - starts) >= STILL]:
                stalls.add(Stall(*_extent(values, int(rows[start]), slice(None))))
                frozen[start:end] = True
        channels, starts, ends = _runs(same & ~frozen, STILL)
        for j in np.unique(channels).tolist():
            own = channels == j
            for start in starts[own][_Jaggedness(x[j]).around_channel(starts[own], ends[own])]:
                stalls.add(Stall(*_extent(values, int(rows[start]), slice(j, j + 1)), j, float(x[j, start])))
    return list(stalls)


class StallIndex:
    """Answers which values of some rows are stalled."""

    def __init__(self, stalls: list[Stall], width: int) -> None:
        self._stalls, self._width = stalls, width
        self._firsts, self._stops = np.array([stall[:2] for stall in stalls], dtype=np.intp).reshape(-1, 2).T

    def at(self, first: int, stop: int) -> NDArray[np.bool_]:
        """Of shape (channels, stop − first)."""
        stalled = np.zeros((self._width, stop - first), dtype=bool)
        for k in np.flatnonzero((self._firsts < stop) & (self._stops > first)):
            begin, end, channel, _ = self._stalls[k]
            stalled[slice(None) if channel is None else channel, max(begin - first, 0) : end - first] = True
        return stalled


def _runs(same: NDArray[np.bool_], least: int) -> tuple[Indices, Indices, Indices]:
    """The channel, first row and last row of each run of `least` or more repeats."""
    channels, edges = np.nonzero(np.diff(same, prepend=False, append=False))
    long = edges[1::2] - edges[::2] >= least
    return channels[::2][long], edges[::2][long], edges[1::2][long]


class _Jaggedness:
    """Where a signal is jagged."""

    def __init__(self, x: Array) -> None:
        quantum = max(smallest_steps(x[None])[0], LAST_DIGITS * np.fmax.reduce(np.abs(x)))
        bends = np.diff(x, 2)
        large = (np.abs(bends) > 2.5 * quantum) & ~flickers(x)
        self._x, self._so_far = x, np.cumsum(np.append(False, (bends[1:] * bends[:-1] < 0) & large[1:]))

    def around_rows(self, starts: Indices, ends: Indices) -> NDArray[np.bool_]:
        """Whether it is jagged up to each start, or else from each end on, and does not settle as a ringing does."""
        last = np.array([len(self._so_far) - WINDOW - 1])
        persists = self._from(last) & (2 * self._largest_bend(last) >= self._largest_bend(ends))
        return self._from(starts - WINDOW) | (self._from(ends) & persists)

    def around_channel(self, starts: Indices, ends: Indices) -> NDArray[np.bool_]:
        """Whether it is jagged on both sides, or up to the end of the rows, and holds a value like those before."""
        before = self._x.take(starts[:, None] - np.arange(1, WINDOW), mode="clip")
        low, high, held = np.fmin.reduce(before, axis=1), np.fmax.reduce(before, axis=1), self._x[starts]
        alike = np.abs(held - (low + high) / 2) <= high - low
        return self._from(starts - WINDOW) & (self._from(ends) | (ends + WINDOW >= len(self._so_far))) & alike

    def _largest_bend(self, rows: Indices) -> Array:
        return np.fmax.reduce(
            np.abs(np.diff(self._x.take(rows[:, None] + np.arange(1, WINDOW), mode="clip"), 2)), axis=1
        )

    def _from(self, rows: Indices) -> NDArray[np.bool_]:
        return self._so_far.take(rows + WINDOW, mode="clip") - self._so_far.take(rows, mode="clip") >= JAGGED * WINDOW


def _extent(values: Spool, row: int, channels: slice) -> tuple[int, int]:
    """The rows that repeat the values of `row`. The first to hold them is a measurement, unless it opens the file."""
    held = values.read(row, row + 1)[channels]

    def others(spans: Iterator[tuple[int, int]]) -> Iterator[Indices]:
        for first, stop in spans:
            x = values.read(first, stop)[channels]
            if len(found := np.flatnonzero(((x != held) & np.isfinite(x + held)).any(axis=0))):
                yield first + found

    size = 4 * STILL
    earlier = others((max(stop - size, 0), stop) for stop in range(row, 0, -size))
    later = others((first, first + size) for first in range(row, values.rows, size))
    return next((int(found[-1]) + 2 for found in earlier), 0), next((int(found[0]) for found in later), values.rows)
