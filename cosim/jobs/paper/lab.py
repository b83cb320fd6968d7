"""Runs of the built-in experiments, held in memory, and what can be read off them."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from cosim.designs import DesignCache
from cosim.monitor import SILENT, Monitor
from cosim.pipeline import known_grid, make_diagnosis
from cosim.plant import Plant, Truth
from cosim.results.score import SETTLED
from cosim.results.traces import Trace, thin
from cosim.scenario import Scenario, load_scenario
from diag.actuator import ActuatorEstimator
from diag.baselines import AdaptiveObserver, MultipleFaultEstimator, SlidingModeObserver
from diag.block import Array, Event, Output, Samples
from diag.grid import Grid
from diag.local import merge
from diag.paper.block import PaperLineBlock
from diag.paper.parity import default_stride
from diag.settings import Settings

# The averaged plant is the paper's own model.
PLANTS = ("averaged", "switched")
# The multiple fault estimator gets the better of these windows, in long steps.
BASELINE_WINDOWS = (20, 80)


@dataclass(frozen=True)
class Choice:
    """A way to run an experiment. The defaults are this package's, for the paper's method.

    Attributes
    ----------
    method, stride, compensate, alpha, eta : see `Settings`; `alpha` is the line block's
    rolls_back : whether the prior at the alarm is the load estimate from before the threshold was crossed
    observer_speed : the observers' poles, as a multiple of the proposed filter's two slowest
    layer : the sliding mode observer's boundary layer, as a multiple of one step of its injection
    one_pole : whether it filters its injection with one pole, and not two
    """

    method: str = "paper"
    stride: int | None = None
    compensate: bool = True
    rolls_back: bool = True
    alpha: float = Settings().parity_alpha
    eta: float = Settings().eta
    observer_speed: float = 1.0
    layer: float = 1.0
    one_pole: bool = False


DEFAULT, TWO_ENDED = Choice(), Choice("two-ended")
AS_PRINTED = Choice(stride=1, compensate=False, rolls_back=False)


@dataclass(frozen=True)
class Trial:
    """One scenario on one plant, run in one way. The blocks run when their results are first asked for."""

    lab: "Lab"
    name: str
    plant: str
    choice: Choice = DEFAULT

    @property
    def scenario(self) -> Scenario:
        return self.lab.scenario(self.name)

    @property
    def samples(self) -> Samples:
        return self.lab.record(self.name, self.plant)[0]

    @cached_property
    def output(self) -> Output:
        return self.lab.output(self.name, self.plant, self.choice)

    def estimate(self, quantity: str, unit: str) -> Array:
        """NaN throughout where the method has no such estimate."""
        column = f"{quantity}_{unit}"
        if quantity in ("faSMO", "faAO"):
            return self.lab.observers(self.name, self.plant, self.choice).estimates[column]
        if quantity == "fIMFE":
            return self.lab.baseline(self.name, self.plant).estimates[column]
        return self.output.estimates.get(column, np.full(len(self.samples), np.nan))

    def true(self, quantity: str, unit: str) -> Array:
        rows: Array = getattr(self.lab.record(self.name, self.plant)[1], quantity)
        return rows[self.scenario.grid.index[unit]]

    def error(self, quantity: str, unit: str, baseline: str = "") -> Array:
        return self.estimate(quantity + baseline, unit) - self.true(quantity, unit)

    @property
    def window(self) -> float:
        """The length of the paper's window (s). Another method is allowed that of the default one."""
        stride = self.choice.stride or self.lab.long_stride
        return self.scenario.diagnosis.window * stride * self.scenario.sample_time

    def onset(self, kind: str, unit: str | None = None) -> float:
        """When the first event of this kind begins."""
        return min(e.at for e in self.scenario.events if e.kind == kind and unit in (None, e.unit))

    def during(self, values: Array, start: float, end: float = np.inf) -> Array:
        first, last = np.searchsorted(self.samples.time, (start, end))
        return values[first:last]

    def settled(self, values: Array, end: float | None = None) -> float:
        """The mean over the last part of the run, or of the time until `end`."""
        end = end or self.scenario.stop
        return float(np.mean(self.during(values, end * (1 - SETTLED), end - self.scenario.sample_time / 2)))

    def trace(self, values: Array) -> Trace:
        return thin(self.samples.time, values)

    def events_at(self, unit: str) -> list[Event]:
        """Those that name the unit, or a line that ends at it."""
        grid = self.scenario.grid
        lines = {link.line.name for link in grid.links[grid.index[unit]]}
        return [event for event in self.output.events if event.unit == unit or event.line in lines]

    @cached_property
    def line_alarms(self) -> dict[str, float]:
        """For each unit that has one, the time of its first line alarm."""
        times = {u: [e.time for e in self.events_at(u) if e.kind == "line_fault"] for u in self.scenario.grid.index}
        return {unit: min(found) for unit, found in times.items() if found}


