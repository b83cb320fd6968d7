"""The operating point of a grid: mean values at which every capacitor, inductor and controller is at rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cosim.scenario.controllers import controller_kind
from cosim.scenario.model import Mismatch
from diag.block import Array
from diag.grid import Grid, Unit

# The loads are raised to their full size in this many stages when Newton's method fails to get there at once.
STAGES = 20
MOST_ITERATIONS = 40
# A current that is negative by less than this is zero, but for rounding (A).
NO_CURRENT = 1e-6


@dataclass(frozen=True)
class OperatingPoint:
    """`V` has one value for each node (V). `I_t` (A) and `duty`, before dead time, have one for each unit."""

    V: Array
    I_t: Array
    duty: Array


class NoOperatingPoint(Exception):
    """The grid carries no more than `share` of its loads. The voltage is lowest at the node number `weakest`."""

    def __init__(self, share: float, weakest: int) -> None:
        super().__init__(share, weakest)
        self.share, self.weakest = share, weakest


def operating_point(grid: Grid, errors: Sequence[Mismatch] = ()) -> OperatingPoint:
    """Solve the power flow of a grid whose gains are designed. `errors` has each node's sensor and source errors."""
    flow = _Flow(grid, errors or [Mismatch()] * len(grid.nodes))
    x = start = np.concatenate([flow.V_ref, np.zeros(len(grid.units))])
    if (direct := flow.solve(start, 1.0)) is not None:
        return flow.point(direct)
    for stage in range(STAGES + 1):
        if (found := flow.solve(x, stage / STAGES)) is None:
            raise NoOperatingPoint(max(stage - 1, 0) / STAGES, int(np.argmin(x[: len(grid.nodes)] / flow.V_ref)))
        x = found
    return flow.point(x)


class _Flow:
    """The unknowns are each node's V, then each unit's I_t. The equations are the balances, then the controls."""

    def __init__(self, grid: Grid, errors: Sequence[Mismatch]) -> None:
        self._grid, self._errors, self._n = grid, errors, len(grid.nodes)
        self.V_ref, self._P, self._G, self._I = np.array([(k.V_ref, k.P, k.G, k.I) for k in grid.nodes], float).T
        ends = [(grid.index[line.source], grid.index[line.target]) for line in grid.lines]
        self._a, self._b = np.array(ends, int).reshape(-1, 2).T
        self._g = np.array([1 / line.R for line in grid.lines])
        self._diodes = np.array([bool(unit.converter and unit.converter.diode) for unit in grid.units])
        self._blocked = np.zeros(len(grid.units), bool)

    def solve(self, x: Array, loading: float) -> Array | None:
        """The solution in which each diode either carries current, or blocks what its controller asks for."""
        self._blocked[:] = False
        for _ in range(2 * self._diodes.sum() + 1):
            if (found := self._newton(x, loading)) is None:
                return None
            I_t, asked = found[self._n :], self._controlled(found[: self._n], found[self._n :])[1]
            blocked = self._diodes & np.where(self._blocked, asked < 0, I_t < -NO_CURRENT)
            if np.array_equal(blocked, self._blocked):
                return found
            self._blocked = blocked
        return None

    def _newton(self, x: Array, loading: float) -> Array | None:
        """Newton's method from `x`. None if it fails, or ends where a load has collapsed."""
        residual = self._residual(x, loading)
        for _ in range(MOST_ITERATIONS):
            if np.abs(residual).max() < 1e-9 * self.V_ref.max() * max(self._g.max(initial=1) / 1e3, 1):
                return x if (x[: self._n] > self.V_ref / 2).all() else None
            step = self._newton_step(x, loading, residual)
            if not np.isfinite(step).all():
                return None
            x = x + step / max(np.abs(step[: self._n] / self.V_ref).max() / 0.1, 1)
            residual = self._residual(x, loading)
        return None

    def point(self, x: Array) -> OperatingPoint:
        V, I_t = x[: self._n], x[self._n :]
        duty = [_duty(unit, self._errors[i], V[i], I_t[i]) for i, unit in enumerate(self._grid.units)]
        return OperatingPoint(V, I_t, np.array(duty))

    def _residual(self, x: Array, loading: float) -> Array:
        V, line = x[: self._n], self._g * (x[self._a] - x[self._b])
        I_in, control = self._converters(V, x[self._n :])
        balance = np.bincount(self._b, line, self._n) - np.bincount(self._a, line, self._n)
        balance = balance - loading * (self._P / V + self._G * V + self._I)
        balance[: len(I_in)] += I_in
        return np.concatenate([balance, control])

    def _converters(self, V: Array, I_t: Array) -> Array:
        """`_controlled`, but where a diode blocks, the error is the current."""
        rows = self._controlled(V, I_t)
        rows[1] = np.where(self._blocked, I_t, rows[1])
        return rows

    def _controlled(self, V: Array, I_t: Array) -> Array:
        """Rows of each unit's current into its bus, and of its controller's error."""
        return np.array(
            [self._converter(unit, self._errors[i], V[i], I_t[i]) for i, unit in enumerate(self._grid.units)]
        ).T

    def _converter(self, unit: Unit, off: Mismatch, V: float, I_t: float) -> tuple[float, float]:
        circuit, duty = unit.circuit, _duty(unit, off, V, I_t)
        I_in, V_source = circuit.bus_share(duty) * I_t, _source(unit, off, V, I_t)
        V += unit.R_esr * (circuit.bus_share(0) * I_t - I_in)  # A controller samples with the upper switch open.
        if self._grid.sensors_of(unit).feedback:
            V, I_t = V * (1 + off.V_gain) + off.V_offset, I_t * (1 + off.It_gain) + off.It_offset
        return I_in, controller_kind(unit.control).steady_error(_as_seen(unit, off, V_source), V, I_t)

    def _newton_step(self, x: Array, loading: float, residual: Array) -> Array:
        n, a, b, g, h = self._n, self._a, self._b, self._g, 2.0**-16
        V, I_t, nodes, units = x[:n], x[n:], np.arange(n), np.arange(len(x) - n)
        now = self._converters(V, I_t)
        by_V, by_I = (self._converters(V + h, I_t) - now) / h, (self._converters(V, I_t + h) - now) / h
        blocks = [
            *((a, a, -g), (b, b, -g), (a, b, g), (b, a, g), (nodes, nodes, loading * (self._P / V**2 - self._G))),
            *((units, units, by_V[0]), (units, n + units, by_I[0])),
            *((n + units, units, by_V[1]), (n + units, n + units, by_I[1])),
        ]
        rows, columns, values = (np.concatenate(part) for part in zip(*blocks, strict=True))
        return _solve_linear(rows, columns, values, -residual)


