"""What figures need of a run of any length, kept in a fixed amount of memory."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.pipeline import Chunk
from diag.block import Array

MOST_BINS, FEWEST_BINS, MOST_VALUES = 1024, 256, 2_000_000
# A user's estimate may be any number. Beyond this it is drawn at this, so that an axis and a 32-bit float can hold it.
LARGEST = 1e30
# A true column and its estimate have one name. A prefix tells them apart.
SIGNAL, ESTIMATE = "signal:", "estimate:"


class Trace(NamedTuple):
    """A curve to draw."""

    time: Array
    values: Array


class Sheet(NamedTuple):
    """Curves over one time. With a `width` above 1, two points are the extremes of that many samples."""

    time: Array
    columns: Mapping[str, NDArray[Any]]
    width: int = 1


class Envelope:
    """The least and greatest value of each column in each of about a thousand bins, so that no peak is lost."""

    def __init__(self) -> None:
        self._rows: dict[str, int] = {}
        self._low = self._high = np.empty((0, 0))
        self._width, self._seen = 1, 0

    def add(self, chunk: Chunk) -> None:
        if not len(chunk.time):
            return
        columns = {"time": chunk.time, **columns_of(chunk)}
        if not self._rows:
            self._rows = {key: row for row, key in enumerate(columns)}
            bins = min(max(MOST_VALUES // len(columns), FEWEST_BINS), MOST_BINS) // 2 * 2
            self._low, self._high = np.full((2, len(columns), bins), np.nan)
        while self._seen + len(chunk.time) > self._width * self._low.shape[1]:
            self._widen()
        first = self._seen // self._width
        starts = np.maximum(np.arange(-(self._seen % self._width), len(chunk.time), self._width), 0)
        unknown = np.full(len(chunk.time), np.nan)
        values = np.array([columns.get(key, unknown) for key in self._rows])
        for kept, pick in ((self._low, np.fmin), (self._high, np.fmax)):
            span = kept[:, first : first + len(starts)]
            pick(span, pick.reduceat(values, starts, axis=1), out=span)
        self._seen += len(chunk.time)

    def signal(self, name: str) -> Trace | None:
        """A column of `signals.csv`, or None if it has no known value."""
        return self._trace(SIGNAL + name)

    def estimate(self, name: str) -> Trace | None:
        """A column of `estimates.csv`, or None if it has no known value."""
        return self._trace(ESTIMATE + name)

    def known(self) -> list[str]:
        """The columns that have a known value, with their prefixes."""
        return [name for name, row in self._rows.items() if row and not np.isnan(self._low[row]).all()]

    def sheet(self, columns: Collection[str], most_bins: int = MOST_BINS) -> Sheet:
        """Some of the `known` columns, in at most so many bins."""
        used = -(-self._seen // self._width)
        joined = -(-used // most_bins)
        rows, starts = [0, *(self._rows[name] for name in columns)], np.arange(0, used, joined)
        low = np.fmin.reduceat(self._low[rows, :used], starts, axis=1)
        high = np.fmax.reduceat(self._high[rows, :used], starts, axis=1)
        points = low if self._width * joined == 1 else _in_turn(low, high)
        return Sheet(points[0], dict(zip(columns, points[1:], strict=True)), self._width * joined)

    def _trace(self, name: str) -> Trace | None:
        if name not in self._rows or np.isnan(self._low[self._rows[name]]).all():
            return None
        sheet = self.sheet([name])
        return Trace(sheet.time, sheet.columns[name])

    def _widen(self) -> None:
        half = self._low.shape[1] // 2
        for kept, pick in ((self._low, np.fmin), (self._high, np.fmax)):
            kept[:, :half], kept[:, half:] = pick(kept[:, ::2], kept[:, 1::2]), np.nan
        self._width *= 2


class Excerpt(Envelope):
    """A closer look at the samples from index `start` up to `end`."""

    def __init__(self, start: int, end: int) -> None:
        super().__init__()
        self._start, self._end = start, end

    def add(self, chunk: Chunk) -> None:
        if self._start < len(chunk.time) and self._end > 0:
            part = slice(max(self._start, 0), self._end)
            signals, estimates = (
                {name: x[part] for name, x in own.items()} for own in (chunk.signals, chunk.estimates)
            )
            super().add(Chunk(chunk.time[part], signals, estimates))
        self._start, self._end = self._start - len(chunk.time), self._end - len(chunk.time)


def thin(time: Array, values: Array) -> Trace:
    """A curve in memory as few points, with its peaks."""
    envelope = Envelope()
    envelope.add(Chunk(time, {"curve": values.clip(-LARGEST, LARGEST)}, {}))
    return envelope.signal("curve") or Trace(time[:0], values[:0])


def columns_of(chunk: Chunk) -> dict[str, Array]:
    """The signals and the estimates, each with its prefix."""
    signals = {SIGNAL + name: column for name, column in chunk.signals.items()}
    return signals | {ESTIMATE + name: column.clip(-LARGEST, LARGEST) for name, column in chunk.estimates.items()}


def _in_turn(low: Array, high: Array) -> Array:
    """Each bin's two extremes, with the greatest first where the curve falls."""
    with np.errstate(invalid="ignore"):
        falls = np.gradient(low + high, axis=1) < 0 if low.shape[1] > 1 else False
    return np.stack([np.where(falls, high, low), np.where(falls, low, high)], axis=2).reshape(len(low), -1)
