"""The life of a line's faults, from the verdict until they clear. A line can have a series fault and a short at once.

A series fault needs the verdict of both ends, as only each end can rule out its own V sensor. A short needs one. Both
ends follow the size. The line's source names the form, and says when it has cleared.
"""

import math

from diag.two_ended.decide import log as code
from diag.two_ended.decide import table
from diag.two_ended.decide.state import (
    ARC,
    JOINT,
    OF_BALANCE,
    OPEN,
    LineFault,
    Own,
    Port,
    Verdict,
    change_of,
    far_report,
    note,
    view_of,
)
from diag.two_ended.messages.records import CERTAIN, NONE, Claim
from diag.two_ended.residuals.follower import FADED, anchor, begin, expect, follow, observe
from diag.two_ended.residuals.windows import HOPS, LEVEL, NEVER

# No arc burns on less than this (V): three quarters of the least drop that Stokes and Oppenlander give.
LEAST_ARC = 15.0
# A line that carries less than this share of its Î is broken, whatever it carried before.
NEXT_TO_NOTHING = 1 / 12


def claim_line(own: Own, verdict: Verdict, tick: int) -> None:
    node, port = own.node, own.ports[verdict.port]
    fault, claim = (
        (port.series if verdict.says == table.SERIES else port.short),
        (port.status.series if verdict.says == table.SERIES else port.status.short),
    )
    is_ending = fault.sureness != NONE and verdict.own_step * fault.now.size < 0
    if is_ending or (claim.until >= tick and verdict.sureness < claim.sureness):
        return
    if claim.until < tick or claim.sureness == NONE:
        claim.own_before, claim.far_before, claim.current_before = (
            verdict.own_before,
            verdict.far_before,
            verdict.current_before,
        )
    scale = node.level_scale if verdict.reason.scale == LEVEL else verdict.reason.scale
    claim.sureness, claim.own_step, claim.far_step = verdict.sureness, verdict.own_step, verdict.far_step
    claim.until = tick + ((HOPS << scale) + node.wait_ticks if verdict.says == table.SERIES else 0)
    claim.is_tied, port.reason = verdict.reason.is_tied, verdict.reason


def follow_line(own: Own, k: int, slot: int, tick: int) -> None:
    """Take the next tick."""
    port, heard = own.ports[k], own.ports[k].inbox.status
    if heard.ended_at > port.status.ended_at:
        _end(own, port, heard.ended_at)
    if port.series.sureness == NONE and port.short.sureness == NONE:
        observe(
            port.series.follower,
            change_of(own, port.near, slot).now,
            -far_report(own, k, slot).now,
            _noise(own, k),
            tick,
        )
    series, short = port.status.series, port.status.short
    if min(series.until, heard.series.until) >= tick - 2 * own.node.latency:
        _begin(own, k, table.SERIES, series, min(series.sureness, heard.series.sureness), True, slot)
    _begin(own, k, table.SHORT, short, short.sureness, True, slot)
    if heard.short.until > port.short.stood_at or port.short.sureness != NONE:
        _begin(own, k, table.SHORT, heard.short, heard.short.sureness, False, slot)
    port.leaving = 0.0
    if view_of(own, k, slot).is_open:  # The V sensors' errors come back into Î when it closes.
        port.series.stood_at, own.node.load.has_switched = tick, True
    if port.series.sureness == NONE and port.short.sureness == NONE:
        return
    port.series.stood_at = tick if port.series.sureness != NONE else port.series.stood_at
    port.short.stood_at = tick if port.short.sureness != NONE else port.short.stood_at
    if view_of(own, k, slot).is_open:
        return
    if port.short.sureness != NONE:
        _follow_short(own, k, slot)
    else:
        _follow_series(own, k, slot)
    port.leaving = port.series.now.size + port.short.now.size * (1 - port.short.now.position)
    if port.sign > 0 and port.series.sureness == NONE and port.short.sureness == NONE:
        _end(own, port, tick)
        note(own, code.CLEARED, k, 0, 0.0)


def _end(own: Own, port: Port, tick: int) -> None:
    port.status.ended_at, own.node.claimed_at, own.node.load_due_at = tick, own.node.concluded, NEVER
    _drop(port.series, port.status.series)
    _drop(port.short, port.status.short)


def _drop(fault: LineFault, claim: Claim) -> None:
    fault.sureness, fault.now.size, claim.sureness = NONE, 0.0, NONE


