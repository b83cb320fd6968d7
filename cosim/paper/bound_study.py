"""The mean estimation error over many noise seeds, against the printed and the corrected bound."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from cosim.paper.lab import Lab
from cosim.run import known_grid
from diag.block import Array
from diag.local import LocalSamples
from diag.paper.block import design_line_block
from diag.paper.bounds import Bounded, ErrorAnalysis

Bound = Literal["printed", "corrected"]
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
    """

    time: Array
    error: Array
    doubt: Array
    printed: Array
    corrected: Array

    @classmethod
    def of(cls, time: Array, runs: Sequence[Bounded]) -> "MeanError":
        errors, printed, corrected = np.array(runs).transpose(1, 0, 2)
        kept = ~np.isnan(errors).any(axis=0)
        standard_error = errors[:, kept].std(axis=0, ddof=1) / np.sqrt(len(runs))
        doubt = -stdtrit(len(runs) - 1, RISK / 2 / max(kept.sum(), 1)) * standard_error
        means = (values[:, kept].mean(axis=0) for values in (printed, corrected))
        return cls(time[kept], np.abs(errors[:, kept].mean(axis=0)), doubt, *means)

    def ratio(self, bound: Bound) -> float:
        """The greatest share of the bound that the error surely reaches. Above 1, the bound is broken."""
        return float(np.max((self.error - self.doubt) / getattr(self, bound), initial=0.0))


def study(
    lab: Lab,
    name: str,
    plant: str,
    etas: Iterable[float],
    seeds: int,
    advance: Callable[[float], None] = lambda n: None,
) -> dict[Key, MeanError]:
    """A curve for each η, and each unit that every seed brings to σ = 2."""
    scenario = lab.scenario(name)
    grid = known_grid(scenario, plant)
    designs = [
        design_line_block(grid, i, scenario.sample_time, scenario.diagnosis, lab.designs) for i in grid.index.values()
    ]
    runs: dict[Key, list[Bounded]] = defaultdict(list)
    for repeat in range(seeds):
        samples, truth = lab.record(name, plant, repeat)
        for unit, i in grid.index.items():
            analysis = ErrorAnalysis(designs[i], LocalSamples.of(samples, i, grid.links[i]), truth.P[i], truth.fI[i])
            for eta in etas:
                for exact_prior, bounded in zip((False, True), analysis.at(eta), strict=True):
                    runs[Key(name, plant, unit, eta, exact_prior)].append(bounded)
        advance(1)
    curves = {key: MeanError.of(analysis.time, bounded) for key, bounded in runs.items()}
    return {key: curve for key, curve in curves.items() if len(curve.time)}