def _duty(unit: Unit, off: Mismatch, V: float, I_t: float) -> float:
    """The upper switch's steady share. Zero for the paper's ideal source, which has none."""
    if unit.converter is None:
        return 0.0
    circuit, V_dc, V_f = unit.circuit, _source(unit, off, V, I_t), unit.converter.drop
    drop = (unit.R_t + unit.converter.R_on) * circuit.direction * I_t
    return (circuit.back(V_dc, V + V_f) + drop) / (circuit.rail(V_dc, V) + V_f)


def _source(unit: Unit, off: Mismatch, V: float, I_t: float) -> float:
    """The source's true voltage under its mean current (V). NaN if it cannot give so much power."""
    if (converter := unit.converter) is None:
        return 0.0
    V_open, R = converter.V_dc * (1 + off.V_dc), converter.R_source
    if not R:
        return V_open
    if unit.circuit.back_dc:
        return V_open - R * I_t if V_open > 2 * R * I_t else math.nan
    left = V_open**2 - 4 * R * (V + (unit.R_t + converter.R_on) * I_t) * I_t
    return (V_open + math.sqrt(left)) / 2 if left >= 0 else math.nan


def _as_seen(unit: Unit, off: Mismatch, V_source: float) -> Unit:
    """The unit with the source's voltage that its controller measures."""
    if unit.converter is None or not unit.converter.R_source:
        return unit
    return replace(unit, converter=replace(unit.converter, V_dc=V_source / (1 + off.V_dc)))


def _solve_linear(rows: Array, columns: Array, values: Array, right: Array) -> Array:
    """NaN if the matrix is singular. A small grid is spared the import of SciPy."""
    try:
        if len(right) <= 400:
            matrix = np.zeros((len(right), len(right)))
            np.add.at(matrix, (rows.astype(int), columns.astype(int)), values)
            return np.linalg.solve(matrix, right).astype(float)
        from scipy.sparse import csc_array, linalg

        return linalg.splu(csc_array((values, (rows, columns)))).solve(right)
    except (np.linalg.LinAlgError, RuntimeError):
        return np.full(len(right), np.nan)
