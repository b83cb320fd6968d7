"""One run of a campaign: draw it, simulate it once, and give the same samples to each method."""

import math
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from cosim.campaign.draws import draw_scenario
from cosim.campaign.rows import Row, drawn_row, judged, rounded, size_weights
from cosim.designs import DesignCache
from cosim.errors import InputError, PlantError
from cosim.monitor import Monitor
from cosim.pipeline import design_errors
from cosim.plant import Plant, Truth
from cosim.results.score import SETTLED
from cosim.run import known_grid, plant_chunks
from cosim.scenario import Scenario
from cosim.scenario.campaign_table import Ranges
from diag.block import Array, Event
from diag.diagnosis import Diagnosis
from diag.synthesis import DesignStore

Design = list[list[float]]
TRIAL_SAMPLES = 1000


@dataclass(frozen=True)
class Campaign:
    """All that a worker needs. Call it with a run's number to get that run's row.

    Attributes
    ----------
    designs : the filters, which travel along so that every worker has the same ones and none needs the solver
    """

    scenario: Scenario
    ranges: Ranges
    plant: str
    methods: tuple[str, ...]
    designs: dict[str, Design]

    def __call__(self, run: int) -> Row:
        """A failure of the run gives a failed row. One of this machine, such as a full disk, is raised."""
        diagnoses = pickle.loads(self._unused_diagnoses)
        drawn = self.draw(run)
        try:
            results = self.results(drawn, diagnoses)
        except (InputError, PlantError) as error:
            return self.failed(run, str(error))
        except (ArithmeticError, LookupError, ValueError) as error:
            return self.failed(run, f"internal error: {type(error).__name__}: {error}")
        return drawn_row(run, drawn, self.methods) | results | {"status": "ok"}

    def draw(self, run: int) -> Scenario:
        return draw_scenario(self.scenario, self.ranges, run)

    def failed(self, run: int, cause: str) -> Row:
        return drawn_row(run, self.draw(run), self.methods) | {"status": "failed", "error": " ".join(cause.split())}

    def results(self, drawn: Scenario, diagnoses: Mapping[str, Diagnosis]) -> Row:
        """The true size, and each method's columns. The truth is read here, and never reaches a diagnosis."""
        true_size = _SettledSize(drawn)
        sizes = {method: _SettledSize(drawn) for method in diagnoses}
        events: dict[str, list[Event]] = {method: [] for method in diagnoses}
        with Plant(drawn, self.plant) as plant:
            for samples, truth in plant_chunks(plant, drawn):
                true_size.add(_true_columns(drawn, truth, true_size.weights))
                for method, diagnosis in diagnoses.items():
                    output = diagnosis.step(samples)
                    events[method] += output.events
                    sizes[method].add(output.estimates)
        row = {"true_size": rounded(true_size.mean)}
        for method in diagnoses:
            row |= judged(drawn, method, events[method], sizes[method].mean - true_size.mean)
        return row

    def diagnoses(self, store: DesignStore) -> dict[str, Diagnosis]:
        scenario, grid = self.scenario, known_grid(self.scenario, self.plant)
        with design_errors(scenario.source):
            return {
                method: Diagnosis(grid, scenario.sample_time, replace(scenario.diagnosis, method=method), store)
                for method in self.methods
            }

    def open_plant(self, monitor: Monitor) -> Plant:
        """The grid as it is described, without events."""
        return Plant(replace(self.scenario, events=(), mismatches=()), self.plant, notify=monitor.notify)

    @cached_property
    def _unused_diagnoses(self) -> bytes:
        """Every run starts from a copy, which is much cheaper than a design. A worker without a plant fails here."""
        self.open_plant(Monitor()).close()
        return pickle.dumps(self.diagnoses(self.designs))


def prepare(
    scenario: Scenario, ranges: Ranges, plant: str, methods: tuple[str, ...], monitor: Monitor
) -> tuple[Campaign, dict[str, Any]]:
    """The campaign and its plant's `info`. A short trial refuses bad settings, and builds and compiles once for all."""
    campaign = Campaign(scenario, ranges, plant, methods, {})
    diagnoses = campaign.diagnoses(_Recorder(DesignCache(monitor), campaign.designs))
    with campaign.open_plant(monitor) as opened:
        samples, _ = opened.advance(TRIAL_SAMPLES)
    for diagnosis in diagnoses.values():
        diagnosis.step(samples)
    return campaign, opened.info


@dataclass(frozen=True)
class _Recorder:
    """A `DesignStore` that copies into `used` what passes through it."""

    store: DesignStore
    used: dict[str, Design]

    def get(self, key: str, /) -> Design | None:
        if (design := self.store.get(key)) is not None:
            self.used[key] = design
        return design

    def __setitem__(self, key: str, value: Design, /) -> None:
        self.used[key] = self.store[key] = value


class _SettledSize:
    """The mean of the fault's size over the last part of the run. NaN without a fault."""

    def __init__(self, drawn: Scenario) -> None:
        self.weights = size_weights(drawn)
        self._to_skip = math.floor(drawn.n_samples * (1 - SETTLED))
        self._count, self._sum = drawn.n_samples - self._to_skip, 0.0

    @property
    def mean(self) -> float:
        return self._sum / self._count if self.weights else math.nan

    def add(self, columns: Mapping[str, Array]) -> None:
        length = 0
        for name, weight in self.weights.items():
            self._sum += weight * float(columns[name][self._to_skip :].sum())
            length = len(columns[name])
        self._to_skip = max(self._to_skip - length, 0)


def _true_columns(drawn: Scenario, truth: Truth, names: Mapping[str, float]) -> dict[str, Array]:
    parts = {name: name.partition("_") for name in names}
    return {name: getattr(truth, quantity)[drawn.grid.index[unit]] for name, (quantity, _, unit) in parts.items()}
