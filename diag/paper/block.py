"""The line block of each unit: residual, step means, Algorithm 1, events."""

import math
from dataclasses import dataclass

import numpy as np

from diag.block import Array, DesignError, Event, Output
from diag.filters import StepMeans, hold
from diag.grid import Grid
from diag.local import Distributed, LocalSamples
from diag.model import require_papers_grid
from diag.paper.algorithm import STATUS, Constants, State, run_steps
from diag.paper.parity import STEP, ParitySpace, default_stride, design_parity
from diag.paper.residual import Residual, ResidualDesign, load_regressor
from diag.settings import Settings
from diag.synthesis import DesignStore, design_filter

# In the order of a step's result.
QUANTITIES = ("P", "fI", "status", "residual")


@dataclass(frozen=True)
class LineDesign:
    """All that one unit's line block needs. A step is the mean of `stride` samples."""

    residual: ResidualDesign
    parity: ParitySpace
    stride: int
    constants: Constants


def design_line_block(
    grid: Grid, i: int, sample_time: float, settings: Settings, store: DesignStore | None = None
) -> LineDesign:
    """Design the block of unit number `i`."""
    if sample_time > STEP:
        raise DesignError("sample_time", f"{sample_time:g} s is too coarse for the paper method; at most {STEP:g} s")
    unit = (grid if settings.compensate else grid.averaged()).units[i]
    synthesis = design_filter(unit, "disturbance", settings.poles, store)
    residual = ResidualDesign.of(unit, grid.links[i], sample_time, synthesis)
    stride = settings.stride or default_stride(unit, sample_time)
    parity = design_parity(residual, grid, settings.window, stride)
    settling = min(math.ceil(8 * residual.memory / (stride * sample_time)), settings.window)
    return LineDesign(residual, parity, stride, Constants.of(parity, settings.parity_alpha, settings.eta, settling))


class PaperLineBlock(Distributed):
    """Gives `fI_<unit>`, `P_<unit>`, `status_<unit>` (σ), and `line_fault` and `load_change` events.

    `residual_<unit>` is the largest entry of Υ̃, as a multiple of that entry's threshold.
    """

    def __init__(self, grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None = None) -> None:
        require_papers_grid(grid, "the paper's method")
        self.designs = [design_line_block(grid, i, sample_time, settings, store) for i in range(len(grid.units))]
        super().__init__(grid, [_UnitBlock(design) for design in self.designs])


class Steps:
    """Turns a unit's samples into the steps that Algorithm 1 works on."""

    def __init__(self, design: LineDesign) -> None:
        self.residual, self.V_ref = Residual(design.residual), design.residual.unit.V_ref
        self.residual_means, self.regressor_means = StepMeans(design.stride), StepMeans(design.stride)

    def run(self, local: LocalSamples) -> tuple[Array, Array, int]:
        """r̃ and 1/V for each step that `local` completes, and the sample at which the first of them ends."""
        residuals, first = self.residual_means.run(self.residual.run(local))
        return residuals, self.regressor_means.run(load_regressor(local.V, self.V_ref))[0], first


class _UnitBlock:
    def __init__(self, design: LineDesign) -> None:
        self.design, self.steps = design, Steps(design)
        self.state = State.fresh(design.parity.W.shape[1])
        self.latest = self.state.result.copy()

    def step(self, local: LocalSamples) -> Output:
        unit, stride = self.design.residual.unit, self.design.stride
        residuals, regressors, first = self.steps.run(local)
        steps = run_steps(self.design.constants, self.state, residuals, regressors)
        events = self._events(local.time[first::stride], steps[:, STATUS]) if len(steps) else []
        held = hold(steps, self.latest, first, stride, len(local.time))
        return Output({f"{name}_{unit.name}": row for name, row in zip(QUANTITIES, held, strict=True)}, events)

    def _events(self, time: Array, status: Array) -> list[Event]:
        """σ that reaches 2 is a line fault. σ that falls back from 1 to 0 was a load step."""
        before, name = np.concatenate([self.latest[STATUS : STATUS + 1], status[:-1]]), self.design.residual.unit.name
        return [
            Event(float(time[k]), "line_fault" if status[k] == 2 else "load_change", unit=name)
            for k in np.flatnonzero((status != before) & (status != 1))
        ]
