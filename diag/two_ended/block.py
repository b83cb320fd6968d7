"""The two-ended method as a block."""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np

from diag.block import Array, Output, Samples
from diag.grid import Converter, Grid, Unit
from diag.settings import Settings
from diag.two_ended.design import Designer, Tables
from diag.two_ended.journal import Journal
from diag.two_ended.network import OF_LINES, OF_NODES, OF_UNITS, run
from diag.two_ended.residuals.windows import Clock

NO_LINES = np.empty((0, 0, 0))


class TwoEnded:
    """Diagnoses lines, buses, actuators, sensors and parameters, with nodes that exchange messages.

    Gives `fI_<node>`, `P_<node>`, `status_<node>`, `fault_<line>` and `evidence_<line>`, and for a unit with a duty
    `fa_<unit>` and `falimit_<unit>`. The first sample says which duties and line currents there are. `seed` decides
    the links' jitter and loss. Raises DesignError if the samples are too far apart.
    """

    def __init__(self, grid: Grid, sample_time: float, settings: Settings, seed: int = 0) -> None:
        known = grid if settings.compensate else grid.averaged()
        self._grid = replace(known, units=tuple(map(_with_converter, known.units)))
        self._clock, self._alpha, self._seed = Clock.of(grid, sample_time), float(settings.alpha), seed
        self._journal = Journal(self._grid, self._clock, self._alpha)
        self._tables: Tables | None = None
        names = [f"{quantity}_{node.name}" for node in grid.nodes for quantity in OF_NODES]
        names += [f"{quantity}_{line.name}" for line in grid.lines for quantity in OF_LINES]
        self._names = (*names, *(f"{quantity}_{unit.name}" for unit in grid.units for quantity in OF_UNITS))
        self._held = np.full(len(self._names), np.nan)
        self._count, self._start, self._now, self._has_currents = 0, math.nan, math.nan, False

    def __deepcopy__(self, memo: dict[int, Any]) -> "TwoEnded":
        """A complete snapshot. The grid is shared, as it never changes."""
        other = copy.copy(self)
        other._journal, other._held = copy.deepcopy(self._journal, memo), self._held.copy()
        if self._tables is not None:
            other._tables = Tables(*map(_copied, self._tables))
        return other

    def step(self, samples: Samples) -> Output:
        """Take the next chunk, which may be a single sample."""
        time, n = samples.time, len(samples.time)
        out = np.empty((len(self._names), n + 8 * (n > 64)))  # The padding keeps the rows apart in the cache.
        output = Output(dict(zip(self._names, out[:, :n], strict=False)), [], [])
        if n == 0:
            return output
        at_nodes = self._at_nodes(samples)
        if self._tables is None:
            self._tables, self._start = self._design(samples), float(time[0])
        at_lines, done = self._at_lines(samples), 0
        while done < n:
            done = run(*self._tables, self._held, at_nodes, at_lines, out, done, self._count + done)
            if done < 0:
                done = -done
                self._journal.read(
                    self._tables, float(time[done - 1]), (self._count + done - 1) // self._clock.stride, output
                )
        self._count, self._now = self._count + n, time[-1]
        return output

    def summary(self) -> dict[str, dict[str, Any]]:
        """For each line: `watched_from`, the `smallest_fault` that it shows (A), and its `faults` as they settled."""
        return self._journal.lines(self._tables or self._design(None))

    def findings(self) -> dict[str, Any]:
        """What was watched and how closely, as the keys `lines`, `units`, `unwatched` and `absurd_loads`."""
        return self._journal.findings(self._tables or self._design(None), self._start, float(self._now))

    def _design(self, first: Samples | None) -> Tables:
        grid, measured, with_duty = self._grid, set(), set()
        if first is not None and first.Ia is not None and first.Ib is not None:
            measured = {line.name for k, line in enumerate(grid.lines) if np.isfinite(first.Ia[k, 0] + first.Ib[k, 0])}
        if first is not None and first.d is not None:
            with_duty = {unit.name for i, unit in enumerate(grid.units) if has_duty(unit, i, first)}
        self._has_currents = bool(measured)
        return Designer(grid, self._clock, self._alpha, self._seed, measured, with_duty).tables()

    def _at_nodes(self, samples: Samples) -> Array:
        """A kernel checks no index, so the shapes are checked here."""
        signals = [samples.V, samples.It]
        if samples.d is not None or samples.Vdc is not None:
            signals.append(np.full(np.shape(samples.V), np.nan) if samples.d is None else samples.d)
        if samples.Vdc is not None:
            signals.append(samples.Vdc)
        return _stacked(signals, len(self._grid.nodes), len(samples.time), "V, It, d and Vdc")

    def _at_lines(self, samples: Samples) -> Array:
        if samples.trip is None and not self._has_currents:
            return NO_LINES
        shape = len(self._grid.lines), len(samples.time)
        signals = [np.zeros(shape) if samples.trip is None else samples.trip]
        if self._has_currents:
            signals += [np.full(shape, np.nan) if x is None else x for x in (samples.Ia, samples.Ib)]
        return _stacked(signals, *shape, "trip, Ia and Ib")


def has_duty(unit: Unit, row: int, first: Samples) -> bool:
    """Whether r can be had. The paper's unit does without, if its first sample has the integrator and no duty."""
    if first.d is None or (unit.converter is None and unit.duty_scale is None):
        return False
    return not (unit.as_in_paper and math.isnan(first.d[row, 0]) and not math.isnan(first.v[row, 0]))


def _with_converter(unit: Unit) -> Unit:
    """The paper's averaged unit has none, but its duty still refers to a V_dc."""
    if unit.converter is not None or unit.duty_scale is None:
        return unit
    return replace(unit, converter=Converter(unit.duty_scale, R_on=0.0, t_dead=0.0, R_esr=0.0, switched=False))


def _stacked(signals: list[Array], rows: int, n: int, names: str) -> Array:
    try:
        stacked = np.array(signals, float, order="C")
    except ValueError:
        stacked = NO_LINES
    if stacked.shape[1:] != (rows, n):
        raise ValueError(f"{names} must have the shape {(rows, n)}, not {[np.shape(x) for x in signals]}")
    return stacked


def _copied(table: Any) -> Any:
    """As bytes, which is many times faster than field by field."""
    return np.ndarray(table.shape, table.dtype, table.reshape(-1).view(np.uint8).copy())
