"""What the residual r says of a unit: an actuator fault, an error of one of its sensors, or a changed L_t.

A significant change of r starts a test among the signatures, on the last few milliseconds of r and w:

    V sensor, e       r = share·e                    w = −(Σ 1/(R_k + L_k·p) + C_t·p)·e
    L_t, times κ      r = (1 − κ)·L_t·dJ/dt
    I_t sensor, e     r = (R + L_t·p)·e              w = share·e

Whatever is left of r's level is the actuator's.
"""

import math
from typing import Annotated

from diag.kernels.inner import inlined, inner
from diag.kernels.structs import Struct, Table
from diag.two_ended.decide import log as code
from diag.two_ended.decide.fitting import BLOCKS, Blocks, baseline, blocks_of, fit, low_pass, sensor_error
from diag.two_ended.decide.log import Log, note
from diag.two_ended.decide.thresholds import FIRST_HOPS, Scatter, learn, variance
from diag.two_ended.messages.records import Report
from diag.two_ended.residuals.meter import DEAD_TIME_TOLERANCE, FILTER_TOLERANCE, Meter, Tick
from diag.two_ended.residuals.windows import SCALES, Trace, change, hop, mean, push, whole_windows

# r has no load in it, so its change is taken against so many windows, which lowers the noise.
BASELINE = 4
# r is judged from this scale on.
FINEST = 2
# The signatures are tested this long (s) after r has changed, and the actuator is blamed after ACTUATOR_TIME.
TEST_TIME, ACTUATOR_TIME = 2e-3, 3e-3
# A signature holds if the measured signal is within this factor of it.
GAIN = 1.6
# A fault has cleared below this share of its threshold, or of a sensor error's largest size.
CLEAR_BELOW, CLEARED = 0.8, 0.25


class Inductor(Struct):
    """The design comes first, then the state."""

    tick_time: float
    test_ticks: int
    actuator_ticks: int
    test_scale: int  # the finest at which the signatures are tested
    level_scale: int  # the one whose noise stands for that of r's level
    V_gain: float  # the tolerances on the V sensor's gain and on V_dc
    least_error: float  # what the discretisation leaves in a change of r (V)
    has_ripple: bool  # whether the samples show L_t in the ripple
    G_lines: float  # Σ 1/R_k
    line_lag: float  # their mean L/R (s)
    shorter_baseline: Annotated[Table[float], BASELINE + 1]  # the factor on the variance for so many windows

    ripple_is_changing: bool  # so L_t may be
    is_shorted: bool  # a short swamps w
    known_since: int
    explained_at: int  # earlier changes of r start no test
    r: Trace
    inductor: Trace
    J: Trace
    dead: Trace
    doubt: Trace
    balance: Trace  # w, with Î for every line
    balance_since: int
    scatters: Annotated[Table[Scatter], SCALES]
    pending_scale: int  # of the next test; −1 for none
    pending_at: int
    sensors_rejected_at: int
    echoed_at: int  # when the neighbours last showed a change of w as a V sensor's error would, and when they did not
    unechoed_at: int
    follows: int  # the sensor to which r's further motion is put down, or NO_CAUSE
    V_part: float  # the sensors' parts of r's level (V)
    It_part: float
    V_error: float  # the V sensor's error (V)
    V_largest: float
    L_factor: float  # on the grid file's L_t, as found so far
    L_told: float
    It_found: bool
    It_largest: float  # how far a sinusoid on that sensor has made r swing
    fa: float  # the actuator's estimate (V)
    limit: float  # its threshold (V)
    level_noise: float
    judged: int  # ticks
    usual_limit: float  # the mean of `limit` over them
    usual_doubt: float  # and of `Tick.doubt`
    raised: bool
    streak: int  # ticks for which `fa` has contradicted `raised`
    seen_healthy: bool
    of_r: Blocks
    of_w: Blocks
    predicted: Blocks


