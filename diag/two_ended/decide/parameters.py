"""Changes of the filter: L_t and R_esr from the ripple, and C_t from a transient.

    L_t, times κ        the ripple of J is 1/κ times what the duty makes
    R_esr, times κ      V follows the ripple of I_in with κ times the slope
    C_t, times κ        w = (κ − 1)·C_t·dV/dt + a constant

A transient also shows L_t, in r: see `inductor.py`.
"""

import math

from diag.kernels.inner import inlined, inner
from diag.kernels.structs import Struct
from diag.two_ended.decide import log as code
from diag.two_ended.decide.fitting import BLOCKS, Blocks, baseline, blocks_of, fit
from diag.two_ended.decide.log import Log, note
from diag.two_ended.decide.thresholds import Residual
from diag.two_ended.messages.records import Report
from diag.two_ended.residuals.meter import Meter, Tick
from diag.two_ended.residuals.windows import Trace, hop

# The ripple shows a value from so many samples a period, and a change of it from this factor.
RIPPLE_SAMPLES, CHANGED = 3.5, 1.4
# R_esr is read over so many spans that its noise is this share of it.
ESR_PRECISION = 0.1
# C_t is fitted on so many hops of a transient, after SKIPPED hops in which a load may have stepped.
FITTED, SKIPPED = 16, 2


class Ratio(Struct):
    """One value as the ripple shows it: the ratio of two sums over a span."""

    top: float
    bottom: float
    usual: float  # the ratio at the start, or after the last change; zero until known
    last: float  # that of the span before


class Ripple(Struct):
    """The design comes first, then the state."""

    span: int  # in ticks; zero where the samples do not show the ripple
    L_t: float  # as the grid file has it
    J_noise: float  # the variance of one sample
    esr_margin: float  # the factor by which the lines and the tolerance can put R_esr off
    esr_spans: int
    esr_noise: float  # its standard deviation over these, as a share of it

    count: int  # ticks in this span
    spans: int
    inductance: Ratio  # the square of L_t's factor
    esr: Ratio  # R_esr's factor
    esr_bottom: float  # its `bottom` when `usual` was taken
    esr_told: bool


class Capacitor(Struct):
    """The test of C_t at one scale."""

    scale: int
    moved_at: int  # the last tick with a large change of the capacitor's current
    due_at: int  # of the fit


@inlined
def read_ripple(ripple: Ripple, meter: Meter, own: Tick, noisier: float, log: Log) -> tuple[float, float]:
    """Take the next tick, with `noisier` times the stated variance.

    Gives the factors by which L_t and R_esr are found to have changed with it, or 1.
    """
    L, esr = ripple.inductance, ripple.esr
    if own.slope_expected > 0 and 4 * own.capacitor * own.capacitor < own.current_variance:  # It is at rest.
        noise = 2 * noisier * ripple.J_noise / (meter.sample_time * meter.sample_time)
        L.top, L.bottom = L.top + own.slope_expected, L.bottom + (own.slope_variance - noise) * ripple.L_t * ripple.L_t
        esr.top, esr.bottom = esr.top + own.covariance, esr.bottom + own.current_variance * meter.R_esr
        ripple.count += 1
    if ripple.count < ripple.span:
        return 1.0, 1.0
    ripple.count, ripple.spans = 0, ripple.spans + 1
    L_factor = math.sqrt(_changed(L, CHANGED * CHANGED, 0.0))
    if L_factor != 1:
        esr.top = esr.bottom = esr.usual = esr.last = 0.0
        ripple.spans = 0
    if ripple.spans < ripple.esr_spans:
        return L_factor, 1.0
    ripple.spans = 0
    margin, noise = CHANGED * ripple.esr_margin, 6 * ripple.esr_noise * math.sqrt(noisier)
    if not 1 / CHANGED < esr.bottom / ripple.esr_bottom < CHANGED:  # Another operating point has other errors.
        esr.usual, esr.last, ripple.esr_bottom = 0.0, 0.0, esr.bottom
    is_first, esr_factor = esr.usual == 0, _changed(esr, margin, noise)
    from_start = is_first and esr.usual > margin * CHANGED + noise
    if (from_start or esr_factor > 1) and meter.R_esr > 0 and not ripple.esr_told:
        ripple.esr_told, esr_factor = True, esr.usual if from_start else esr_factor
        note(log, code.NODE_FAULT, code.ESR, esr_factor, code.FROM_START * from_start)
        return 1.0, esr_factor
    return 1.0, 1.0


