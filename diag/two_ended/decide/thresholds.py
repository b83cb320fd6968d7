"""The threshold of a residual's change at one scale: threshold = noise + allowance + motion.

The caller gives the allowance. The noise is the grid file's, or the measured scatter where that is larger, as it is
under a wandering load. The motion is what the look-back says that a smooth load can add.
"""

import math
from typing import Annotated

from diag.kernels.inner import inlined, inner
from diag.kernels.structs import Struct, Table
from diag.two_ended.messages.records import Report
from diag.two_ended.residuals.windows import NEVER, SCALES, Trace

# A change builds up within 8 hops. Those from FRESH hops back, over LOOK_BACK, show what the load did before.
FRESH, LOOK_BACK, RING = 10, 22, 64
# Coming out of a turning point, a smooth load moves at most this many times as fast as in the look-back.
MOTION_GROWTH = 2.0
# A change counts as motion from this share of the noise threshold.
MOVING = 0.6
# The change of a step is a triangle. This many hops from its peak, at most STEP_REMAINDER of it is left.
STEP_WIDTH, STEP_REMAINDER = 4, 0.4
# The scatter is a running mean over MEMORY hops. Until it has had YOUNG, the next finer scale sets a floor.
MEMORY, YOUNG = 256, 32
# The finest scale starts from the median of so many changes. Until then nothing is judged.
FIRST_HOPS = 24


class Scatter(Struct):
    """The variance of a change that no fault causes."""

    model: float  # by the grid file
    alias: float  # the most that aliased ripple adds to a change
    caution: float  # the factor on the finer scale's ratio until this one has measured
    can_wander: bool  # a load's wander can matter at this scale
    floor_delay: int  # in hops
    is_coarse: bool  # even one that no finer scale shows
    measured: float  # as a multiple of `model`
    ratio: float  # the multiple that is in use
    floors: Annotated[Table[float], 16]  # on that, at the last hops
    count: int  # changes so far
    learnt: int  # of which so many are in `measured`
    squares: Annotated[Table[float], RING]  # of the recent ones, over `model`; NaN for an outlier


class History(Struct):
    """The recent changes at one scale."""

    scatter: Scatter
    count: int  # hops so far
    known: int  # of which so many in a row are known
    moved_at: int  # the last hop with a change that counts as motion
    event_at: int  # the last hop with one beyond the noise
    events_since: int  # and the first of that run of them
    last_allowance: float
    motion: float  # without a forecast
    changes: Annotated[Table[float], RING]
    allowances: Annotated[Table[float], RING]


class Residual(Struct):
    """A current that is constant while all is well."""

    trace: Trace
    usual_wander: float  # the variance that a load's wander is expected to stay below (A²)
    known_since: int  # the first tick of the present run of known values
    scales: Annotated[Table[History], SCALES]


