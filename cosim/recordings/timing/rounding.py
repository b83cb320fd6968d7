"""Times that were rounded when they were written, and the even clock behind them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cosim.recordings.spool import Spool
from diag.block import Array

MOST_STRETCHES = 1000


@dataclass(frozen=True)
class Precision:
    """Every time in the file is a multiple of `quantum`, has at most `digits` digits, and may be a float32."""

    quantum: float
    digits: int
    single: bool

    @classmethod
    def of(cls, times: Spool) -> "Precision":
        decimals, digits, single = 0, 1, True
        for span in times.spans():
            t = times.read(*span)[0]
            decades = _decades(t)
            while decimals < 16 and not _whole(t * 10.0**decimals):
                decimals += 1
            while digits < 16 and not _whole(t / decades * 10.0 ** (digits - 1)):
                digits += 1
            single = single and bool(np.all(t.astype(np.float32) == t))
        return cls(10.0**-decimals, digits, single)

    def at(self, t: Array) -> Array:
        """The smallest change that the file could show in each time."""
        binary = np.spacing(np.abs(t).astype(np.float32)) if self.single else 2 * np.spacing(np.abs(t))
        return np.maximum(np.maximum(_decades(t) * 10.0 ** (1 - self.digits), binary), self.quantum)


def _decades(t: Array) -> Array:
    return 10.0 ** np.floor(np.log10(np.maximum(np.abs(t), 1e-30)) + 1e-14)


def _whole(x: Array) -> bool:
    return bool(np.all(np.abs(x - np.rint(x)) <= 2e-15 * np.abs(x)))


@dataclass(frozen=True)
class Stretch:
    """Rows `first` up to `stop` follow each other without a gap, from the time `start`."""

    first: int
    stop: int
    start: float


def even_clock(times: Spool, precision: Precision, guess: float) -> tuple[float, list[Stretch]] | None:
    """The step and stretches of a clock that gives these times when rounded; None if there is no such clock."""
    breaks = [0]
    for first, stop in times.spans():
        t = times.read(first, stop + 1)[0]
        coarser = np.maximum(precision.at(t[:-1]), precision.at(t[1:]))
        breaks += (first + 1 + np.flatnonzero(np.diff(t) > coarser + 1.5 * guess)).tolist()
        if len(breaks) > MOST_STRETCHES:
            return None
    spans = list(pairwise([*breaks, times.rows]))
    sums = np.array([_moments(times, precision, guess, *span) for span in spans])
    weight, k, t, kk, kt = sums.T
    spread = (kk - k * k / weight).sum()
    if not spread > 0:
        return None
    step = shortest((kt - k * t / weight).sum() / spread, 1 / np.sqrt(spread))
    starts = [times.read(first, first + 1)[0, 0] for first, _ in spans] + (t - step * k) / weight
    stretches = [Stretch(*span, shortest(start, step / 20)) for span, start in zip(spans, starts, strict=True)]
    fits = step > 0 and all(_fits(times, precision, step, stretch) for stretch in stretches)
    return (step, stretches) if fits else None


def shortest(value: float, error: float) -> float:
    """The number of fewest digits that is within `error` of `value`."""
    candidates = (0.0, *(float(f"{value:.{digits}e}") for digits in range(17)))
    return next((candidate for candidate in candidates if abs(candidate - value) <= error), float(value))


def _indexed(times: Spool, first: int, stop: int) -> Iterator[tuple[Array, Array]]:
    for span in times.spans(first, stop):
        yield np.arange(*span, dtype=float) - first, times.read(*span)[0]


def _moments(times: Spool, precision: Precision, guess: float, first: int, stop: int) -> Array:
    """The sums of a least-squares line through (row, time), in which the finest times weigh most."""
    origin, sums = times.read(first, first + 1)[0, 0], np.zeros(5)
    for k, t in _indexed(times, first, stop):
        weight, t = (precision.at(t) + guess / 100) ** -2, t - origin
        sums += [weight.sum(), weight @ k, weight @ t, weight @ (k * k), weight @ (k * t)]
    return sums


def _fits(times: Spool, precision: Precision, step: float, stretch: Stretch) -> bool:
    return all(
        np.all(np.abs(stretch.start + k * step - t) <= 0.6 * precision.at(t) + 0.1 * step)
        for k, t in _indexed(times, stretch.first, stretch.stop)
    )
