"""Loads that are known to move. What a fine scale has put down to a load, no coarser one may take for a fault."""

import math

from diag.two_ended.decide import table
from diag.two_ended.decide.likelihood import Work, surprise
from diag.two_ended.decide.log import AT_NODE
from diag.two_ended.decide.state import MOST_BEYOND, OF_BALANCE, Hypothesis, Own
from diag.two_ended.decide.table import SIGNIFICANT
from diag.two_ended.residuals.scatter import Scatter
from diag.two_ended.residuals.windows import HOPS, NEVER

# A load has moved if no fault that could mimic it fits within this of the best row.
REFUTED = 8.0
# It goes on moving while the square of its change stays above this share of the largest.
LASTING = 0.05


def mark_loads(own: Own, work: Work, best: Hypothesis, scale: int, tick: int) -> None:
    """Mark the loads of the best row, here and at each coarser scale, for as long as their change is in view.

    A change that has only just begun is not judged, as a fault may show at its other end a little later.
    """
    for index, channel in enumerate(own.channels):
        is_young = abs(work.c[2 * index + 1]) > 1.2 * abs(work.c[2 * index])
        if is_young or not _moves_load(own, best, index) or surprise(work, index) < SIGNIFICANT:
            continue
        if index == OF_BALANCE and best.says <= table.COINCIDENCE:
            _notice_load(own, scale, tick)
        if _best_mimic(own, index) < best.fit - REFUTED:
            _tell_move(own, index, scale, tick)
            for coarser in range(scale, own.node.scale_count):
                channel.moving_until[coarser] = max(channel.moving_until[coarser], tick + ((HOPS + 1) << coarser))


def _moves_load(own: Own, h: Hypothesis, channel: int) -> bool:
    is_far = h.port != AT_NODE and own.ports[h.port].far == channel
    source = table.OWN_LOAD if channel == OF_BALANCE else table.FAR_LOAD if is_far else table.OTHER_LOADS
    return own.channels[channel].has_load and h.sources & source != 0


def _best_mimic(own: Own, channel: int) -> float:
    """The best fit of a fault that looks like a load in this channel."""
    fit = -math.inf
    for h in own.hypotheses:
        is_on_line = h.says == table.SERIES and (own.ports[h.port].near == channel or own.ports[h.port].far == channel)
        fit = max(fit, h.fit) if is_on_line or h.says == table.V_SENSOR else fit
    return fit


def keep_moving(own: Own, work: Work, index: int, scale: int, tick: int) -> bool:
    """Take a channel that has changed. Returns whether its load is known to move."""
    channel = own.channels[index]
    is_moving = channel.moving_until[scale] >= tick
    square = work.c[2 * index] * work.c[2 * index] + work.c[2 * index + 1] * work.c[2 * index + 1]
    channel.moved_by[scale] = max(square, channel.moved_by[scale] * is_moving)
    if is_moving and channel.moving_until[scale] < tick + (2 << scale) and square > LASTING * channel.moved_by[scale]:
        channel.moving_until[scale] = tick + (2 << scale)
        _tell_move(own, index, scale, tick)
    return is_moving


def _tell_move(own: Own, channel: int, scale: int, tick: int) -> None:
    """To the node's own tests, and to the neighbours that do not read this channel. The finest news counts most."""
    for coarser in range(scale, own.node.scale_count):
        own.channels[channel].marked_at[coarser] = tick
    for port in own.ports:
        status = port.status
        is_news = scale <= status.moved_scale or tick > status.moved_at + (2 * HOPS << status.moved_scale)
        if is_news and channel < MOST_BEYOND and (port.beyond >> channel) & 1 == 1:
            status.moved_at, status.moved_scale = tick, scale


def _notice_load(own: Own, scale: int, tick: int) -> None:
    """One change is announced for a whole ramp or sinusoid, unless a fault claims it meanwhile."""
    node, onset = own.node, tick - (HOPS << scale)
    has_rested = onset - max(node.moved_at, node.claimed_at) > max(2 * node.claim_ticks, 4 * HOPS << scale)
    for scatter in own.residuals[OF_BALANCE].scatters[max(scale - 2, 0) : min(scale + 3, node.scale_count)]:
        has_rested = has_rested and (node.moved_at == NEVER or not _is_in_motion(scatter))
    if has_rested and tick > node.load_due_at:
        node.load_due_at = tick + max(node.claim_ticks, HOPS << scale)
    node.moved_at = max(node.moved_at, onset)


def _is_in_motion(scatter: Scatter) -> bool:
    return scatter.forecast.weights.is_used or scatter.rise.motion > 0


def last_marked(own: Own, channel: int, scale: int) -> int:
    """When this load last moved. One that does so only at a far coarser scale has no part in a change at this one."""
    return own.channels[channel].marked_at[min(scale + 2, own.node.scale_count - 1)]


def last_stir(own: Own, scale: int) -> int:
    """When a load within two lines last moved. Loads may then be changing together, and some can mirror each other."""
    last = NEVER
    for channel in range(len(own.channels)):
        last = max(last, last_marked(own, channel, scale))
    for port in own.ports:
        last = max(last, port.inbox.status.moved_at if port.inbox.status.moved_scale <= scale + 2 else NEVER)
    return last
