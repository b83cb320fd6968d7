"""Each unit's current balance w = I_t − C_t·dV/dt − Σ ±Î, and the signals that bound its error.

The ripple is in every term and cancels with them. What is left is averaged over a triangle of two ticks.
"""

import math
from typing import NamedTuple

import numpy as np

from diag.block import Array, Samples
from diag.filters import Lag
from diag.grid import COLLAPSE, Grid, Unit
from diag.jit import kernel
from diag.two_ended.records import Indices, Record, Records, inner, record_type
from diag.two_ended.scales import Clock

# A unit's rows of signals. Its lines' currents follow, then their slopes.
BALANCE, VOLTAGE, LOAD_SAG, CAPACITOR_SLOPE, CAPACITOR, LINES = range(6)
# The least tolerance, which covers the discretisation where the grid file gives none.
LEAST_TOLERANCE = 0.01
# A filter that starts anew is trusted after this many time constants.
SETTLING = 6
# The time constant (s) of the load level that corrects for the load's dependence on V.
LOAD_MEMORY = 2e-3
# It is held while V moves by more than this share in a tick, so that the start of a short stays out of it.
STEADY = 2e-3

# The current of a branch is direct·u + rate·Δy, where y is its input u after a first-order lag.
BRANCH = record_type("keep newest direct rate u y current lagged", "settling wait", sums=(2, 4))
BUS = record_type("V_ref G I doubt follow level shape correction sag")


class Wiring(NamedTuple):
    """Who is joined to whom. Unit i has the links `first_link[i]:first_link[i + 1]`, and its rows likewise."""

    first_link: Indices
    first_row: Indices
    line: Indices  # of each link
    neighbour: Indices
    sign: Indices
    ends: Indices  # of each line: its source and its target

    @classmethod
    def of(cls, grid: Grid) -> "Wiring":
        position = {line.name: k for k, line in enumerate(grid.lines)}
        first_link = np.cumsum([0, *map(len, grid.links)], dtype=np.int64)
        links = [(position[link.line.name], link.neighbour, link.sign) for links in grid.links for link in links]
        line, neighbour, sign = np.array(links, np.int64).reshape(-1, 3).T.copy()
        ends = np.array([(grid.index[k.source], grid.index[k.target]) for k in grid.lines], np.int64).reshape(-1, 2)
        return cls(first_link, LINES * np.arange(len(first_link)) + 2 * first_link, line, neighbour, sign, ends)


class Ticks(NamedTuple):
    """The balance stage's result, with one column a tick."""

    signals: Array  # every unit's rows. BALANCE is w without the part of the load that only follows V
    V: Array
    current: Array  # w less the known part of a ZIP load (A)
    per_watt: Array  # the current that a watt of constant-power load draws (1/V)
    collapsed: Array  # 1 where the bus has collapsed, else 0


def esr_time(unit: Unit) -> float:
    """The lag from the bus voltage to the capacitor's own (s)."""
    return unit.converter.R_esr * unit.C_t if unit.converter else 0.0


def error_weights(grid: Grid, sample_time: float) -> Array:
    """For each row, the largest error in w that a unit of it can cause.

    An edge falls anywhere between two samples, which shifts a current by up to half a sample.
    """
    R, L, C_t = (max(share, LEAST_TOLERANCE) for share in (grid.tolerance.R, grid.tolerance.L, grid.tolerance.C_t))
    least_R = max(1 - R, LEAST_TOLERANCE)
    weights: list[float] = []
    for unit, links in zip(grid.units, grid.links, strict=True):
        weights += [0.0, 0.0, 1.0, 0.5 + C_t**2 * esr_time(unit) / sample_time, C_t]
        weights += [R / least_R] * len(links)
        weights += [0.5 + L / least_R * link.line.L / link.line.R / sample_time for link in links]
    return np.array(weights)


class Balance:
    """Turns samples into ticks. A unit reads its own V and I_t, and its neighbours' V."""

    def __init__(self, grid: Grid, clock: Clock, wiring: Wiring) -> None:
        self._stride, self._wiring, self._filled = clock.stride, wiring, 0
        t_s = clock.sample_time
        branches = [(0.0, 1.0, 0.0)] * (2 * len(grid.units))
        branches += [(esr_time(unit), 0.0, unit.C_t / t_s) for unit in grid.units]
        branches += [(k.L / k.R, 1 / k.R, -k.L / k.R**2 / t_s) for k in grid.lines]
        self._branches = np.array([_branch(*branch, t_s) for branch in branches], BRANCH)
        self._buses = np.array([_bus(grid, i, clock) for i in range(len(grid.units))], BUS)

    def run(self, samples: Samples) -> Ticks:
        V, It = (np.require(x, np.float64, ["C", "W"]) for x in (samples.V, samples.It))
        count = (self._filled + len(samples)) // self._stride
        currents, scratch = np.empty((len(self._branches), 3, count)), np.empty((3, len(samples)))
        ticks = Ticks(np.empty((self._wiring.first_row[-1], count)), *np.empty((4, len(V), count)))
        _branch_currents(self._branches, self._wiring.ends, V, It, self._filled, self._stride, scratch, currents)
        _balances(self._buses, self._wiring, currents, ticks)
        self._filled = (self._filled + len(samples)) % self._stride
        return ticks


def _branch(tau: float, direct: float, rate: float, sample_time: float) -> tuple[object, ...]:
    lag = Lag(tau, sample_time)
    settling = math.ceil(SETTLING * tau / sample_time)
    return lag.keep, lag.newest, direct, rate, math.nan, 0, 0, 0, settling, 0, math.nan