@inlined
def advance(unit: Inductor, own: Tick, balance: float, tick: int, scales_due: int) -> None:
    """Take the next tick. `balance` is w with Î for every line."""
    if math.isnan(own.r):
        unit.known_since, unit.pending_scale = tick + 1, -1
    if math.isnan(balance):
        unit.balance_since = tick + 1
    push(unit.r, own.r, tick, scales_due)
    push(unit.inductor, own.inductor, tick, scales_due)
    push(unit.J, own.J, tick, scales_due)
    push(unit.dead, own.dead, tick, scales_due)
    push(unit.doubt, own.doubt, tick, scales_due)
    push(unit.balance, balance, tick, scales_due)


@inlined
def judge_change(
    unit: Inductor,
    meter: Meter,
    own: Tick,
    V: Trace,
    tick: int,
    scale: int,
    alpha: float,
    wanted: bool,
    log: Log,
    out: Report,
) -> None:
    """Put r's change into the report if it is `wanted`, and test the signatures when that is due."""
    windows = min(whole_windows(unit.known_since, tick, scale) - 1, BASELINE)
    if scale < FINEST or windows < 1:
        return
    scatter = unit.scatters[scale]
    c = change(unit.r, tick, scale, windows)
    factor = unit.shorter_baseline[windows]
    deviation = math.sqrt(factor * variance(scatter, unit.scatters[scale - 1], scale == FINEST, 0.0))
    noise = alpha * deviation + scatter.alias + meter.stair + unit.least_error
    is_learning = scale == FINEST and scatter.count < FIRST_HOPS
    learn(scatter, c / math.sqrt(factor) if abs(c) < noise or is_learning else math.nan, scale == FINEST)
    if scale == unit.level_scale:
        unit.level_noise = noise
    if unit.scatters[FINEST].count <= FIRST_HOPS:
        return
    if abs(c) > noise or wanted:
        of_filter = abs(change(unit.inductor, tick, scale, windows)) + meter.R * abs(
            change(unit.J, tick, scale, windows)
        )
        others = unit.V_gain * abs(change(V, tick, scale, windows))
        others += DEAD_TIME_TOLERANCE * abs(change(unit.dead, tick, scale, windows))
        others += 2 * mean(unit.doubt, tick, scale) - change(unit.doubt, tick, scale, windows)
        share = abs(own.share)
        out.V_error, out.V_error_noise = c / own.share, deviation / share
        out.V_error_allowance = (FILTER_TOLERANCE / 5 * of_filter + others + noise - alpha * deviation) / share
        is_new = tick - ((windows + 1) << scale) > unit.explained_at
        if abs(c) > noise + FILTER_TOLERANCE * of_filter + others and is_new:
            test_scale = max(scale, unit.test_scale)
            if unit.pending_scale < 0 or test_scale < unit.pending_scale:
                unit.pending_scale, unit.pending_at = test_scale, tick + unit.test_ticks
    if scale == unit.pending_scale and tick >= unit.pending_at:
        unit.pending_scale = -1
        _test_signatures(unit, meter, own, tick, scale, log)


