"""Short stretches of a signal, and how well one follows another. A signature is tested on these."""

import math
from typing import Annotated

from diag.kernels.inner import inner
from diag.kernels.structs import Struct, Table
from diag.two_ended.residuals.windows import Trace, hop, sum_before

# A stretch has at most so many blocks, of one hop each. Its first quarter is the baseline.
BLOCKS = 28


class Blocks(Struct):
    """The oldest comes first."""

    count: int
    values: Annotated[Table[float], BLOCKS]


@inner
def blocks_of(trace: Trace, tick: int, scale: int, count: int, out: Blocks) -> None:
    """The signal's mean over each of the last `count` hops of a scale."""
    out.count = count
    for k in range(count):
        back = count - 1 - k
        out.values[k] = (sum_before(trace, tick, scale, back) - sum_before(trace, tick, scale, back + 1)) / hop(scale)


@inner
def baseline(x: Blocks) -> float:
    """Take the mean of the first quarter out of `x`, and return it."""
    level = 0.0
    for k in range(x.count // 4):
        level += x.values[k] / (x.count // 4)
    for k in range(x.count):
        x.values[k] -= level
    return level


@inner
def spread(x: Blocks) -> float:
    """Its standard deviation."""
    total = squares = 0.0
    for k in range(x.count):
        total, squares = total + x.values[k], squares + x.values[k] * x.values[k]
    return math.sqrt(max(squares - total * total / x.count, 0.0) / x.count)


@inner
def low_pass(x: Blocks, step: float, L: float, R: float, out: Blocks) -> None:
    """Solve L·dy/dt + R·y = x from rest. y is given in the middle of each block."""
    out.count, y = x.count, 0.0
    for k in range(x.count):
        end = (L * y + step * x.values[k]) / (L + step * R)
        out.values[k], y = end if step * R > L else (y + end) / 2, end


@inner
def sensor_error(w: Blocks, step: float, C_t: float, G: float, lag: float, out: Blocks) -> None:
    """The error e of the V sensor that gives this w: C_t·de/dt + i = −w, with lag·di/dt + i = G·e."""
    out.count, e, i = w.count, 0.0, 0.0
    new = step / (lag + step)
    for k in range(w.count):
        e = (C_t * e / step - (1 - new) * i - w.values[k]) / (C_t / step + new * G)
        i += new * (G * e - i)
        out.values[k] = e


@inner
def fit(y: Blocks, x: Blocks, with_trend: bool) -> tuple[float, float]:
    """Least squares for y = gain·x + a constant, and perhaps a trend. Gives the gain, and the share that x explains."""
    n = x.count
    sx = sy = tx = ty = xx = xy = yy = 0.0
    for k in range(n):
        a, b, t = x.values[k], y.values[k], k - (n - 1) / 2
        sx, sy, tx, ty, xx, xy, yy = sx + a, sy + b, tx + t * a, ty + t * b, xx + a * a, xy + a * b, yy + b * b
    per_trend = 12 / (n * (n * n - 1)) if with_trend else 0.0
    xx -= sx * sx / n + tx * tx * per_trend
    xy -= sx * sy / n + tx * ty * per_trend
    yy -= sy * sy / n + ty * ty * per_trend
    return xy / xx, xy * xy / (xx * yy)
