"""A node's third stage: once its neighbours' reports have come, its tests, its faults and its load."""

import math

from diag.two_ended.decide import log as code
from diag.two_ended.decide import table
from diag.two_ended.decide.judge import judge
from diag.two_ended.decide.levels import is_miscalibrated
from diag.two_ended.decide.line_faults import follow_line
from diag.two_ended.decide.node_faults import follow_levels, follow_sensors
from diag.two_ended.decide.state import OF_BALANCE, OF_INDUCTOR, Own, change_of, far_report, note, view_of
from diag.two_ended.decide.verdicts import carry_out_due
from diag.two_ended.messages.records import NONE
from diag.two_ended.residuals.load import per_watt, response, sensors_error
from diag.two_ended.residuals.ripple import is_changing
from diag.two_ended.residuals.windows import LEVEL, NEVER, due

# A load estimate of so many times its start is absurd, or of so many times P_max, once it has lasted so many levels.
ABSURD, OVER_P_MAX, ABSURD_FOR = 10.0, 1.25, 8


def reports_of(own: Own, tick: int) -> int:
    """How many reports this tick has."""
    count = due(tick, own.node.scale_count)
    return count + (count > own.node.level_scale)


def conclude(own: Own) -> None:
    """Judge the next tick."""
    node, mask = own.node, len(own.looks) - 1
    tick = node.log.tick = node.concluded
    slot, scales_due = node.judged & mask, due(tick, node.scale_count)
    node.first_slot = slot
    for k, port in enumerate(own.ports):
        if far_report(own, k, slot).tick != tick:
            far_report(own, k, slot).now = math.nan
        port.evidence *= 1 - node.follow / 4
    _follow_current_error(own, slot)
    for scale in range(node.first_scale, scales_due if tick >= node.blind_ticks else 0):
        judge(own, scale, (slot + scale) & mask, tick)
    if scales_due > node.level_scale:
        judge(own, LEVEL, (slot + scales_due) & mask, tick)
        follow_levels(own, (slot + scales_due) & mask, tick)
        _judge_load(own, (slot + scales_due) & mask, tick)
    carry_out_due(own, tick)
    follow_sensors(own, slot, tick)
    for k, port in enumerate(own.ports):
        follow_line(own, k, slot, tick)
        port.status.V_error, port.status.is_miscalibrated = node.V_error.size, node.load.is_miscalibrated
        port.status.claimed_at = node.V_claimed_at
    _estimate_load(own, slot, tick)
    _watch(own, slot, tick)
    node.judged, node.concluded = node.judged + reports_of(own, tick), tick + 1


def _follow_current_error(own: Own, slot: int) -> None:
    """The error of J that would give r, as far as it is recent."""
    node, r = own.node, change_of(own, OF_INDUCTOR, slot).now - own.node.actuator.zero
    r -= node.actuator.sensors_part + node.actuator.level * (node.found[table.ACTUATOR] != NONE)
    if node.meter.has_duty and not math.isnan(r):
        tick_time = node.meter.stride * node.meter.sample_time
        node.It_error += (
            tick_time * (r - node.meter.R * node.It_error) / node.meter.L_t - node.follow / 32 * node.It_error
        )


def _estimate_load(own: Own, slot: int, tick: int) -> None:
    """In a collapse the load is lost in the errors of far larger currents, so it is kept as it was before."""
    node, load, look = own.node, own.node.load, own.looks[slot]
    current = change_of(own, OF_BALANCE, slot).now + response(load, look.V)
    for port in own.ports:
        current -= port.leaving * (port.near == OF_BALANCE)
        if port.inbox.status.claimed_at > node.moved_at and port.inbox.status.V_error != 0:
            node.claimed_at, node.load_due_at = max(node.claimed_at, port.inbox.status.claimed_at), NEVER
    if look.is_collapsed or look.is_overloaded or node.found[table.BUS] != NONE:
        load.P = load.P_last = load.P_before
    elif math.isfinite(current):
        load.P = current / per_watt(load, look.V)
    if tick == node.load_due_at and is_changing(node.ripple.inductance):  # That may be the cause.
        node.load_due_at += 1
    elif tick == node.load_due_at:
        note(own, code.LOAD_CHANGE, code.AT_NODE, 0, 0.0)


def _judge_load(own: Own, slot: int, tick: int) -> None:
    """A node that surely draws at its start is taken never to generate."""
    node, load, look = own.node, own.node.load, own.looks[slot]
    load.P_last, load.P_before = load.P, load.P if math.isnan(load.P_last) else load.P_last
    if math.isnan(look.w) or look.is_collapsed:
        return
    at_ref = look.w / (per_watt(load, look.V) * load.V_ref)
    noise = node.alpha * math.sqrt(own.residuals[OF_BALANCE].scatters[node.level_scale].rise.variance)
    doubt, is_claimed = noise + load.offset, node.claimed_at > tick - 2 * node.claim_ticks or node.V_error.size != 0
    for k, port in enumerate(own.ports):
        doubt += port.per_amp * abs(view_of(own, k, slot).current)
        is_claimed = is_claimed or port.leaving != 0 or port.inbox.status.V_error != 0
    if math.isnan(load.start):
        load.start, load.start_doubt = at_ref, doubt
        load.is_miscalibrated = load.is_miscalibrated or at_ref < -doubt or at_ref > load.P_max + doubt
    most = ABSURD * abs(load.start) if abs(load.start) > noise / 2 else load.least_ceiling  # It was idle.
    off = sensors_error(load, True) if is_miscalibrated(own) else load.offset / 2
    too_large = at_ref > (most if math.isnan(load.P_max) else OVER_P_MAX * load.P_max + noise + off)
    too_low = at_ref + doubt < 0 and load.start > load.start_doubt
    if node.absurd_for >= 0:
        node.absurd_for = (
            node.absurd_for + 1 if (too_large or too_low) and not is_claimed and node.found[table.BUS] == NONE else 0
        )
    if node.absurd_for > ABSURD_FOR + (2 * node.claim_ticks >> node.level_scale):
        node.absurd_for = -1
        note(own, code.ABSURD_LOAD, code.AT_NODE, 0, at_ref * load.V_ref)


def _watch(own: Own, slot: int, tick: int) -> None:
    node, look = own.node, own.looks[slot]
    is_known = not math.isnan(change_of(own, OF_BALANCE, slot).now) and tick >= node.blind_ticks
    for k, port in enumerate(own.ports):
        watch = code.COLLAPSED if look.is_collapsed else code.WATCHED
        is_seen = (
            not math.isnan(change_of(own, port.near, slot).now + far_report(own, k, slot).now)
            and tick >= node.blind_ticks
        )
        watch = code.TRIPPED if view_of(own, k, slot).is_open else watch if is_seen else code.NO_DATA
        if watch != port.watch and port.sign > 0:
            note(own, code.WATCH, k, watch, 0.0)
        port.watch = watch
    watch = (
        look.watch
        if node.meter.has_converter and tick >= node.blind_ticks
        else code.WATCHED
        if is_known
        else code.NO_DATA
    )
    if watch != node.watch:
        node.watch = watch
        note(own, code.WATCH, code.AT_NODE, watch, 0.0)
