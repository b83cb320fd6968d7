"""Sliding windows of every length.

Samples are averaged into *ticks*. *Scale* s averages ticks into *hops* of 2ˢ, and looks at the last nine of them: two
*windows* of four hops, and one between. So a tick ends a hop of the finest scale, and on average of one more.
"""

import math
import statistics
from dataclasses import dataclass
from typing import Annotated

from diag.block import DesignError
from diag.grid import Converter, Grid
from diag.kernels.structs import Struct, Table

# A tick long before any data.
NEVER = -(2**40)
# A tick is a carrier period, halved until it is no longer than this (s).
LONGEST_TICK = 120e-6
# A step takes four ticks to judge, which must fit into a millisecond.
COARSEST_SAMPLE = 250e-6
# The coarsest scale has windows of about this length (s). Anything slower is left to the test of the levels.
LONGEST_WINDOW = 3.3
# A level is a mean over a window of about this length (s), which holds a whole period of a rectifier's 300 Hz.
LEVEL_WINDOW = 3.2e-3
# There is room for so many scales. The levels are judged as one more.
SCALES = 15
LEVEL = SCALES
WINDOW, HOPS = 4, 9
# The weights of the hops, newest first. A step of one gives a `rise` of up to one. The `bend` is the rise's rate of
# change, scaled so that a step gives both the same mean square. A ramp has no bend.
RISE = tuple(weight / 11 for weight in (1, 3, 4, 3, 0, -3, -4, -3, -1))
BEND = tuple(weight / 2.4 for weight in (1, 1, 0, -1, -2, -1, 0, 1, 1))
# The frequency at which a step has most of its rise and its bend, in radians a hop.
TURN = 0.65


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
        scales = 1 + round(math.log2(LONGEST_WINDOW / (WINDOW * stride * sample_time)))
        return cls(sample_time, stride, min(scales, SCALES))

    @property
    def tick(self) -> float:
        """Its length (s)."""
        return self.stride * self.sample_time

    def ticks(self, duration: float) -> int:
        """The whole number of ticks nearest to `duration`, and at least one."""
        return max(1, round(duration / self.tick))

    def window(self, scale: int) -> float:
        """Its length (s)."""
        return WINDOW * self.tick * 2.0 ** (self.scale(LEVEL_WINDOW) if scale == LEVEL else scale)

    def scale(self, duration: float) -> int:
        """The scale whose window is nearest to `duration`."""
        return min(max(round(math.log2(duration / (WINDOW * self.tick))), 0), self.scales - 1)


class Hops(Struct):
    """A signal's last hops at one scale, newest first. One that holds an unknown value is NaN."""

    means: Annotated[Table[float], HOPS]


class Trace(Struct):
    """The recent past of one signal, at every scale."""

    scales: Annotated[Table[Hops], SCALES]


def due(tick: int, scales: int) -> int:
    """How many scales end a hop with this tick."""
    count = 1
    while count < scales and (tick >> (count - 1)) & 1 == 1:
        count += 1
    return count


def push(trace: Trace, value: float, scales_due: int) -> None:
    """Take the next tick. A hop is a mean over a triangle, as a tick is, which keeps the noise of a slope low."""
    for scale in range(scales_due):
        means = trace.scales[scale].means
        for age in range(HOPS - 1, 0, -1):
            means[age] = means[age - 1]
        means[0] = value
        value = (means[0] + 2 * means[1] + means[2]) / 4


def rise(trace: Trace, scale: int) -> float:
    """The mean over the last window, less that over the window before."""
    x = trace.scales[scale].means
    return RISE[0] * (x[0] - x[8]) + RISE[1] * (x[1] - x[7] + x[3] - x[5]) + RISE[2] * (x[2] - x[6])


def bend(trace: Trace, scale: int) -> float:
    """The rate at which the rise changes."""
    x = trace.scales[scale].means
    return BEND[0] * (x[0] + x[1] + x[7] + x[8] - x[3] - x[5]) + BEND[4] * x[4]


def power(trace: Trace, scale: int) -> float:
    """The square of the signal's change, whenever within the windows it came. Zero if that is unknown."""
    a, b = rise(trace, scale), bend(trace, scale)
    return 0.0 if math.isnan(a) else a * a + b * b


def level(trace: Trace, scale: int) -> float:
    """The mean over the last window."""
    x = trace.scales[scale].means
    return (x[0] + x[1] + x[2] + x[3]) / 4


def latest(trace: Trace, scale: int) -> float:
    """The mean over the last hop."""
    return trace.scales[scale].means[0]


def before(trace: Trace, scale: int) -> float:
    """The mean over the oldest hops, which is before any change that shows in the rise."""
    x = trace.scales[scale].means
    return (x[7] + x[8]) / 2
