"""All that one node ever learns of another: its readings, its reports and its status.

A node writes them into its outbox. `post.py` copies them into the neighbours' inboxes, late or never. Readings and
reports carry their sender's tick, so that a node always compares values of the same time.
"""

from diag.kernels.structs import Struct

# How sure a verdict is. A doubt is a fault that loads changing together would also explain.
NONE, DOUBT, CERTAIN = range(3)


class Reading(Struct):
    """A node's voltage over one tick."""

    tick: int
    V: float  # NaN if unknown
    stair: float  # how far its quantiser can put two means of V apart (V)


class Report(Struct):
    """How a residual changed at one scale. For the levels, `rise` is how far it is from what is healthy."""

    tick: int
    rise: float  # NaN if unknown
    bend: float
    rise_variance: float  # of all that is no event, but for the tolerances of the line that it is sent along
    bend_variance: float
    before: float  # its level before the change
    now: float  # its level at this tick, smoothed


class Claim(Struct):
    """What one end holds of a fault on the line."""

    sureness: int
    until: int  # the last tick at which the other end may agree
    own_before: float  # the two ends' residuals before it
    far_before: float
    current_before: float  # Î, out of this end
    own_step: float  # what they changed by
    far_step: float
    is_tied: bool  # with this end's V sensor


class Status(Struct):
    """A node's latest conclusions, as they bear on one of its lines."""

    series: Claim
    short: Claim
    ended_at: int  # the tick at which the line's faults last cleared
    V_error: float  # the error found in the sender's V sensor (V)
    claimed_at: int  # when that sensor last accounted for a change
    moved_at: int  # when a load last moved that is two lines from the receiver, and at which scale
    moved_scale: int
    is_miscalibrated: bool  # see `Load`


class Mail(Struct):
    """How far an outbox is written, or an inbox filled. Readings and reports are in rings beside it."""

    readings: int
    reports: int
    status: Status
