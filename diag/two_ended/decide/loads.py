"""A node's load: its estimate, its changes, and when it is more than any load can be."""

import math

from diag.kernels.inner import inlined, inner
from diag.kernels.structs import Struct
from diag.two_ended.decide import log as code
from diag.two_ended.decide.following import CLEARED
from diag.two_ended.decide.log import Log, note
from diag.two_ended.messages.records import Report, threshold
from diag.two_ended.residuals.windows import NEVER

# The time constant (s) of the load estimate.
LOAD_SMOOTHING = 0.5e-3
# A load change, or a fault at the bus, is announced after this long (s), if no line or sensor has claimed it by then.
CLAIM_TIME = 3e-3
# A load must have rested this long (s), and for REST_WINDOWS, before its next change is a new one.
REST_TIME, REST_WINDOWS = 5e-3, 12
# Without P_max, a load may reach so many times its start, or the current that takes DRAIN (1/s) of the voltage off its
# capacitor, or half of what the converters nearby can feed, whichever is most.
MOST_GROWTH, DRAIN = 8.0, 100.0
# A load estimate of so many times its start is absurd.
ABSURD = 10.0


class Load(Struct):
    """The design comes first, then the state. Currents are at V_ref, and times in ticks."""

    V_ref: float
    P_max: float  # as a current; NaN if unknown
    least_ceiling: float  # see DRAIN
    line_ceiling: float  # more than this would drop a third of the voltage on its best line
    offset: float  # how far the sensors' offsets and gains can put w off
    follow: float
    claim_ticks: int
    bus_ticks: int  # the same for a fault at the bus. Where clocks differ, a line claims a short only once it is steady
    rest_ticks: int
    span_scale: int

    P: float  # the estimate (W)
    P_last: float  # at the end of the last span, and of the one before
    P_before: float
    start: float  # the load in the first span at a normal voltage, as a current; NaN until then
    start_doubt: float  # how far that can be off
    start_noise: float
    claimed_at: int  # when a fault last accounted for a change of w
    mirrored_at: int  # when a neighbour last saw the opposite change
    moved_at: int
    due_at: int  # of a load change that is to be announced
    unsure_until: int
    excess_since: int  # of a load beyond its ceiling; NEVER if it is not
    excess: float
    excess_at: int  # when it last was
    bus_fault: bool
    absurd_for: int  # spans; −1 once it is told


@inner
def per_watt(load: Load, V: float) -> float:
    """The current that a watt of constant power draws. Below V_ref/2 it is a resistor."""
    return 1 / V if load.V_ref < 2 * V else 4 * V / (load.V_ref * load.V_ref)


@inner
def ceiling(load: Load) -> float:
    """The most that the load can draw at V_ref (A)."""
    if not math.isnan(load.P_max):
        return load.P_max
    start = 0.0 if math.isnan(load.start) else abs(load.start)
    return min(max(MOST_GROWTH * start, load.least_ceiling), max(load.line_ceiling, 3 * start))


@inlined
def headroom(load: Load, doubt: float, V: float) -> float:
    """The largest rise of the load's current. It may now be `doubt` below its estimate, as far as zero."""
    now = load.P_before / load.V_ref
    if math.isnan(now):
        return math.inf
    lowest = max(now - doubt - load.offset, min(now, 0.0)) if not math.isnan(load.P_max) else now
    return max(ceiling(load) - lowest, ceiling(load) / 4) * max(per_watt(load, V) * load.V_ref, 1.0)


@inlined
def estimate(load: Load, current: float, V: float, collapsed: bool, tick: int) -> None:
    """Smooth the load. In a collapse it is lost in the errors of far larger currents, so keep it as it was before."""
    P = current / per_watt(load, V)
    if collapsed:
        load.P = load.P_last = load.P_before
    elif math.isfinite(P):
        load.P = P if math.isnan(load.P) else load.P + load.follow * (P - load.P)
    if (tick + 1) & ((1 << load.span_scale) - 1) == 0:
        load.P_last, load.P_before = load.P, load.P if math.isnan(load.P_last) else load.P_last


@inner
def claim(load: Load, tick: int) -> None:
    """A fault accounts for what w has just done."""
    load.claimed_at, load.due_at, load.excess_since = tick, NEVER, NEVER


