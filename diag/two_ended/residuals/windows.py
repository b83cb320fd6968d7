"""Sliding windows of every length, on running sums.

Samples are averaged into *ticks*. *Scale* s has windows of 2ˢ ticks, which slide by a *hop*: a quarter of a window,
or one tick. So a tick ends a hop of the three finest scales, and on average of one more.
"""

import math
import statistics
from dataclasses import dataclass
from typing import Annotated

from diag.block import Array, DesignError
from diag.grid import Converter, Grid
from diag.kernels.inner import inlined, inner
from diag.kernels.structs import Struct

# A tick long before any data.
NEVER = -(2**40)
# A tick is a carrier period, halved until it is no longer than this (s).
LONGEST_TICK = 120e-6
# A step takes four ticks to judge, which must fit into a millisecond.
COARSEST_SAMPLE = 250e-6
# The coarsest scale has windows of about this length (s).
LONGEST_WINDOW = 50e-3
# A *span* is a window of about this length (s). Sizes are followed on spans.
SPAN = 1.6e-3
# Room for so many scales, and for so many hops of each.
SCALES, HOPS = 13, 32


@dataclass(frozen=True)
class Clock:
    """A tick is `stride` samples, and `scales` scales are in use."""

    sample_time: float
    stride: int
    scales: int

    @classmethod
    def of(cls, grid: Grid, sample_time: float) -> "Clock":
        """Ticks such that, as far as the samples allow, the windows hold whole periods of the usual carrier."""
        if sample_time > COARSEST_SAMPLE * (1 + 1e-9):
            raise DesignError(
                "sample_time",
                f"{sample_time:g} s is too coarse for the two-ended method; at most {COARSEST_SAMPLE:g} s",
            )
        period = statistics.median_low([1 / (unit.converter or Converter()).f_sw for unit in grid.units] or [50e-6])
        tick = period / 2 ** max(math.ceil(math.log2(period / LONGEST_TICK)), 0)
        stride = max(1, round(tick / sample_time))
        return cls(sample_time, stride, min(1 + round(math.log2(LONGEST_WINDOW / (stride * sample_time))), SCALES))

    @property
    def tick(self) -> float:
        """Its length (s)."""
        return self.stride * self.sample_time

    def ticks(self, duration: float) -> int:
        """The whole number of ticks nearest to `duration`, and at least one."""
        return max(1, round(duration / self.tick))

    def scale(self, duration: float) -> int:
        """The scale whose window is nearest to `duration`."""
        return min(max(round(math.log2(duration / self.tick)), 0), self.scales - 1)


class Trace(Struct):
    """The recent past of one signal, at every scale."""

    total: float  # its running sum
    sums: Annotated[Array, SCALES - 2, HOPS]  # row k: the mean of that sum over each hop of 2ᵏ ticks


@inner
def due(tick: int, scales: int) -> int:
    """How many scales end a hop with this tick."""
    count = 3
    while count < scales and (tick >> (count - 3)) & 1:
        count += 1
    return count


@inner
def hop(scale: int) -> int:
    """In ticks."""
    return 1 << max(scale - 2, 0)


@inlined
def push(trace: Trace, value: float, tick: int, scales_due: int) -> None:
    """Take the value of the next tick. One that is unknown counts as zero; no window may hold it."""
    if not math.isnan(value):
        trace.total += value
    sums, mean = trace.sums, trace.total
    sums[0, tick & (HOPS - 1)] = mean
    for row in range(1, scales_due - 2):
        mean = (mean + sums[row - 1, (tick - 1) & (HOPS - 1)]) / 2
        tick >>= 1
        sums[row, tick & (HOPS - 1)] = mean


@inlined
def sum_before(trace: Trace, tick: int, scale: int, hops: int) -> float:
    """The running sum, so many hops before the one that ends with `tick`."""
    row = max(scale - 2, 0)
    return float(trace.sums[row, ((tick >> row) - hops) & (HOPS - 1)])


@inlined
def mean(trace: Trace, tick: int, scale: int) -> float:
    """Over the last window."""
    lag = min(1 << scale, 4)
    return (sum_before(trace, tick, scale, 0) - sum_before(trace, tick, scale, lag)) * (1 / (1 << scale))


@inlined
def change(trace: Trace, tick: int, scale: int, baseline: int = 1) -> float:
    """c(x): the mean over the last window, less that over the `baseline` windows before it."""
    lag = min(1 << scale, 4)
    middle = sum_before(trace, tick, scale, lag)
    earlier = (middle - sum_before(trace, tick, scale, lag + lag * baseline)) / baseline
    return (sum_before(trace, tick, scale, 0) - middle - earlier) * (1 / (1 << scale))


@inner
def whole_windows(known_since: int, tick: int, scale: int) -> int:
    """How many windows back from `tick` hold only known values."""
    return (tick + 1 - known_since - (hop(scale) - 1)) >> scale