class Lab:
    """Runs plants and blocks on demand, and keeps the latest results."""

    def __init__(self, seed: int = 0, monitor: Monitor = SILENT) -> None:
        self.seed, self.monitor, self.designs = seed, monitor, DesignCache(monitor)
        self.scenario = lru_cache(maxsize=None)(self._scenario)
        self.record = lru_cache(maxsize=8)(self._record)
        self.baseline = lru_cache(maxsize=4)(self._baseline)
        self._observed = lru_cache(maxsize=8)(self._observe)
        self._actuators = lru_cache(maxsize=8)(self._run_actuators)
        self._lines = lru_cache(maxsize=32)(self._run_lines)
        self._two_ended = lru_cache(maxsize=4)(self._run_two_ended)
        self._line_block = lru_cache(maxsize=None)(self._design_lines)
        self._regression = lru_cache(maxsize=None)(self._design_regression)

    @cached_property
    def long_stride(self) -> int:
        """The default number of samples in a step, on the paper's grid."""
        scenario = self.scenario("case1")
        return default_stride(scenario.grid.units[0], scenario.sample_time)

    def both(self, name: str, choice: Choice = DEFAULT) -> Iterator[Trial]:
        """The trial on each plant."""
        return (Trial(self, name, plant, choice) for plant in PLANTS)

    def output(self, name: str, plant: str, choice: Choice) -> Output:
        """What the actuator estimators and the line method make of a run."""
        if choice.method != "paper":
            return self._two_ended(name, plant)
        stride, compensate = choice.stride or self.long_stride, choice.compensate or plant == "averaged"
        lines = self._lines(
            name, plant, Choice("paper", stride, compensate, choice.rolls_back, choice.alpha, choice.eta)
        )
        return merge([self._actuators(name, plant, compensate), lines])

    def observers(self, name: str, plant: str, choice: Choice) -> Output:
        return self._observed(name, plant, choice)

    def _scenario(self, name: str) -> Scenario:
        return replace(load_scenario(name), seed=self.seed).with_diagnosis(method="paper")

    def _record(self, name: str, plant: str) -> tuple[Samples, Truth]:
        return record(self.scenario(name), plant)

    def _known(self, name: str, plant: str) -> tuple[Grid, float]:
        scenario = self.scenario(name)
        return known_grid(scenario, plant).without_loads(), scenario.sample_time

    def _run_two_ended(self, name: str, plant: str) -> Output:
        scenario = self.scenario(name).with_diagnosis(method="two-ended")
        return make_diagnosis(scenario, *self._known(name, plant), self.monitor).step(self.record(name, plant)[0])

    def _run_actuators(self, name: str, plant: str, compensate: bool) -> Output:
        block = ActuatorEstimator(*self._known(name, plant), Settings(compensate=compensate), self.designs)
        return block.step(self.record(name, plant)[0])

    def _design_lines(self, grid: Grid, sample_time: float, stride: int | None, compensate: bool) -> PaperLineBlock:
        return PaperLineBlock(grid, sample_time, Settings(stride=stride, compensate=compensate), self.designs)

    def _run_lines(self, name: str, plant: str, choice: Choice) -> Output:
        fresh = self._line_block(*self._known(name, plant), choice.stride, choice.compensate)
        block = fresh.variant(alpha=choice.alpha, eta=choice.eta, rolls_back=choice.rolls_back)
        return block.step(self.record(name, plant)[0])

    def _observe(self, name: str, plant: str, choice: Choice) -> Output:
        poles = tuple(choice.observer_speed * pole for pole in Settings().poles)
        settings = Settings(poles=poles, compensate=choice.compensate)
        known, samples = self._known(name, plant), self.record(name, plant)[0]
        sliding = SlidingModeObserver(*known, settings, layer=choice.layer, one_pole=choice.one_pole)
        return merge(block.step(samples) for block in (sliding, AdaptiveObserver(*known, settings)))

    def _design_regression(self, grid: Grid, sample_time: float, window: int) -> MultipleFaultEstimator:
        return MultipleFaultEstimator(grid, sample_time, Settings(window=window), self.designs)

    def _baseline(self, name: str, plant: str) -> Output:
        """The multiple fault estimator at each unit, with the window that serves it best there."""
        (samples, truth), known, best = self.record(name, plant), self._known(name, plant), {}
        outputs = [copy.deepcopy(self._regression(*known, window)).step(samples) for window in BASELINE_WINDOWS]
        for unit, row in known[0].index.items():
            curves = [output.estimates[f"fIMFE_{unit}"] for output in outputs]
            best[f"fIMFE_{unit}"] = curves[int(np.argmin([rms(curve - truth.fI[row]) for curve in curves]))]
        return Output(best)


def record(scenario: Scenario, plant: str) -> tuple[Samples, Truth]:
    """A whole run."""
    with Plant(scenario, plant) as opened:
        return opened.advance(scenario.n_samples)


def rms(values: Array) -> float:
    """Of the known values. NaN if there are none."""
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan


def peak(values: Array) -> float:
    """The greatest size among the known values. NaN if there are none."""
    return float(np.fmax.reduce(np.abs(values)))
