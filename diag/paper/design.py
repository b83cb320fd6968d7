"""All that one unit's line block needs, made once."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diag.block import Array, DesignError
from diag.grid import Grid
from diag.kernels.kernel_data import records
from diag.paper.algorithm import DECISION, FRESH, parity_table, run_steps
from diag.paper.parity import STEP, ParitySpace, default_stride, design_parity
from diag.paper.residual import ResidualDesign
from diag.settings import Settings
from diag.synthesis import DesignStore, design_filter


@dataclass(frozen=True)
class LineDesign:
    """A step is the mean of `stride` samples. `decision` holds the fields of a fresh `DECISION`."""

    residual: ResidualDesign
    parity: ParitySpace
    stride: int
    decision: dict[str, Any]

    def results(self, residuals: Array, regressors: Array, **changes: Any) -> Array:
        """Algorithm 1 on a whole run of steps, with some fields of `decision` changed. One row for each step."""
        decision, window = records(DECISION, [self.decision | changes]), np.zeros((2, self.parity.W.shape[1]))
        return run_steps(decision[0], parity_table(self.parity), window, np.array([regressors, residuals]))

    def entries(self, residuals: Array, regressors: Array) -> tuple[Array, Array]:
        """The entries of Υ̃ and their thresholds for exact sensors. One row for each full window."""
        parity, T = self.parity, self.parity.W.shape[1]
        r, e = sliding_window_view(residuals, T), sliding_window_view(regressors, T)
        Upsilon, Psi, weighted_Psi = r @ parity.W.T, e @ parity.Z.T, e @ parity.weighted_Z.T
        information = (weighted_Psi * Psi).sum(axis=1, keepdims=True)
        P = (weighted_Psi * Upsilon).sum(axis=1, keepdims=True) / information
        return Upsilon - Psi * P, self.decision["alpha"] * np.sqrt(parity.covariance.diagonal() - Psi**2 / information)


def design_line_blocks(
    grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None = None
) -> list[LineDesign]:
    """The design of each unit."""
    if sample_time > STEP:
        raise DesignError("sample_time", f"{sample_time:g} s is too coarse for the paper method; at most {STEP:g} s")
    known = grid if settings.compensate else grid.averaged()
    line_rows, designs = {line.name: row for row, line in enumerate(grid.lines)}, []
    for row, (unit, links) in enumerate(zip(known.units, known.links, strict=True)):
        synthesis = design_filter(unit, "disturbance", settings.poles, store)
        rows = tuple(line_rows[link.line.name] for link in links)
        residual = ResidualDesign(unit, row, links, rows, sample_time, synthesis)
        stride = settings.stride or default_stride(unit, sample_time)
        settling = min(math.ceil(8 * residual.memory / (stride * sample_time)), settings.window)
        decision = {"alpha": settings.parity_alpha, "eta": settings.eta, "settling": settling, "stride": stride}
        parity = design_parity(residual, known, settings.window, stride)
        designs.append(LineDesign(residual, parity, stride, FRESH | decision | {"rolls_back": True}))
    return designs
