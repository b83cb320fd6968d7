"""What the kernels note down for `journal.py` to put into words."""

from typing import Annotated

from diag.kernels.inner import inner
from diag.kernels.structs import Struct, Table

(
    LINE_FAULT,
    LINE_CLEARED,
    LINE_WATCH,  # `code` is why a line is not watched, or WATCHED
    NODE_WATCH,
    LOAD_CHANGE,
    ABSURD_LOAD,
    BUS_FAULT,
    BUS_CLEARED,
    NODE_FAULT,  # `code` is one of the causes below
    NODE_CLEARED,
    NOISY,
) = range(11)
# The causes of a fault within a node.
NO_CAUSE, ACTUATOR, V_SENSOR, IT_SENSOR, INDUCTANCE, CAPACITANCE, ESR = range(7)
WATCHED, NO_DATA, COLLAPSED, TRIPPED, AT_LIMIT = range(5)
# The other causes that would look the same, as bits.
OR_LOADS, OR_OWN_SENSOR, OR_FAR_SENSOR, FROM_START = 1, 2, 4, 8


# Room for so many entries. A node pauses while its log is half full.
ENTRIES = 16


class Entry(Struct):
    """One thing that a node decided."""

    what: int
    tick: int  # of the data that decided it
    code: int
    size: float
    alike: int


class Log(Struct):
    """The entries of a node, or of its end of a line, that have not been read yet."""

    tick: int  # the one that is being worked on
    count: int
    entries: Annotated[Table[Entry], ENTRIES]


@inner
def note(log: Log, what: int, code: int, size: float, alike: int) -> None:
    entry = log.entries[min(log.count, ENTRIES - 1)]
    entry.what, entry.tick, entry.code, entry.size, entry.alike = what, log.tick, code, size, alike
    log.count += 1
