"""The life of a line's fault, from its verdict through load changes at either end, until it clears.

Each end has an *anchor*: what its w would be if the fault stood still. What both ends move by is the fault's. What one
moves by alone is its load's, and moves its anchor.
"""

import math
from typing import Annotated

from diag.kernels.inner import inlined, inner
from diag.kernels.structs import Struct, Table
from diag.two_ended.decide import log as code
from diag.two_ended.decide.lines import LIKENESS, Context, Verdict
from diag.two_ended.decide.log import Log, note
from diag.two_ended.messages.records import DOUBTED_SERIES, HEALTHY, LIGHT_SHORT, OPEN, SERIES, SHORT, Report

# So many spans are kept, to find the anchors before a slow fault began.
SPANS = 128
# An end whose load has moved within so many spans may still be moving.
BUSY = 6
# A size is a mean over at most so many spans.
SMOOTHING = 8
# A fault has cleared once it has stayed below this share of its largest size for FADING spans.
CLEARED, FADING = 0.25, 2


class Side(Struct):
    """One end of the line."""

    levels: Annotated[Table[float], SPANS]  # of its w
    anchor: float
    move: float  # how far the fault has gone from `settled` as this end sees it, smoothed
    busy: int  # for how many more spans its load counts as moving


class Fault(Struct):
    """The design comes first, then the state. Times are in spans, unless they are ticks."""

    span_scale: int
    per_amp: float  # see `Branch`
    offset: float  # how far the V sensors' offsets and gains can put Î off (A)

    kind: int
    size: float  # of a series fault out of this end, or of a short to ground (A)
    position: float  # of a short, from this end
    conductance: float  # of a short (S)
    own: Side
    far: Side
    spans: int
    age: int
    ended_at: int  # the tick at which the last fault cleared
    mirrored_at: int  # the last at which the line's test found a further mirrored change
    settled: float  # the size after its last move
    steady: int  # the time since then
    rate: float  # its growth in a span
    trend: float  # the growth that the last two spans both showed
    last_growth: float
    current: float  # Î at the last move
    wander: float  # the noise at a scale of four spans, which a wandering load makes the larger one
    limit: float  # the larger of that and the noise of a span
    largest: float  # size, or a short's conductance
    largest_share: float  # |size/Î|
    fading: int
    kept_size: float  # as it was before it faded
    kept_position: float
    kept_conductance: float
    before: float  # Î before the fault
    first_current: float  # Î, the real current Î + size, and the size in the fault's first whole span
    first_real: float
    first_size: float
    R_error: float  # the share of a change in Î that is not the fault's
    calibrated_on: float  # the shift of Î that it was learnt from (A)
    disturbed: int  # the time since a load began to shift Î; zero if none does
    calm_size: float  # before that
    calm_current: float
    calm_trend: float
    last_current: float
    last_trend: float
    currents: Annotated[Table[float], SPANS]  # Î
    dead_for: int  # spans for which the line has carried nothing


@inner
def begin(fault: Fault, verdict: Verdict, a: Report, b: Report, current: float, log: Log) -> None:
    """Start to follow a fault. `current` is Î."""
    x, y, scale, was = verdict.x, verdict.y, verdict.scale, fault.kind
    if was == DOUBTED_SERIES and verdict.fault == SERIES and fault.age < 8 << max(scale - fault.span_scale, 0):
        return  # It is the same change, seen at another scale.
    fault.kind = verdict.fault
    if was == DOUBTED_SERIES and fault.kind == SERIES:
        note(log, code.LINE_FAULT, SERIES, fault.size, verdict.alike)
        return
    fault.age = fault.steady = fault.fading = fault.dead_for = fault.disturbed = 0
    fault.settled = fault.largest = fault.largest_share = fault.trend = fault.last_growth = fault.last_trend = 0.0
    fault.R_error = fault.calibrated_on = 0.0
    fault.size = (x - y) / 2
    fault.rate = fault.size * (1 << fault.span_scale) / (1 << scale)
    if _is_short(fault):
        fault.size, fault.position = x + y, min(max(y / (x + y), 0.0), 1.0)
        fault.conductance = fault.size / _voltage(fault, a, b)
    if was != LIGHT_SHORT or fault.kind != SHORT:
        _find_anchor(fault, fault.own, a, x, scale)
        _find_anchor(fault, fault.far, b, y, scale)
    before = _earlier_mean(fault, fault.currents, scale)
    fault.current, fault.before = current, current if math.isnan(before) else before
    _keep(fault)
    note(log, code.LINE_FAULT, fault.kind, fault.size, verdict.alike)


