"""From a fault that leads the table to an alarm."""

import math

from diag.two_ended.decide import log as code
from diag.two_ended.decide import table
from diag.two_ended.decide.line_faults import claim_line, is_measured_dead
from diag.two_ended.decide.moving import last_marked, last_stir
from diag.two_ended.decide.node_faults import V_views, find_at_node
from diag.two_ended.decide.scores import has_jumped
from diag.two_ended.decide.state import OF_BALANCE, Own, Verdict, change_of, far_report, view_of
from diag.two_ended.messages.records import CERTAIN, DOUBT, Report
from diag.two_ended.residuals.load import ceiling
from diag.two_ended.residuals.ripple import is_changing
from diag.two_ended.residuals.windows import LEVEL, WINDOW

# Without P_max, a bus fault draws so many times what a load is taken to reach.
BEYOND_ANY_LOAD = 3.0
# Loads that change together do so by at least this share of the most that they can draw. Where the noise could hide
# that, a fault that they could mimic waits for a coarser scale.
LOAD_STEP = 0.015


def could_be_loads(own: Own, says: int, k: int, scale: int, slot: int) -> bool:
    """Whether loads alone can give this fault's signature."""
    if k == code.AT_NODE:
        return says == table.V_SENSOR and not own.node.meter.has_duty and not has_jumped(own, scale)
    has_loads = own.ports[k].near == OF_BALANCE and own.channels[own.ports[k].far].has_load
    return has_loads and (says == table.SERIES or not own.looks[slot].is_overloaded)


