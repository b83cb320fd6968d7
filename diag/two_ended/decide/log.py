"""What the kernels note down for `journal.py` to put into words."""

from typing import Annotated

from diag.kernels.structs import Struct, Table

FOUND, CLEARED, WATCH, LOAD_CHANGE, ABSURD_LOAD, NOISY, CALIBRATED, SOURCE_MOVED = range(8)
# Why a line or a node is not watched.
WATCHED, NO_DATA, COLLAPSED, TRIPPED, DUTY_LIMIT, GATES_OFF, LIGHT_LOAD = range(7)
# In place of a port, for what concerns the node itself; and in place of a row, for no change at all.
AT_NODE, NO_CHANGE = -1, -1
# An explanation gives so many causes, in so many residuals.
BEST, SHOWN = 3, 6


class Candidate(Struct):
    """One row at one place."""

    row: int
    port: int
    score: float  # the log of its odds against no change


class Shown(Struct):
    """The rise of one residual."""

    channel: int
    seen: float
    deviation: float  # the standard deviation of all that is no event
    fitted: Annotated[Table[float], BEST]  # what each cause would have given


class Reason(Struct):
    """Why a node decided as it did."""

    scale: int
    size: float  # of the first cause
    best: Annotated[Table[Candidate], BEST]
    is_tied: bool  # another fault fits about as well
    shown: int
    residuals: Annotated[Table[Shown], SHOWN]


class Entry(Struct):
    """One thing that a node decided."""

    what: int
    tick: int  # of the data that decided it
    port: int
    code: int  # what a row says, or why something is not watched
    detail: int  # of a series fault its form; of a node's fault, why it may be something else
    sureness: int
    size: float
    reason: Reason


class Log(Struct):
    """How many of a node's entries have not been read yet."""

    tick: int  # the one that is being worked on
    count: int
