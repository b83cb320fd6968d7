"""L_t and R_esr as the ripple shows them, where a carrier period has several samples.

L_t, times κ        the ripple of J is 1/κ times what the duty makes
R_esr, times κ      V follows the ripple of I_in with κ times the slope
"""

import math

from diag.kernels.structs import Struct
from diag.two_ended.residuals.meter import Meter, Tick

# The ripple shows a value from so many samples a period, and a change of it from this factor.
RIPPLE_SAMPLES, CHANGED = 3.5, 1.4
# R_esr is read over so many spans that its noise is this share of it.
ESR_PRECISION = 0.1


class Gauge(Struct):
    """One value over its stated one: the ratio of two sums."""

    top: float
    bottom: float
    last: float  # the ratio over the span before
    reading: float  # the mean of the last two, if they agree; else NaN
    usual: float  # the reading at the start, or after the last change; zero until known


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
    inductance: Gauge  # the square of L_t's factor
    J_usual: float  # when its `usual` was taken
    esr: Gauge
    esr_bottom: float  # its `bottom` then


def read_ripple(ripple: Ripple, meter: Meter, own: Tick, noisier: float) -> bool:
    """Take the next tick, with `noisier` times the stated variance. Returns whether there are new readings."""
    L, esr = ripple.inductance, ripple.esr
    if own.slope_expected > 0 and 4 * own.capacitor * own.capacitor < own.current_variance:  # It is at rest.
        noise = 2 * noisier * ripple.J_noise / (meter.sample_time * meter.sample_time)
        stated = ripple.L_t / (1 + meter.saturation * own.J * own.J)
        L.top, L.bottom = L.top + own.slope_expected, L.bottom + (own.slope_variance - noise) * stated * stated
        esr.top, esr.bottom = esr.top + own.covariance, esr.bottom + own.current_variance * meter.R_esr
        ripple.count += 1
    if ripple.count < ripple.span:
        return False
    ripple.count, ripple.spans, esr.reading = 0, ripple.spans + 1, math.nan
    _close(L, 0.0)
    if ripple.spans >= ripple.esr_spans:
        if not 1 / CHANGED < esr.bottom / ripple.esr_bottom < CHANGED:  # Another operating point has other errors.
            esr.usual, esr.last, ripple.esr_bottom = 0.0, 0.0, esr.bottom
        ripple.spans = 0
        _close(esr, 2 * ripple.esr_noise * math.sqrt(noisier))
    return True


def _close(gauge: Gauge, noise: float) -> None:
    ratio, last = gauge.top / gauge.bottom, gauge.last
    gauge.top, gauge.bottom, gauge.last = 0.0, 0.0, ratio
    gauge.reading = (ratio + last) / 2 if abs(ratio - last) < ratio / 5 + noise and ratio + last > 0 else math.nan


def is_changing(inductance: Gauge) -> bool:
    """Whether the last span has shown a change that the next one may confirm."""
    last, usual = inductance.last, inductance.usual
    return usual > 0 and (last > CHANGED * usual or 0 <= last < usual / CHANGED)
