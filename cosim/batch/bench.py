"""One scenario against several methods: the run of a campaign or of a sweep."""

import copy
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from cosim.batch.rows import Row, judged, protection_row, rounded
from cosim.batch.sizes import SettledSizes, stated_size
from cosim.builders.store import PLANTS
from cosim.closed_loop import Controller
from cosim.closed_loop.controllers import Stepper
from cosim.closed_loop.whole_run import plant_chunks, simulate
from cosim.designs import DesignCache
from cosim.errors import InputError, PlantError
from cosim.monitor import SILENT, Monitor
from cosim.pipeline import Chunk, Sink, design, design_errors, known_grid, process
from cosim.plant import Plant
from cosim.scenario import Protection, Scenario, ScenarioEvent
from cosim.user_code import MethodError, UserMethod, method_name, with_method
from cosim.user_code.bundle import Bundle
from cosim.user_code.objects import Given
from diag.block import Event, Output, Samples
from diag.diagnosis import Diagnosis

Design = list[list[float]]
Method = str | UserMethod
TRIAL_SAMPLES = 1000
DIGITS = 12


@dataclass
class Bench:
    """A plant and some methods, with all that a worker on another machine needs to run them.

    Attributes
    ----------
    plant : "switched", "averaged", or the path of an FMU
    files : the user's Modelica files and FMU, by their paths on the caller's machine
    controllers : makes fresh copies of the user's Python controllers, if there are any
    designs : the filters, which travel along so that every worker has the same ones and none needs the solver
    """

    plant: str
    methods: tuple[Method, ...]
    files: dict[Path, Bundle]
    controllers: Given[Callable[[], Sequence[Controller]]] | None = None
    designs: dict[str, Design] = field(default_factory=dict)
    _unused: dict[str, tuple[object, bytes]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, scenario: Scenario, plant: str, methods: Sequence[Method], controllers: Sequence[Controller] = ()
    ) -> "Bench":
        if not isinstance(controllers, list | tuple):
            raise InputError(f"controllers: must be a list, as in controllers=[...], not {type(controllers).__name__}")
        for controller in controllers:
            Stepper(controller, scenario.sample_time)  # It refuses what is no controller.
        copies: Callable[[], Sequence[Controller]] = partial(copy.deepcopy, controllers)
        paths = [*scenario.modelica, *([] if plant in PLANTS else [Path(plant)])]
        return cls(
            plant,
            tuple(methods),
            {path: _bundled(path) for path in paths},
            Given(copies, "controllers") if controllers else None,
        )

    @property
    def names(self) -> list[str]:
        return [method_name(method) for method in self.methods]

    def identity(self) -> dict[str, Any]:
        """What must be the same to resume. A user's code counts by its content."""
        code = {method.name: method.code.digest[:DIGITS] for method in self.methods if isinstance(method, UserMethod)}
        code |= {path.name: bundle.digest[:DIGITS] for path, bundle in self.files.items()}
        code |= {"of the controllers": self.controllers.digest[:DIGITS]} if self.controllers else {}
        return {"plant": self.plant, "methods": self.names} | ({"code": code} if code else {})

    def notes(self, scenario: Scenario) -> list[str]:
        """What the user should know of every run."""
        undriven = [unit.name for unit in scenario.grid.units if unit.control == "external" and not self.controllers]
        if not undriven:
            return []
        return [f"No controller sets duty_{', duty_'.join(undriven)}. Give one as controllers= from Python."]

    def try_out(self, scenario: Scenario, monitor: Monitor = SILENT) -> dict[str, Any]:
        """Refuse bad settings, and build, design and compile once for all. Gives the plant's `info`."""
        with Plant(
            self._here(replace(scenario, events=(), mismatches=())), self._plant(), notify=monitor.notify
        ) as plant:
            diagnoses = [self._designed(scenario, plant.info["model"], method, monitor) for method in self.methods]
            samples, _ = plant.advance(min(TRIAL_SAMPLES, scenario.n_samples))
        for diagnosis in diagnoses:
            try:
                diagnosis.step(samples)
            except MethodError as error:
                monitor.notify(f"In a short trial without a fault: {error}")
        return plant.info

    def check_machine(self, scenario: Scenario) -> None:
        """Raises where the plant cannot be built or a method cannot be loaded, which is no run's fault."""
        Plant(self._here(replace(scenario, events=(), mismatches=())), self._plant()).close()
        for method in self.methods:
            if isinstance(method, UserMethod):
                method.code.factory()

    def results(self, scenario: Scenario, faults: Sequence[ScenarioEvent], sinks: Sequence[Sink] = ()) -> Row:
        """The true size, and each method's columns, for the scenario's `faults`. `sinks` get the signals once."""
        closed = scenario.protection != Protection() or scenario.secondary is not None or self.controllers is not None
        return (self._closed_loop if closed else self._open_loop)(self._here(scenario), faults, sinks)

    def _open_loop(self, scenario: Scenario, faults: Sequence[ScenarioEvent], sinks: Sequence[Sink]) -> Row:
        """Every method gets the same samples, from one run of the plant."""
        truth = _sizes(scenario, faults)
        with Plant(scenario, self._plant()) as plant:
            watchers = [
                _Watcher(self._diagnosis(scenario, plant.info["model"], method), _sizes(scenario, faults))
                for method in self.methods
            ]
            process(plant_chunks(plant, scenario), scenario.grid, watchers, [truth, *sinks])
        row = {"true_size": rounded(stated_size(scenario.grid, faults) or truth.true)}
        for name, watcher in zip(self.names, watchers, strict=True):
            row |= judged(scenario, name, watcher.events, watcher.sizes.estimated - truth.true, faults)
        return row

    def _closed_loop(self, scenario: Scenario, faults: Sequence[ScenarioEvent], sinks: Sequence[Sink]) -> Row:
        """A method's decisions change the plant, so each has its own run, with the same noise."""
        cache, row = DesignCache(), {}
        for key, filters in self.designs.items():
            cache[key] = filters
        for number, method in enumerate(self.methods):
            sizes, (own, user_method) = _sizes(scenario, faults), with_method(scenario, method)
            own_sinks = [sizes, *(() if number else sinks)]
            summary = simulate(own, self._plant(), own_sinks, method=user_method, controllers=self._controllers())
            tripped = bool(summary.protection and summary.protection.trips)
            if number == 0:
                size = stated_size(scenario.grid, faults) or (
                    self._prospective(scenario, faults) if tripped else sizes.true
                )
                row["true_size"] = rounded(size)
            size_error = None if tripped else sizes.estimated - sizes.true
            events = [event.as_event() for event in summary.events]
            row |= judged(scenario, method_name(method), events, size_error, faults)
            row |= protection_row(method_name(method), summary.protection, faults)
        return row

    def _prospective(self, scenario: Scenario, faults: Sequence[ScenarioEvent]) -> float | None:
        """The fault's size if nothing trips. None if the plant does not get through that, or needs controllers."""
        if self.controllers:
            return None
        unprotected, sizes = replace(scenario, protection=Protection(), secondary=None), _sizes(scenario, faults)
        try:
            with Plant(unprotected, self._plant()) as plant:
                process(plant_chunks(plant, unprotected), scenario.grid, [], [sizes])
        except PlantError:
            return None
        return sizes.true

    def _diagnosis(self, scenario: Scenario, model: str | None, method: Method) -> Diagnosis:
        """A copy of an unused one, which is cheaper than a design, unless the seed or a user's code goes into it."""
        if isinstance(method, UserMethod) or scenario.grid.link.jitter or scenario.grid.link.loss:
            return self._designed(scenario, model, method)
        made_for = (scenario.grid, scenario.sample_time, scenario.diagnosis, scenario.diagnosis.parity_alpha)
        if method not in self._unused or self._unused[method][0] != made_for:
            self._unused[method] = made_for, pickle.dumps(self._designed(scenario, model, method))
        diagnosis: Diagnosis = pickle.loads(self._unused[method][1])
        return diagnosis

    def _designed(self, scenario: Scenario, model: str | None, method: Method, monitor: Monitor = SILENT) -> Diagnosis:
        scenario, user_method = with_method(scenario, method)
        store = _Recorder(DesignCache(monitor), self.designs)
        with design_errors(scenario.source):
            return design(scenario, known_grid(scenario, model), scenario.sample_time, store, user_method)

    def _controllers(self) -> Sequence[Controller]:
        return self.controllers.factory()() if self.controllers else ()

    def _here(self, scenario: Scenario) -> Scenario:
        """The scenario, with its Modelica files where this machine has them."""
        return replace(scenario, modelica=tuple(map(self._local, scenario.modelica)))

    def _plant(self) -> str | Path:
        return self.plant if self.plant in PLANTS else self._local(Path(self.plant))

    def _local(self, path: Path) -> Path:
        bundle = self.files[path]
        return bundle.folder() / path.relative_to(bundle.root)