def propose(own: Own, says: int, k: int, sureness: int, scale: int, slot: int, tick: int) -> None:
    """`node.reason` explains it. A doubt or a tie waits, as a coarser scale may settle it."""
    node, verdict, look = own.node, own.node.proposed, own.looks[slot]
    verdict.says, verdict.port, verdict.sureness, verdict.reason = says, k, sureness, node.reason
    if not _is_for_this_node(own, verdict, scale, slot):
        return
    _read_levels(own, verdict, slot)
    window = WINDOW << (node.level_scale if scale == LEVEL else scale)
    verdict.due_at = tick + (
        window if look.is_overloaded else 0 if says == table.SHORT else max(node.wait_ticks, window)
    )
    if node.reason.is_tied and says == table.SERIES and node.meter.has_duty:  # As it grows, r will settle that tie.
        verdict.due_at += 2 * window
    verdict.is_by_loads = could_be_loads(own, says, k, scale, slot)
    noise = node.alpha * math.sqrt(own.residuals[OF_BALANCE].scatters[min(scale, node.scale_count - 1)].rise.variance)
    could_hide_loads = verdict.is_by_loads and noise > LOAD_STEP * ceiling(node.load)
    if sureness == CERTAIN and not node.reason.is_tied:
        verdict.due_at = tick + (node.wait_ticks if could_hide_loads else node.wait_ticks // 2)
    must_stand = says == table.V_SENSOR or says == table.IT_SENSOR
    if says == table.SERIES and own.ports[k].near != OF_BALANCE:  # A V error shows here first, and in r a little later.
        is_close = node.reason.best[0].score - node.reason.best[1].score < table.CLEAR_LEAD
        must_stand = is_close and not is_measured_dead(own, k, slot)
    pending = node.pending
    is_same = pending.says == says and pending.port == k
    if sureness == CERTAIN and not node.reason.is_tied and not could_hide_loads and not must_stand:
        pending.says = table.HARMLESS
        _carry_out(own, verdict, tick)
    elif pending.says == table.HARMLESS or _lead(verdict) > _lead(pending):
        verdict.due_at = min(verdict.due_at, pending.due_at) if is_same else verdict.due_at
        verdict.made_at = pending.made_at if is_same else tick
        node.pending = verdict


def _lead(verdict: Verdict) -> float:
    return verdict.reason.best[0].score + 1e9 * verdict.sureness - 1e6 * verdict.reason.is_tied


def _is_for_this_node(own: Own, verdict: Verdict, scale: int, slot: int) -> bool:
    """A short is judged by the end that feeds more of it. Loads that rise together mimic one only as a step."""
    node, look = own.node, own.looks[slot]
    if verdict.says == table.SHORT:
        near, far = change_of(own, own.ports[verdict.port].near, slot), far_report(own, verdict.port, slot)
        if own.ports[verdict.port].near != OF_BALANCE and _step(near) + _step(far) < 2 * node.current_offset:
            return False
        is_step = scale <= node.doubt_scale and _has_levelled(near) and _has_levelled(far)
        return (look.is_overloaded or near.rise >= far.rise) and (verdict.sureness == CERTAIN or is_step)
    if verdict.says == table.BUS:
        is_claimed = False
        for port in own.ports:
            is_claimed = is_claimed or port.inbox.status.claimed_at > node.concluded - 2 * node.claim_ticks
        is_claimed = scale == LEVEL and (is_claimed or node.V_claimed_at > node.concluded - 2 * node.claim_ticks)
        return (
            not is_claimed
            and look.is_drawing_more
            and (not math.isnan(node.load.P_max) or look.w > BEYOND_ANY_LOAD * ceiling(node.load))
        )
    if verdict.says == table.SERIES and node.pending.says == table.V_SENSOR and not node.pending.reason.is_tied:
        return False
    if verdict.says != table.ACTUATOR and look.is_collapsed and not has_jumped(own, scale):  # No tolerance holds there.
        return False
    return (
        verdict.says == table.SERIES
        or verdict.says == table.V_SENSOR
        or (verdict.sureness == CERTAIN and not (verdict.says == table.IT_SENSOR and verdict.reason.is_tied))
    )


def _has_levelled(change: Report) -> bool:
    """Whether the rise is past its peak, as a step's is half way through the windows. A ramp's never is."""
    return -1.2 * change.rise < change.bend < -change.rise / 4


def _step(change: Report) -> float:
    """About the size of a step with this rise and bend."""
    size = math.sqrt(change.rise * change.rise + change.bend * change.bend / 2)
    return 0.0 if math.isnan(size) else size if change.rise > 0 else -size


def _read_levels(own: Own, verdict: Verdict, slot: int) -> None:
    if verdict.port == code.AT_NODE:
        V_views(own, slot, True)
        verdict.own_before, verdict.far_before = own.node.V_own_view, own.node.V_far_view
        if verdict.says == table.BUS:
            verdict.reason.size, verdict.own_before = own.looks[slot].w, change_of(own, OF_BALANCE, slot).before
        return
    near, far = change_of(own, own.ports[verdict.port].near, slot), far_report(own, verdict.port, slot)
    verdict.own_before, verdict.far_before = near.before, far.before
    verdict.current_before = view_of(own, verdict.port, slot).before
    verdict.own_step, verdict.far_step = _step(near), _step(far)


def carry_out_due(own: Own, tick: int) -> None:
    """A verdict that has waited stands, unless one of its loads has been seen to move alone."""
    pending = own.node.pending
    if pending.says == table.HARMLESS or tick < pending.due_at:
        return
    is_load = False
    if pending.is_by_loads and pending.says != table.SHORT and last_stir(own, pending.reason.scale) >= pending.made_at:
        far = OF_BALANCE if pending.port == code.AT_NODE else own.ports[pending.port].far
        marked_at = max(last_marked(own, OF_BALANCE, pending.reason.scale), last_marked(own, far, pending.reason.scale))
        is_load = pending.sureness == DOUBT and marked_at >= pending.made_at
        pending.sureness = DOUBT
    if not is_load and _still_stands(own, pending):
        _carry_out(own, pending, tick)
    pending.says = table.HARMLESS


def _still_stands(own: Own, verdict: Verdict) -> bool:
    """A sensor's error that has gone again was a spike."""
    node = own.node
    if verdict.says == table.IT_SENSOR:
        return abs(node.It_error) > node.least_It_error and not is_changing(node.ripple.inductance)
    if verdict.says != table.V_SENSOR:
        return True
    V_views(own, node.first_slot, False)
    least = node.least_V_error + 6 * math.sqrt(node.V_gain_error) * abs(node.smoothed_V - node.load.V_ref)
    error = node.V_own_view - verdict.own_before
    return error * (node.V_far_view - verdict.far_before) > 0 and abs(error) > least


def _carry_out(own: Own, verdict: Verdict, tick: int) -> None:
    if verdict.port == code.AT_NODE:
        find_at_node(own, verdict, tick)
    else:
        claim_line(own, verdict, tick)