@inner
def _is_short(fault: Fault) -> bool:
    return fault.kind == SHORT or fault.kind == LIGHT_SHORT


@inner
def _earlier_mean(fault: Fault, spans: Table[float], scale: int) -> float:
    """Over a window before the onset of a fault that was found at this scale, as far as it is known."""
    first = 1 + ((3 << scale) >> fault.span_scale)
    last = min(first + max(1 << max(scale - fault.span_scale, 0), 2), SPANS, fault.spans)
    total = count = 0.0
    for back in range(min(first, last - 2), last):
        value = spans[(fault.spans - 1 - back) & (SPANS - 1)]
        if back >= 0 and not math.isnan(value):
            total, count = total + value, count + 1
    return total / count


@inner
def _find_anchor(fault: Fault, side: Side, report: Report, c: float, scale: int) -> None:
    """w before the onset, unless the load has moved since. Then the change gives it."""
    side.anchor, side.move = _earlier_mean(fault, side.levels, scale), 0.0
    side.busy = BUSY * (side.busy > 0 or report.motion > 0 or report.forecast)
    if not (report.steady_level - side.anchor) / c > 0.5:
        side.anchor = report.steady_level - c


@inner
def _keep(fault: Fault) -> None:
    fault.kept_size, fault.kept_position, fault.kept_conductance = fault.size, fault.position, fault.conductance


@inner
def _voltage(fault: Fault, a: Report, b: Report) -> float:
    """The voltage at the short's position, if it drew nothing."""
    return a.V + fault.position * (b.V - a.V)


@inlined
def follow_tick(fault: Fault, a: Report, b: Report) -> None:
    """A short's current follows the voltage. Until a whole span has passed, it is read at every tick."""
    if _is_short(fault) and not math.isnan(a.steady_level + b.steady_level):
        if fault.age < 2 and fault.kind == SHORT:
            fault.conductance = (a.steady_level - fault.own.anchor + b.steady_level - fault.far.anchor) / _voltage(
                fault, a, b
            )
        fault.size = fault.conductance * _voltage(fault, a, b)
        if fault.age < 2:
            _keep(fault)


