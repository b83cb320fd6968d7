"""The table of causes. A cause is a row: the sources that it moves, and how rare it is.

A *source* has a signature in the residuals, which `signatures.py` writes. docs/two-ended.md explains each value.
"""

import math
from typing import NamedTuple

from diag.kernels.structs import Struct

# The sources, as bits. "Far" is the other end of the row's line.
OWN_LOAD, FAR_LOAD, OTHER_LOADS, THROUGH, OWN_LEAK, FAR_LEAK, BRIDGE, V_ERROR, IT_ERROR, INDUCTOR = (
    1 << k for k in range(10)
)
SOURCES = 10
LEAK = OWN_LEAK | FAR_LEAK
ALL_LOADS, OF_A_LINE = OWN_LOAD | OTHER_LOADS, FAR_LOAD | THROUGH | LEAK
# What a row says. The first two are harmless, and the second takes a coincidence.
HARMLESS, COINCIDENCE, SERIES, SHORT, BUS, ACTUATOR, V_SENSOR, IT_SENSOR, INDUCTANCE, CAPACITANCE, ESR = range(11)
VERDICTS = 11
# When a row can be the cause: at any time, while the node draws no more than its load can, or only while it draws more.
ALWAYS, WITHIN_LOAD, BEYOND_LOAD = range(3)
# The log of the odds by which an alarm must lead. Nearer than this is a tie.
MARGIN = 3.0
# A fault that is told at once needs this lead, which later hops do not overturn.
CLEAR_LEAD = 3 * MARGIN
# The χ² from which one residual has surely changed.
SIGNIFICANT = 25.0


class Cause(NamedTuple):
    """One row. Times are in seconds.

    Attributes
    ----------
    name : as `causes` gives it
    prior : the log of its odds against no change, in a hop of 1 ms or more, at α = 5
    hops, hold : it must lead for so many hops, and for so long
    windows : the shortest and the longest window that may raise its alarm; None leaves that to the levels
    in_levels : whether the levels are tested for it
    """

    name: str
    says: int
    sources: int
    prior: float
    when: int = ALWAYS
    hops: int = 3
    hold: float = 0.0
    windows: tuple[float, float] | None = (0.0, math.inf)
    in_levels: bool = False


SLOW = (0.7e-3, math.inf)
CAUSES = (
    Cause("load", HARMLESS, OWN_LOAD, -6, WITHIN_LOAD),
    Cause("load", HARMLESS, FAR_LOAD, -6),
    Cause("two loads", COINCIDENCE, OWN_LOAD | FAR_LOAD, -14, WITHIN_LOAD),
    Cause("all loads", COINCIDENCE, ALL_LOADS, -13, WITHIN_LOAD),
    Cause("loads and the bridge", COINCIDENCE, ALL_LOADS | BRIDGE, -22, WITHIN_LOAD),
    Cause("a neighbour's V sensor", HARMLESS, FAR_LOAD | THROUGH, -19, BEYOND_LOAD),
    Cause("series fault", SERIES, THROUGH, -12, in_levels=True),
    Cause("series fault", SERIES, THROUGH | OTHER_LOADS, -18),
    Cause("short", SHORT, LEAK, -13, hops=1, in_levels=True),
    Cause("short", SHORT, LEAK | BRIDGE, -19, BEYOND_LOAD, hops=1),
    Cause("bus short", BUS, OWN_LOAD, -10, BEYOND_LOAD, hold=0.3e-3, in_levels=True),
    Cause("bus short", BUS, OWN_LOAD | BRIDGE, -17, BEYOND_LOAD, hold=0.3e-3),
    Cause("actuator fault", ACTUATOR, BRIDGE, -12, windows=None, in_levels=True),
    Cause("V sensor", V_SENSOR, V_ERROR, -14, windows=SLOW),
    Cause("I_t sensor", IT_SENSOR, IT_ERROR, -13, windows=SLOW),
    Cause("L_t", INDUCTANCE, INDUCTOR, -13, hops=6, windows=SLOW),
)


class Row(Struct):
    """A `Cause` as the kernels read it. Times are in ticks."""

    says: int
    sources: int
    prior: float
    when: int
    hops: int
    hold: int
    first_scale: int
    last_scale: int
    in_levels: bool
