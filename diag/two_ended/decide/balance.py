"""A node's second stage: once its neighbours' voltages have come, the balance w and the reports on it.

    w = I_in − C_t·dV_C/dt − G·V − I − Σ Î_k

is the node's constant-power load, plus the faulty current that leaves it. Where a line's current I_k is measured, it
takes the place of Î_k in w, and I_k − Î_k is a residual of its own, which holds the line's fault and no load.
"""

import math

from diag.grid import COLLAPSE
from diag.two_ended.decide import log as code
from diag.two_ended.decide.bridge_level import follow_bridge
from diag.two_ended.decide.changes import describe_changes
from diag.two_ended.decide.levels import describe_levels
from diag.two_ended.decide.parameters import judge_capacitor, judge_ripple
from diag.two_ended.decide.state import OF_BALANCE, OF_INDUCTOR, Own, Residual, change_of, view_of
from diag.two_ended.decide.table import ACTUATOR
from diag.two_ended.messages.records import CERTAIN
from diag.two_ended.residuals import branch
from diag.two_ended.residuals.load import ceiling, response
from diag.two_ended.residuals.meter import AT_LIMIT, MAY_BLOCK, STOPPED, SWITCHING, Tick
from diag.two_ended.residuals.scatter import forget_tone
from diag.two_ended.residuals.tones import follow_tones, most_hum, present
from diag.two_ended.residuals.windows import LEVEL, WINDOW, before, due, push

# A voltage is usual if it has been there for about so many smoothing times.
USUAL = 400


def balance(own: Own) -> None:
    """Work out the next tick, and write its reports."""
    node = own.node
    tick = node.log.tick = node.balanced
    now, scales_due = own.ticks[tick & (len(own.ticks) - 1)], due(tick, node.scale_count)
    w = _advance_lines(own, now, tick, scales_due)
    node.known_since = tick + 1 + node.settling if math.isnan(w) else node.known_since
    node.w = node.w if math.isnan(w) else w
    _push(
        own,
        own.residuals[OF_BALANCE],
        w if tick >= node.known_since else math.nan,
        response(node.load, now.V),
        scales_due,
    )
    push(node.V, now.V, scales_due)
    push(node.capacitor, now.capacitor, scales_due)
    _watch_voltage(own, now.V, tick)
    if node.meter.has_converter:
        _advance_bridge(own, now, tick, scales_due)
    for scale in range(scales_due):
        slot = node.reports & (len(own.looks) - 1)
        describe_changes(own, now, scale, slot)
        if scale <= node.smooth_scale:
            judge_capacitor(own, scale, slot)
        _report(own, now, scale, slot)
    if scales_due > node.level_scale:
        slot = node.reports & (len(own.looks) - 1)
        describe_levels(own, slot)
        _report(own, now, LEVEL, slot)
    if node.ripple.span > 0:
        judge_ripple(own, now)
    node.balanced += 1


def _smoothed(own: Own, last: float, value: float) -> float:
    return value if math.isnan(last) else last + own.node.follow * (value - last)


def _push(own: Own, residual: Residual, value: float, expected: float, scales_due: int) -> None:
    value -= present(residual.tones, own.node.balanced)
    push(residual.trace, value, scales_due)
    residual.smoothed = _smoothed(own, residual.smoothed, value - expected)
    node = own.node
    if node.balanced == node.start_up_ticks:  # From here on, allow for the hum that has been seen, until it is fitted.
        residual.hum = min(
            most_hum(residual.tones[0], residual.scatters[residual.tones[0].scale].rise.stated), residual.ordinary_hum
        )
    if node.balanced == 5 * node.start_up_ticks // 2 or residual.tones[0].a != 0 or residual.tones[1].a != 0:
        residual.hum = 0.0
    is_disturbed = node.collapsed_at > node.balanced - node.start_up_ticks // 2
    for port in own.ports:
        is_disturbed = is_disturbed or port.short.sureness == CERTAIN
    if not is_disturbed and follow_tones(residual.tones, residual.trace, node.balanced, scales_due):
        ratio = own.looks[(own.node.reports - 1) & (len(own.looks) - 1)].ratio
        unexplained = 1.0
        for tone in residual.tones:
            unexplained = min(unexplained, 1 - tone.explained) if tone.a != 0 else unexplained
        for scatter in residual.scatters[0 : own.node.scale_count]:
            forget_tone(scatter, ratio, unexplained)
        for channel in own.channels:  # The tone may have passed for loads.
            for scale in range(own.node.level_scale, own.node.scale_count):
                channel.moving_until[scale] = min(channel.moving_until[scale], own.node.balanced)