@inner
def follow_span(fault: Fault, a: Report, b: Report, current: float, context: Context, tick: int, log: Log) -> None:
    """Take the next span. The first is left out, as the fault may have begun within it."""
    fault.own.levels[fault.spans & (SPANS - 1)], fault.far.levels[fault.spans & (SPANS - 1)] = (
        a.steady_level,
        b.steady_level,
    )
    fault.currents[fault.spans & (SPANS - 1)] = math.nan if math.isnan(a.steady_level + b.steady_level) else current
    fault.spans += 1
    fault.last_trend, fault.trend = fault.trend, 0.0
    if not math.isnan(a.change + b.change) and not (a.forecast or b.forecast):
        fault.limit = max(fault.wander, a.noise + a.wander, b.noise + b.wander)
    if fault.kind == HEALTHY:
        fault.own.busy, fault.far.busy = a.motion > 0 or a.forecast, b.motion > 0 or b.forecast
    if fault.kind == HEALTHY or fault.age == 0 or math.isnan(a.steady_level + b.steady_level):
        fault.age = max(fault.age, 1)
        return
    if context.in_wake and not _is_short(fault):  # A short nearby drowns it.
        return
    fault.age += 1
    if _is_short(fault):
        before = fault.conductance
        _follow_short(fault, a, b)
        fault.largest = max(fault.largest, fault.conductance)
        is_small, is_whole = (
            fault.conductance <= CLEARED * fault.largest,
            fault.conductance > 0.97 * before and fault.conductance > fault.largest / 2,
        )
    else:
        before = fault.size
        _follow_series(fault, a, b, current, fault.mirrored_at > tick - (2 << fault.span_scale))
        growth = fault.size - before if fault.age > 2 else 0.0
        fault.trend = max(min(growth, fault.last_growth), min(max(growth, fault.last_growth), 0.0))
        fault.last_growth = growth
        # A bad joint takes a share of the line's current. It has not healed if that current has fallen.
        share = abs(fault.size) / (abs(current) + fault.limit)
        fault.largest, fault.largest_share = (
            max(fault.largest, abs(fault.size)),
            max(fault.largest_share, min(share, 1.0)),
        )
        is_small = abs(fault.size) <= CLEARED * fault.largest and share <= CLEARED * fault.largest_share
        is_small &= fault.per_amp * abs(current - fault.calm_current) < CLEARED * fault.largest
        is_small &= fault.kind != OPEN or abs(current + fault.size) > fault.limit
        is_whole = abs(fault.size) > 0.9 * abs(fault.kept_size)
        _test_open(fault, current, log)
        _test_doubt(fault, context.third_moved_at > tick - (3 << fault.span_scale), log)
    fault.fading = fault.fading + 1 if is_small else 0
    if is_whole or fault.age == 2 or fault.steady > FADING + 1:
        _keep(fault)
    if fault.fading >= FADING:
        clear(fault, tick, log)


@inner
def clear(fault: Fault, tick: int, log: Log) -> None:
    note(log, code.LINE_CLEARED, fault.kind, 0.0, 0)
    fault.kind, fault.size, fault.trend, fault.ended_at = HEALTHY, 0.0, 0.0, tick


@inner
def _follow_series(fault: Fault, a: Report, b: Report, current: float, was_mirrored: bool) -> None:
    """u and v are how far the fault has moved from `settled`, as each end sees it."""
    own, far, limit = fault.own, fault.far, fault.limit
    u, v = a.steady_level - own.anchor, far.anchor - b.steady_level
    fault.steady += 1
    is_busy = max(own.busy, far.busy) > 0 and fault.age > 2 and not was_mirrored
    if is_busy or not _agree(u, v, a, b, limit):
        _part_from_loads(fault, a, b, current)
    elif min(abs(u), abs(v)) > limit or fault.age == 2:
        fault.rate = (u + v) / 2 / fault.steady if fault.age > 2 else fault.rate
        _settle(fault, a, b, (u + v) / 2, current)
    else:
        weight = 1.0 if abs(fault.rate) > limit / 4 else 1 / min(fault.steady + 1, SMOOTHING)
        own.move, far.move = own.move + weight * (u - own.move), far.move + weight * (v - far.move)
    if abs(fault.rate) * fault.steady > 3 * limit + abs(u) + abs(v):  # It has stopped growing.
        fault.rate = 0.0
    if fault.age == 3 and abs(fault.rate) > 3 * abs(u + v) / 2 + limit:  # It was a step.
        fault.rate = 0.0
    own.busy, far.busy = own.busy - 1, far.busy - 1
    size = fault.settled + (own.move if abs(own.move) < abs(far.move) else far.move)
    _calibrate(fault, size, current)
    fault.size = size - fault.R_error * (current - fault.before)


@inner
def _agree(u: float, v: float, a: Report, b: Report, limit: float) -> bool:
    smaller = min(abs(u), abs(v))
    return abs(u - v) <= limit + LIKENESS * smaller + min((a.allowance + b.allowance) / 2, smaller)