@inner
def _changed(reading: Ratio, margin: float, noise: float) -> float:
    """The factor from the usual ratio, once two spans in a row agree on one beyond `margin`; else 1."""
    ratio, last, usual = reading.top / reading.bottom, reading.last, reading.usual
    reading.top, reading.bottom, reading.last = 0.0, 0.0, ratio
    if not abs(ratio - last) < ratio / 5 + noise / 3:
        return 1.0
    factor = (ratio + last) / 2 / usual
    if usual > 0 and usual / margin - noise < (ratio + last) / 2 < usual * margin + noise:
        return 1.0
    reading.usual = (ratio + last) / 2
    return factor if usual > 0 else 1.0


@inner
def is_changing(inductance: Ratio) -> bool:
    """Whether the last span has shown a change that the next one may confirm."""
    last, usual = inductance.last, inductance.usual
    return usual > 0 and (last > CHANGED * usual or 0 <= last < usual / CHANGED)


@inlined
def is_fit_due(test: Capacitor, change: float, report: Report, balance: Residual, tick: int) -> bool:
    """Whether a transient that began out of rest has just lasted long enough. `change` is c(C_t·dV/dt)."""
    if abs(change) > 2 * report.noise:
        load_rests = report.motion == 0 and balance.scales[test.scale + 1].motion == 0 and not report.forecast
        if tick - test.moved_at > 2 << test.scale and tick > test.due_at and load_rests:
            test.due_at = tick + (FITTED + SKIPPED) * hop(test.scale)
        test.moved_at = tick
    return tick == test.due_at


@inner
def is_after_step(capacitor: Trace, tick: int, scale: int, scratch: Blocks) -> bool:
    """Whether the capacitor's current jumped out of rest, and then fell back. A smooth load could mimic any C_t."""
    blocks_of(capacitor, tick, scale, BLOCKS, scratch)
    baseline(scratch)
    current, start, early, late, before = scratch.values, BLOCKS - FITTED - SKIPPED, 0.0, 0.0, 0.0
    for k in range(BLOCKS):
        if k < start - 4:
            before = max(before, abs(current[k]))
        elif k <= start + SKIPPED:
            early = max(early, abs(current[k]))
        elif k >= start + SKIPPED + 2:
            late = max(late, abs(current[k]) * (2 if k > BLOCKS - 4 else 1))
    return before < early / 4 and late < 0.85 * early


@inner
def slope_on(signal: Trace, capacitor: Blocks, tick: int, scale: int, scratch: Blocks) -> tuple[float, float]:
    """How a signal follows the capacitor's current over the transient: the gain, and the share that this explains."""
    blocks_of(signal, tick, scale, FITTED, scratch)
    return fit(scratch, capacitor, False)


@inner
def has_aged(gain: float, explained: float, doubt: float) -> bool:
    """Whether w = gain·C_t·dV/dt shows a capacitor that has lost more than `doubt` of its value.

    Noise and a fast load both give a gain near −1. Mixed with a healthy transient, they explain only the share −gain.
    """
    deviation = abs(gain) * math.sqrt(max(1 / explained - 1, 0.0) / (FITTED - 2))
    return -0.8 < gain < -1.25 * doubt - 4 * deviation and explained > max(0.8, (1 - gain) / 2)