@inlined
def describe(
    residual: Residual, scale: int, c: float, allowance: float, floor: float, alpha: float, out: Report
) -> None:
    """Fill in the change `c` and its threshold. `floor` is what quantised voltages add to the noise."""
    past, finer = residual.scales[scale], residual.scales[max(scale - 1, 0)]
    past.count, past.motion = past.count + 1, 0.0
    out.change, out.motion, out.forecast, out.stepped = c, 0.0, False, False
    if math.isnan(c):
        past.known, past.last_allowance, past.moved_at = 0, 0.0, NEVER
        return
    past.known += 1
    # The allowance is first order in the errors. The one before covers the rest where it passes through zero.
    out.allowance, past.last_allowance = max(allowance, (allowance + past.last_allowance) / 2), allowance
    past.changes[past.count & (RING - 1)], past.allowances[past.count & (RING - 1)] = c, out.allowance
    deviation = math.sqrt(variance(past.scatter, finer.scatter, scale == 0, residual.usual_wander))
    # Sensor noise is the same at both ends of a line. The loads' wander is not, so half of it will do at each.
    of_sensors = min(past.scatter.ratio, residual.scales[0].scatter.ratio) * past.scatter.model
    out.noise = alpha * math.sqrt((deviation * deviation + of_sensors) / 2) + past.scatter.alias + floor
    out.wander, out.no_past = alpha * deviation + past.scatter.alias + floor - out.noise, past.known <= FRESH
    if abs(c) > MOVING * out.noise + out.allowance:
        past.moved_at = past.count
    if out.no_past:
        out.motion = past.motion = 2 * finer.motion if scale > 0 else 0.0
    elif past.count - past.moved_at < FRESH + LOOK_BACK:
        _allow_for_motion(past, finer.motion if past.known < FRESH + LOOK_BACK else 0.0, out)
    is_starting = residual.scales[0].scatter.count < FIRST_HOPS
    miss = c if is_starting and scale == 0 else _roughness(past)
    if abs(c) > alpha * deviation:
        past.events_since = past.events_since if past.count - past.event_at < 20 else past.count
        past.event_at = past.count
    # A step or the start of a ramp is no scatter, unless they keep coming.
    is_event = scale > 0 and past.count - past.event_at < 20 and past.count - past.events_since < RING
    is_outlier = is_event or out.forecast or max(abs(miss), out.allowance) > alpha * deviation
    learn(past.scatter, math.nan if is_outlier and not is_starting else miss, scale == 0)
    if is_starting:
        out.change = math.nan


@inlined
def _roughness(past: History) -> float:
    """A second difference of three changes that share no data. It scatters as one of them, and a ramp cancels in it."""
    return (_ago(past, 0) - 2 * _ago(past, 9) + _ago(past, 18)) * 6**-0.5 if past.known > 18 else math.nan


@inlined
def variance(scatter: Scatter, finer: Scatter, is_finest: bool, usual_wander: float) -> float:
    """The model's, or the measured one where that is larger.

    The next finer scale sets a floor. A young scale takes over its ratio. A random walk's variance doubles from one
    scale to the next, until the windows are longer than the load's memory; then it halves at most.
    """
    ratio = scatter.measured
    if scatter.learnt < MEMORY:  # A mean of n squares scatters by √(2/n), and it takes three hops to make a new one.
        ratio = ratio if (ratio - 1) ** 2 * scatter.learnt > 9 * 6 else 1.0
    is_young, excess = scatter.learnt < YOUNG and not is_finest, max(finer.ratio - 1.5, 0.0)
    floor = finer.ratio if is_young and excess > 0 else 1.0
    if scatter.can_wander:
        growth = 0.7 if scatter.learnt >= 2 * YOUNG else 1.5 if scatter.floor_delay == FRESH else 2.0
        floor = max(floor, 1 + growth * excess * finer.model / scatter.model)
        if scatter.is_coarse and scatter.learnt < YOUNG // 4:
            floor = max(floor, min(3 * finer.ratio, 9.0, 1 + usual_wander / scatter.model))
        # The start of a fault passes for wander at the finer scale, so the floor rises late.
        scatter.floors[scatter.count & 15] = floor
        floor = min(floor, scatter.floors[max(scatter.count - scatter.floor_delay, 0) & 15])
    elif is_young:  # This is over within 30 ms.
        floor = max(floor, min(scatter.caution * finer.ratio, 1 + usual_wander / scatter.model))
    scatter.ratio = ratio = max(ratio, floor)
    return ratio * scatter.model


@inlined
def learn(scatter: Scatter, miss: float, is_finest: bool) -> None:
    """Follow the mean square of the changes, FRESH hops late so that a fault does not raise its own threshold."""
    scatter.squares[scatter.count & (RING - 1)] = miss * miss / scatter.model
    scatter.count += 1
    if is_finest and scatter.count <= FIRST_HOPS:
        if scatter.count == FIRST_HOPS:
            scatter.measured, scatter.learnt = _robust_mean(scatter.squares), FIRST_HOPS // 3
    elif scatter.count > FRESH:
        square = scatter.squares[(scatter.count - 1 - FRESH) & (RING - 1)]
        if not math.isnan(square):
            scatter.learnt = min(scatter.learnt + 1, MEMORY)
            scatter.measured += (min(square, 9 * scatter.ratio) - scatter.measured) / scatter.learnt


