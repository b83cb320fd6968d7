"""Each unit's current balance w = I_t − C_t·dV/dt − Σ ±Î, and the signals that bound its error.

The ripple is in every term and cancels with them. What is left is averaged over a triangle of two ticks.
"""

import math
from typing import NamedTuple

import numpy as np

from diag.block import Array, Samples
from diag.filters import Lag
from diag.grid import Grid, Unit
from diag.jit import kernel
from diag.two_ended.scales import Clock, Indices, Record, Records, record_type

# A unit's rows of signals. Its lines' currents follow, then their slopes.
BALANCE, VOLTAGE, LOAD_SAG, CAPACITOR_SLOPE, CAPACITOR, LINES = range(6)
# The least tolerance, which covers the discretisation where the grid file gives none.
LEAST_TOLERANCE = 0.01
# A filter that starts anew is trusted after this many time constants.
SETTLING = 6
# A bus this far from its reference, as a share of it, has collapsed: its load is no longer measured.
COLLAPSE = 0.1
# The time constant (s) of the load level that corrects for the load's dependence on V.
LOAD_MEMORY = 2e-3

# The current of a branch is direct·u + rate·Δy, where y is its input u after a first-order lag.
BRANCH = record_type("keep newest direct rate settling wait u y current lagged", sums=(2, 4))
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
        currents = np.empty((len(self._branches), 3, count))
        ticks = Ticks(np.empty((self._wiring.first_row[-1], count)), *np.empty((4, len(V), count)))
        _branch_currents(self._branches, self._wiring.ends, V, It, self._filled, self._stride, currents)
        _balances(self._buses, self._wiring, currents, ticks)
        self._filled = (self._filled + len(samples)) % self._stride
        return ticks


def _branch(tau: float, direct: float, rate: float, sample_time: float) -> tuple[object, ...]:
    lag = Lag(tau, sample_time)
    settling = math.ceil(SETTLING * tau / sample_time)
    return lag.keep, lag.newest, direct, rate, settling, 0, math.nan, 0, 0, 0, math.nan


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
    branches: Records, ends: Indices, V: Array, It: Array, filled: int, stride: int, currents: Array
) -> None:
    """The branches are every unit's V, then every I_t, then every capacitor, then every line."""
    units = len(V)
    for b in range(len(branches)):
        k = b - 3 * units
        plus, minus = (ends[k, 0], ends[k, 1]) if k >= 0 else (b % units, 0)
        source = It if units <= b < 2 * units else V
        position, tick = filled, 0
        for n in range(V.shape[1]):
            _advance(branches[b], source[plus, n] - (V[minus, n] if k >= 0 else 0.0), position)
            position += 1
            if position == stride:
                currents[b, 0, tick], currents[b, 1, tick], currents[b, 2, tick] = _close_tick(branches[b], stride)
                position, tick = 0, tick + 1


@kernel
def _advance(b: Record, u: float, position: int) -> None:
    """Add the mean current since the last sample, exact for an input that is linear in between."""
    if not np.isfinite(u - b["u"]):
        b["u"], b["y"], b["wait"] = u, u, b["settling"]
        b["current"] = b["lagged"] = b["direct"] * u
        b["sums"][0, 0] = np.nan
        return
    keep, newest, older = b["keep"], b["newest"], 1 - b["keep"] - b["newest"]
    y = keep * b["y"] + (newest * u + older * b["u"])
    current = b["direct"] * (u + b["u"]) / 2 + b["rate"] * (y - b["y"])
    lagged = keep * b["lagged"] + (newest * current + older * b["current"])
    b["u"], b["y"], b["current"], b["lagged"] = u, y, current, lagged
    if b["wait"] > 0:
        b["wait"] -= 1
        current = np.nan
    sums = b["sums"]
    sums[0, 0] += current
    sums[0, 1] += current * position
    sums[0, 2] += lagged
    sums[0, 3] += lagged * position


@kernel
def _close_tick(b: Record, stride: int) -> tuple[float, float, float]:
    """Over the last two ticks: the current, the current after a second lag, and the steeper one's change a sample."""
    sums, scale = b["sums"], 1 / stride**2
    current = (stride * sums[0, 0] - sums[0, 1] + sums[1, 1] + 0 * sums[1, 0]) * scale
    lagged = (stride * sums[0, 2] - sums[0, 3] + sums[1, 3]) * scale
    slope = (sums[0, 0] - sums[1, 0] + sums[0, 2] - sums[1, 2]) * scale / 2
    for k in range(4):
        sums[1, k], sums[0, k] = sums[0, k], 0.0
    return current, lagged, slope


@kernel
def _balances(buses: Records, wiring: Wiring, currents: Array, out: Ticks) -> None:
    units, signals = len(buses), out.signals
    for i in range(units):
        bus, row, link = buses[i], wiring.first_row[i], wiring.first_link[i]
        degree, capacitor = wiring.first_link[i + 1] - link, 2 * units + i
        for t in range(currents.shape[2]):
            out.V[i, t] = voltage = currents[i, 0, t]
            w = currents[units + i, 0, t] - currents[capacitor, 0, t] - bus["G"] * voltage - bus["I"]
            for k in range(degree):
                line = 3 * units + wiring.line[link + k]
                w -= wiring.sign[link + k] * currents[line, 0, t]
                signals[row + LINES + k, t] = currents[line, 1, t]
                signals[row + LINES + degree + k, t] = currents[line, 2, t]
            out.per_watt[i, t], out.collapsed[i, t] = _follow_load(bus, w, voltage)
            out.current[i, t] = w
            signals[row + BALANCE, t] = w - bus["correction"]
            signals[row + VOLTAGE, t] = voltage / bus["V_ref"]
            signals[row + LOAD_SAG, t] = bus["sag"]
            signals[row + CAPACITOR, t] = currents[capacitor, 1, t]
            signals[row + CAPACITOR_SLOPE, t] = currents[capacitor, 2, t]
            if np.isnan(w):
                for unknown in range(row, wiring.first_row[i + 1]):
                    signals[unknown, t] = np.nan


@kernel
def _follow_load(bus: Record, w: float, V: float) -> tuple[float, float]:
    """Add up how a constant power moves with V, and the doubt in that. Below V_ref/2 it is a resistor."""
    share = V / bus["V_ref"]
    shape, collapsed = 1 / share if share > 0.5 else 4 * share, abs(share - 1) > COLLAPSE
    if not np.isnan(w):
        level = bus["level"]
        if np.isnan(level):
            level = 0.0 if collapsed else w / shape
        bus["correction"] += level * (shape - bus["shape"])
        bus["sag"] += (bus["doubt"] + abs(level) / 2) * (shape - bus["shape"])
        bus["level"], bus["shape"] = level if collapsed else level + bus["follow"] * (w / shape - level), shape
    return shape / bus["V_ref"], 1.0 * collapsed
