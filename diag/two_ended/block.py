"""The two-ended method as a block."""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np

from diag.block import Array, Output, Samples
from diag.grid import Converter, Grid, Unit
from diag.kernels.c.native import Call
from diag.settings import Settings
from diag.two_ended.design.tables import design
from diag.two_ended.design.wiring import Wiring
from diag.two_ended.journal import Journal
from diag.two_ended.network import OF_LINES, OF_NODES, OF_UNITS, Tables, run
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
        self._state: tuple[Tables, Journal] | None = None
        self._call: Call | None = None
        names = [f"{quantity}_{node.name}" for node in grid.nodes for quantity in OF_NODES]
        names += [f"{quantity}_{line.name}" for line in grid.lines for quantity in OF_LINES]
        self._names = (*names, *(f"{quantity}_{unit.name}" for unit in grid.units for quantity in OF_UNITS))
        self._count, self._start, self._now = 0, math.nan, math.nan

    def __getstate__(self) -> dict[str, Any]:
        """A call holds the tables' addresses, which a copy does not share."""
        return vars(self) | {"_call": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> "TwoEnded":
        """A complete snapshot. The grid is shared, as it never changes."""
        other = copy.copy(self)
        if self._state is not None:
            other._state = Tables(*map(_copied, self._state[0])), copy.deepcopy(self._state[1], memo)
        return other

    def step(self, samples: Samples) -> Output:
        """Take the next chunk, which may be a single sample."""
        time, n = samples.time, len(samples.time)
        out = np.empty((len(self._names), n + 8 * (n > 64)))  # The padding keeps the rows apart in the cache.
        output = Output(dict(zip(self._names, out[:, :n], strict=False)), [], [])
        if n == 0:
            return output
        at_nodes = _stacked(
            [samples.V, samples.It, samples.d, samples.Vdc, samples.on],
            len(self._grid.nodes),
            n,
            "V, It, d, Vdc and on",
        )
        at_lines = _stacked([samples.trip, samples.Ia, samples.Ib], len(self._grid.lines), n, "trip, Ia and Ib")
        if self._state is None:
            self._state, self._start = self._design(samples), float(time[0])
        tables, journal = self._state
        self._call = self._call or Call(run, tables)
        advance, done = self._call.bind(at_nodes, at_lines, out), 0
        while done < n:
            done = advance(n, done, self._count + done)
            if done < 0:
                done = -done
                journal.read(tables, float(time[done - 1]), (self._count + done - 1) // self._clock.stride, output)
        self._count, self._now = self._count + n, time[-1]
        return output

    def summary(self) -> dict[str, dict[str, Any]]:
        """For each line: `watched_from`, the `smallest_fault` that it shows (A), and its `faults` as they settled."""
        tables, journal = self._state or self._design(None)
        return journal.lines(tables)

    def findings(self) -> dict[str, Any]:
        """What was watched and how closely, as the keys `lines`, `units`, `unwatched` and `absurd_loads`."""
        tables, journal = self._state or self._design(None)
        return journal.findings(tables, self._start, float(self._now))

    def _design(self, first: Samples | None) -> tuple[Tables, Journal]:
        grid, measured, with_duty = self._grid, set(), set()
        for currents, end in ((first.Ia, "source"), (first.Ib, "target")) if first else ():
            known = [] if currents is None else np.flatnonzero(np.isfinite(currents[:, 0])).tolist()
            measured |= {(grid.lines[k].name, getattr(grid.lines[k], end)) for k in known}
        if first is not None and first.d is not None:
            with_duty = {unit.name for i, unit in enumerate(grid.units) if has_duty(unit, i, first)}
        wiring = Wiring(grid, measured)
        return design(grid, self._clock, self._alpha, self._seed, wiring, with_duty), Journal(grid, self._clock, wiring)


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


def _stacked(signals: list[Array | None], rows: int, n: int, names: str) -> Array:
    """The signals up to the last that is given, as one array. A kernel checks no index, so this checks the shapes."""
    while signals and signals[-1] is None:
        signals.pop()
    if not signals:
        return NO_LINES
    try:
        stacked = np.array([np.full((rows, n), np.nan) if x is None else x for x in signals], float, order="C")
    except ValueError:
        stacked = NO_LINES
    if stacked.shape[1:] != (rows, n):
        raise ValueError(
            f"{names} must have the shape {(rows, n)}, not {[np.shape(x) for x in signals if x is not None]}"
        )
    return stacked


def _copied(table: Any) -> Any:
    """As bytes, which is many times faster than field by field."""
    return np.ndarray(table.shape, table.dtype, table.reshape(-1).view(np.uint8).copy())
