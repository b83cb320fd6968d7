"""Hum and a source's ripple: tones of a known frequency, which are fitted to a residual's past and taken out of it.

Tones come in pairs, for mains of 50 and of 60 Hz. At most one of a pair is taken out, and only if it is most of what
the residual does at that scale.
"""

import math

from diag.kernels.structs import Struct, Table
from diag.two_ended.residuals.windows import HOPS, Trace, rise

TONES = 4
# A tone is taken out once it has been fitted over so many periods, and explains this share of the rise's variance.
# That share falls from four periods on. It stays out while it explains the second share.
PERIODS, EXPLAINS, STILL_EXPLAINS = 1.25, 0.7, 0.12
# The fit remembers so many periods, over which a mains frequency that is 0.1 % off turns by a tenth of a radian.
RECALLED_PERIODS = 16
# A hop that the fit misses by so many variances holds an event, and is left out.
MISSED = 16.0


class Tone(Struct):
    """The design comes first, then the state. The tone is a·cos(turn·tick) + b·sin(turn·tick)."""

    turn: float  # in a tick (rad)
    scale: int  # at which it is fitted
    gain: float  # from the tone to the rise there, and the rise's lead (rad)
    lead: float
    period: int  # in hops of that scale

    a: float  # as it is taken out
    b: float
    count: int
    c: float  # running means of the cosine, the sine, the rise y, and of their products
    s: float
    y: float
    cc: float
    cs: float
    ss: float
    cy: float
    sy: float
    yy: float
    missed: float  # the mean square of what is left of the rise
    fitted_a: float
    fitted_b: float
    explained: float  # the share of the rise's variance


def present(tones: Table[Tone], tick: int) -> float:
    """What is taken out at this tick."""
    total = 0.0
    for tone in tones:
        if tone.a != 0:
            total += tone.a * math.cos(tone.turn * tick) + tone.b * math.sin(tone.turn * tick)
    return total


def follow_tones(tones: Table[Tone], trace: Trace, tick: int, scales_due: int) -> bool:
    """Take the hops that end with this tick. Returns whether a tone has just been found."""
    is_new = False
    for first in range(0, TONES, 2):
        one, other = tones[first], tones[first + 1]
        left = rise(trace, one.scale) if one.scale < scales_due else math.nan
        if math.isnan(left):
            continue
        raw = left + _rise_of(one, tick) + _rise_of(other, tick)
        _fit(one, raw, left, tick)
        _fit(other, raw, left, tick)
        if one.count >= PERIODS * one.period and (tick >> one.scale) % (one.period // 4 + 1) == 0:
            was_out = one.a != 0 or other.a != 0
            needed = max(
                STILL_EXPLAINS
                if was_out
                else min(max(EXPLAINS * 4 * one.period / one.count, 2 * STILL_EXPLAINS), EXPLAINS),
                min(_solve(one), _solve(other)) + 1e-9,
            )
            _take_out(one, trace, tick, one.explained >= needed)
            _take_out(other, trace, tick, other.explained >= needed)
            is_new = is_new or (not was_out and (one.a != 0 or other.a != 0))
    return is_new


def most_hum(tone: Tone, noise: float) -> float:
    """The square amplitude that the tone may have, by what the rise has done beyond its `noise`."""
    return 3 * max(tone.yy - 2 * noise, 0.0) / (tone.gain * tone.gain)


def _rise_of(tone: Tone, tick: int) -> float:
    angle = tone.turn * tick + tone.lead
    return tone.gain * (tone.a * math.cos(angle) + tone.b * math.sin(angle)) if tone.a != 0 else 0.0


def _fit(tone: Tone, y: float, left: float, tick: int) -> None:
    is_event = tone.count > tone.period // 2 and left * left > MISSED * tone.missed
    tone.missed += (min(left * left, MISSED * tone.missed if is_event else math.inf) - tone.missed) / min(
        tone.count + 1, tone.period
    )
    if is_event:
        return
    tone.count = min(tone.count + 1, RECALLED_PERIODS * tone.period)
    c, s, share = (
        tone.gain * math.cos(tone.turn * tick + tone.lead),
        tone.gain * math.sin(tone.turn * tick + tone.lead),
        1 / tone.count,
    )
    tone.c, tone.s, tone.y = tone.c + share * (c - tone.c), tone.s + share * (s - tone.s), tone.y + share * (y - tone.y)
    tone.cc, tone.cs = tone.cc + share * (c * c - tone.cc), tone.cs + share * (c * s - tone.cs)
    tone.ss, tone.yy = tone.ss + share * (s * s - tone.ss), tone.yy + share * (y * y - tone.yy)
    tone.cy, tone.sy = tone.cy + share * (c * y - tone.cy), tone.sy + share * (s * y - tone.sy)


def _solve(tone: Tone) -> float:
    """Least squares, beside a constant rise."""
    cc, cs, ss = tone.cc - tone.c * tone.c, tone.cs - tone.c * tone.s, tone.ss - tone.s * tone.s
    cy, sy, yy = tone.cy - tone.c * tone.y, tone.sy - tone.s * tone.y, tone.yy - tone.y * tone.y
    tone.fitted_a, tone.fitted_b = (ss * cy - cs * sy) / (cc * ss - cs * cs), (cc * sy - cs * cy) / (cc * ss - cs * cs)
    tone.explained = (tone.fitted_a * cy + tone.fitted_b * sy) / yy if yy > 0 else 0.0
    return tone.explained


def _take_out(tone: Tone, trace: Trace, tick: int, is_there: bool) -> None:
    """Set what is taken out, and mend the hops that are past, as if it had always been."""
    a, b = (tone.fitted_a if is_there else 0.0) - tone.a, (tone.fitted_b if is_there else 0.0) - tone.b
    if a == 0 and b == 0:
        return
    tone.a, tone.b = tone.a + a, tone.b + b
    for scale in range(min(tone.scale + 6, len(trace.scales))):  # Longer hops hold many periods.
        hop = 1 << scale
        gain = math.pow(math.sin(tone.turn * hop / 2) / (hop * math.sin(tone.turn / 2)), 2)
        for age in range(HOPS):
            angle = tone.turn * ((((tick + 1) >> scale) - age - 1) * hop)
            trace.scales[scale].means[age] -= gain * (a * math.cos(angle) + b * math.sin(angle))
