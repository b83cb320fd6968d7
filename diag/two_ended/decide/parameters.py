"""Changes of the filter that no single look shows: L_t and R_esr in the ripple, and C_t over a transient."""

import math

from diag.two_ended.decide import log as code
from diag.two_ended.decide.bridge_level import saturated
from diag.two_ended.decide.state import OF_BALANCE, OF_INDUCTOR, Own, change_of, note, view_of
from diag.two_ended.decide.table import ACTUATOR, CAPACITANCE, ESR, INDUCTANCE, IT_SENSOR
from diag.two_ended.messages.records import CERTAIN
from diag.two_ended.residuals.meter import Tick
from diag.two_ended.residuals.ripple import CHANGED, read_ripple
from diag.two_ended.residuals.windows import HOPS, NEVER, WINDOW, bend, push, rise

# The value was off from the start, so the grid file may be wrong.
FROM_START = 1
# Noise and a fast load both make w the opposite of the capacitor's current. A capacitor loses at most this share.
MOST_LOSS = 0.8


def judge_ripple(own: Own, now: Tick) -> None:
    node, ripple = own.node, own.node.ripple
    if node.collapsed_at > node.balanced - (WINDOW << node.level_scale) or node.found[ACTUATOR] == CERTAIN:
        return
    noisier = own.looks[(node.reports - 1) & (len(own.looks) - 1)].ratio
    if not read_ripple(ripple, node.meter, now, noisier):
        return
    L, esr = ripple.inductance, ripple.esr
    if L.usual == 0 and L.reading > 0:
        L.usual, ripple.J_usual = L.reading, now.J
    factor = math.sqrt(L.reading / L.usual)
    margin = CHANGED / (1 - abs(saturated(own, now.J) - saturated(own, ripple.J_usual)))
    if factor > margin or factor < 1 / margin:
        L.usual, ripple.J_usual = L.reading, now.J
        esr.top = esr.bottom = esr.usual = esr.last = 0.0
        change_inductance(own, factor, math.log(factor) / math.log(margin))
    elif esr.reading > 0 and node.meter.R_esr > 0 and node.found[ESR] != CERTAIN:
        is_first, noise = esr.usual == 0, 6 * ripple.esr_noise * math.sqrt(noisier)
        limit = CHANGED * ripple.esr_margin * (CHANGED if is_first else esr.usual) + noise
        if esr.reading > limit:
            factor = esr.reading if is_first else esr.reading / esr.usual
            _found(own, ESR, factor, esr.reading / limit, FROM_START * is_first)
            for design in node.scales:
                design.lag_error += math.pow((factor - 1) * node.meter.R_esr * node.meter.C_t * design.turn, 2)
        esr.usual = max(esr.reading, 1.0) if is_first else esr.usual  # A transient can read too low.


def change_inductance(own: Own, factor: float, beyond: float) -> None:
    """Go on with the value that was found, so that r is near zero again. Tell it, unless it only refines the last."""
    node, meter = own.node, own.node.meter
    meter.L_t, meter.ripple_gain = meter.L_t * factor, meter.ripple_gain / factor
    push(own.residuals[OF_INDUCTOR].trace, math.nan, 1)  # No window may hold both values.
    if beyond != 0 and (node.found[INDUCTANCE] != CERTAIN or not 0.5 < factor < 2):
        _found(own, INDUCTANCE, meter.L_t / node.ripple.L_t, beyond, 0)
    node.found[INDUCTANCE] = CERTAIN


def judge_capacitor(own: Own, scale: int, slot: int) -> None:
    """C_t, times κ, gives w = (κ − 1)·C_t·dV/dt. That must hold for longer than any one step is in the windows.

    A load's sinusoid can give the same, so the transient must have begun out of rest.
    """
    node, w = own.node, change_of(own, OF_BALANCE, slot)
    a, b, variance = rise(node.capacitor, scale), bend(node.capacitor, scale), w.rise_variance
    for k, port in enumerate(own.ports):
        variance += view_of(own, k, slot).variance * (port.near == OF_BALANCE)
    weight = w.rise_variance / w.bend_variance
    size = a * a + weight * b * b
    gain, across = (a * w.rise + weight * b * w.bend) / size, (a * w.bend - b * w.rise) * math.sqrt(weight) / size
    beyond = -gain / (4 * math.sqrt(variance / size))
    fits = beyond > 1 and gain > -MOST_LOSS and abs(across) < -gain / 4 + 2 * math.sqrt(variance / size)
    node.rested_at = (
        node.balanced
        if scale == node.smooth_scale and size < 4 * w.rise_variance and node.capacitor_hops[scale] == 0
        else node.rested_at
    )
    fits = fits and node.balanced - node.rested_at < node.claim_ticks + node.wait_ticks
    node.capacitor_hops[scale] = node.capacitor_hops[scale] + 1 if fits else 0
    is_disturbed = node.found[CAPACITANCE] == CERTAIN or node.found[IT_SENSOR] == CERTAIN
    if node.capacitor_hops[scale] > HOPS and not is_disturbed and node.claimed_at < node.balanced - (4 * HOPS << scale):
        node.C_error += gain * gain
        _found(own, CAPACITANCE, 1 + gain, beyond, 0)


def _found(own: Own, says: int, factor: float, beyond: float, detail: int) -> None:
    """`beyond` is how many times its limit the reading is. The limit counts as α standard deviations."""
    own.node.found[says], own.node.load_due_at = CERTAIN, NEVER
    entry = note(own, code.FOUND, code.AT_NODE, says, factor)
    entry.sureness, entry.detail = CERTAIN, detail
    entry.reason.best[0].score = math.pow(own.node.alpha * beyond, 2) / 2
