"""What a recording's times say: its sample time, and whether its rows are evenly spaced."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cosim.recordings.spool import Spool
from cosim.recordings.table import Unreadable
from cosim.recordings.timing.rounding import Precision, Stretch, even_clock, shortest
from diag.block import Array

# Rows closer than this (s) are one instant, as on the two sides of a simulator's event.
INSTANT = 1e-11
# Steps within this share of each other are even.
JITTER = 0.02
# Where more steps than this share are long, the steps are uneven, and a long one is not a gap.
RARE = 0.002
# Uneven rows are resampled at the whole fraction of the carrier period that is nearest this (s), or coarser.
RESAMPLED = 10e-6
# A solver takes long steps only where the signals are smooth. Up to twice this (s), which the default method can still
# take, they are halved.
COARSEST = 250e-6
# Even rows that are closer than FINEST (s) are averaged to about AVERAGED.
FINEST, AVERAGED = 0.99e-7, 1e-6
# Among uneven steps, a gap is longer than this many samples, and stands out from this many steps on either side.
UNEVEN_GAP, NEIGHBOURS = 5.5, 64


@dataclass(frozen=True)
class Clock:
    """How rows become samples.

    Attributes
    ----------
    sample_time : of the samples (s)
    method : "rows" passes the rows on, "points" interpolates between them, and "means" averages over each sample
    step : of the rows (s), or None if they are uneven
    stretches : if there are any, they replace the rows' rounded times
    usual_step : of uneven rows that would be even if none were lost (s)
    gapless : whether a long step is a solver's, and no gap
    """

    sample_time: float
    method: Literal["rows", "points", "means"]
    step: float | None
    stretches: list[Stretch] = field(default_factory=list)
    note: str | None = None
    usual_step: float = math.inf
    gapless: bool = False

    def times(self, times: Spool, first: int, stop: int) -> Array:
        """The times of rows `first` up to `stop`."""
        if not (self.stretches and self.step):
            return times.read(first, stop)[0]
        rows = np.arange(max(first, 0), min(stop, times.rows))
        firsts, starts = np.array([(stretch.first, stretch.start) for stretch in self.stretches]).T
        which = np.searchsorted(firsts, rows, side="right") - 1
        return starts[which] + (rows - firsts[which]) * self.step

    def gaps(self, times: Spool, first: int, stop: int) -> NDArray[np.intp]:
        """The rows from `first` up to `stop` that follow a gap."""
        if self.gapless:
            return np.empty(0, np.intp)
        origin = max(first - 1 - NEIGHBOURS, 0)
        steps = np.diff(self.times(times, origin, stop + NEIGHBOURS))
        long = np.flatnonzero(steps > (1.5 * self.step if self.step else UNEVEN_GAP * self.sample_time))
        if self.step is None and len(long):
            around = sliding_window_view(np.pad(steps, NEIGHBOURS), 2 * NEIGHBOURS + 1)[long]
            long = long[steps[long] > 3 * np.sort(around)[:, -4]]
        rows = origin + 1 + long
        return rows[(rows >= first) & (rows < stop)]


@dataclass
class _Census:
    """How many steps are repeats, short, regular or long beside the typical one."""

    repeated: int = 0
    short: int = 0
    regular: int = 0
    long: int = 0
    duration: float = 0.0  # of the regular steps


def read_clock(times: Spool, values: Spool, period: float, simulated: bool = False) -> Clock:
    """Decide how to sample the rows. `period` is the shortest carrier period of the grid (s)."""
    clock = _chosen_clock(times, values, period, simulated)
    return replace(clock, usual_step=math.inf, gapless=True) if simulated else clock


def _chosen_clock(times: Spool, values: Spool, period: float, simulated: bool) -> Clock:
    precision, typical = Precision.of(times), typical_step(times)
    census = _census(times, precision, typical)
    steps, odd = times.rows - 1, census.repeated + census.short + census.long
    if (census.repeated >= 10 or odd > max(JITTER * steps, 10)) and not _repeats_are_events(times, values):
        found = even_clock(times, precision, _mean_step(times))
        if found and not (simulated and len(found[1]) > 1):
            note = f"The times are rounded or jitter; the rows are taken as evenly spaced, {found[0]:.6g} s apart."
            return _even(found[0], period, found[1], note)
    if census.long <= max(RARE * steps, 10) and census.short <= 0.1 * census.regular and census.regular > census.long:
        step = _exact_step(times, precision, census)
        if (census.short or (simulated and census.long)) and step >= FINEST:
            return Clock(step, "points", step, note=f"A few steps are uneven; resampled every {step:.6g} s.")
        return _even(step, period, [], None)
    finest = max(5, round(period / RESAMPLED))
    step = period / min(round(period / typical), finest) if typical < period else period * round(typical / period)
    lost_rows = census.short <= RARE * steps and census.regular > census.long
    if COARSEST < step <= 2 * COARSEST and not lost_rows:
        step /= 2
    step = shortest(step, 1e-12 * step)
    note = f"The steps are uneven; resampled as means over {step:.6g} s."
    return Clock(step, "means", None, note=note, usual_step=typical if lost_rows else math.inf)


def _even(step: float, period: float, stretches: list[Stretch], note: str | None) -> Clock:
    if step >= FINEST:
        return Clock(step, "rows", step, stretches, note)
    coarser = shortest(period / math.ceil(period / AVERAGED - 1e-9), 1e-18)
    return Clock(coarser, "means", step, stretches, f"Rows {step:.6g} s apart are averaged over {coarser:.6g} s.")


def _steps(times: Spool) -> Iterator[tuple[Array, Array]]:
    """Each step's end and length."""
    for first, stop in times.spans():
        t = times.read(first, stop + 1)[0]
        yield t[1:], np.diff(t)