def _begin(own: Own, k: int, says: int, claim: Claim, sureness: int, is_own: bool, slot: int) -> None:
    port, view = own.ports[k], view_of(own, k, slot)
    fault, sign = (port.series if says == table.SERIES else port.short), (-1 if says == table.SERIES else 1)
    if sureness <= fault.sureness:
        return
    own_step, far_step = (claim.own_step if is_own else claim.far_step), (claim.far_step if is_own else claim.own_step)
    if fault.sureness == NONE:
        near, far = change_of(own, port.near, slot), far_report(own, k, slot)
        own_zero, far_zero = (
            (claim.own_before if is_own else claim.far_before),
            (claim.far_before if is_own else claim.own_before),
        )
        begin(fault.follower, own_zero, sign * far_zero)
        fault.current_before, fault.has_died, fault.form_for = claim.current_before * (1 if is_own else -1), False, 0
        fault.form = OPEN if says == table.SERIES and is_measured_dead(own, k, slot) else JOINT
        fault.last_sum = near.now - own_zero + far.now - far_zero
    if says == table.SHORT and (fault.sureness == NONE or own_step + far_step > fault.now.size):
        _measure_short(own, k, slot, own_step, far_step)
    elif fault.sureness == NONE:
        fault.now.size = (own_step - far_step) / 2
        fault.now.current = view.current + fault.now.size
    fault.sureness, fault.staged, fault.kept = sureness, fault.now, fault.now
    own.node.claimed_at, own.node.load_due_at = own.node.concluded, NEVER
    if is_own:
        _tell(own, k, says)


def _tell(own: Own, k: int, says: int) -> None:
    port = own.ports[k]
    fault = port.series if says == table.SERIES else port.short
    entry = note(own, code.FOUND, k, says, fault.now.size)
    entry.sureness, entry.detail, entry.reason = fault.sureness, fault.form, port.reason


def _noise(own: Own, k: int) -> float:
    """The most by which the smoothed residuals of a line's two ends differ at rest."""
    node = own.node
    spread = own.residuals[own.ports[k].near].scatters[node.smooth_scale].rise
    return node.alpha * math.sqrt(2 * min(spread.variance, 2 * own.looks[node.first_slot].ratio * spread.stated))


def _measure_short(own: Own, k: int, slot: int, near: float, far: float) -> None:
    """From the current that each end feeds into it."""
    now, V, V_far = own.ports[k].short.now, own.looks[slot].V, view_of(own, k, slot).V_far
    now.size, now.position = near + far, min(max(far / (near + far), 0.0), 1.0) if near + far > 0 else 0.5
    now.conductance = now.size / (V + now.position * (V_far - V))


def _follow_short(own: Own, k: int, slot: int) -> None:
    """Beside a certain short the loads hardly count. In a light one, each end's share is a view of the whole."""
    port, node = own.ports[k], own.node
    fault, follower = port.short, port.short.follower
    near, far = change_of(own, port.near, slot).now, far_report(own, k, slot).now
    x, y = near - follower.own.zero, far - follower.far.zero
    if math.isnan(x + y):
        return
    if fault.sureness == CERTAIN or follower.age < 2 * follower.span:
        unsmoothed = fault.last_sum + (x + y - fault.last_sum) / node.follow
        gain = unsmoothed / (x + y) if follower.age < follower.span and min(x + y, unsmoothed) > 0 else 1.0
        fault.last_sum, follower.age = x + y, follower.age + 1
        _measure_short(own, k, slot, gain * x, gain * y)
        fault.first_real = min(max(fault.now.position, 0.05), 0.95)
        follower.settled, follower.own.last, follower.far.last = x + y, x / (1 - fault.first_real), y / fault.first_real
    else:
        p = fault.first_real
        follow(follower, x / (1 - p), y / p, _noise(own, k) / (p * (1 - p)) / 2, 0.0, 0.0)
        _measure_short(own, k, slot, (1 - p) * follower.size, p * follower.size)
    _keep(fault, fault.now.conductance, fault.kept.conductance)
    is_faded = (
        min(fault.now.conductance / fault.kept.conductance, 4 * (x + y) / fault.kept.size) < FADED
        and not own.looks[slot].is_collapsed
    )
    fault.form_for = fault.form_for + 1 if is_faded else 0
    if fault.form_for > 2 * follower.span:
        _end_short(own, k, slot, (x - y) / 2)


def _end_short(own: Own, k: int, slot: int, left: float) -> None:
    """A short may leave the line broken. What is `left` of it, equal and opposite at the ends, is a series fault."""
    port, view = own.ports[k], view_of(own, k, slot)
    short, series = port.short, port.series
    if (
        series.sureness == NONE
        and short.sureness == CERTAIN
        and abs(left) > 2 * (_noise(own, k) + port.per_amp * abs(view.current - short.current_before))
    ):
        begin(series.follower, short.follower.own.zero, -short.follower.far.zero)
        series.sureness, series.form, series.current_before, series.now.size = (
            CERTAIN,
            JOINT,
            short.current_before,
            left,
        )
        if port.sign > 0:
            _tell(own, k, table.SERIES)
    series.follower.age, series.follower.faded_for, series.has_died = 0, 0, False
    _drop(short, port.status.short)


