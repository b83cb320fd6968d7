"""How much a residual changes without any event, at one scale: by the grid file, and as the recent past has shown.

Noise, hum and wandering loads are learnt as a variance, which leaves outliers out. What has been an outlier for longer
than a step is, such as a load's sinusoid, is learnt as *motion*. Both take effect six to twelve hops late, so that no
fault's own start hides it.
"""

import math
from typing import Annotated

from diag.kernels.structs import Struct, Table
from diag.two_ended.residuals.forecast import Forecast, refit

# The variance is a mean over at most so many hops. What the finer scale suggests counts as GUESS hops.
MEMORY, GUESS = 256, 6
# Hops are gathered in buckets of so many, and so many buckets are kept.
BUCKET, BUCKETS = 6, 6
# An outlier is beyond this many variances.
OUTLIER = 12.0
# Noise all but never gives two buckets whose mean square is so many times below its variance.
FAR_QUIETER = 50.0
# The share of a tone's square that its first fit may leave.
TONE_LEFT = 0.004


class Spread(Struct):
    """Of the rise, or of the bend. All are squares of the residual's unit."""

    stated: float  # by the grid file's noise
    mean: float  # over the hops so far
    recent: float  # over the last two buckets
    live: float  # the best estimate from the stated, the finer scale's and the mean
    staged: float
    variance: float  # the one to judge by
    peaks: Annotated[Table[float], BUCKETS]  # of the outliers, newest first; NaN before there was data
    motion: float


class Scatter(Struct):
    """The design comes first, then the state."""

    wander: float  # the variance that a usual load's wander gives, for each square ampere of the load
    is_forecast: bool  # not for a measured line, whose two ends' sum must stay exact
    is_slow: bool  # only wander is expected here, so the bend stands for the rise, and no slow fault is learnt

    forecast: Forecast
    rise: Spread
    bend: Spread
    count: int  # hops that were learnt
    hops: int
    held_until: int  # a hop until which a fault is suspected, and is not to be learnt
    worst: float  # the largest variance of the rise since the start-up


def learn(
    scatter: Scatter,
    finer: Scatter,
    is_finest: bool,
    rise: float,
    bend: float,
    ratio: float,
    load: float,
    allowed: float,
) -> None:
    """Take a hop. The white noise is `ratio` times its stated variance, and the tolerances add `allowed`."""
    is_known = not math.isnan(rise)
    square = bend * bend - ratio * (scatter.bend.stated - scatter.rise.stated) if scatter.is_slow else rise * rise
    is_first = is_finest and scatter.count < 2 * BUCKET  # Nothing yet says what an outlier is.
    is_usual = square < OUTLIER * scatter.rise.live and bend * bend < OUTLIER * scatter.bend.live
    if is_known and (is_first or (is_usual and allowed < 4 * scatter.rise.live and scatter.hops >= scatter.held_until)):
        scatter.count = min(scatter.count + 1, MEMORY)
        scatter.rise.mean += (square - scatter.rise.mean) / scatter.count
        scatter.bend.mean += (bend * bend - scatter.bend.mean) / scatter.count
    if is_known and is_finest and scatter.count < MEMORY:
        _drop_early_step(scatter, square, bend * bend)
    if is_known:
        _note_peak(scatter.rise, square, allowed)
        _note_peak(scatter.bend, bend * bend, allowed)
    if scatter.count < MEMORY or (scatter.hops + 1) % BUCKET == 0:
        _estimate(scatter, finer, is_finest, ratio, load)
    scatter.hops += 1
    if scatter.hops % BUCKET == 0:
        was_used = scatter.forecast.weights.is_used
        refit(scatter.forecast, ratio * scatter.rise.stated)
        if scatter.forecast.weights.is_used and not was_used:
            _start_again(scatter, ratio)
        _next_bucket(scatter.rise, ratio, scatter.count)
        _next_bucket(scatter.bend, ratio, scatter.count)
    if scatter.hops == BUCKET:  # Before the first look, which is three hops later.
        scatter.rise.variance, scatter.bend.variance = scatter.rise.staged, scatter.bend.staged


