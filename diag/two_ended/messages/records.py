"""All that one node ever learns of another: its readings, its reports and its status.

A node writes them into its outbox. `post.py` copies them into the neighbours' inboxes, late or never. Readings and
reports carry their sender's tick, so that a node always compares values of the same time.
"""

from diag.kernels.inner import inner
from diag.kernels.structs import Struct

# What a line's fault is. The first two may also be loads. A verdict replaces any that stands before it here.
HEALTHY, LIGHT_SHORT, DOUBTED_SERIES, SERIES, OPEN, SHORT = range(6)


class Reading(Struct):
    """A node's voltage over one tick."""

    tick: int
    V: float  # NaN if unknown
    stair: float  # how far its quantiser can put two means of V apart (V)


class Report(Struct):
    """How a residual changed at one scale, and how much of that proves nothing. All is in A, unless marked."""

    tick: int
    change: float  # c(w), less its forecast where that lowers the threshold; NaN if unknown
    noise: float  # α standard deviations of it, and what aliasing and quantisation leave
    wander: float  # how much more a wandering load can reach at one end than at both at once
    allowance: float  # the most that the tolerances can add to it
    motion: float  # the most that a load that was already moving can add to it
    level: float  # the mean of w over the last window
    steady_level: float  # the same, if the load drew what it does at V_ref
    V: float  # the mean of the voltage (V)
    capacitor: float  # |c(C_t·dV/dt)|
    headroom: float  # the largest rise that the node's load can make
    V_error: float  # the change of the V sensor's error, if r's change is all that (V); NaN without r
    V_error_noise: float  # its standard deviation (V)
    V_error_allowance: float  # the most that the tolerances can add to it (V)
    has_r: bool  # the node has r, although perhaps not at this scale
    is_blurred: bool  # the windows are short, and hold samples that were lost
    forecast: bool  # whether a forecast is taken out of `change`
    stepped: bool  # a much larger step has just passed
    no_past: bool  # nothing is known of what the load did before
    overloaded: bool  # `level` is more than the load can be
    collapsed: bool  # the voltage was far from its usual value within the two windows


class Status(Struct):
    """A node's latest conclusions, as they bear on one of its lines."""

    fault: int  # on that line, if the sender judges it
    current: float  # the part of that fault's current that leaves the receiver (A); NaN until the line is watched
    V_error: float  # the error found in the sender's V sensor (V)
    suspect_at: int  # the last tick at which that sensor looked faulty
    cleared_at: int  # the last at which the sender's other lines ruled that sensor out
    short_at: int  # the last tick at which a short at the sender, or on one of its lines, disturbed its w
    concluded: int  # the ticks that all this is known of
    third_moved_at: int  # the last at which the w of another of its neighbours changed
    beyond_moved_at: int  # the same for a neighbour of one of those


class Mail(Struct):
    """How far an outbox is written, or an inbox filled. Readings and reports are in rings beside it."""

    readings: int
    reports: int
    status: Status


@inner
def threshold(report: Report) -> float:
    """A change is significant beyond this."""
    return report.noise + report.allowance + report.motion


@inner
def is_significant(report: Report) -> bool:
    return abs(report.change) > threshold(report)