def _keep(fault: LineFault, value: float, kept: float) -> None:
    """Keep a measure from a span or two ago, for as long as the fault does not fall away."""
    follower = fault.follower
    if follower.age < 2 * follower.span:
        if abs(value) > 0.9 * abs(kept):
            fault.kept = fault.staged = fault.now
    elif follower.age % follower.span == 0 and abs(value) > abs(kept) / 2:
        fault.kept = fault.staged
        fault.staged = fault.now


def _follow_series(own: Own, k: int, slot: int) -> None:
    port, view = own.ports[k], view_of(own, k, slot)
    fault, follower, noise = port.series, port.series.follower, _noise(own, k)
    near, far = change_of(own, port.near, slot).now, far_report(own, k, slot).now
    if math.isnan(near + far):
        follow(follower, near, -far, noise, view.current, port.per_amp)
        return
    if fault.form == OPEN or fault.form == ARC:  # The voltage across it is the fault, and no load hides that.
        follower.age = min(follower.age, 2 * follower.span - 1) if own.looks[slot].is_collapsed else follower.age
    if fault.form == OPEN and follower.age >= 2 * follower.span:  # All that Î has gained is missing too.
        expect(follower, fault.last_current - view.current)
    fault.last_current = view.current
    follow(follower, near, -far, noise, view.current, port.per_amp)
    anchor(follower, noise, port.per_amp * abs(view.current - fault.current_before))
    fault.now.size, fault.now.current = follower.size, view.current + follower.size
    _keep(fault, fault.now.size, fault.kept.size)
    if port.sign < 0:
        return
    form = _form(own, k, slot, noise)
    fault.form_for = fault.form_for + 1 if form != fault.form else 0
    if fault.form_for > (
        follower.span // 8 if port.near != OF_BALANCE and follower.age < follower.span // 2 else follower.span
    ):
        fault.form, fault.form_for = form, 0
        _tell(own, k, table.SERIES)
    # A bad joint takes a share of the line's current, and has not healed if that current has fallen.
    is_idle = 2 * abs(view.current) + noise < min(abs(fault.kept.current - fault.kept.size), abs(fault.current_before))
    if (
        follower.faded_for > 2 * follower.span
        and not is_idle
        and not (fault.form == OPEN and abs(fault.now.current) < noise)
    ):
        _drop(fault, port.status.series)


def is_measured_dead(own: Own, k: int, slot: int) -> bool:
    view, least = view_of(own, k, slot), own.node.current_offset
    return abs(view.measured) < least and abs(view.current) > 4 * least


def _form(own: Own, k: int, slot: int, noise: float) -> int:
    """A break carries no current, whatever the voltage across it. An arc carries none until that is enough for it.

    The V sensors' offsets leave an unmeasured current in doubt. So it must have fallen at once and then have defied Î,
    or else Î must be far beyond the doubt.
    """
    port, view = own.ports[k], view_of(own, k, slot)
    fault, age, span = port.series, port.series.follower.age, port.series.follower.span
    real, doubt = fault.now.current, noise + port.offset + port.per_amp * abs(fault.current_before)
    if age <= span:
        fault.first_real, fault.first_current = real, view.current
    fall, swing, slip = (
        abs(fault.current_before - real),
        abs(view.current - fault.first_current),
        abs(real - fault.first_real),
    )
    has_fallen = noise < fall < 1.2 * abs(fault.now.size) and abs(real) < min(doubt, abs(view.current) / 4)
    is_stiff = (
        age < 16 * span and slip < noise / 2 + fall / 8 and (swing > max(noise, 6 * slip) or abs(real) < fall / 16)
    )
    is_dead = has_fallen and is_stiff and fault.sureness == CERTAIN
    is_dead = is_dead or max(abs(real), doubt) < NEXT_TO_NOTHING * abs(view.current)
    if port.near != OF_BALANCE:
        is_dead, slip = is_measured_dead(own, k, slot), abs(view.measured)
        fault.first_current = fault.first_current if is_dead else view.current
        is_dead = is_dead and (age < span or fault.form == OPEN or swing > noise + 8 * own.node.current_offset)
    drop = abs(fault.now.size) * port.R
    fault.has_died = fault.has_died or (is_dead and drop < 2 * LEAST_ARC)
    if fault.has_died and drop > LEAST_ARC and slip > noise + abs(fault.current_before) / 4 and not is_dead:
        return ARC
    return OPEN if is_dead and (fault.form != ARC or drop > 4 * LEAST_ARC) else fault.form
