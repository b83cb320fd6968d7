"""The running filters of all units. `e` is a record of `estimator_type`."""

import math
from typing import TypeAlias

import numpy as np

from diag.actuator.alarm import decide, has_moved, note_step, observe_sensors, threshold, variance
from diag.actuator.records import AT_LIMIT, MISSING, STILL
from diag.block import Array
from diag.bridge import bridge_error
from diag.filters import Inputs, cascade_settle, cascade_step
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import Codes, Record, Records

# The duty counts as at its limit within this many standard deviations of it.
GUARD = 3.0
# The smoothed v never leaves the measured one by more standard deviations than this.
LEASH = 5.0
# A noisy signal that has not moved for this many time constants is told of.
STILL_FOR = 5.0
# Missing samples are interpolated for up to this share of the fastest time constant.
BRIDGED = 0.25
# A blind stretch is long from this share of the slowest time constant on: what was under way in the filter is stale.
LONG = 0.2
RAISED, BLIND = range(2)

Signals: TypeAlias = tuple[float, float, float]


@kernel
def run_estimators(
    estimators: Records, deviations: Records, y: Array, subtracted: Array, out: Array, codes: Codes
) -> int:
    """Fill `out` with f̂_a and its threshold, two rows a unit, and `codes` with its alarm and blindness.

    Gives the number of changes in the codes. The estimate is held where a sample is unknown, or where the duty is at
    a limit and hides f_a. `subtracted` is `Samples.compensation`, or has no rows.
    """
    changes = 0
    for i in range(len(estimators)):
        e = estimators[i]
        a = e.alarm
        for k in range(y.shape[2]):
            V, It, v = y[0, i, k], y[1, i, k], y[2, i, k]
            observe_sensors(a, V, v)
            taken_off = subtracted[i, k] if len(subtracted) else 0.0
            error, reference = bridge_error(e.bridge, V, It) - taken_off, _follow_integrator(e, V, v)
            u = e.K[0] * V + e.K[1] * It + e.K[2] * e.v_smooth - taken_off
            blind = MISSING if np.isnan(u) else AT_LIMIT if _at_limit(e, u) else 0
            if not blind:
                _estimate(e, (V, It, v, e.V_ref, error))
            effects = 0.0
            for j in range(e.first_deviation, e.end_deviation):
                if not blind:
                    _deviate(e, deviations[j], (reference, V, It, u)[deviations[j].source])
                effects += abs(deviations[j].effect)
            e.skipped = e.skipped + 1 if blind else 0
            e.saturated = blind == AT_LIMIT or (blind == MISSING and e.saturated)

            limit = np.nan if np.isnan(u) else threshold(a, min(max(u, e.u_min), e.u_max), effects)
            raised = a.raised
            if has_moved(a):
                decide(a, e.estimate, limit, effects)
            elif a.variances[2] > 0 and blind != MISSING:
                changes += a.still <= STILL_FOR < a.still + a.forget
                a.still, blind = a.still + a.forget, STILL
            changes += (a.raised != raised) + (blind != e.blind)
            e.blind, e.limit = blind, e.limit if blind else limit
            out[2 * i, k], out[2 * i + 1, k] = e.estimate, limit
            codes[RAISED, i, k], codes[BLIND, i, k] = a.raised, blind
    return changes


@kernel
def _follow_integrator(e: Record, V: float, v: float) -> float:
    """Smooth v with v̇ = V_ref − V, and give V_ref − V − v̇: the amount by which the stated reference is wrong.

    K₃ times the noise of one sample of v can be a large part of the range of u. The smoothed v is the mean of all
    samples so far, each carried forward to now, and forgets at the slowest pole.
    """
    a, rise = e.alarm, e.sample_time * (e.V_ref - (V + e.V_before) / 2)
    wrong = (rise - (v - e.v_before)) / e.sample_time
    e.V_before, e.v_before = V, v
    if np.isnan(wrong):
        e.v_smooth, e.v_share = v, 1.0
        return 0.0
    gain = max(e.v_share / (1 + e.v_share), a.forget)
    leash = LEASH * math.sqrt(a.variances[2] + a.excess)
    e.v_smooth = v + min(max((1 - gain) * (e.v_smooth + rise - v), -leash), leash)
    e.v_share = (1 - gain) * (1 - gain) * e.v_share + gain * gain
    return float(wrong)