def _bus(grid: Grid, i: int, clock: Clock) -> tuple[float, ...]:
    """`doubt` is how far the offsets and the errors in R can put the measured load from the real one (A)."""
    unit, tolerance = grid.units[i], grid.tolerance
    doubt = sum(
        (2 * tolerance.V_offset + tolerance.R * abs(unit.V_ref - grid.units[link.neighbour].V_ref)) / link.line.R
        for link in grid.links[i]
    )
    return unit.V_ref, unit.G, unit.I, doubt, clock.tick / LOAD_MEMORY, math.nan, 1, 0, 0


@kernel
def _branch_currents(
    branches: Records, ends: Indices, V: Array, It: Array, filled: int, stride: int, scratch: Array, currents: Array
) -> None:
    """The branches are every unit's V, then every I_t, then every capacitor, then every line."""
    units, u, current, lagged = len(V), scratch[0], scratch[1], scratch[2]
    for b in range(len(branches)):
        line = b - 3 * units
        if line >= 0:
            source, target = V[ends[line, 0]], V[ends[line, 1]]
            for n in range(len(u)):
                u[n] = source[n] - target[n]
        _filter(branches[b], u if line >= 0 else (It if b // units == 1 else V)[b % units], current, lagged)
        _average(branches[b], current, lagged, filled, stride, currents[b])


@inner
def _filter(b: Record, inputs: Array, currents: Array, lagged: Array) -> None:
    """The mean current between samples, exact for an input that is linear there, and the same after a second lag."""
    keep, newest, older, direct, rate = b.keep, b.newest, 1 - b.keep - b.newest, b.direct, b.rate
    u, y, current, lag, wait = b.u, b.y, b.current, b.lagged, b.wait
    for n in range(len(inputs)):
        last_u, last_y, last_current, u = u, y, current, inputs[n]
        if np.isfinite(u - last_u):
            y = keep * y + (newest * u + older * last_u)
            current = direct / 2 * (u + last_u) + rate * (y - last_y)
            lag, wait = keep * lag + (newest * current + older * last_current), wait - 1
        else:
            y, current, lag, wait = u, direct * u, direct * u, b.settling
        currents[n], lagged[n] = current if wait < 0 else np.nan, lag
    b.u, b.y, b.current, b.lagged, b.wait = u, y, current, lag, wait


@inner
def _average(b: Record, current: Array, lagged: Array, position: int, stride: int, out: Array) -> None:
    """At each tick, over a triangle of two: the current, the lagged current, and their mean change a sample."""
    now, before, scale, tick = b.sums[0], b.sums[1], 1 / stride**2, 0
    total, moment, lag_total, lag_moment = now[0], now[1], now[2], now[3]
    for n in range(len(current)):
        total, moment = total + current[n], moment + current[n] * position
        lag_total, lag_moment = lag_total + lagged[n], lag_moment + lagged[n] * position
        position += 1
        if position == stride:
            out[0, tick] = (stride * total - moment + before[1]) * scale
            out[1, tick] = (stride * lag_total - lag_moment + before[3]) * scale
            out[2, tick] = (total - before[0] + lag_total - before[2]) * scale / 2
            before[0], before[1], before[2], before[3] = total, moment, lag_total, lag_moment
            total, moment, lag_total, lag_moment, position, tick = 0.0, 0.0, 0.0, 0.0, 0, tick + 1
    now[0], now[1], now[2], now[3] = total, moment, lag_total, lag_moment


@kernel
def _balances(buses: Records, wiring: Wiring, currents: Array, out: Ticks) -> None:
    units, signals = len(buses), out.signals
    for i in range(units):
        bus, row, link = buses[i], wiring.first_row[i], wiring.first_link[i]
        degree, capacitor = wiring.first_link[i + 1] - link, 2 * units + i
        for t in range(currents.shape[2]):
            out.V[i, t] = voltage = currents[i, 0, t]
            w = currents[units + i, 0, t] - currents[capacitor, 0, t] - bus.G * voltage - bus.I
            for k in range(degree):
                line = 3 * units + wiring.line[link + k]
                w -= wiring.sign[link + k] * currents[line, 0, t]
                signals[row + LINES + k, t] = currents[line, 1, t]
                signals[row + LINES + degree + k, t] = currents[line, 2, t]
            out.per_watt[i, t], out.collapsed[i, t] = _follow_load(bus, w, voltage)
            out.current[i, t] = w
            signals[row + BALANCE, t] = w - bus.correction
            signals[row + VOLTAGE, t] = voltage / bus.V_ref
            signals[row + LOAD_SAG, t] = bus.sag
            signals[row + CAPACITOR, t] = currents[capacitor, 1, t]
            signals[row + CAPACITOR_SLOPE, t] = currents[capacitor, 2, t]
            if np.isnan(w):
                for unknown in range(row, wiring.first_row[i + 1]):
                    signals[unknown, t] = np.nan


@inner
def _follow_load(bus: Record, w: float, V: float) -> tuple[float, float]:
    """Add up how a constant power moves with V, and the doubt in that. Below V_ref/2 it is a resistor."""
    share = V / bus.V_ref
    shape, collapsed = 1 / share if share > 0.5 else 4 * share, abs(share - 1) > COLLAPSE
    if not np.isnan(w):
        level = bus.level
        if np.isnan(level):
            level = 0.0 if collapsed else w / shape
        bus.correction += level * (shape - bus.shape)
        bus.sag += (bus.doubt + abs(level) / 2) * (shape - bus.shape)
        steady = not collapsed and abs(shape - bus.shape) < STEADY
        bus.level, bus.shape = level + bus.follow * (w / shape - level) if steady else level, shape
    return shape / bus.V_ref, 1.0 * collapsed
