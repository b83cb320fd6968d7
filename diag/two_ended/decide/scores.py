"""Every row of the table, at every place where it can be, against one change."""

import math

from diag.two_ended.decide import table
from diag.two_ended.decide.likelihood import Work, likelihood, surprise
from diag.two_ended.decide.log import AT_NODE
from diag.two_ended.decide.state import OF_BALANCE, OF_INDUCTOR, Hypothesis, Own, has_twin, view_of
from diag.two_ended.decide.table import SIGNIFICANT
from diag.two_ended.messages.records import CERTAIN, DOUBT
from diag.two_ended.residuals.windows import HOPS, LEVEL, WINDOW

# The prior of a fault that already stands. It is no news that such a fault changes.
STANDING = -2.0
# L_t changes by a factor within these. A step of the I_t sensor looks like the factor 0.
LEAST_L, MOST_L = 0.08, 3.0


def score_all(own: Own, work: Work, scale: int, slot: int) -> None:
    """score = log prior + log likelihood, or −inf where the row cannot be the cause. The first row is no change."""
    for h in own.hypotheses[1:]:
        stands = _stands(own, h, scale, slot)
        h.score, h.fit, h.is_new_fault = -math.inf, 0.0, h.says > table.COINCIDENCE and not stands
        if h.port != AT_NODE and has_twin(own, h.port, slot):
            continue
        if scale == LEVEL and (stands or not own.rows[h.row].in_levels):
            continue
        if stands or _is_possible(own, work, h, scale, slot):
            h.score = (STANDING if stands else _prior(own, h, scale, slot)) + likelihood(own, work, h, scale, slot)


def has_jumped(own: Own, scale: int) -> bool:
    """Whether V has jumped within the windows. No capacitor lets a true voltage do that."""
    return own.node.concluded - (HOPS << scale) < own.node.jump_at <= own.node.concluded + 2


def _prior(own: Own, h: Hypothesis, scale: int, slot: int) -> float:
    if h.says == table.V_SENSOR and has_jumped(own, scale):
        return own.rows[0].prior
    if h.says == table.SHORT and own.looks[slot].is_overloaded and own.ports[h.port].short.sureness == DOUBT:
        return STANDING
    return own.rows[h.row].prior + own.node.scales[scale].prior


def _stands(own: Own, h: Hypothesis, scale: int, slot: int) -> bool:
    """Whether the fault is known, or has ended within the windows. An open line may carry any current."""
    node = own.node
    sureness, stood_at = node.found[h.says], node.stood_at[h.says]
    if h.says == table.SERIES or h.says == table.SHORT:
        fault = own.ports[h.port].series if h.says == table.SERIES else own.ports[h.port].short
        sureness, stood_at = CERTAIN if view_of(own, h.port, slot).is_open else fault.sureness, fault.stood_at
    has_just_ended = scale != LEVEL and stood_at > node.concluded - ((HOPS + 2) << scale)
    return sureness == CERTAIN or (sureness != DOUBT and has_just_ended)


def _is_possible(own: Own, work: Work, h: Hypothesis, scale: int, slot: int) -> bool:
    """What physics asks of a cause, beside its signature."""
    node, look, when = own.node, own.looks[slot], own.rows[h.row].when
    if when != table.ALWAYS and (when == table.BEYOND_LOAD) != (look.is_overloaded and work.c[2 * OF_BALANCE] > 0):
        return False
    if h.says == table.SHORT:
        near, far = own.ports[h.port].near, own.ports[h.port].far
        return _feeds(own, work, near, scale) and _feeds(own, work, far, scale) and work.c[2 * near] > -work.c[2 * far]
    if h.says == table.IT_SENSOR:  # Its w alone is that of a load.
        return surprise(work, OF_INDUCTOR) > SIGNIFICANT
    if h.says == table.INDUCTANCE:
        return LEAST_L < inductance_factor(own, work, slot) < MOST_L
    if h.says == table.ACTUATOR and scale == LEVEL:  # No sensor has just accounted for r.
        return node.actuator.claimed_at <= node.concluded - (2 * WINDOW << node.level_scale)
    return h.says != table.ACTUATOR or look.is_bridge_off or scale > node.level_scale


def _feeds(own: Own, work: Work, channel: int, scale: int) -> bool:
    """A short only draws current. A rise just after a fall may be no more than its rebound."""
    is_falling = work.c[2 * channel] < -2 * math.sqrt(work.variance[2 * channel])
    return not is_falling and own.channels[channel].fallen_until[scale] < own.node.concluded


def inductance_factor(own: Own, work: Work, slot: int) -> float:
    """The factor on L_t that would give r's change."""
    a, b = own.looks[slot].inductor_rise, own.looks[slot].inductor_bend
    return 1 - (a * work.c[2 * OF_INDUCTOR] + b * work.c[2 * OF_INDUCTOR + 1]) / (a * a + b * b + 1e-30)


def best_harmless(own: Own, with_coincidences: bool) -> Hypothesis:
    """The best that would be no news. That may be no change at all."""
    best = own.hypotheses[0]
    for h in own.hypotheses:
        if h.score > best.score and not h.is_new_fault and (with_coincidences or h.says != table.COINCIDENCE):
            best = h
    return best


def best_fault(own: Own, says: int, port: int) -> Hypothesis:
    """The best new fault, other than this one at this port. No change, if there is none."""
    best = own.hypotheses[0]
    for h in own.hypotheses:
        is_other = h.is_new_fault and h.score > -math.inf and (h.says != says or h.port != port)
        if is_other and (h.score > best.score or not best.is_new_fault):
            best = h
    return best
