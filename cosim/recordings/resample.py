"""From rows at their own times to evenly spaced samples, with NaN in the gaps."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from cosim.recordings.clock import Clock, is_repeat
from cosim.recordings.spool import Spool
from diag.block import Array

# A longer gap is filled with this many NaN, within which the time jumps.
LONGEST_FILL = 2000

Piece = tuple[Array, Array]


def even_samples(clock: Clock, times: Spool, read: Callable[[int, int], Array]) -> Iterator[Piece]:
    """Times and values, of shape (signals, n). `read(first, stop)` gives the values of those rows."""
    origin, last = float(clock.times(times, 0, 1)[0]), None
    sampler = _Sampler(clock, origin, times.block)
    for first, stop in times.spans():
        t, values = clock.times(times, first, stop + 1), read(first, stop)
        gaps = (clock.gaps(times, first, stop) - first).tolist()
        # Of the rows at one instant, the last holds the values after the event.
        kept = ~is_repeat(np.diff(t, append=np.inf), clock.sample_time)[: stop - first]
        for a, b in pairwise(sorted({0, *gaps, stop - first})):
            if a in gaps:
                sampler = _Sampler(clock, origin, times.block)
            rows = slice(a, b) if clock.method != "rows" or kept[a:b].all() else a + np.flatnonzero(kept[a:b])
            for time, sampled in sampler.take(t[rows], values[:, rows]):
                if last is not None and time[0] - last > 1.5 * clock.sample_time:
                    yield _fill(last, time[0], clock.sample_time, len(sampled))
                last = time[-1]
                yield time, sampled


def _fill(before: float, after: float, step: float, width: int) -> Piece:
    """NaN for the samples between two times."""
    count = min(round((after - before) / step) - 1, LONGEST_FILL)
    time = before + step * np.arange(1, count + 1)
    if count == LONGEST_FILL:
        time[count // 2 :] += after - step - time[-1]
    return time, np.full((width, count), np.nan)


class _Sampler:
    """Samples one stretch without a gap, at `origin` + k × the sample time."""

    def __init__(self, clock: Clock, origin: float, block: int) -> None:
        self.method, self.step, self.origin, self.block = clock.method, clock.sample_time, origin, block
        self.tail: Piece | None = None  # The rows that the next sample still needs.
        self.next = 0

    def take(self, t: Array, values: Array) -> Iterator[Piece]:
        if self.method == "rows":
            yield from [(t, values)] if len(t) else []
            return
        t, reach = (t - self.origin) / self.step, 0.5 if self.method == "means" else 0.0
        if self.tail is None:
            self.next = math.ceil(t[0] + reach - 1e-6)
        else:
            t, values = np.concatenate([self.tail[0], t]), np.hstack([self.tail[1], values])
        stop = math.floor(t[-1] - reach + 1e-6) + 1 if len(t) > 1 else self.next
        for first in range(self.next, stop, self.block):
            k = np.arange(first, min(first + self.block, stop), dtype=float)
            yield self.origin + k * self.step, _means(t, values, k) if reach else _points(t, values, k)
        self.next = max(self.next, stop)
        needed = max(int(np.searchsorted(t, self.next - reach - 1e-6)) - 1, 0)
        self.tail = t[needed:], values[:, needed:]


def _locate(t: Array, at: Array) -> tuple[np.ndarray, Array]:
    """The step in which each of `at` lies, and how far into it."""
    row = np.clip(np.searchsorted(t, at + 1e-6) - 1, 0, len(t) - 2)
    return row, np.clip((at - t[row]) / np.maximum(t[row + 1] - t[row], 1e-300), 0, 1)


def _points(t: Array, values: Array, k: Array) -> Array:
    row, share = _locate(t, k)
    return np.where(share < 1e-6, values[:, row], values[:, row] + share * (values[:, row + 1] - values[:, row]))


def _means(t: Array, values: Array, k: Array) -> Array:
    """The exact mean, from k − ½ to k + ½, of straight lines between the rows.

    A mean over one sample is blind at each multiple of the sample rate, which is what would alias to a steady error.
    """
    row, share = _locate(t, np.append(k - 0.5, k[-1] + 0.5))
    steps, unknown = np.diff(t), np.isnan(values)
    known = np.where(unknown, 0.0, values)

    def over_each_sample(y: Array) -> Array:
        area = np.cumsum(np.hstack([np.zeros((len(y), 1)), (y[:, 1:] + y[:, :-1]) / 2 * steps]), axis=1)
        within = (y[:, row] + (y[:, row + 1] - y[:, row]) * share / 2) * share * steps[row]
        return np.diff(area[:, row] + within)

    means = over_each_sample(known)
    return np.where(over_each_sample(unknown.astype(float)) > 1e-12, np.nan, means) if unknown.any() else means
