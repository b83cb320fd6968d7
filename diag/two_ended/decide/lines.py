"""The test of a line, on the reports of its two ends. One end runs it, and tells the other.

With x the change at this end and y that at the far one:

    series fault      x = −y, for as long as either is significant
    short             x > 0 and y > 0, both as a step
"""

import math
from typing import Annotated

from diag.kernels.inner import inlined, inner
from diag.kernels.structs import Struct, Table
from diag.two_ended.decide import log as code
from diag.two_ended.decide.thresholds import FRESH, MOTION_GROWTH, MOVING
from diag.two_ended.messages.records import (
    DOUBTED_SERIES,
    HEALTHY,
    LIGHT_SHORT,
    SERIES,
    SHORT,
    Report,
    is_significant,
    threshold,
)
from diag.two_ended.residuals.windows import NEVER, SCALES, hop

# Ends that differ by up to LIKENESS of the size match closely. What noise and tolerances explain matches loosely, up
# to UNLIKE.
LIKENESS, UNLIKE = 0.15, 0.35
# Where one end is at twice its threshold, this share of it will do at the other.
WEAKER = 0.8
# A match counts from this evidence. A loose one may be decided after its peak, while the evidence is above PAST_PEAK.
MATCHING, PAST_PEAK = 0.5, 0.7
# A close match must hold for CLOSE_TIME (s), and a loose one for LOOSE_TIME, so that two loads have time to part.
CLOSE_TIME, LOOSE_TIME = 0.15e-3, 1.5e-3
# A V sensor that can be neither confirmed nor ruled out is waited for this long (s), and then named beside the line.
SENSOR_TIME = 3e-3
# Windows longer than this (s) cannot tell a step from a ramp. They alone can do without a look-back.
STEP_WINDOW = 4e-3
# A fine scale sees at least this share of a step, and less of a ramp.
SHARPNESS = 0.7
# What is known of the hypothesis that an end's V sensor causes the changes.
RULED_OUT, UNDECIDED, UNTESTABLE, SUPPORTED = range(4)


class Comparison(Struct):
    """The test's state at one scale."""

    differed_at: int  # the last tick at which this scale or a finer one saw x ≠ −y
    matched: int  # hops for which they have matched, at least loosely
    best: float  # the largest evidence in those
    peak_at: int  # when both last rose the most
    peak_x: float
    peak_y: float
    sums: Annotated[Table[float], 16]  # x + y at the last hops
    changes: Annotated[Table[float], 16]  # and x
    evidence: float
    usual_threshold: float  # the mean of noise and motion, at the worse end
    count: int


class End(Struct):
    """What is known of an end of the line."""

    C_t: float
    has_other_lines: bool  # to other nodes
    G_others: float  # Σ 1/R over those of them whose currents are not measured
    ruled_out_at: int  # when the size of its change last ruled out its V sensor


class Verdict(Struct):
    """What the test has found, with the changes and the scale that it found it in."""

    fault: int
    alike: int
    x: float
    y: float
    scale: int


class Judge(Struct):
    """The design comes first, then the state. Times are ticks."""

    G: float  # Σ 1/R over the lines between the two nodes
    tick_time: float
    is_measured: bool
    is_precise: bool  # the tolerances are so narrow that a close match says more than a loose one
    close_ticks: int
    loose_ticks: int
    sensor_ticks: int
    latency: int  # of the link
    span_scale: int
    step_scale: int  # the coarsest that tells a step
    first_scale: int  # the finest whose windows are long against the clocks' error
    scales: int
    own: End
    far: End

    comparisons: Annotated[Table[Comparison], SCALES]
    waiting: Verdict  # a series fault that waits for news of the V sensors, or from the far end
    found_at: int
    due_at: int
    supported_at: int  # when a V sensor last did explain one
    fell_at: int  # when w last fell at either end, or by more at a neighbour
    quiet_until: int  # a significant change after this begins a new disturbance
    began_falling_at: int  # when one last began with a fall of x + y, as it does when a V sensor jumps up
    jump_at: int  # when x + y was largest of late at a fine scale
    jump: float
    jump_x: float  # the most that each can have been then
    jump_y: float
    unseen_x: float  # the largest jumps that stay below the thresholds
    unseen_y: float
    overloaded: int  # hops for which both ends have drawn more than their loads can


class Context(Struct):
    """What the judging node knows beside the two reports."""

    shared: float  # the part of each end's allowance that is for this line, and cancels in x + y
    largest_fall: float  # the largest significant changes that its neighbours report
    largest_rise: float
    own_sensor: int  # what its other lines say of its V sensor
    far_cleared_at: int  # when the far end's other lines last ruled out its V sensor
    own_is_suspect: bool
    far_is_suspect: bool
    third_moved_at: int  # when w last changed at a third node, within two lines of either end
    far_concluded: int  # up to which tick the far end has said so
    in_wake: bool  # within the windows, a short has disturbed either end


