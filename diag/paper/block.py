"""The line blocks of all units as one block: residual, step means, Algorithm 1, events."""

import copy
import math
from typing import Any

import numpy as np

from diag.blind_times import BlindTimes
from diag.block import Array, Event, Output, Samples
from diag.grid import Grid
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import Codes, Records, breakers, measurements, records
from diag.model import require_papers_grid
from diag.paper.algorithm import DECISION, FILLING, NOMINAL, REGRESSOR, STATUS, parity_table, run_steps
from diag.paper.design import design_line_blocks
from diag.paper.residual import Deviation, ResidualDesign, deviations, generator_records, step_means
from diag.settings import Settings
from diag.synthesis import DesignStore

# In the order of a step's result.
QUANTITIES = ("P", "fI", "status", "residual")
CAUSES = {1: "the line block's window is not full, after missing samples or a breaker's operation"}


class PaperLineBlock:
    """Gives `fI_<unit>`, `P_<unit>`, `status_<unit>` (σ), and `line_fault` and `load_change` events.

    `residual_<unit>` is the largest entry of Υ̃, as a multiple of that entry's threshold.
    """

    def __init__(self, grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None = None) -> None:
        require_papers_grid(grid, "the paper's method")
        designs = design_line_blocks(grid, sample_time, settings, store)
        wanted: list[tuple[ResidualDesign, Deviation]] = []
        decisions = []
        for design in designs:
            first, residual = len(wanted), design.residual
            wanted += [(residual, off) for off in (Deviation(), *deviations(grid.tolerance, len(residual.links)))]
            decisions.append(design.decision | {"first_generator": first, "last_generator": len(wanted)})
        self._decisions = records(DECISION, decisions)
        self._generators, self._ends = generator_records(wanted)
        self._tables = np.array([parity_table(design.parity) for design in designs])
        self._windows = np.zeros((len(designs) + len(wanted), settings.window))
        self._names, self._lines = [unit.name for unit in grid.units], len(grid.lines)
        self._columns = [f"{quantity}_{name}" for name in self._names for quantity in QUANTITIES]
        self._status, self._blind, self._now = np.zeros((len(designs), 1)), BlindTimes(self._names, CAUSES), math.nan

    def step(self, samples: Samples) -> Output:
        time, units = samples.time, len(self._names)
        y, trip = measurements(samples, units), breakers(samples, self._lines)
        out, filling = np.empty((len(self._columns), len(time))), np.empty((units, len(time)), np.int8)
        changes = _run(
            self._decisions, self._generators, self._ends, self._tables, self._windows, y, trip, out, filling
        )
        estimates = dict(zip(self._columns, out, strict=False))
        if not len(time):
            return Output(estimates, [], [])
        is_first, self._now = math.isnan(self._now), time[-1]
        if not (changes or is_first):
            return Output(estimates, [], [])
        self._blind.update(time, filling)
        return Output(estimates, self._events(time, out[STATUS :: len(QUANTITIES)]), [])

    def variant(self, **decision: float) -> "PaperLineBlock":
        """A copy with other values of `alpha`, `eta` or `rolls_back`, which need no new design."""
        other = copy.deepcopy(self)
        for name, value in decision.items():
            other._decisions[name] = value
        return other

    def findings(self) -> dict[str, Any]:
        """`units` and `unwatched`."""
        return self._blind.findings(self._now)

    def _events(self, time: Array, status: Array) -> list[Event]:
        """σ that reaches 2 is a line fault. σ that falls back from 1 to 0 was a load step."""
        changed, self._status = np.diff(status, prepend=self._status) != 0, status[:, -1:].copy()
        return [
            Event(float(time[k]), "line_fault" if status[i, k] == 2 else "load_change", unit=self._names[i])
            for k, i in np.argwhere((changed & (status != 1)).T)
        ]


@kernel
def _run(
    decisions: Records,
    generators: Records,
    ends: Records,
    tables: Array,
    windows: Array,
    y: Array,
    trip: Array,
    out: Array,
    filling: Codes,
) -> int:
    """Fill `out` with four rows a unit, held between steps. Gives the number of changes in σ and in `filling`."""
    changes, n = 0, y.shape[2]
    for i in range(len(decisions)):
        s = decisions[i]
        first, last = s.first_generator, s.last_generator
        steps = np.empty((1 + last - first, (s.filled + n) // s.stride))
        for j in range(last - 1, first - 1, -1):  # The nominal generator comes last, and leaves its 1/V.
            step_means(generators[j], ends, y, trip, s.stride, s.filled, steps[NOMINAL + j - first], steps[REGRESSOR])
        start, end = 0, min(s.stride - 1 - s.filled, n)
        s.filled = (s.filled + n) % s.stride
        _hold(s.result, i, start, end, out, filling)
        if steps.shape[1]:
            status, was_filling = s.result[STATUS], s.result[FILLING]
            results = run_steps(s, tables[i], windows[first + i : last + i + 1], steps)
            for k in range(len(results)):
                start, end = end, min(end + s.stride, n)
                _hold(results[k], i, start, end, out, filling)
                changes += results[k, STATUS] != status or results[k, FILLING] != was_filling
    return changes


@kernel
def _hold(result: Array, i: int, start: int, end: int, out: Array, filling: Codes) -> None:
    for column in range(FILLING):
        for k in range(start, end):
            out[FILLING * i + column, k] = result[column]
    for k in range(start, end):
        filling[i, k] = result[FILLING]