@inner
def _part_from_loads(fault: Fault, a: Report, b: Report, current: float) -> None:
    """A load moves, so read the fault at the other end.

    That end's move is the fault's if it continues its growth, or takes a share of the change in the line's current as
    a bad joint does, or if both ends show it. If the tolerances cannot explain it either, both loads have moved.
    """
    own, far, limit, shift = fault.own, fault.far, fault.limit, current - fault.current
    u, v = a.steady_level - own.anchor, far.anchor - b.steady_level
    expected = fault.size if fault.age == 2 else -shift if fault.kind == OPEN else fault.rate * fault.steady
    read_far = abs(v - expected) < abs(u - expected)
    is_stale = fault.age == 2 and max(abs(u), abs(v)) > 10 * abs(expected)  # An anchor from before a load step.
    if (own.busy > 0) != (far.busy > 0) and not is_stale:
        read_far = own.busy > 0
    if a.collapsed != b.collapsed:
        read_far = a.collapsed
    quiet, loaded, move, report = (far, own, v, b) if read_far else (own, far, u, a)
    agree = _agree(u, v, a, b, limit)
    doubt = limit + fault.per_amp * abs(shift) + report.allowance
    grows = 0 < move / expected < 3 and abs(move) > limit
    joint = fault.size / fault.current * shift  # What a resistance would take.
    as_joint = min(abs(move), abs(joint)) > doubt and joint / shift < 0 and 0.5 < (move - expected) / joint < 1.5
    is_shared = agree and abs(move) > doubt and loaded.busy < BUSY - 1
    if fault.age == 2 or grows or (quiet.busy <= 0 and (as_joint or is_shared)):
        fault.rate = move / fault.steady if grows and fault.age > 2 else fault.rate
        _settle(fault, a, b, move, current)
    elif abs(move) > doubt:
        _settle(fault, a, b, -shift if fault.kind == OPEN else 0.0, current)
        quiet.busy, fault.disturbed = BUSY, 0
    else:
        own.anchor, far.anchor = a.steady_level - move, b.steady_level + move
        own.move = far.move = move if 0 < move / expected < 3 else own.move
    loaded.busy = loaded.busy if agree else BUSY


@inner
def _settle(fault: Fault, a: Report, b: Report, move: float, current: float) -> None:
    fault.settled, fault.steady, fault.current = fault.settled + move, 0, current
    fault.own.anchor, fault.far.anchor, fault.own.move, fault.far.move = a.steady_level, b.steady_level, 0.0, 0.0


@inner
def _calibrate(fault: Fault, size: float, current: float) -> None:
    """An error in R puts a share of every change in Î into the size. Learn it when a load has shifted that current."""
    step, fault.last_current = current - fault.last_current, current
    if fault.disturbed == 0:
        if fault.age > 2 and abs(step) > 3 * abs(size - fault.calm_size) + fault.limit / (2 * fault.per_amp):
            fault.disturbed = 1
        else:
            fault.calm_size, fault.calm_current, fault.calm_trend = size, current, fault.last_trend
        return
    fault.disturbed += 1
    if fault.disturbed > 2 * BUSY:
        shift = current - fault.calm_current
        share = (size - fault.calm_size - fault.calm_trend * fault.disturbed) / shift
        if abs(shift) > max(10 * fault.limit, fault.calibrated_on) and abs(share) < 2 * fault.per_amp:
            fault.R_error, fault.calibrated_on = share, abs(shift)
        fault.disturbed, fault.calm_size, fault.calm_current = 0, size, current


@inner
def _test_doubt(fault: Fault, third_moved: bool, log: Log) -> None:
    """A doubted fault is certain once it has grown fourfold at both ends alike, while no third node's w changed."""
    if fault.age == 2 or third_moved or max(fault.own.busy, fault.far.busy) > 0:
        fault.first_size = fault.size
    elif fault.kind == DOUBTED_SERIES and abs(fault.size) > 4 * max(abs(fault.first_size), fault.limit):
        fault.kind = SERIES
        note(log, code.LINE_FAULT, SERIES, fault.size, 0)