@inner
def _test_signatures(unit: Inductor, meter: Meter, own: Tick, tick: int, scale: int, log: Log) -> None:
    n = min((tick + 1 - max(unit.known_since, unit.explained_at)) // hop(scale) - 1, BLOCKS)
    if n < BLOCKS // 3 or unit.is_shorted or unit.ripple_is_changing:
        return
    step, r, w, predicted = hop(scale) * unit.tick_time, unit.of_r, unit.of_w, unit.predicted
    blocks_of(unit.r, tick, scale, n, r)
    before = baseline(r)
    has_balance = unit.balance_since <= tick - (n + 1) * hop(scale)
    V_gain = V_fit = 0.0
    if has_balance:
        blocks_of(unit.balance, tick, scale, n, w)
        baseline(w)
        sensor_error(w, step, meter.C_t, unit.G_lines, unit.line_lag, predicted)
        V_gain, V_fit = fit(predicted, r, False)
        V_gain *= own.share
    is_load = unit.unechoed_at > tick - n * hop(scale) // 2 > unit.echoed_at
    if 1 / GAIN < V_gain < GAIN and V_fit > 0.6 and not is_load:
        if unit.V_largest == 0:
            unit.V_largest = abs(r.values[n - 1] / own.share)
            note(log, code.NODE_FAULT, code.V_SENSOR, r.values[n - 1] / own.share, 0)
        _follow(unit, code.V_SENSOR, before, tick)
        return

    low_pass(r, step, meter.L_t, meter.R, predicted)  # The error of J that would give this r.
    It_error = predicted.values[n - 1]
    is_It = abs(It_error) > meter.J_error and _is_step(predicted, w, own.share, has_balance)
    gain, explained = fit(w, predicted, True) if has_balance else (0.0, 0.0)
    last, swing = r.values[n - 1], 0.0
    if has_balance and not is_It and abs(last) < unit.limit:  # A drift is mostly trend, and too small for the actuator.
        drift_gain, drift_fit = fit(w, predicted, False)
        is_It = 1 / GAIN < drift_gain / own.share < GAIN and drift_fit > 0.8
    if not is_It and 1 / GAIN < gain / own.share < GAIN and explained > 0.9:
        is_It = True
        for k in range(n):
            swing = max(swing, abs(r.values[k]))
    is_sensor = unit.follows != code.NO_CAUSE or (abs(gain / own.share - 1) < 0.15 and explained > 0.97)
    factor = _inductance_factor(unit, tick, scale, step)
    if not math.isnan(factor) and not is_sensor:
        if not unit.has_ripple:  # Which gives it better.
            change_inductance(unit, meter, factor, log)
    elif is_It:
        if not unit.It_found:
            note(log, code.NODE_FAULT, code.IT_SENSOR, It_error * meter.direction, 0)
        meter.esr_doubt = max(meter.esr_doubt, abs(meter.rail_bus * meter.R_esr * It_error))
        unit.It_found, unit.It_largest = True, max(unit.It_largest, swing)
        _follow(unit, code.IT_SENSOR, before, tick)
    else:
        if has_balance and (V_gain < 0.5 / GAIN or is_load):
            unit.sensors_rejected_at = tick
        if abs(last) > unit.limit and unit.follows != code.NO_CAUSE and unit.follows != code.IT_SENSOR:
            unit.V_part, unit.follows = before - unit.fa - unit.It_part, code.NO_CAUSE
            unit.V_error = unit.V_part / own.share
        elif unit.follows == code.IT_SENSOR and abs(last) > unit.limit + 3 * unit.It_largest:
            unit.It_part, unit.follows = before - unit.fa - unit.V_part, code.NO_CAUSE
        if abs(last) > unit.limit and unit.raised:
            unit.explained_at = tick


@inner
def change_inductance(unit: Inductor, meter: Meter, factor: float, log: Log) -> None:
    """Go on with the value that was found, so that r is near zero again. Tell it, unless it only refines the last."""
    unit.L_factor *= factor
    if unit.L_told == 1 or not 0.5 < unit.L_factor / unit.L_told < 2:
        unit.L_told = unit.L_factor
        note(log, code.NODE_FAULT, code.INDUCTANCE, unit.L_factor, 0)
    meter.L_t, meter.ripple_gain = meter.L_t * factor, meter.ripple_gain / factor
    meter.level.once = meter.level.twice = unit.V_part + unit.It_part + (unit.fa if unit.raised else 0.0)
    unit.known_since, unit.streak = meter.ticks + 2, 0


@inner
def _follow(unit: Inductor, sensor: int, before: float, tick: int) -> None:
    """From now on r's motion is this sensor's, and the actuator's estimate stays as it was `before`."""
    if unit.follows != sensor:
        unit.fa = before - unit.V_part - unit.It_part if unit.follows == code.NO_CAUSE else unit.fa
    unit.follows, unit.explained_at, unit.streak = sensor, tick, 0


@inner
def _is_step(error: Blocks, w: Blocks, share: float, has_balance: bool) -> bool:
    """Whether the error of J jumps within three blocks and then stays, and w does not contradict that."""
    e, n, at = error.values, error.count, 2
    for k in range(2, n - 5):
        at = k if abs(e[k + 1] - e[k - 2]) > abs(e[at + 1] - e[at - 2]) else at
    jump = e[at + 1] - e[at - 2]
    if abs(e[n - 1] - jump) > abs(jump) / 4 or abs(e[at - 2]) > abs(jump) / 4:
        return False
    if not has_balance:
        return True
    before = after = square = 0.0
    for k in range(n):
        before, after = before + w.values[k] * (k < at), after + w.values[k] * (k > at)
    before, after = before / at, after / (n - 1 - at)
    for k in range(n):
        square += (w.values[k] - (before if k < at else after)) ** 2 if k != at else 0.0
    deviation = math.sqrt(square / (n - 3) * (1 / at + 1 / (n - 1 - at)))
    return abs(after - before - share * jump) < abs(share * jump) / 2 + 3 * deviation


@inner
def _inductance_factor(unit: Inductor, tick: int, scale: int, step: float) -> float:
    """κ, if ∫r follows L_t·J closely; else NaN. A sensor's step or an actuator's fault would give κ ≤ 0."""
    r, flux, linked = unit.of_r, unit.of_w, unit.predicted
    blocks_of(unit.inductor, tick, scale, r.count, flux)
    low_pass(flux, step, 1.0, 0.0, linked)
    low_pass(r, step, 1.0, 0.0, flux)
    gain, explained = fit(flux, linked, True)
    return 1 - gain if explained > 0.97 and abs(gain) > FILTER_TOLERANCE * 1.5 and -2 < gain < 0.92 else math.nan


@inlined
def judge_level(unit: Inductor, meter: Meter, own: Tick, tick: int, log: Log) -> None:
    """Share r's level among the actuator and the sensors, and raise or clear the actuator's alarm."""
    if math.isnan(own.level) or unit.level_noise == 0 or tick < unit.known_since:
        return
    unit.limit, unit.judged = own.level_allowance + unit.level_noise, unit.judged + 1
    unit.usual_limit += (unit.limit - unit.usual_limit) / unit.judged
    unit.usual_doubt += (own.doubt - unit.usual_doubt) / unit.judged
    if unit.follows == code.V_SENSOR:
        unit.V_part = own.level - unit.fa - unit.It_part
        _follow_V_error(unit, own, tick, log)
        return
    if unit.follows == code.IT_SENSOR:
        unit.It_part = own.level - unit.fa - unit.V_part
        return
    fa = own.level - unit.V_part - unit.It_part
    if own.at_limit and abs(fa) < abs(unit.fa):  # The limit hides a part of the fault.
        return
    unit.fa = fa
    contradicts = abs(fa) < CLEAR_BELOW * (unit.limit - own.level_transient) if unit.raised else abs(fa) > unit.limit
    unit.streak = unit.streak + 1 if contradicts else 0
    if unit.streak >= unit.actuator_ticks:
        unit.raised, unit.streak, unit.explained_at = not unit.raised, 0, tick
        alike = 0 if tick - unit.sensors_rejected_at < 4 * unit.actuator_ticks else code.OR_OWN_SENSOR
        alike |= code.FROM_START * (not unit.seen_healthy)
        note(log, code.NODE_FAULT if unit.raised else code.NODE_CLEARED, code.ACTUATOR, fa, alike)
    unit.seen_healthy |= abs(fa) < unit.limit and unit.streak == 0 and tick > unit.known_since + 2 * unit.test_ticks


@inner
def _follow_V_error(unit: Inductor, own: Tick, tick: int, log: Log) -> None:
    if own.share != 0:
        unit.V_error = unit.V_part / own.share
    unit.V_largest = max(unit.V_largest, abs(unit.V_error))
    unit.streak = unit.streak + 1 if abs(unit.V_error) < CLEARED * unit.V_largest else 0
    if unit.streak >= unit.actuator_ticks:
        note(log, code.NODE_CLEARED, code.V_SENSOR, 0.0, 0)
        unit.follows, unit.streak, unit.explained_at = code.NO_CAUSE, 0, tick
        unit.V_part = unit.V_error = unit.V_largest = 0.0
