"""The mean estimation error over many noise seeds, against the printed and the corrected bound."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from cosim.jobs.paper.lab import Lab, Trial, record
from cosim.pipeline import known_grid
from cosim.scenario import Scenario
from diag.block import Array
from diag.grid import Noise
from diag.paper.bounds import Bounded, ErrorAnalysis, Prior, expected_error, printed_terms
from diag.paper.design import LineDesign, design_line_blocks

Bound = Literal["printed", "corrected", "with_misfit"]
# The chance that noise alone makes a true bound look broken somewhere in one curve.
RISK = 1e-5


class Key(NamedTuple):
    scenario: str
    plant: str
    unit: str
    eta: float
    prior: Prior


@dataclass(frozen=True)
class MeanError:
    """Over the seeds, at the instants when all of them are estimating (A).

    `doubt` is how far the mean of these few seeds may be from the expectation, which the bounds are about.
    `with_misfit` is the corrected bound plus the share of the error that comes from outside the theorem's model.
    `size` is the faulty current at the end.
    """

    size: float
    time: Array
    error: Array
    doubt: Array
    printed: Array
    corrected: Array
    with_misfit: Array

    @classmethod
    def of(cls, size: float, time: Array, runs: Sequence[Bounded]) -> "MeanError":
        kept = ~np.isnan([run.error for run in runs]).any(axis=0)
        errors, printed, corrected, misfit = np.array(runs)[:, :, kept].transpose(1, 0, 2)
        standard_error = errors.std(axis=0, ddof=1) / np.sqrt(len(runs))
        doubt = -stdtrit(len(runs) - 1, RISK / 2 / max(kept.sum(), 1)) * standard_error
        bounds = (values.mean(axis=0) for values in (printed, corrected, corrected + misfit))
        return cls(size, time[kept], np.abs(errors.mean(axis=0)), doubt, *bounds)

    def ratio(self, bound: Bound) -> float:
        """The greatest share of the bound that the error surely reaches. Above 1, the bound is broken."""
        return float(np.max((self.error - self.doubt) / getattr(self, bound), initial=0.0))


def study(lab: Lab, name: str, plant: str, etas: Sequence[float], seeds: int) -> dict[Key, MeanError]:
    """Curves for each η and prior, and for each unit that every seed brings to σ = 2."""
    scenario, alarmed = lab.scenario(name), Trial(lab, name, plant).line_alarms
    designs = {unit: design for unit, design in _designs(lab, scenario, plant).items() if unit in alarmed}
    noise_free = _analyses(designs, _without_noise(scenario), plant)
    runs: dict[Key, list[Bounded]] = defaultdict(list)
    for seed in range(scenario.seed, scenario.seed + seeds):
        for unit, analysis in _analyses(designs, replace(scenario, seed=seed), plant).items():
            for eta in etas:
                for prior, bounded in analysis.at(eta, noise_free[unit]).items():
                    runs[Key(name, plant, unit, eta, prior)].append(bounded)
    curves = {}
    for key, results in runs.items():
        analysis = noise_free[key.unit]
        curves[key] = MeanError.of(abs(analysis.windows.f_mean[-1]), analysis.time, results)
    return {key: curve for key, curve in curves.items() if len(curve.time)}


def counterexample(lab: Lab, plant: str, stride: int | None, etas: Sequence[float]) -> dict[float, float]:
    """For each η, the greatest expected error over the printed bound, with the exact prior, at unit 1 in Case I.

    The plant gives only V and the faulty current. The error is that of the theorem's own model, in the windows that
    lie after the fault's start.
    """
    scenario = lab.scenario("case1").with_diagnosis(stride=stride, compensate=stride is None)
    design = _designs(lab, scenario, plant)["1"]
    analysis = _analyses({"1": design}, _without_noise(scenario), plant)["1"]
    length = scenario.diagnosis.window * design.stride * scenario.sample_time
    after, w = analysis.time > Trial(lab, "case1", plant).onset("line") + length, analysis.windows
    return {eta: float(np.max(np.abs(expected_error(w, eta)[after]) / printed_terms(w, eta)[0][after])) for eta in etas}


def _designs(lab: Lab, scenario: Scenario, plant: str) -> dict[str, LineDesign]:
    designs = design_line_blocks(known_grid(scenario, plant), scenario.sample_time, scenario.diagnosis, lab.designs)
    return {design.residual.unit.name: design for design in designs}


def _without_noise(scenario: Scenario) -> Scenario:
    return replace(scenario, grid=replace(scenario.grid, noise=Noise(0, 0, 0)))


def _analyses(designs: dict[str, LineDesign], scenario: Scenario, plant: str) -> dict[str, ErrorAnalysis]:
    (samples, truth), row = record(scenario, plant), scenario.grid.index
    return {unit: ErrorAnalysis(x, samples, truth.P[row[unit]], truth.fI[row[unit]]) for unit, x in designs.items()}
