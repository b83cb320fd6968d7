"""The current Î that a healthy line would carry."""

import math

from diag.kernels.structs import Struct


class Branch(Struct):
    """One end's model of a line: L·dÎ/dt + R·Î = V − V_neighbour. The design comes first, then the state."""

    G: float  # 1/R
    keep: float  # of the lag L/R over a tick; see `Lag`
    newest: float
    start_error: float  # how far noise and ripple put a first value off (A)
    opening_ticks: int  # the least time that a breaker takes to end the current
    ticks_per_amp: float  # and how much more for each ampere

    steady: float  # (V − V_neighbour)/R at the last tick; NaN if unknown
    current: float  # Î, out of the node
    unsettled: float  # what is left of the error of its first value (A)
    is_open: bool
    opening: int  # ticks until the breakers have surely ended the current


def advance(branch: Branch, V: float, V_far: float, is_open: bool, most: float) -> float:
    """Î at the next tick, or NaN. `most` is a bound on the current that a fault adds to it."""
    steady, last = (V - V_far) * branch.G, branch.steady
    if is_open and not branch.is_open:
        ticks = (abs(branch.current) + most) * branch.ticks_per_amp
        branch.opening = branch.opening_ticks + (int(ticks) if ticks < 1e6 else 0)
    branch.is_open, branch.steady = is_open, steady
    branch.unsettled = branch.unsettled * branch.keep if branch.unsettled > 1e-12 else 0.0
    if is_open:
        branch.current, branch.steady, branch.opening = 0.0, 0.0, branch.opening - 1
    elif math.isnan(last):
        branch.current = steady
        branch.unsettled = 0.0 if math.isnan(steady) else (branch.start_error + abs(steady) / 4) * branch.keep
    else:
        branch.current = (
            branch.keep * branch.current + branch.newest * steady + (1 - branch.keep - branch.newest) * last
        )
    return math.nan if is_open and branch.opening >= 0 else branch.current