@inner
def _test_open(fault: Fault, current: float, log: Log) -> None:
    """A line is open if its real current Î + f is nil, and defies the voltage across it.

    The sensors' offsets leave that current in doubt. So it must have fallen at once and stayed there, or else Î
    must be far beyond the doubt.
    """
    real, doubt = current + fault.size, fault.limit + fault.offset + fault.per_amp * abs(fault.before)
    if fault.age == 2:
        fault.first_real, fault.first_current = real, current
    fall, swing = abs(fault.before - real), abs(current - fault.first_current)
    has_fallen = fault.age < 2 * BUSY and max(fault.limit, fault.offset / 2) < fall < 1.2 * abs(fault.size)
    has_fallen &= abs(real - fault.first_real) < fault.limit / 2 + fall / 8
    is_stiff = swing > max(fault.limit, 3 * abs(real - fault.first_real))
    is_dead = has_fallen and (is_stiff or abs(real) < fall / 16) and abs(real) < min(doubt, abs(current) / 5)
    is_dead &= fault.kind != DOUBTED_SERIES
    is_dead |= abs(current) > 12 * doubt and abs(real) < max(doubt, abs(current) / 20)
    is_dead &= abs(fault.first_real) < abs(fault.before) + doubt  # A break never adds to the current.
    fault.dead_for = fault.dead_for + 1 if is_dead else 0
    if fault.kind != OPEN and fault.dead_for >= FADING:
        fault.kind = OPEN
        note(log, code.LINE_FAULT, OPEN, fault.size, 0)


@inner
def _follow_short(fault: Fault, a: Report, b: Report) -> None:
    """A short is a conductance at a position. What one end departs from that by alone is its load."""
    p, voltage = fault.position, _voltage(fault, a, b)
    x, y, size = a.steady_level - fault.own.anchor, b.steady_level - fault.far.anchor, fault.conductance * voltage
    u, v = x - (1 - p) * size, y - p * size
    limit_a, limit_b = a.noise + a.allowance, b.noise + b.allowance
    together = abs(u * p - v * (1 - p)) <= limit_a * p + limit_b * (1 - p) + LIKENESS * p * (1 - p) * abs(u + v)
    departs = abs(u) > limit_a or abs(v) > limit_b
    gone = x + y < CLEARED * fault.largest * voltage and u < 0 and v < limit_b and together
    if fault.age == 2 or a.collapsed or b.collapsed or gone or (together and abs(u) > limit_a and abs(v) > limit_b):
        fault.steady = fault.own.busy = 0
    elif departs:
        fault.own.busy, fault.steady = max(fault.own.busy, 0) + 1, SMOOTHING
        if fault.own.busy > 1:  # One span alone may be the one in which the short ends.
            fault.own.anchor, fault.far.anchor = (
                fault.own.anchor + u * (abs(u) > limit_a),
                fault.far.anchor + v * (abs(v) > limit_b),
            )
    else:
        fault.own.busy = 0
    if fault.steady < SMOOTHING:
        fault.steady += 1
        if x + y > (1 - LIKENESS) * size or fault.age == 2:
            fault.position += (min(max(y / (x + y), 0.0), 1.0) - p) / fault.steady
        fault.conductance += ((x + y) / _voltage(fault, a, b) - fault.conductance) / fault.steady
    fault.size = fault.conductance * _voltage(fault, a, b)


@inlined
def shares(fault: Fault, tick: int) -> tuple[float, float]:
    """The fault's current out of this end and out of the far one. A growing one is carried forward to the tick."""
    if _is_short(fault):
        return fault.size * (1 - fault.position), fault.size * fault.position
    size = fault.size + fault.trend * (0.625 + ((tick + 1) & ((1 << fault.span_scale) - 1)) / (1 << fault.span_scale))
    return size, -size
