"""A scenario's plant, advanced a chunk of samples at a time."""

import math
import os
import weakref
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from cosim.builders.store import PLANTS, Notify, build_fmu, plant_grid
from cosim.builders.variables import HEADROOM, NO_DUTY_LIMIT, SLOT, slot_length, start_values
from cosim.errors import InputError
from cosim.plant.instance import Instance
from cosim.plant.loop import drive, record
from cosim.plant.noise import NoiseSource
from cosim.plant.package import Package, read_package, unpacked
from cosim.plant.schedule import Schedule
from cosim.plant.wiring import Wiring
from cosim.scenario import Scenario
from cosim.scenario.table import suggestion
from diag.block import Array, Samples

# A chunk is worked off in blocks of this many samples times units, which stay in the processor's cache.
BLOCK = 3000


@dataclass(frozen=True)
class Truth:
    """What no diagnosis may see. Each has the shape (units, n), and is NaN where a user's FMU does not give it.

    Attributes
    ----------
    P : constant-power load (W)
    fa : actuator fault (V)
    fI : faulty line current that leaves the unit's bus (A)
    """

    P: Array
    fa: Array
    fI: Array


class Plant:
    """An FMU with a scenario's events, noise and sensors. Use it in a `with` statement, or call `close`.

    Parameters
    ----------
    kind : "switched", "averaged", or the path of an FMI 2 or FMI 3 co-simulation FMU, which keeps its own parameters
    builder : "auto", "openmodelica" or "embedded", for the first two kinds
    notify : is told what the caller is waiting for
    duty_limit : False lets the switched plant's duty leave [0, 1]

    Attributes
    ----------
    index : of the next sample
    info : `kind` as given, the `model` ("switched", "averaged", or None for a foreign FMU), `sha256`, `builder`,
        and a `note` for the user if the FMU lacks a controller's integrator
    """

    def __init__(
        self,
        scenario: Scenario,
        kind: str | os.PathLike[str] = "switched",
        *,
        builder: str = "auto",
        notify: Notify = None,
        duty_limit: bool = True,
    ) -> None:
        named = kind not in PLANTS
        grid = scenario.true_grid() if named else plant_grid(scenario, str(kind))
        package = read_package(Path(kind) if named else build_fmu(grid, str(kind), builder, notify))
        manifest = package.manifest
        self.index = 0
        self.info: dict[str, str | None] = {
            "kind": os.fspath(kind),
            "model": manifest.plant if manifest else None,
            "sha256": package.sha256,
            "builder": manifest.builder if manifest else package.description.generationTool,
        }
        self._scenario = scenario
        self._wiring = wiring = Wiring(scenario, package, named)
        if named and (note := wiring.note()):
            self.info["note"] = note
            if notify:
                notify(note)
        inputs = start_values(grid, "averaged", "input")
        self._schedule, self._noise = Schedule(scenario, inputs), NoiseSource(grid, scenario.seed)
        self._outputs, self._unknown = wiring.outputs()
        self._connect_inputs()
        starts = {signal: value for signal, value in inputs.items() if wiring.is_input(signal)}
        if not named:
            starts |= start_values(grid, str(kind), "parameter")
        if self.info["model"] == "switched":
            starts |= {SLOT: slot_length(grid, scenario.sample_time), HEADROOM: 0.0 if duty_limit else NO_DUTY_LIMIT}
        self._open(package, wiring.values(starts), keep=not named)

    def advance(self, n: int = 1) -> tuple[Samples, Truth]:
        """The next `n` samples; the first of a run is at t = 0. Raises PlantError, and closes, if the FMU fails."""
        if not self._release.alive:
            raise ValueError("the plant is closed")
        if n < 0:
            raise ValueError(f"the plant cannot go back: n is {n}")
        units = len(self._scenario.grid.units)
        time = np.arange(self.index, self.index + n, dtype=np.float64) * self._scenario.sample_time
        signals = np.empty((6 * units, n))
        length = max(BLOCK // units, 32)
        try:
            for start in range(0, n, length):
                self._run_block(signals, start, min(length, n - start))
        except BaseException:  # Samples are lost, so the run cannot go on.
            self.close()
            raise
        if self._unknown:
            signals[self._unknown] = np.nan
        V, It, v, fI, P, fa = signals.reshape(6, units, n)
        return Samples(time, V, It, v), Truth(P, fa, fI)

    def set(self, name: str, value: float) -> None:
        """Hold the input `name`, such as `P_<unit>`, at `value` from the next sample on, in place of its events."""
        if not self._wiring.is_input(name):
            raise InputError(f"{name}: the plant has no such input; {suggestion(name, self._wiring.input_names())}")
        if not math.isfinite(value):
            raise InputError(f"{name}: must be a finite number, not {value}")
        new = name not in self._schedule.changing
        self._schedule.hold(name, value)
        if new:
            self._connect_inputs()

    def close(self) -> None:
        """Free the FMU. Closing twice does no harm."""
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _open(self, package: Package, starts: dict[int, float], keep: bool) -> None:
        """What is opened is released on an error here, by `close`, or at the latest when the plant is dropped."""
        with ExitStack() as stack:
            self._instance = Instance(package, stack.enter_context(unpacked(package, keep)), keep)
            stack.callback(self._instance.close)
            self._functions = self._instance.start(starts, check=package.manifest is not None)
            self._release = weakref.finalize(self, stack.pop_all().close)

    def _connect_inputs(self) -> None:
        scheduled = ((signal, self._schedule.rows[signal], 1.0) for signal in self._schedule.changing)
        self._inputs = self._wiring.inputs([*self._noise.feeds, *scheduled])

    def _run_block(self, signals: Array, start: int, n: int) -> None:
        step, sigma = self._scenario.sample_time, float(self._scenario.grid.noise.measurement)
        levels, noise = self._schedule.levels(self.index, n), self._noise.for_plant(n)
        outputs = self._outputs
        read = np.empty((n, len(outputs.references)))
        done, status = drive(self._functions, self.index, step, self._inputs, levels, noise, outputs, read)
        sound = record(read[:done], outputs, levels, self._noise.for_sensors(n), sigma, signals, start)
        if sound < done:
            raise self._instance.failure(f"diverged at t = {(self.index + sound) * step:.6g} s", status)
        if done < n:
            raise self._instance.failure(f"stopped at t = {(self.index + done) * step:.6g} s", status)
        self.index += n
