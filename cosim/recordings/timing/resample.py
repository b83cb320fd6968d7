"""From rows at their own times to evenly spaced samples, with NaN in the gaps."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from cosim.recordings.spool import Spool
from cosim.recordings.timing.clock import Clock, is_repeat
from cosim.recordings.timing.held import HELD
from diag.block import Array

# A longer gap is filled with this many NaN, within which the time jumps.
LONGEST_FILL = 2000
# A solver writes at most this many rows at one instant.
LONGEST_EVENT = 64

Piece = tuple[Array, Array]


def even_samples(
    clock: Clock, times: Spool, read: Callable[[int, int], Array], names: Sequence[str]
) -> Iterator[Piece]:
    """Times and values, of shape (signals, n). `read(first, stop)` gives those rows of the signals `names`."""
    held = [j for j, name in enumerate(names) if name.startswith(HELD)]
    duties = [j for j, name in enumerate(names) if name.startswith("d_")]
    origin, last = float(clock.times(times, 0, 1)[0]), None
    sampler = _Sampler(clock, origin, times.block, held, duties)
    for first, stop in times.spans():
        t, values = clock.times(times, first, stop + 1), read(first, stop)
        gaps = (clock.gaps(times, first, stop) - first).tolist()
        # Of the rows at one instant, the last holds the values after the event.
        kept = ~is_repeat(np.diff(t, append=np.inf), clock.sample_time)[: stop - first]
        if duties and clock.method == "rows":
            values[duties] = _before_events(clock, times, read, first, stop)[duties]
        for a, b in pairwise(sorted({0, *gaps, stop - first})):
            if a in gaps:
                sampler = _Sampler(clock, origin, times.block, held, duties)
            rows = slice(a, b) if clock.method != "rows" or kept[a:b].all() else a + np.flatnonzero(kept[a:b])
            for time, sampled in sampler.take(t[rows], values[:, rows]):
                if last is not None and time[0] - last > 1.5 * clock.sample_time:
                    yield _fill(last, time[0], clock.sample_time, len(sampled))
                last = time[-1]
                yield time, sampled


def _before_events(clock: Clock, times: Spool, read: Callable[[int, int], Array], first: int, stop: int) -> Array:
    """For each row, the first row at its instant: a sample shows the duty of the period that has just ended."""
    origin = max(first - LONGEST_EVENT, 0)
    repeats = is_repeat(np.diff(clock.times(times, origin, stop), prepend=-np.inf), clock.sample_time)
    rows = np.maximum.accumulate(np.where(repeats, 0, np.arange(len(repeats))))
    return read(origin, stop)[:, rows[first - origin :]]


def _fill(before: float, after: float, step: float, width: int) -> Piece:
    """NaN for the samples between two times."""
    count = min(round((after - before) / step) - 1, LONGEST_FILL)
    time = before + step * np.arange(1, count + 1)
    if count == LONGEST_FILL:
        time[count // 2 :] += after - step - time[-1]
    return time, np.full((width, count), np.nan)


class _Sampler:
    """Samples one stretch without a gap, at `origin` + k × the sample time.

    The signals `held` keep the value of the latest row. Of rows at a sample's instant, `duties` take the first.
    """

    def __init__(self, clock: Clock, origin: float, block: int, held: list[int], duties: list[int]) -> None:
        self.held, self.duties = held, duties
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
            sampled = _means(t, values, k) if reach else _points(t, values, k)
            latest = np.maximum(np.searchsorted(t, k + 1e-6) - 1, 0)
            sampled[self.held] = values[self.held][:, latest]
            sampled[self.duties] = values[self.duties][:, np.minimum(latest, np.searchsorted(t, k - 1e-6))]
            yield self.origin + k * self.step, sampled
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
