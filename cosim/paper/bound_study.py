"""The mean estimation error over many noise seeds, against the printed and the corrected bound."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from cosim.paper.lab import Lab, record
from cosim.plant import Truth
from cosim.run import known_grid
from diag.block import Array, Samples
from diag.grid import Noise
from diag.local import LocalSamples
from diag.paper.block import design_line_block
from diag.paper.bounds import Bounded, ErrorAnalysis

Bound = Literal["printed", "corrected", "with_misfit"]
# The chance that noise alone makes a true bound look broken somewhere in one curve.
RISK = 1e-5


class Key(NamedTuple):
    scenario: str
    plant: str
    unit: str
    eta: float
    exact_prior: bool


@dataclass(frozen=True)
class MeanError:
    """Over the seeds, at the instants when all of them are estimating (A).

    `doubt` is how far the mean of these few seeds may be from the expectation, which the bounds are about.
    `with_misfit` is the corrected bound plus the share of the error that comes from outside the theorem's model.
    """

    time: Array
    error: Array
    doubt: Array
    printed: Array
    corrected: Array
    with_misfit: Array

    @classmethod
    def of(cls, time: Array, runs: Sequence[Bounded]) -> "MeanError":
        kept = ~np.isnan([run.error for run in runs]).any(axis=0)
        errors, printed, corrected, misfit = np.array(runs)[:, :, kept].transpose(1, 0, 2)
        standard_error = errors.std(axis=0, ddof=1) / np.sqrt(len(runs))
        doubt = -stdtrit(len(runs) - 1, RISK / 2 / max(kept.sum(), 1)) * standard_error
        bounds = (values.mean(axis=0) for values in (printed, corrected, corrected + misfit))
        return cls(time[kept], np.abs(errors.mean(axis=0)), doubt, *bounds)

    def ratio(self, bound: Bound) -> float:
        """The greatest share of the bound that the error surely reaches. Above 1, the bound is broken."""
        return float(np.max((self.error - self.doubt) / getattr(self, bound), initial=0.0))


def study(lab: Lab, name: str, plant: str, etas: Sequence[float], seeds: int) -> dict[Key, MeanError]:
    """Curves for each η, and for each unit that every seed brings to σ = 2."""
    scenario = lab.scenario(name)
    grid = known_grid(scenario, plant)
    designs = {
        i: design_line_block(grid, i, scenario.sample_time, scenario.diagnosis, lab.designs)
        for unit, i in grid.index.items()
        if lab.trial(name, plant).times("line_fault", unit)
    }

    def analyses(samples: Samples, truth: Truth) -> dict[str, ErrorAnalysis]:
        return {
            grid.units[i].name: ErrorAnalysis(
                design, LocalSamples.of(samples, i, grid.links[i]), truth.P[i], truth.fI[i]
            )
            for i, design in designs.items()
        }

    noise_free = analyses(*record(replace(scenario, grid=replace(scenario.grid, noise=Noise(0, 0, 0))), plant))
    runs: dict[Key, list[Bounded]] = defaultdict(list)
    for seed in range(scenario.seed, scenario.seed + seeds) if designs else ():
        for unit, analysis in analyses(*record(replace(scenario, seed=seed), plant)).items():
            for eta in etas:
                for exact_prior, bounded in zip((False, True), analysis.at(eta, noise_free[unit]), strict=True):
                    runs[Key(name, plant, unit, eta, exact_prior)].append(bounded)
    curves = {key: MeanError.of(noise_free[key.unit].time, bounded) for key, bounded in runs.items()}
    return {key: curve for key, curve in curves.items() if len(curve.time)}