def typical_step(times: Spool) -> float:
    """The median of the steps that take time, to 0.2 %."""
    counts, per_neper = np.zeros(2**15, dtype=np.int64), 500
    for _, steps in _steps(times):
        bins = per_neper * np.log(steps[steps > INSTANT] / INSTANT)
        counts += np.bincount(np.minimum(bins.astype(int), len(counts) - 1), minlength=len(counts))
    if not counts.any():
        raise Unreadable("its time does not advance; name the time column with --map time=NAME, or give --sample-time")
    return INSTANT * math.exp((np.searchsorted(np.cumsum(counts), counts.sum() / 2) + 0.5) / per_neper)


def _mean_step(times: Spool) -> float:
    """The mean step, without the few longest, which may be gaps."""
    longest, total = np.empty(0), 0.0
    for _, steps in _steps(times):
        longest, total = np.sort(np.concatenate([longest, steps]))[-8:], total + steps.sum()
    return (total - (longest - longest[0]).sum() if longest[0] > 0 else total) / (times.rows - 1)


def _census(times: Spool, precision: Precision, typical: float) -> _Census:
    census = _Census()
    for t, steps in _steps(times):
        rounding = precision.at(t)
        slack = JITTER * typical + np.where(rounding < 0.4 * typical, rounding, 0)
        repeated, regular = is_repeat(steps, typical), np.abs(steps - typical) <= slack
        long = int((steps > 1.5 * typical).sum())
        census.repeated += int(repeated.sum())
        census.regular += int(regular.sum())
        census.long += long
        census.short += len(steps) - int(repeated.sum()) - int(regular.sum()) - long
        census.duration += float(steps[regular].sum())
    return census


def is_repeat(steps: Array, step: float) -> NDArray[np.bool_]:
    """Which steps take no time, beside the usual `step`."""
    return steps <= max(INSTANT, step / 1000)


def _repeats_are_events(times: Spool, values: Spool) -> bool:
    """Signals stand still across a simulator's event or a doubled row, and move on across a rounded time."""
    moved, counts = np.zeros((2, values.width)), np.zeros((2, 1))
    for first, stop in times.spans():
        repeated = np.diff(times.read(first, stop + 1)[0]) <= INSTANT
        if repeated.any():
            change = np.nan_to_num(np.abs(np.diff(values.read(first, stop + 1))), posinf=0.0)
            moved += [change[:, repeated].sum(axis=1), change[:, ~repeated].sum(axis=1)]
            counts += [[repeated.sum()], [(~repeated).sum()]]
    across, elsewhere = moved / np.maximum(counts, 1)
    return bool(2 * np.sum(across < elsewhere / 10) >= np.sum(elsewhere > 0) > 0)


def _exact_step(times: Spool, precision: Precision, census: _Census) -> float:
    """The mean regular step, without the digits that rounding made."""
    mean = census.duration / census.regular
    (start, second), end = times.read(0, 2)[0], times.read(times.rows - 1, times.rows)[0, 0]
    if start == 0 and second * (times.rows - 1) == end:  # Index × step, as `dcmg run` writes it.
        return float(second)
    rounding = min(precision.at(np.array([start, end])).max(), 0.4 * mean)
    return shortest(mean, rounding * (1 + census.long + census.short) / census.regular + 1e-12 * mean)
