"""Runs of the built-in experiments, held in memory, and what can be read off them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from cosim.designs import DesignCache
from cosim.monitor import SILENT, Monitor
from cosim.pipeline import make_diagnosis
from cosim.plant import Plant, Truth
from cosim.results.score import SETTLED, score_events
from cosim.results.traces import Trace, thin
from cosim.run import known_grid
from cosim.scenario import Scenario, load_scenario
from diag.baselines import AdaptiveObserver, MultipleFaultEstimator, SlidingModeObserver
from diag.block import Array, Block, Event, Output, Samples
from diag.local import merge

PLANTS = ("averaged", "switched")


@dataclass(frozen=True)
class Setup:
    """How far the paper's method is taken beyond its text."""

    long_steps: bool
    compensate: bool


# From the method as printed to this package's defaults.
SETUPS = (Setup(False, False), Setup(False, True), Setup(True, False), Setup(True, True))
DEFAULT = SETUPS[-1]


@dataclass(frozen=True)
class Trial:
    """One scenario on one plant under one method. Under the paper's, `output` also holds the baselines."""

    scenario: Scenario
    samples: Samples
    truth: Truth
    output: Output

    def estimate(self, quantity: str, unit: str) -> Array:
        return self.output.estimates[f"{quantity}_{unit}"]

    def true(self, quantity: str, unit: str) -> Array:
        rows: Array = getattr(self.truth, quantity)
        return rows[self.scenario.grid.index[unit]]

    def error(self, quantity: str, unit: str, baseline: str = "") -> Array:
        return self.estimate(quantity + baseline, unit) - self.true(quantity, unit)

    def onset(self, kind: str, unit: str | None = None) -> float:
        """When the first event of this kind begins."""
        return min(e.at for e in self.scenario.events if e.kind == kind and unit in (None, e.unit))

    def during(self, values: Array, start: float, end: float = np.inf) -> Array:
        return values[(self.samples.time >= start) & (self.samples.time < end)]

    def settled(self, values: Array) -> float:
        """The mean over the last part of the run."""
        return float(np.mean(self.during(values, self.scenario.stop * (1 - SETTLED))))

    def times(self, kind: str, unit: str | None = None) -> list[float]:
        """When events of this kind were decided, at one unit or anywhere."""
        return [e.time for e in self.output.events if e.kind == kind and unit in (None, e.unit)]

    def trace(self, values: Array) -> Trace:
        return thin(self.samples.time, values)

    @property
    def alarms(self) -> list[Event]:
        return [event for event in self.output.events if event.kind.endswith("_fault")]

    @property
    def score(self) -> dict[str, Any]:
        return score_events(self.scenario, self.output.events)


class Lab:
    """Makes trials on demand, and keeps the latest ones."""

    def __init__(self, seed: int = 0, monitor: Monitor = SILENT) -> None:
        self.seed, self.monitor, self.designs = seed, monitor, DesignCache(monitor)
        self.scenario = lru_cache(maxsize=None)(self._scenario)
        self.record = lru_cache(maxsize=4)(self._record)
        self.trial = lru_cache(maxsize=20)(self._trial)

    def both(self, name: str, method: str = "paper") -> Iterator[tuple[str, Trial]]:
        """Each plant with its trial, at the default settings."""
        return ((plant, self.trial(name, plant, method, DEFAULT)) for plant in PLANTS)

    def _scenario(self, name: str) -> Scenario:
        return replace(load_scenario(name), seed=self.seed).with_diagnosis(method="paper")

    def _record(self, name: str, plant: str) -> tuple[Samples, Truth]:
        return record(self.scenario(name), plant)

    def _trial(self, name: str, plant: str, method: str = "paper", setup: Setup = DEFAULT) -> Trial:
        stride = None if setup.long_steps else 1
        scenario = self.scenario(name).with_diagnosis(method=method, stride=stride, compensate=setup.compensate)
        grid, sample_time, settings = known_grid(scenario, plant), scenario.sample_time, scenario.diagnosis
        blocks: list[Block] = [make_diagnosis(scenario, grid, sample_time, self.monitor)]
        if method == "paper":
            blocks += [observer(grid, sample_time, settings) for observer in (SlidingModeObserver, AdaptiveObserver)]
            blocks.append(MultipleFaultEstimator(grid, sample_time, settings, self.designs))
        samples, truth = self.record(name, plant)
        return Trial(scenario, samples, truth, merge(block.step(samples) for block in blocks))


def record(scenario: Scenario, plant: str) -> tuple[Samples, Truth]:
    """A whole run."""
    with Plant(scenario, plant) as opened:
        return opened.advance(scenario.n_samples)


def rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


def peak(values: Array) -> float:
    return float(np.nanmax(np.abs(values)))