@inlined
def compare(judge: Judge, a: Report, b: Report, context: Context, tick: int, scale: int, out: Verdict) -> None:
    """Test the reports of this end, `a`, and of the far end, `b`."""
    c, x, y = judge.comparisons[scale], a.change, b.change
    out.fault, out.alike, out.x, out.y, out.scale = HEALTHY, 0, x, y, scale
    if math.isnan(x + y) or scale < judge.first_scale:
        c.matched, c.peak_at, c.evidence = 0, NEVER, 0.0
        return
    c.count += 1
    c.sums[c.count & 15], c.changes[c.count & 15] = x + y, x
    c.usual_threshold += (max(a.noise + a.motion, b.noise + b.motion) - c.usual_threshold) / c.count
    of_a, of_b = abs(x) / threshold(a), abs(y) / threshold(b)
    c.evidence = max(min(of_a, of_b), min(min(of_a, of_b) / WEAKER, max(of_a, of_b) / 2))
    if is_significant(a) or is_significant(b):
        _witness(judge, a, b, context, tick, scale)
    elif scale == judge.first_scale + 1:
        judge.unseen_x, judge.unseen_y = threshold(a), threshold(b)
    if context.in_wake:
        c.matched, c.evidence, judge.overloaded, judge.waiting.fault = 0, 0.0, 0, HEALTHY
        return
    _test_series(judge, c, a, b, context, tick, out)
    if scale <= judge.step_scale:
        _test_short(judge, c, a, b, context, tick, out)
    if scale == judge.span_scale:  # This finds a short that grows slowly, or whose start was not seen.
        judge.overloaded = judge.overloaded + 1 if a.overloaded and b.overloaded else 0
        if judge.overloaded > 4 and out.fault != SHORT:
            out.fault, out.alike, out.x, out.y = SHORT, 0, a.level, b.level