def attempt(results: Callable[[], Row]) -> Row:
    """A failure of the run gives `status` and `error`. One of this machine, such as a full disk, is raised."""
    try:
        return results() | {"status": "ok"}
    except (InputError, PlantError) as error:
        return failure(str(error))
    except (ArithmeticError, LookupError, ValueError) as error:
        return failure(f"internal error: {type(error).__name__}: {error}")


def failure(cause: str) -> Row:
    return {"status": "failed", "error": " ".join(cause.split())}


@dataclass
class _Watcher:
    """A block that keeps a diagnosis's events and its estimate of the size, and passes nothing on."""

    diagnosis: Diagnosis
    sizes: SettledSizes
    events: list[Event] = field(default_factory=list)

    def step(self, samples: Samples) -> Output:
        output = self.diagnosis.step(samples)
        self.events += output.events
        self.sizes.add(Chunk(samples.time, {}, output.estimates))
        return Output()


@dataclass(frozen=True)
class _Recorder:
    """A `DesignStore` that looks in `used` first, and copies into it what passes through."""

    store: DesignCache
    used: dict[str, Design]

    def get(self, key: str, /) -> Design | None:
        if key not in self.used and (found := self.store.get(key)) is not None:
            self.used[key] = found
        return self.used.get(key)

    def __setitem__(self, key: str, value: Design, /) -> None:
        self.used[key] = self.store[key] = value


def _sizes(scenario: Scenario, faults: Sequence[ScenarioEvent]) -> SettledSizes:
    return SettledSizes(scenario.grid, scenario.n_samples, faults)


def _bundled(path: Path) -> Bundle:
    """A file; or a Modelica package, given as its folder or its `package.mo`, with its resources."""
    package = path.parent if path.name == "package.mo" else path
    if not package.is_dir():
        return Bundle.of(path.parent, [path])
    files = (file for file in package.rglob("*") if file.is_file())
    wanted = (f for f in files if f.suffix in (".mo", ".order") or "Resources" in f.relative_to(package).parts)
    return Bundle.of(package.parent, wanted)
