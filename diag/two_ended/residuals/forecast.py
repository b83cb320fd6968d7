"""What a residual's change at one scale will be, if it goes on as it has: a load's ramp or sinusoid, hum, or ripple.

The forecast is a·rise[n − 10] + b·rise[n − 15], which is exact for a ramp and for a sinusoid. It reads nothing so
recent that the windows share it, and its weights take effect six to twelve hops late.
"""

import math
from typing import Annotated

from diag.kernels.structs import Struct, Table

NEWER, OLDER, RING = 10, 15, 16
# The weights are fitted over about so many hops. They are used if they leave no more than this share of the change.
FITTED_OVER, LEFT = 16, 0.15
# Nothing is forecast unless the rise's mean square is so many times its stated variance.
WORTHWHILE = 4.0


class Weights(Struct):
    """Of the newer and the older rise."""

    is_used: bool
    rise_newer: float
    rise_older: float
    bend_newer: float
    bend_older: float


class Forecast(Struct):
    """The sums are running means of products, with x for the newer rise, z for the older, y for the rise itself."""

    rises: Annotated[Table[float], RING]
    hops: int
    known: int  # hops in a row
    xx: float
    xz: float
    zz: float
    xy: float
    zy: float
    yy: float
    x_bend: float
    z_bend: float
    staged: Weights
    weights: Weights
    left: float  # the mean square that the staged weights leave
    rise: float  # for this hop
    bend: float


def foresee(forecast: Forecast, rise: float, bend: float) -> None:
    """Take a hop, and work out what was to be expected of it."""
    f, weights = forecast, forecast.weights
    x, z = f.rises[(f.hops - NEWER) & (RING - 1)], f.rises[(f.hops - OLDER) & (RING - 1)]
    f.rises[f.hops & (RING - 1)], f.rise, f.bend = rise, 0.0, 0.0
    f.hops, f.known = f.hops + 1, 0 if math.isnan(rise) else f.known + 1
    if weights.is_used:
        f.rise, f.bend = (
            weights.rise_newer * x + weights.rise_older * z,
            weights.bend_newer * x + weights.bend_older * z,
        )
    if f.known <= OLDER:  # After a gap the forecast is unknown, and so is the change.
        return
    f.xx, f.xz, f.zz = _mean(f.xx, x * x), _mean(f.xz, x * z), _mean(f.zz, z * z)
    f.xy, f.zy, f.yy = _mean(f.xy, x * rise), _mean(f.zy, z * rise), _mean(f.yy, rise * rise)
    f.x_bend, f.z_bend = _mean(f.x_bend, x * bend), _mean(f.z_bend, z * bend)


def _mean(mean: float, value: float) -> float:
    return mean + (value - mean) / FITTED_OVER


def refit(forecast: Forecast, stated: float) -> None:
    """Once a bucket. Weights that have served stay, for as long as there is something to forecast."""
    f, new = forecast, forecast.staged
    f.weights = new
    if f.yy < WORTHWHILE * stated or f.known < OLDER + FITTED_OVER // 2:
        new.is_used = new.is_used and f.yy >= WORTHWHILE * stated
        return
    xx, zz = f.xx + stated / 4, f.zz + stated / 4
    determinant = xx * zz - f.xz * f.xz
    a, b = (zz * f.xy - f.xz * f.zy) / determinant, (xx * f.zy - f.xz * f.xy) / determinant
    # No steady tone needs larger weights than a slow one, which has 3 and −2. A step's start would.
    if (
        f.yy - a * f.xy - b * f.zy < LEFT * f.yy + 2 * stated
        and abs(a) < 3.5
        and abs(b) < 2.5
        and f.yy < 4 * max(xx, zz)
    ):
        f.left = f.yy - a * f.xy - b * f.zy
        new.is_used, new.rise_newer, new.rise_older = True, a, b
        new.bend_newer = (zz * f.x_bend - f.xz * f.z_bend) / determinant
        new.bend_older = (xx * f.z_bend - f.xz * f.x_bend) / determinant