@inner
def _witness(judge: Judge, a: Report, b: Report, context: Context, tick: int, scale: int) -> None:
    """Keep what this scale sees, so that two changes apart do not merge into one at a coarser scale."""
    x, y, own = a.change, b.change, judge.comparisons[scale]
    slow = MOTION_GROWTH * min(
        abs(own.sums[(own.count - FRESH) & 15]), MOVING * max(a.noise, b.noise)
    )  # Below `motion`.
    explained = slow + _spread(a) + _spread(b) - 2 * _shared(a, b, context) + LIKENESS * min(abs(x), abs(y))
    if abs(x + y) > explained and not (a.is_blurred or b.is_blurred or judge.is_measured):
        for coarser in range(scale, judge.scales):
            c = judge.comparisons[coarser]
            c.differed_at = max(c.differed_at, tick - (1 << scale) // 2)
    if scale <= judge.first_scale + 1:
        if tick > judge.quiet_until and x + y < 0:
            judge.began_falling_at = tick
        judge.quiet_until = tick + judge.loose_ticks
    # A V sensor that reads high lowers its own w, and raises that of all its neighbours by less.
    # A short's current falls with the voltage too, but by far less than it rose.
    sag = max(judge.jump, 0.0) / 8 if tick < judge.jump_at + (3 << judge.step_scale) else 0.0
    has_fallen = x < -threshold(a) - sag or y < -threshold(b) - sag or context.largest_fall > max(x, y, sag)
    if has_fallen and scale <= judge.step_scale:
        judge.fell_at = tick
    if scale == judge.first_scale + 1 and (x + y > judge.jump or tick > judge.jump_at + (3 << judge.step_scale)):
        judge.jump_at, judge.jump = tick, x + y
        judge.jump_x, judge.jump_y = x + _spread(a), y + _spread(b)


@inner
def _spread(end: Report) -> float:
    """How far a fault's part may be from the change. Two ends' halves of the noise make up about one whole."""
    return (end.noise + end.wander) * (1.0 if end.forecast else 0.5) + end.allowance + end.motion


@inner
def _shared(a: Report, b: Report, context: Context) -> float:
    return min(context.shared, a.allowance, b.allowance)


@inner
def _slack(a: Report, b: Report, context: Context) -> float:
    """What noise and tolerances usually leave in x + y."""
    noise = (a.noise + a.wander) * (1 + a.forecast) + (b.noise + b.wander) * (1 + b.forecast)
    return noise / 4 + a.allowance + b.allowance - 2 * _shared(a, b, context) + (a.motion + b.motion) / 2


@inlined
def _test_series(judge: Judge, c: Comparison, a: Report, b: Report, context: Context, tick: int, out: Verdict) -> None:
    """The ends have matched for long enough, and have not differed for as long as the change is fresh."""
    scale, size, mismatch = out.scale, abs(a.change - b.change) / 2, abs(a.change + b.change)
    if tick - c.differed_at < (2.25 if a.stepped != b.stepped else 3.5) * (1 << scale):
        c.evidence = 0.0
    if judge.is_measured and (a.collapsed or b.collapsed):  # Î's errors then exceed their first order.
        c.evidence = 0.0
    is_close = mismatch <= LIKENESS * size
    is_blind = (a.no_past or b.no_past) and scale <= judge.step_scale
    if c.evidence > MATCHING and not is_blind and (is_close or mismatch <= min(_slack(a, b, context), UNLIKE * size)):
        c.best, c.matched = max(c.best * (c.matched > 0), c.evidence), c.matched + 1
        _weigh_size(judge, judge.own, a, b, context, tick, scale)
        _weigh_size(judge, judge.far, b, a, context, tick, scale)
        lasted = (c.matched - 1) * hop(scale)
        has_lasted = lasted >= judge.loose_ticks and c.matched > 3
        is_sure = c.evidence > 1 or (
            c.best > 1 and c.evidence > PAST_PEAK and not (judge.is_precise or judge.is_measured)
        )
        if is_sure and (has_lasted or (is_close and judge.is_precise and lasted >= judge.close_ticks)):
            _weigh_sensors(judge, a, b, context, tick, out)
    else:
        c.matched = 0
    if judge.waiting.fault != HEALTHY and tick >= judge.due_at:
        _release(judge, context, tick, out)


@inner
def _release(judge: Judge, context: Context, tick: int, out: Verdict) -> None:
    """Give the verdict that waits, once the far end has had its say on its other neighbours."""
    waiting, onset = judge.waiting, judge.found_at - (3 << judge.waiting.scale)
    has_news = context.far_concluded >= judge.found_at - judge.loose_ticks // 2 or judge.far.G_others == 0
    if not (has_news or judge.is_measured or tick > judge.found_at + judge.latency):
        return
    if not (waiting.alike and (context.own_is_suspect or context.far_is_suspect)):
        out.fault, out.alike, out.x, out.y, out.scale = SERIES, waiting.alike, waiting.x, waiting.y, waiting.scale
        while 3 << out.scale < tick - onset:
            out.scale += 1
        if context.third_moved_at > onset and not judge.is_measured:
            out.fault, out.alike = DOUBTED_SERIES, out.alike | code.OR_LOADS
    waiting.fault = HEALTHY


@inner
def _weigh_size(judge: Judge, end: End, own: Report, other: Report, context: Context, tick: int, scale: int) -> None:
    """A V sensor makes its own end's change larger than the other's, through its other lines and its capacitor."""
    window = (1 << scale) * judge.tick_time
    c = judge.comparisons[scale]
    is_rising = abs(c.changes[(c.count - min(1 << scale, 4)) & 15]) < abs(own.change) / 4 and c.evidence > 1
    larger = 0.75 * (end.G_others + is_rising * end.C_t / window) * abs(other.change) / judge.G
    excess = abs(own.change) - abs(other.change)
    if excess < larger / 2 and larger - excess > _slack(own, other, context) and not judge.is_measured:
        end.ruled_out_at = tick


@inner
def _weigh_sensors(judge: Judge, a: Report, b: Report, context: Context, tick: int, out: Verdict) -> None:
    """An error e of an end's V sensor puts e/R into the other end's w, as a series fault does."""
    if (a.forecast or b.forecast) and (context.own_is_suspect or context.far_is_suspect):
        return  # What a forecast leaves of a drift has any size and sign.
    fresh = tick - (2 << out.scale)
    own = _sensor(a, b.change / judge.G, context.own_is_suspect, judge.own.ruled_out_at > fresh, context.own_sensor)
    by_lines = UNDECIDED if judge.far.has_other_lines else UNTESTABLE
    if context.far_cleared_at > fresh - judge.latency and not context.far_is_suspect:
        by_lines = RULED_OUT
    far = _sensor(b, a.change / judge.G, context.far_is_suspect, judge.far.ruled_out_at > fresh, by_lines)
    alike = code.OR_OWN_SENSOR * (own != RULED_OUT) + code.OR_FAR_SENSOR * (far != RULED_OUT)
    waiting, is_decided = judge.waiting, own != UNDECIDED and far != UNDECIDED
    is_decided &= not (alike and judge.is_measured)  # A bus with one line may yet find that its V has jumped.
    if own == SUPPORTED or far == SUPPORTED:
        judge.supported_at = tick
        waiting.fault = HEALTHY if waiting.alike else waiting.fault
    elif waiting.fault != HEALTHY:
        if is_decided and judge.due_at > tick:
            waiting.alike, judge.due_at = alike, tick
    elif is_decided or judge.supported_at < fresh - judge.sensor_ticks:
        waiting.fault, waiting.alike, waiting.x, waiting.y, waiting.scale = SERIES, alike, out.x, out.y, out.scale
        judge.found_at, judge.due_at = tick, tick if is_decided else tick + judge.sensor_ticks


@inner
def _sensor(end: Report, error: float, is_suspect: bool, by_size: bool, by_lines: int) -> int:
    """Three things can rule out this `error` of an end's V sensor: its r, the size of its w, and its neighbours' w."""
    seen = end.V_error / error
    if is_suspect and not seen < 0.5 and by_lines != RULED_OUT:
        return SUPPORTED
    # The tolerances would hardly cancel the error so well that r stays near zero.
    doubt = end.V_error_allowance if abs(seen) > 0.25 else 0.0
    if (seen < 0.5 or seen > 4) and abs(end.V_error - error) - doubt > 2.5 * end.V_error_noise:
        return RULED_OUT
    is_telling = abs(error) > 2 * end.V_error_noise + end.V_error_allowance
    if by_lines == SUPPORTED or (seen >= 0.5 and is_telling):
        return SUPPORTED
    if by_size:
        return RULED_OUT
    return UNDECIDED if by_lines == UNTESTABLE and end.has_r else by_lines


@inlined
def _test_short(judge: Judge, c: Comparison, a: Report, b: Report, context: Context, tick: int, out: Verdict) -> None:
    """A short is certain at once if no loads can draw as much. A lighter one must first prove to be a step."""
    x, y, scale = a.change, b.change, out.scale
    is_sensor = context.largest_fall > max(x, y) or judge.began_falling_at > tick - (3 << scale)
    if x + y > min(a.noise, b.noise) and not is_sensor:
        both_rise = x > threshold(a) and y > threshold(b) and y >= context.largest_rise / 2
        both_rise &= scale > 0 or _is_onset(c, a, b)
        beyond_loads = x - a.noise - a.motion > a.headroom or y - b.noise - b.motion > b.headroom
        is_peak = c.peak_at < tick - 4 * hop(scale) or x + y > c.peak_x + c.peak_y
        if judge.is_measured:  # Î cancels in x + y, which is the change of I_a − I_b.
            if x + y > threshold(a) + threshold(b) - 2 * _shared(a, b, context) and not (a.forecast or b.forecast):
                out.fault, out.alike = SHORT, 0
        elif both_rise and beyond_loads:
            out.fault, out.alike = SHORT, 0
        elif both_rise and _stands_clear(a) and _stands_clear(b) and is_peak:
            c.peak_at, c.peak_x, c.peak_y = tick, x, y
    is_due = scale > judge.first_scale + 1 and c.peak_at == tick - 5 * hop(scale)
    if is_due and out.fault == HEALTHY and _was_step(judge, c, a, b, tick - (4 << scale)):
        out.fault, out.alike, out.x, out.y = LIGHT_SHORT, code.OR_LOADS, c.peak_x, c.peak_y


@inner
def _is_onset(c: Comparison, a: Report, b: Report) -> bool:
    """One tick after a hard short's onset, the error of Î at a healthy neighbour swings beyond its allowance."""
    total, x = c.sums[(c.count - 1) & 15], c.changes[(c.count - 1) & 15]
    return total < (a.change + b.change) / 2 and x > -a.noise and total - x > -b.noise


@inner
def _stands_clear(end: Report) -> bool:
    """Whether a rise would be significant even under a faster load, or if the capacitor had lost half of its value."""
    return end.change > threshold(end) + end.noise / 2 + end.motion + end.wander + end.capacitor / 2 and not end.no_past


@inner
def _was_step(judge: Judge, c: Comparison, a: Report, b: Report, since: int) -> bool:
    """Both rose at once, as far as a fine scale can tell, and both changes have fallen back from their peak."""
    jump_x, jump_y = (judge.jump_x, judge.jump_y) if judge.jump_at > since else (judge.unseen_x, judge.unseen_y)
    is_sharp = jump_x > SHARPNESS * c.peak_x and jump_y > SHARPNESS * c.peak_y
    has_fallen = abs(a.change) < c.peak_x / 3 and abs(b.change) < c.peak_y / 3
    has_fallen &= (abs(a.change) < _spread(a) and abs(b.change) < _spread(b)) or a.collapsed or b.collapsed
    return is_sharp and has_fallen and judge.fell_at < since
