"""A node's test at one hop: if anything has changed, score the table, and see whether a fault leads."""

import math

from diag.two_ended.decide import table
from diag.two_ended.decide.likelihood import Work, gather, stated_of, surprise, whiten, work_of
from diag.two_ended.decide.moving import keep_moving, last_stir, mark_loads
from diag.two_ended.decide.reasons import write_reason
from diag.two_ended.decide.scores import best_fault, best_harmless, score_all
from diag.two_ended.decide.state import OF_BALANCE, Hypothesis, Own, view_of
from diag.two_ended.decide.table import CLEAR_LEAD, MARGIN, SIGNIFICANT
from diag.two_ended.decide.verdicts import could_be_loads, propose
from diag.two_ended.messages.records import CERTAIN, DOUBT
from diag.two_ended.residuals.load import ceiling
from diag.two_ended.residuals.ripple import is_changing
from diag.two_ended.residuals.windows import HOPS, LEVEL

# The table is scored only once some channel has this χ², which noise gives it in one hop of 400.
GATE = 12.0
# Beyond the finest scale, a fault must lead for so many hops. A change that has only just begun has too sharp an edge
# for that scale's tolerances.
LEAST_HOPS = 3
# A short opens breakers at once. Without a clear lead it must hold for so many hops, as the line may be wrong.
# Over a series fault it needs that lead, as one end's rise can be an overload.
CLOSE_HOPS = 6


def judge(own: Own, scale: int, slot: int, tick: int) -> None:
    work, streak = work_of(own), own.node.streaks[scale]
    hops, streak.hops = streak.hops, 0
    gather(own, work, scale, slot, tick)
    if not _has_changed(own, work, scale, slot, tick):
        return
    whiten(own, work, scale, slot, tick)
    score_all(own, work, scale, slot)
    fault, harmless, plain = _leading_fault(own), best_harmless(own, True), best_harmless(own, False).score
    score = fault.score if fault.is_new_fault else -math.inf
    _note_evidence(own, plain)
    if score > harmless.score or scale <= own.node.level_scale + 1:  # A known fault stays in long windows for long.
        _note_claims(own, fault if score > harmless.score else harmless, tick)
    if scale != LEVEL:
        may_be_short = fault.says == table.SHORT and score > max(plain, harmless.score - MARGIN)
        if harmless.score > score - MARGIN and not may_be_short:
            mark_loads(own, work, harmless, scale, tick)
        if fault.says == table.SERIES and score > plain - MARGIN:
            _hold_learning(own, fault.port, scale)
    if score < max(plain, harmless.score - 2 * MARGIN):
        return
    streak.hops = hops + 1 if streak.says == fault.says and streak.port == fault.port else 1
    streak.says, streak.port = fault.says, fault.port
    if score >= plain + MARGIN:
        _weigh(own, work, fault, score - harmless.score, scale, slot, tick)


def _weigh(own: Own, work: Work, fault: Hypothesis, lead: float, scale: int, slot: int, tick: int) -> None:
    """Take a fault that leads every single harmless cause. `lead` is that over their coincidences too."""
    node, says, port = own.node, fault.says, fault.port
    rival = best_fault(own, says, port)
    is_tied = rival.is_new_fault and rival.score > fault.score - MARGIN
    node.suspect_at, node.suspect, node.suspect_port = tick, says, port
    if says == table.ACTUATOR and scale != LEVEL and not is_tied:
        node.actuator.confirmed_at = tick
    is_stirred = could_be_loads(own, says, port, scale, slot) and last_stir(own, scale) > tick - (HOPS << scale)
    is_close = MARGIN <= lead < CLEAR_LEAD or (rival.says != table.BUS and rival.score > fault.score - CLEAR_LEAD)
    must_wait = is_close and (node.streaks[scale].hops < CLOSE_HOPS or rival.says == table.SERIES)
    is_early = says == table.SHORT and (is_stirred or must_wait)
    if _has_held(own, fault, scale) and not is_early:
        write_reason(own, work, node.reason, fault, scale, slot)
        node.reason.is_tied = is_tied
        propose(own, says, port, CERTAIN if lead >= MARGIN and not is_stirred else DOUBT, scale, slot, tick)


