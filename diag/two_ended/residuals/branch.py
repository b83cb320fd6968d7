"""The current Î that a healthy line would carry, and how far the real one can be from it."""

import math
from typing import Annotated

from diag.kernels.inner import inlined, inner
from diag.kernels.structs import Struct, Table
from diag.two_ended.residuals.windows import SCALES, Trace, change, hop, push


class Branch(Struct):
    """One end's model of a line: L·dÎ/dt + R·Î = V − V_neighbour. The design comes first, then the state."""

    G: float  # 1/R
    keep: float  # of the lag L/R over a tick; see `Lag`
    newest: float
    per_amp: float  # the error in Î for each ampere of it: r/(1 − r), and the V sensors' gains
    L_error: float  # the same for L
    timing: float  # how far an edge between two samples, and the model's own steps, can shift Î (ticks)
    skew: float  # how far the neighbour's clock can be from this one (ticks)
    start_error: float  # how far noise and ripple put a first value off (A)
    opening_ticks: int  # the least time that a breaker takes to end the current
    ticks_per_amp: float  # and how much more for each ampere

    steady: float  # (V − V_neighbour)/R at the last tick; NaN if unknown
    current: float  # Î, out of the node
    lagged: float  # the same after the line's lag
    unsettled: float  # what is left of the error of its first value (A)
    is_open: bool
    opening: int  # ticks until the breakers have surely ended the current
    trace: Trace
    lagged_trace: Trace
    last_changes: Annotated[Table[float], SCALES]
    V_far: Trace  # kept only where the clocks can differ
    last_V_changes: Annotated[Table[float], SCALES]


@inlined
def advance(branch: Branch, V: float, V_far: float, is_open: bool, most: float, tick: int, scales_due: int) -> float:
    """Î at the next tick, or NaN. `most` is a bound on the current that a fault adds to it."""
    steady, last, before = (V - V_far) * branch.G, branch.steady, branch.current
    if is_open and not branch.is_open:
        amps = abs(branch.current) + most
        branch.opening = branch.opening_ticks + (0 if math.isnan(amps) else int(amps * branch.ticks_per_amp))
    branch.is_open, branch.steady = is_open, steady
    branch.unsettled = branch.unsettled * branch.keep if branch.unsettled > 1e-12 else 0.0
    if is_open:
        branch.current, branch.steady, branch.opening = 0.0, 0.0, branch.opening - 1
    elif math.isnan(last):
        branch.current = steady
        branch.unsettled = 0.0 if math.isnan(steady) else (branch.start_error + abs(steady)) * branch.keep
    else:
        branch.current = _lag(branch, before, steady, last)
    lagged = _lag(branch, branch.lagged, branch.current, before)
    branch.lagged = branch.current if math.isnan(lagged) or is_open else lagged
    push(branch.trace, branch.current, tick, scales_due)
    push(branch.lagged_trace, branch.lagged, tick, scales_due)
    if branch.skew > 0:
        push(branch.V_far, V_far, tick, scales_due)
    return math.nan if is_open and branch.opening >= 0 else branch.current


@inlined
def allowance(branch: Branch, tick: int, scale: int) -> float:
    """The most that the tolerances put c(Î) off. To first order, the error is −(δR + δL·p)/(R + L·p)·Î."""
    c, lagged = change(branch.trace, tick, scale), change(branch.lagged_trace, tick, scale)
    slope, branch.last_changes[scale] = (c - branch.last_changes[scale]) / hop(scale), c
    total = branch.per_amp * abs(lagged) + branch.L_error * abs(c - lagged) + branch.timing * abs(slope)
    if branch.skew > 0:
        c = change(branch.V_far, tick, scale)
        total += branch.skew * branch.G * abs(c - branch.last_V_changes[scale]) / hop(scale)
        branch.last_V_changes[scale] = c
    return 0.0 if branch.is_open else total


@inner
def _lag(branch: Branch, state: float, new: float, last: float) -> float:
    return branch.keep * state + branch.newest * new + (1 - branch.keep - branch.newest) * last