@inner
def _robust_mean(squares: Table[float]) -> float:
    """Of the first squares, from their median, which is 0.45 of it. A step among them does no harm."""
    median = math.inf
    for k in range(FIRST_HOPS):
        no_larger = 0
        for other in range(FIRST_HOPS):
            no_larger += squares[other] <= squares[k]
        median = min(median, squares[k]) if 2 * no_larger > FIRST_HOPS else median
    return median / 0.45


@inner
def _ago(past: History, hops: int) -> float:
    return past.changes[(past.count - hops) & (RING - 1)]


@inner
def _excess(past: History, hops: int) -> float:
    """The size of an earlier change beyond its allowance."""
    return abs(_ago(past, hops)) - past.allowances[(past.count - hops) & (RING - 1)]


@inner
def _allow_for_motion(past: History, finer_motion: float, out: Report) -> None:
    """motion = MOTION_GROWTH × the largest change in the look-back, less some noise. One finished step is left out.

    In a short look-back, half a wave passes for a step. It is none if the finer scale shows as much motion.
    """
    end, least = min(FRESH + LOOK_BACK, past.known), MOVING * out.noise
    step, largest = _find_step(past, end, max(out.noise, 2 * finer_motion)), 0.0
    for hops in range(FRESH, end):
        if abs(hops - step) > STEP_WIDTH:
            largest = max(largest, _excess(past, hops))
    out.stepped = 0 < step < FRESH + STEP_WIDTH
    if largest > least:
        out.motion = past.motion = MOTION_GROWTH * (largest - least / 2)
        if past.known > 2 * FRESH + LOOK_BACK + 4:
            _try_forecast(past, out)


@inner
def _find_step(past: History, end: int, least: float) -> int:
    """How many hops ago the largest change was, if it has the triangle of a step."""
    peak, peak_at = least, -RING
    for hops in range(STEP_WIDTH, min(end + STEP_WIDTH, past.known - STEP_WIDTH)):
        if _excess(past, hops) > peak:
            peak, peak_at = _excess(past, hops), hops
    if (
        peak_at > 0
        and max(_excess(past, peak_at - STEP_WIDTH), _excess(past, peak_at + STEP_WIDTH)) > STEP_REMAINDER * peak
    ):
        return -RING
    return peak_at


@inner
def _try_forecast(past: History, out: Report) -> None:
    """Fit c[n] = p·c[n − FRESH] + q·c[n − FRESH − 5] to the look-back. It is exact for a sinusoid and for a ramp."""
    xx = yy = out.noise * out.noise / 5  # Keeps the fit from following the noise.
    xy = xz = yz = miss = 0.0
    for hops in range(FRESH, FRESH + LOOK_BACK, 2):
        x, y, z = _ago(past, hops + FRESH), _ago(past, hops + FRESH + 5), _ago(past, hops)
        xx, yy, xy, xz, yz = xx + x * x, yy + y * y, xy + x * y, xz + x * z, yz + y * z
    p, q = (xz * yy - yz * xy) / (xx * yy - xy * xy), (yz * xx - xz * xy) / (xx * yy - xy * xy)
    for hops in range(FRESH, FRESH + LOOK_BACK, 2):
        miss = max(miss, abs(_ago(past, hops) - p * _ago(past, hops + FRESH) - q * _ago(past, hops + FRESH + 5)))
    noise = out.noise * math.sqrt(1 + p * p + q * q)
    allowance = out.allowance + abs(p) * past.allowances[(past.count - FRESH) & (RING - 1)]
    allowance += abs(q) * past.allowances[(past.count - FRESH - 5) & (RING - 1)]
    motion = MOTION_GROWTH * miss if miss > MOVING * noise else 0.0
    if noise + allowance + 2 * motion < out.noise + out.allowance + 2 * out.motion:  # Motion is a bias too.
        out.change -= p * _ago(past, FRESH) + q * _ago(past, FRESH + 5)
        out.noise, out.allowance, out.motion, out.forecast = noise, allowance, motion, True