@kernel
def _at_limit(e: Record, u: float) -> bool:
    """Whether u + f̂_a may be outside the range of the duty, given the noise in both."""
    a, applied = e.alarm, u if np.isnan(e.estimate) else u + e.estimate
    room = min(applied - e.u_min, e.u_max - applied)
    doubt = variance(a, a.command_gains, e.v_share) + variance(a, a.steady_gains, 1.0)
    return bool(room <= 0 or room * room <= GUARD * GUARD * doubt)


@kernel
def _estimate(e: Record, inputs: Inputs) -> None:
    """Step the filter, or let it go on from this sample after a blind stretch."""
    a, before, (V, It, v, _, error) = e.alarm, e.taken, inputs
    if _is_bridged(e):
        for sample in range(e.skipped, -1, -1):
            back = sample / (e.skipped + 1)
            between = (V + back * (before[0] - V), It + back * (before[1] - It), v + back * (before[2] - v))
            e.estimate = cascade_step(e.feed, e.keep, e.lags, (*between, e.V_ref, error))
            note_step(a)
        if e.skipped:  # The noise of the two samples at the gap's ends counts for all between them.
            a.from_starts += e.skipped * (e.skipped + 2) * a.forget * variance(a, a.steady_gains, 1.0)
    else:
        e.estimate = 0.0 if np.isnan(e.estimate) else e.estimate
        _resume(e, e.lags, e.estimate, (before[0], before[1], before[3]), (V, It, e.v_smooth))
        a.from_starts += variance(a, a.start_gains, e.v_share)
        if e.skipped * a.forget < LONG:
            a.from_starts += variance(a, a.start_gains, before[4]) + a.ripple
        else:  # The steady past ends one sample ago.
            e.estimate = cascade_step(e.feed, e.keep, e.lags, inputs)
            a.from_starts += variance(a, a.steady_gains, 1.0)
    before[0], before[1], before[2], before[3], before[4] = V, It, v, e.v_smooth, e.v_share


@kernel
def _deviate(e: Record, deviation: Record, signal: float) -> None:
    """The same for the estimate's response to a deviation of the greatest size that the tolerances allow."""
    d, before = deviation.direction, deviation.taken
    inputs = (d[0] * signal, d[1] * signal, d[2] * signal, d[3] * signal, d[4] * signal)
    if _is_bridged(e):
        for _ in range(e.skipped + 1):
            deviation.effect = cascade_step(e.feed, e.keep, deviation.lags, inputs)
    else:
        _resume(e, deviation.lags, deviation.effect, (d[0] * before, d[1] * before, d[2] * before), inputs[:3])
    deviation.taken = signal


@kernel
def _is_bridged(e: Record) -> bool:
    """Whether the filter runs on: nothing was skipped, or a few missing samples that a straight line can replace."""
    return bool(e.skipped * e.alarm.fastest <= BRIDGED and not e.saturated)


@kernel
def _resume(e: Record, lags: Array, estimate: float, before: Signals, now: Signals) -> None:
    """Cut out a blind stretch, over which (V, I_t, v) went from `before` to `now`.

    The filter's whole past is shifted by that change, and its V_ref and bridge error by what keeps the model's
    equations true. So the ripple or transient that one sample happens to catch is not mistaken for a fault. After a
    long stretch, the past is first replaced by a steady one that gives `estimate`.
    """
    V, It, v = now
    if e.skipped * e.alarm.forget < LONG:
        V, It, v = V - before[0], It - before[1], v - before[2]
    else:
        cascade_settle(e.feed, e.keep, lags, (0.0, 0.0, 0.0, 0.0, -estimate))
    error = cascade_settle(e.feed, e.keep, e.shift, (V, It, v, V, 0.0))
    cascade_settle(e.feed, e.keep, e.shift, (V, It, v, V, error))
    for j in range(len(lags)):
        lags[j] += e.shift[j]
