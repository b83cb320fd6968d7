"""What figures need of a run of any length, kept in a fixed amount of memory."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from cosim.pipeline import Chunk
from diag.block import Array

MOST_BINS, FEWEST_BINS, MOST_VALUES = 1024, 256, 2_000_000


class Trace(NamedTuple):
    """A curve to draw."""

    time: Array
    values: Array


class Envelope:
    """The least and greatest value of each column in each of about a thousand bins, so that no peak is lost."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, str], int] = {}
        self._low = self._high = np.empty((0, 0))
        self._width, self._seen = 1, 0

    def add(self, chunk: Chunk) -> None:
        if not len(chunk.time):
            return
        columns = _columns(chunk)
        if not self._rows:
            self._rows = {key: row for row, key in enumerate(columns)}
            bins = min(max(MOST_VALUES // len(columns), FEWEST_BINS), MOST_BINS) // 2 * 2
            self._low, self._high = np.full((2, len(columns), bins), np.nan)
        while self._seen + len(chunk.time) > self._width * self._low.shape[1]:
            self._widen()
        first = self._seen // self._width
        starts = np.maximum(np.arange(-(self._seen % self._width), len(chunk.time), self._width), 0)
        values = np.array([columns[key] for key in self._rows])
        for kept, pick in ((self._low, np.fmin), (self._high, np.fmax)):
            span = kept[:, first : first + len(starts)]
            pick(span, pick.reduceat(values, starts, axis=1), out=span)
        self._seen += len(chunk.time)

    def signal(self, name: str) -> Trace | None:
        """A column of `signals.csv`, or None if it has no known value."""
        return self._trace(("signal", name))

    def estimate(self, name: str) -> Trace | None:
        """A column of `estimates.csv`, or None if it has no known value."""
        return self._trace(("estimate", name))

    def _trace(self, key: tuple[str, str]) -> Trace | None:
        if key not in self._rows:
            return None
        used = -(-self._seen // self._width)
        low, high = self._low[self._rows[key], :used], self._high[self._rows[key], :used]
        if np.isnan(low).all():
            return None
        time = np.column_stack([self._low[0, :used], self._high[0, :used]]).ravel()
        falls = np.gradient(low + high) < 0 if used > 1 else False
        return Trace(time, np.column_stack([np.where(falls, high, low), np.where(falls, low, high)]).ravel())

    def _widen(self) -> None:
        half = self._low.shape[1] // 2
        for kept, pick in ((self._low, np.fmin), (self._high, np.fmax)):
            kept[:, :half], kept[:, half:] = pick(kept[:, ::2], kept[:, 1::2]), np.nan
        self._width *= 2


class Excerpt(Envelope):
    """A closer look at the samples from index `start` up to `end`: of all columns, or of those of some units."""

    def __init__(self, start: int, end: int, units: Collection[str] | None = None) -> None:
        super().__init__()
        self._start, self._end, self._units = start, end, units

    def add(self, chunk: Chunk) -> None:
        if self._start < len(chunk.time) and self._end > 0:
            part = slice(max(self._start, 0), self._end)
            super().add(Chunk(chunk.time[part], self._cut(chunk.signals, part), self._cut(chunk.estimates, part)))
        self._start, self._end = self._start - len(chunk.time), self._end - len(chunk.time)

    def _cut(self, columns: dict[str, Array], part: slice) -> dict[str, Array]:
        wanted = (name for name in columns if self._units is None or name.partition("_")[2] in self._units)
        return {name: columns[name][part] for name in wanted}


def thin(time: Array, values: Array) -> Trace:
    """A curve in memory as few points, with its peaks."""
    envelope = Envelope()
    envelope.add(Chunk(time, {"curve": values}, {}))
    return envelope.signal("curve") or Trace(time[:0], values[:0])


def _columns(chunk: Chunk) -> dict[tuple[str, str], Array]:
    signals = {("signal", name): column for name, column in {"time": chunk.time, **chunk.signals}.items()}
    return signals | {("estimate", name): column for name, column in chunk.estimates.items()}
