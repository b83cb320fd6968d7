"""The multiple fault estimator of van der Ploeg, Alirezaei, van de Wouw and Mohajerin Esfahani (2022)."""

import numpy as np

from diag.block import Array, Output
from diag.filters import StepMeans, hold, known_spans
from diag.grid import Grid
from diag.jit import kernel
from diag.local import Distributed, LocalSamples
from diag.model import require_papers_grid
from diag.paper.block import LineDesign, design_line_block
from diag.paper.residual import Residual, load_regressor
from diag.settings import Settings
from diag.synthesis import DesignStore


class MultipleFaultEstimator(Distributed):
    """Gives `fIMFE_<unit>` and `PMFE_<unit>`.

    The residual of the summed faults, r̃ = G(p)·(P/V + f_I), is regressed on [G(p)·(1/V), 1] over a sliding window.
    It takes the residual, the steps and the window of the paper's line block, so that only the estimator differs.
    """

    def __init__(
        self, grid: Grid, sample_time: float, settings: Settings | None = None, store: DesignStore | None = None
    ) -> None:
        require_papers_grid(grid, "the multiple fault estimator")
        designs = (design_line_block(grid, i, sample_time, settings or Settings(), store) for i in grid.index.values())
        super().__init__(grid, [_UnitEstimator(design) for design in designs])


class _UnitEstimator:
    def __init__(self, design: LineDesign) -> None:
        self.design, self.residual = design, Residual(design.residual)
        self.residual_means, self.regressor_means = StepMeans(design.stride), StepMeans(design.stride)
        self.lags: Array | None = None
        self.window, self.latest = np.full((2, design.parity.W.shape[1]), np.nan), np.full(2, np.nan)

    def step(self, local: LocalSamples) -> Output:
        name = self.design.residual.unit.name
        residuals, first = self.residual_means.run(self.residual.run(local))
        steps = _regress(self.window, residuals, self.regressor_means.run(self._regressor(local.V))[0])
        P, fI = hold(steps, self.latest, first, self.design.stride, len(local.time))
        return Output({f"PMFE_{name}": P, f"fIMFE_{name}": fI})

    def _regressor(self, V: Array) -> Array:
        """The dynamic pre-filter: 1/V passes through the filter that the faults have passed through."""
        G, raw = self.design.residual.pre_filter_2, load_regressor(V, self.design.residual.unit.V_ref)[None]
        filtered, end = np.full(len(V), np.nan), 0
        for start, end in known_spans(V):
            if start > 0 or self.lags is None:
                self.lags = G.steady_state(raw[:, start])
            filtered[start:end] = G.run(self.lags, raw[:, start:end])
        if end < len(V):
            self.lags = None
        return filtered


@kernel
def _regress(window: Array, residuals: Array, regressors: Array) -> Array:
    """Least squares for (P, f_I) at each step. A regressor that is exactly flat leaves them unknown."""
    results, r, e = np.empty((len(residuals), 2)), window[0], window[1]
    for k in range(len(residuals)):
        for j in range(len(r) - 1):
            r[j], e[j] = r[j + 1], e[j + 1]
        r[-1], e[-1] = residuals[k], regressors[k]
        r_mean, e_mean, together, spread = r.mean(), e.mean(), 0.0, 0.0
        for j in range(len(r)):
            together += (e[j] - e_mean) * (r[j] - r_mean)
            spread += (e[j] - e_mean) ** 2
        results[k, 0] = together / spread
        results[k, 1] = r_mean - results[k, 0] * e_mean
    return results