def _has_changed(own: Own, work: Work, scale: int, slot: int, tick: int) -> bool:
    """The cheap test."""
    has_changed = False
    for index, channel in enumerate(own.channels):
        if surprise(work, index) > GATE:
            if scale != LEVEL and work.c[2 * index] < -math.sqrt(SIGNIFICANT * work.variance[2 * index]):
                channel.fallen_until[scale] = tick + (HOPS << scale)
            is_moving = keep_moving(own, work, index, scale, tick)
            has_changed = has_changed or not is_moving or own.looks[slot].is_overloaded
    for k in range(len(own.ports)):
        has_changed = _has_leaked(own, work, k, scale, slot) or has_changed
    return has_changed


def _has_leaked(own: Own, work: Work, k: int, scale: int, slot: int) -> bool:
    """The sum of a line's ends is free of its Î's errors. If it is more than both loads can be, that is an overload."""
    port, look = own.ports[k], own.looks[slot]
    near, far = 2 * port.near, 2 * port.far
    total = work.c[near] + work.c[far]
    if total <= 0:
        return False
    shared = view_of(own, k, slot).variance - look.ratio * stated_of(own, scale)[far * 2 * len(own.channels) + near]
    least = math.sqrt(GATE * max(work.variance[near] + work.variance[far] - 2 * shared, 0.0))
    both_rose = work.c[far] > 0 and work.c[near] > math.sqrt(SIGNIFICANT * work.variance[near])
    if scale != LEVEL and both_rose and total > port.far_ceiling + ceiling(own.node.load) + least:
        look.is_overloaded = True
        return True
    return port.near != OF_BALANCE and total > least


def _leading_fault(own: Own) -> Hypothesis:
    """A tie between a V sensor and a series fault is told as the series fault, which is the one that does harm."""
    fault = best_fault(own, table.HARMLESS, 0)
    if fault.says != table.V_SENSOR:
        return fault
    rival = best_fault(own, fault.says, fault.port)
    return rival if rival.says == table.SERIES and rival.score > fault.score - MARGIN else fault


def _has_held(own: Own, fault: Hypothesis, scale: int) -> bool:
    """After a spike that got through, only a short is judged until it has left the shorter windows."""
    node, row, hops = own.node, own.rows[fault.row], own.node.streaks[scale].hops
    if scale == LEVEL:
        return hops >= row.hops + (node.claim_ticks >> node.level_scale) * (row.says == table.BUS)
    is_blurred = scale <= node.level_scale + 2 and node.glitch_at > node.concluded - ((HOPS + 2) << scale)
    needed = max(row.hops, LEAST_HOPS * (scale > node.first_scale + 1), row.hold >> scale)
    return hops >= needed and row.first_scale <= scale <= row.last_scale and (row.says == table.SHORT or not is_blurred)


def _hold_learning(own: Own, k: int, scale: int) -> None:
    """A slow fault must not be learnt as noise while it gathers evidence."""
    for scatter in own.residuals[own.ports[k].near].scatters[scale : min(scale + 2, own.node.scale_count)]:
        scatter.held_until = scatter.hops + 2


def _note_claims(own: Own, best: Hypothesis, tick: int) -> None:
    """A change of r that a sensor or the inductor accounts for better than the bridge does is not the actuator's."""
    bridge = 0.0
    for h in own.hypotheses:
        bridge = max(bridge, h.score) if h.says == table.ACTUATOR else bridge
    if (best.says >= table.V_SENSOR and best.score > bridge + MARGIN) or is_changing(own.node.ripple.inductance):
        own.node.actuator.claimed_at = tick
    if best.says == table.V_SENSOR:
        own.node.V_claimed_at = tick


def _note_evidence(own: Own, plain: float) -> None:
    """How far each line's best fault has come, from where a load would leave it towards an alarm."""
    for h in own.hypotheses:
        if h.is_new_fault and (h.sources == table.THROUGH or h.sources == table.LEAK):
            way = MARGIN - own.rows[h.row].prior + own.rows[0].prior
            own.ports[h.port].evidence = max(own.ports[h.port].evidence, 1 + (h.score - plain - MARGIN) / way)