def _advance_lines(own: Own, now: Tick, tick: int, scales_due: int) -> float:
    """Returns w."""
    depth, w, unsettled = len(own.ticks), now.supply, 0.0
    for k, port in enumerate(own.ports):
        reading, end = own.readings[k * depth + (tick & (depth - 1))], own.line_ticks[k * depth + (tick & (depth - 1))]
        V_far = reading.V if reading.tick == tick else math.nan
        model = branch.advance(port.branch, now.V, V_far, end.is_open, abs(own.node.w))
        push(port.current, model, scales_due)
        port.smoothed_current = _smoothed(own, port.smoothed_current, model)
        port.smoothed_V, port.stair = _smoothed(own, port.smoothed_V, V_far), now.stair + reading.stair
        port.measured = math.nan if port.near == OF_BALANCE else end.current
        if port.near != OF_BALANCE:
            _push(own, own.residuals[port.near], end.current - model, 0.0, scales_due)
        w -= model if port.near == OF_BALANCE else end.current
        unsettled += 0.0 if end.is_open else port.branch.unsettled
    push(own.node.unsettled, unsettled, scales_due)
    return w


def _advance_bridge(own: Own, now: Tick, tick: int, scales_due: int) -> None:
    node = own.node
    _push(own, own.residuals[OF_INDUCTOR], now.r, 0.0, scales_due)
    push(node.J, now.J, scales_due)
    push(node.inductor, now.inductor, scales_due)
    push(node.late, now.late, scales_due)
    push(node.doubt, now.doubt, scales_due)
    follow_bridge(own, now)
    if now.bridge != SWITCHING or math.isnan(now.r):
        node.unwatched_at, node.unwatched_for = tick, code.NO_DATA
        if now.bridge == STOPPED or now.bridge == AT_LIMIT:
            node.unwatched_for = code.GATES_OFF if now.bridge == STOPPED else code.DUTY_LIMIT
        elif now.bridge == MAY_BLOCK:
            node.unwatched_for = code.LIGHT_LOAD


def _watch_voltage(own: Own, V: float, tick: int) -> None:
    """A bus has collapsed if it is far from both its reference and its usual voltage."""
    node = own.node
    node.smoothed_V = _smoothed(own, node.smoothed_V, V)
    if math.isnan(V):
        return
    V_ref = node.load.V_ref
    node.V_usual = V if math.isnan(node.V_usual) else node.V_usual + node.follow / USUAL * (V - node.V_usual)
    if min(abs(V - V_ref), abs(V - node.V_usual)) > COLLAPSE * V_ref or V_ref > 2 * V:
        node.collapsed_at = tick


def _can_be_bus_short(own: Own, now: Tick, w: float, scale: int) -> bool:
    """No tolerance holds for the swings of a bus that had collapsed before, or of a faulty bridge at its limit."""
    node, V_ref = own.node, own.node.load.V_ref
    earlier = V_ref if scale == LEVEL else before(node.V, min(scale + 2, node.scale_count - 1))
    is_lost = abs(earlier - V_ref) > 2 * COLLAPSE * V_ref or (
        node.found[ACTUATOR] == CERTAIN and now.bridge == AT_LIMIT
    )
    return w > ceiling(node.load) and not is_lost


def _report(own: Own, now: Tick, scale: int, slot: int) -> None:
    """Note what the node will need beside its neighbours' reports, and write its own into the outbox."""
    node, look, tick = own.node, own.looks[slot], own.node.balanced
    past = node.level_scale if scale == LEVEL else scale
    look.is_drawing_more = look.is_overloaded and _can_be_bus_short(own, now, look.w, scale)
    look.V, look.J, look.share = node.smoothed_V, now.J, now.share
    look.is_collapsed = node.collapsed_at > tick - (2 * WINDOW << past)
    look.watch = node.unwatched_for if node.unwatched_at > tick - (WINDOW << node.smooth_scale) else code.WATCHED
    for index, residual in enumerate(own.residuals):
        change = change_of(own, index, slot)
        change.tick, change.now = tick, residual.smoothed
        change.before = 0.0 if scale == LEVEL and index > OF_BALANCE else before(residual.trace, past)
    change_of(own, OF_BALANCE, slot).before -= response(node.load, before(node.V, past))
    for k, port in enumerate(own.ports):
        view = view_of(own, k, slot)
        view.current, view.before, view.V_far = port.smoothed_current, before(port.current, past), port.smoothed_V
        view.measured, view.is_open = port.measured, port.branch.is_open
        own.outbox[k * len(own.looks) + slot] = change_of(own, port.near, slot)
        report = own.outbox[k * len(own.looks) + slot]
        for j, other in enumerate(own.ports):
            if other.near == port.near and other.far != port.far:
                report.rise_variance += view_of(own, j, slot).variance
                report.bend_variance += view_of(own, j, slot).variance
    node.reports += 1