def _drop_early_step(scatter: Scatter, rise_square: float, bend_square: float) -> None:
    """A step among the first hops has passed for noise. It shows once two buckets are far quieter."""
    scatter.rise.recent += rise_square / (2 * BUCKET)
    scatter.bend.recent += bend_square / (2 * BUCKET)
    if scatter.hops % (2 * BUCKET) == 0:
        if scatter.count > 2 * BUCKET and FAR_QUIETER * scatter.bend.recent < scatter.bend.mean:
            scatter.rise.mean, scatter.bend.mean = 2 * scatter.rise.recent, 2 * scatter.bend.recent
            scatter.count = 2 * BUCKET
        scatter.rise.recent = scatter.bend.recent = 0.0


def _start_again(scatter: Scatter, ratio: float) -> None:
    """What was learnt is of a change that is now forecast."""
    left = 2 * scatter.forecast.left
    scatter.count = min(scatter.count, BUCKET)
    _forget(scatter.rise, ratio, left)
    _forget(scatter.bend, ratio, left)


def forget_tone(scatter: Scatter, ratio: float, unexplained: float) -> None:
    """What was learnt holds a tone that is now taken out. The fit has left this share of its square."""
    left = max(TONE_LEFT, 2 * unexplained) * max(scatter.rise.live, scatter.rise.motion)
    forecast = scatter.forecast
    scatter.count, forecast.known, forecast.weights.is_used, forecast.staged.is_used = 0, 0, False, False
    forecast.xx = forecast.xz = forecast.zz = forecast.xy = forecast.zy = 0.0
    forecast.yy = forecast.x_bend = forecast.z_bend = 0.0
    _forget(scatter.rise, ratio, left)
    _forget(scatter.bend, ratio, left)
    scatter.rise.variance, scatter.bend.variance = scatter.rise.staged, scatter.bend.staged
    scatter.rise.motion = scatter.bend.motion = scatter.worst = 0.0


def _forget(spread: Spread, ratio: float, left: float) -> None:
    most = ratio * spread.stated + left
    spread.mean, spread.live, spread.staged = min(spread.mean, most), min(spread.live, most), min(spread.staged, most)
    for age in range(BUCKETS):
        spread.peaks[age] = 0.0


def _estimate(scatter: Scatter, finer: Scatter, is_finest: bool, ratio: float, load: float) -> None:
    """Wander doubles from scale to scale. It is read from the bend, as a slow fault has a rise at every scale."""
    wander = 0.0
    if not is_finest:
        excess, doubt = finer.bend.live - ratio * finer.bend.stated, finer.bend.live * math.sqrt(6 / (finer.count + 6))
        usual = scatter.wander * load * load
        most = 2 * max(excess + doubt, 0.0)  # A usual wander that is far above this is not there at all.
        wander = max(min(usual, most * min(4 * most / (usual + 1e-30), 1.0)), 2 * (excess - doubt / 2))
    _blend(scatter.rise, ratio, wander, scatter.count)
    _blend(scatter.bend, ratio, wander, scatter.count)


def _blend(spread: Spread, ratio: float, excess: float, count: int) -> None:
    spread.live = max((GUESS * (ratio * spread.stated + excess) + count * spread.mean) / (GUESS + count), spread.stated)


def _note_peak(spread: Spread, square: float, allowed: float) -> None:
    outlier = square if square > OUTLIER * (spread.live + allowed) else 0.0
    spread.peaks[0] = max(outlier, spread.peaks[0])


def _next_bucket(spread: Spread, ratio: float, count: int) -> None:
    """One finished step never reaches both the newer and the older buckets. Few hops leave a variance in doubt."""
    peaks, white = spread.peaks, ratio * spread.stated
    spread.variance, spread.staged = spread.staged, white + max(spread.live - white, 0.0) * (1 + 12 / (count + 12))
    newer, older = max(0.0, peaks[1], peaks[2]), max(peaks[4], peaks[5])
    for age in range(3, 0, -1):  # What has gone on since the first look is motion too.
        older = peaks[age] if math.isnan(older) else older
    spread.motion = 0.0 if math.isnan(older) else min(newer, 4 * older)
    for age in range(BUCKETS - 1, 0, -1):
        peaks[age] = peaks[age - 1]
    peaks[0] = math.nan


def variance(spread: Spread, ratio: float) -> float:
    return max(spread.variance, ratio * spread.stated) + spread.motion
