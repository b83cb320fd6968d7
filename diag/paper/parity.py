"""Section 4.4: the parity space of the residual over a window of T steps, and its noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from diag.block import Array, DesignError
from diag.filters import Cascade
from diag.grid import Grid, Unit
from diag.model import measurement_variances
from diag.paper.residual import ResidualDesign, whole_run

# The default step, and the range in which a whole number of carrier periods is sought for it (s).
STEP, SHORTEST_STEP, LONGEST_STEP = 250e-6, 200e-6, 400e-6
# The least measurement noise that a design assumes. Below it, the error of sampling outweighs the noise.
NOISE_FLOOR = 5e-4
MOST_WINDOW_ENTRIES = 20_000_000


@dataclass(frozen=True)
class ParitySpace:
    """Equation (20): Υ = W·r̃ = Z·(f_I + P/V) + Ω over the last T steps, oldest first.

    Attributes
    ----------
    W : O⊥, as an orthonormal basis of the left null space of O, with T − d_N − 1 rows
    Z : O⊥·Z₁
    covariance : Σ_Ω
    """

    W: Array
    Z: Array
    covariance: Array

    @property
    def weighted_Z(self) -> Array:
        """Σ_Ω⁻¹·O⊥·Z₁."""
        return np.linalg.solve(self.covariance, self.Z).astype(float)


def default_stride(unit: Unit, sample_time: float) -> int:
    """The number of samples near 250 µs that comes closest to a whole number of the unit's carrier periods."""
    if unit.converter is None:
        return max(1, round(STEP / sample_time))
    period = 1 / unit.converter.f_sw
    fewest = max(1, math.ceil(SHORTEST_STEP / period - 1e-9))
    steps = [periods * period for periods in range(fewest, max(fewest, int(LONGEST_STEP / period)) + 1)]

    def misfit(step: float) -> tuple[float, float]:
        left_over = abs(math.remainder(step, sample_time)) / period
        return round(left_over, 2), abs(math.log(step / STEP))

    return max(1, round(min(steps, key=misfit) / sample_time))


def design_parity(design: ResidualDesign, grid: Grid, window: int, stride: int) -> ParitySpace:
    """O, Z₁ and Σ_Ω for steps that are means of `stride` samples, read off the very filters that will run."""
    G, length = design.pre_filter_2, window * stride
    if window * length > MOST_WINDOW_ENTRIES:
        raise DesignError("window", f"{window} steps of {stride} samples are too many; lower window or stride")
    modes = [G.run(state, np.zeros((1, length))) for state in np.eye(len(G.keep))]
    O = np.array(modes).reshape(len(modes), window, stride).mean(axis=2).T
    W = np.linalg.qr(O, mode="complete")[0][:, len(modes) :].T
    Z1 = _step_matrix(G.response(np.eye(1, length)[0]), window, stride).reshape(window, window, stride).sum(axis=2)
    # Noise from before the window still leaves the line estimators during it.
    span = length + min(math.ceil(10 * design.memory / design.sample_time) + 1, length)
    covariance = np.zeros((len(W), len(W)))
    for response in _noise_responses(design, grid, span):
        seen = W @ _step_matrix(response, window, stride)
        covariance += seen @ seen.T
    return ParitySpace(W, W @ Z1, covariance)


def _step_matrix(response: Array, window: int, stride: int) -> Array:
    """Entry (k, n): what an impulse at sample n adds to step k. The window is the last samples of the span."""
    span = len(response)
    means = np.convolve(response, np.full(stride, 1 / stride))[:span]
    age = (span - 1 - stride * np.arange(window)[::-1])[:, None] - np.arange(span)
    return np.where(age >= 0, means[np.maximum(age, 0)], 0.0)


def _noise_responses(design: ResidualDesign, grid: Grid, span: int) -> Iterator[Array]:
    """The residual's response to one standard deviation of each independent noise, for one sample."""
    impulse, noise = np.eye(1, span)[0], grid.noise
    for column in design.synthesis.N.T[:3]:
        yield noise.process * Cascade.of(column, design.synthesis.poles, design.sample_time).response(impulse)
    yield math.sqrt(len(design.links)) * noise.line * design.pre_filter_2.response(impulse)

    # The unit's own three signals, and each neighbour's voltage, which enters through the line's estimator.
    rows = {row: k for k, row in enumerate(dict.fromkeys([design.row, *(link.neighbour for link in design.links)]))}
    local = replace(design, row=0, links=tuple(replace(link, neighbour=rows[link.neighbour]) for link in design.links))
    at_rest = whole_run(local, np.zeros((3, len(rows), span + 1)), 1)[0]
    for row, k in rows.items():
        deviations = np.maximum(np.sqrt(measurement_variances(grid, grid.units[row])), NOISE_FLOOR)
        for signal in range(3 if row == design.row else 1):
            y = np.zeros((3, len(rows), span + 1))
            y[signal, k, 1] = 1
            yield deviations[signal] * (whole_run(local, y, 1)[0] - at_rest)[1:]