@inner
def notice(load: Load, own: Report, is_mirrored: bool, has_fault: bool, tick: int, scale: int) -> None:
    """A change that no neighbour mirrors, and that no fault accounts for, is the load's."""
    if tick - (3 << scale) <= load.claimed_at:
        return
    if scale <= load.span_scale:
        load.unsure_until = max(load.unsure_until, tick + (1 << scale))
    if is_mirrored:
        load.due_at = NEVER if has_fault and scale <= load.span_scale else load.due_at
        return
    onset = tick - (2 << scale)
    has_rested = onset - load.moved_at > max(load.rest_ticks, REST_WINDOWS << scale)
    if abs(own.change) > threshold(own) + own.wander and tick > load.due_at and has_rested:
        load.due_at = tick + max(load.claim_ticks, 3 << scale)
    load.moved_at = max(load.moved_at, onset)


@inner
def is_overloaded(load: Load, own: Report, current: float, doubt: float) -> bool:
    """Whether the load's `current` is beyond P_max, or absurd. `doubt` is how far the tolerances can put it off."""
    doubt += own.noise + own.allowance
    lowest = current - load.offset
    if not math.isnan(load.start):  # The offsets are in the start too.
        lowest = max(lowest, current - load.start + max(load.start - load.start_doubt, min(load.start, 0.0)))
    at_ref = per_watt(load, own.V) * load.V_ref
    if math.isnan(load.P_max):  # It must be absurd, and more than the converters can feed. Half of that beyond doubt.
        most = max(ABSURD * abs(load.start), 3 * load.least_ceiling) * max(at_ref, 1.0)
        return current > most and lowest - doubt > most / 2 and not math.isnan(own.change + load.start)
    if math.isnan(load.start):  # The grid is still starting up, and nothing says what a load draws on the way.
        at_ref = max(at_ref, 1.0)
    return lowest - doubt > load.P_max * at_ref and not math.isnan(own.change)


@inner
def judge_bus(load: Load, own: Report, current: float, doubt: float, tick: int, log: Log) -> None:
    """A load that is beyond its ceiling, and that no line and no sensor claims in time, is a fault at the bus."""
    is_claimed = tick - (2 << load.span_scale) <= load.claimed_at
    is_claimed |= tick - load.mirrored_at < load.claim_ticks and not own.collapsed
    if is_overloaded(load, own, current, doubt) and not is_claimed:
        is_new = load.excess_since == NEVER and not load.bus_fault
        load.excess, load.excess_at = current if is_new else max(current, load.excess), tick
        load.excess_since = tick if load.excess_since == NEVER else load.excess_since
    if load.bus_fault:
        is_gone = current < ceiling(load) + load.offset and current < CLEARED * load.excess and not own.collapsed
        if is_gone and tick > load.excess_at + load.claim_ticks:
            load.bus_fault = False
            claim(load, tick)
            note(log, code.BUS_CLEARED, 0, 0.0, 0)
    elif load.excess_since != NEVER and tick >= load.excess_since + load.bus_ticks:
        if not is_claimed and (own.collapsed or load.excess_at - load.excess_since > load.bus_ticks // 8):
            load.bus_fault, load.due_at = True, NEVER
            note(log, code.BUS_FAULT, 0, load.excess, 0)
        load.excess_since = NEVER


@inner
def judge_estimate(load: Load, own: Report, current: float, doubt: float, tick: int, log: Log) -> None:
    """Take the load's `current` over a span. A node that surely draws at its start is taken never to generate."""
    if math.isnan(current + own.change) or load.absurd_for < 0 or (own.collapsed and math.isnan(load.start)):
        return
    at_ref = current / (per_watt(load, own.V) * load.V_ref)
    doubt += own.noise + own.allowance + load.offset
    if math.isnan(load.start):
        load.start, load.start_doubt, load.start_noise = at_ref, doubt, own.noise / 2
    most = ABSURD * abs(load.start) if abs(load.start) > load.start_noise else load.least_ceiling  # It was idle.
    too_large = at_ref > (most if math.isnan(load.P_max) else 1.25 * load.P_max + own.noise + load.offset / 2)
    too_low = current + doubt < 0 and load.start > load.start_doubt
    is_explained = own.collapsed or load.bus_fault or tick - (2 << load.span_scale) <= load.claimed_at
    load.absurd_for = load.absurd_for + 1 if (too_large or too_low) and not is_explained else 0
    if load.absurd_for << load.span_scale > 2 * load.bus_ticks:
        load.absurd_for = -1
        note(log, code.ABSURD_LOAD, 0, at_ref * load.V_ref, 0)
