"""The multiple fault estimator of van der Ploeg, Alirezaei, van de Wouw and Mohajerin Esfahani (2022)."""

import numpy as np

from diag.block import Array, Output, Samples
from diag.filters import StepMeans, hold, known_spans
from diag.grid import Grid
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import breakers, measurements
from diag.local import merge
from diag.model import require_papers_grid
from diag.paper.design import LineDesign, design_line_blocks
from diag.paper.residual import Deviation, generator_records, step_means
from diag.settings import Settings
from diag.synthesis import DesignStore


class MultipleFaultEstimator:
    """Gives `fIMFE_<unit>` and `PMFE_<unit>`.

    The residual of the summed faults, r̃ = G(p)·(P/V + f_I), is regressed on [G(p)·(1/V), 1] over a sliding window.
    It takes the residual, the steps and the window of the paper's line block, so that only the estimator differs.

    Examples
    --------
    >>> from cosim import load_scenario, run_scenario
    >>> from diag.baselines import MultipleFaultEstimator
    >>> scenario = load_scenario("case1")
    >>> result = run_scenario(scenario, blocks=[MultipleFaultEstimator(scenario.grid, scenario.sample_time)])
    >>> [name for name in result.estimates if name.endswith("MFE_1")]
    ['PMFE_1', 'fIMFE_1']
    """

    def __init__(
        self, grid: Grid, sample_time: float, settings: Settings | None = None, store: DesignStore | None = None
    ) -> None:
        require_papers_grid(grid, "the multiple fault estimator")
        designs = design_line_blocks(grid, sample_time, settings or Settings(), store)
        self._units, self._lines = [_UnitEstimator(design) for design in designs], len(grid.lines)

    def step(self, samples: Samples) -> Output:
        y, trip = measurements(samples, len(self._units)), breakers(samples, self._lines)
        return merge(unit.step(y, trip) for unit in self._units)


class _UnitEstimator:
    def __init__(self, design: LineDesign) -> None:
        self.design = design
        self.generators, self.ends = generator_records([(design.residual, Deviation())])
        self.residual_means, self.regressor_means = StepMeans(design.stride), StepMeans(design.stride)
        self.lags: Array | None = None
        self.window, self.latest = np.full((2, design.parity.W.shape[1]), np.nan), np.full(2, np.nan)

    def step(self, y: Array, trip: Array) -> Output:
        name, (residual, regressor) = self.design.residual.unit.name, np.empty((2, y.shape[2]))
        step_means(self.generators[0], self.ends, y, trip, 1, 0, residual, regressor)
        residuals, first = self.residual_means.run(residual)
        steps = _regress(self.window, residuals, self.regressor_means.run(self._filtered(regressor))[0])
        P, fI = hold(steps, self.latest, first, self.design.stride, y.shape[2])
        return Output({f"PMFE_{name}": P, f"fIMFE_{name}": fI})

    def _filtered(self, regressor: Array) -> Array:
        """The dynamic pre-filter: 1/V passes through the filter that the faults have passed through."""
        G, filtered, end = self.design.residual.pre_filter_2, np.full(len(regressor), np.nan), 0
        for start, end in known_spans(regressor):
            if start > 0 or self.lags is None:
                self.lags = G.steady_state(regressor[None, start])
            filtered[start:end] = G.run(self.lags, regressor[None, start:end])
        if end < len(regressor):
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
