"""The time scales at which changes are compared, and the change of any signal at each of them."""

import math
import statistics
from dataclasses import dataclass

import numpy as np

from diag.block import Array, DesignError
from diag.grid import Grid
from diag.jit import kernel
from diag.two_ended.records import Indices, Record, Records, inner, record_type

# A tick long before any data.
NEVER = -(2**62)

# Samples are averaged into ticks of about this length (s): a short is decided within a few of them.
TICK = 50e-6
# A step takes four ticks to judge, which must fit into a millisecond.
COARSEST_SAMPLE = 250e-6
# The coarsest scale has blocks of about this length (s).
LONGEST_BLOCK = 25e-3
# A block is known when this share of its ticks is.
KNOWN_SHARE = 0.75


SCALE = record_type("half half_known", means=3)


@dataclass(frozen=True)
class Clock:
    """A tick is `stride` samples. Scale l, of `scales`, works on blocks of 2ˡ ticks."""

    sample_time: float
    stride: int
    scales: int

    @classmethod
    def of(cls, grid: Grid, sample_time: float) -> "Clock":
        """Ticks such that, as far as the samples allow, the blocks hold whole periods of the usual carrier."""
        if sample_time > COARSEST_SAMPLE * (1 + 1e-9):
            raise DesignError(
                "sample_time",
                f"{sample_time:g} s is too coarse for the two-ended method; at most {COARSEST_SAMPLE:g} s",
            )
        period = statistics.median_low([1 / unit.converter.f_sw for unit in grid.units if unit.converter] or [TICK])
        tick = period * 2.0 ** math.floor(math.log2(1.2 * TICK / period))
        stride = max(1, round(tick / sample_time))
        return cls(sample_time, stride, 1 + round(math.log2(LONGEST_BLOCK / (stride * sample_time))))

    @property
    def tick(self) -> float:
        return self.stride * self.sample_time

    def ticks(self, duration: float) -> int:
        """The whole number of ticks nearest to `duration`, and at least one."""
        return max(1, round(duration / self.tick))

    def due(self, done: int, count: int) -> Indices:
        """How many scales end a block at each of the `count` ticks that follow the first `done`.

        Each of those blocks makes an *entry*. Entries are in the order of their ticks, then finest first.
        """
        number = np.arange(done + 1, done + count + 1)
        return np.minimum(np.frexp(number & -number)[1], self.scales).astype(np.int64)


class Changes:
    """For each row of signals and each entry: the mean of the last two blocks less that of the two before."""

    def __init__(self, rows: int, clock: Clock) -> None:
        self._state = np.zeros((rows, clock.scales), SCALE)
        self._state["means"] = np.nan

    def run(self, signals: Array, due: Indices) -> Array:
        changes = np.empty((len(signals), due.sum()))
        _changes(self._state, signals, due, changes)
        return changes


@kernel
def _changes(state: Records, signals: Array, due: Indices, changes: Array) -> None:
    for row in range(len(signals)):
        entry = 0
        for tick in range(len(due)):
            total, known = (0.0, 0.0) if np.isnan(signals[row, tick]) else (signals[row, tick], 1.0)
            for level in range(due[tick]):
                scale = state[row, level]
                changes[row, entry] = _push(scale, total / known if known >= KNOWN_SHARE * (1 << level) else np.nan)
                entry += 1
                scale.half, total = total, total + scale.half
                scale.half_known, known = known, known + scale.half_known


@inner
def _push(scale: Record, mean: float) -> float:
    """With no past, at the start or after a long gap, the signal is taken to have been constant."""
    means = scale.means
    if np.isnan(means[0]) and np.isnan(means[1]) and np.isnan(means[2]):
        means[0] = means[1] = means[2] = mean
        return np.nan
    change = (mean + means[0] - means[1] - means[2]) / 2
    means[0], means[1], means[2] = mean, means[0], means[1]
    return change


@kernel
def spread(values: Array, latest: Array, first: int, stride: int, n: int) -> Array:
    """Hold each tick's value over `n` samples, from sample `first` on, and over NaN. `latest` carries them over."""
    held = np.empty((len(values), n))
    for row in range(len(values)):
        value, tick, ends_at = latest[row], 0, first
        for k in range(n):
            if k == ends_at:
                value = value if np.isnan(values[row, tick]) else values[row, tick]
                tick, ends_at = tick + 1, ends_at + stride
            held[row, k] = value
        latest[row] = value
    return held
