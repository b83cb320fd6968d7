"""A scenario's plant, advanced a chunk of samples at a time."""

import copy
import math
import os
import weakref
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from cosim.builders.setup import PLANTS
from cosim.builders.store import Notify
from cosim.builders.variables import DETAILED
from cosim.errors import InputError
from cosim.plant.channels import Channels
from cosim.plant.drive import ERROR, FEED, LEVEL, NOISE
from cosim.plant.instance import Failure
from cosim.plant.launch import Launcher
from cosim.plant.noise import noisy_inputs
from cosim.plant.schedule import Schedule
from cosim.plant.skew import Skew
from cosim.plant.stimulus import Stimulus
from cosim.scenario import Scenario
from cosim.scenario.physics import describe_gains
from cosim.scenario.table import suggestion
from diag.block import Array, Samples


@dataclass(frozen=True)
class Truth:
    """What no diagnosis may see. Each has the shape (nodes, n), and is NaN where a user's FMU does not give it.

    Attributes
    ----------
    P : constant-power load (W)
    fa : actuator fault (V)
    fI : faulty line current that leaves the node's bus (A)
    V, Ia, Ib : the bus voltages, and each line's current at its ends, without the sensors' errors. They are None
        unless the plant's breakers are in use.

    Examples
    --------
    >>> from cosim import Plant, load_scenario
    >>> with Plant(load_scenario("case1")) as plant:
    ...     plant.set("fa_2", 3.0)
    ...     samples, truth = plant.advance(10)
    >>> print(truth.fa[:, -1])
    [0. 3. 0.]
    """

    P: Array
    fa: Array
    fI: Array
    V: Array | None = None
    Ia: Array | None = None
    Ib: Array | None = None


class Plant:
    """An FMU with a scenario's events, noise and sensors. Use it in a `with` statement, or call `close`.

    Parameters
    ----------
    kind : "switched", "averaged", or the path of an FMI 2 or FMI 3 co-simulation FMU. One from `dcmg build` takes
        the scenario's values, and any other keeps its own.
    builder : "auto", "openmodelica" or "embedded", for the first two kinds
    notify : is told what the caller is waiting for
    duty_limit : False lets the switched plant's duty leave [0, 1]
    detailed : True gives the plant all its inputs, such as `stop_<unit>`, also if the scenario needs none of them

    Attributes
    ----------
    index : of the next sample
    info : `kind` as given, the `model` ("switched", "averaged", or None for a foreign FMU), `sha256`, `builder`,
        the `designed_gains` of each unit that leaves some out, and a `note` if the user should know something

    Examples
    --------
    >>> from cosim import Plant, load_scenario
    >>> with Plant(load_scenario("case1"), "averaged") as plant:
    ...     samples, truth = plant.advance(100)
    >>> samples.V.shape
    (3, 100)
    """

    def __init__(
        self,
        scenario: Scenario,
        kind: str | os.PathLike[str] = "switched",
        *,
        builder: str = "auto",
        notify: Notify = None,
        duty_limit: bool = True,
        detailed: bool = False,
    ) -> None:
        launcher = Launcher(scenario, str(kind) if kind in PLANTS else Path(kind), builder, notify, detailed)
        self.index = 0
        self.info = _info(scenario, os.fspath(kind), launcher)
        if notify and launcher.notes:
            notify(" ".join(launcher.notes))
        self._scenario, self._wiring, self._step = scenario, launcher.wiring, scenario.sample_time
        self.first_inputs, self._is_plain = launcher.inputs, not launcher.detailed
        schedule = Schedule(scenario, launcher.inputs)
        scheduled = {signal.partition("_")[0] for signal in schedule.changing}
        self._stops = detailed or "stop" in scheduled or "bus" in scenario.protection.trip
        self._channels = Channels(scenario, self._wiring, schedule.rows, "disconnected" in scheduled, self._stops)
        self._stimulus, self._skew = Stimulus(scenario, schedule, self._channels.noise), Skew(scenario, self._channels)
        self._commands: dict[str, int] = {}
        self._command_values = np.empty(0)
        # What is opened is released on an error here, by `close`, or when the plant is dropped.
        with ExitStack() as stack:
            self._running = launcher.start(stack, duty_limit)
            self._release = weakref.finalize(self, stack.pop_all().close)
        for name, value in launcher.ripples(self._running.origin * self._step).items():
            self._stimulus.hold(name, value)
        self._connect()

    def advance(self, n: int = 1) -> tuple[Samples, Truth]:
        """The next `n` samples; the first of a run is at t = 0. Raises PlantError, and closes, if the FMU fails."""
        signals = self.advance_rows(n)
        return self.samples(signals), self.truth(signals)

    def set(self, name: str, value: float) -> None:
        """Hold the input `name`, such as `P_<unit>`, at `value` from the next sample on, in place of its events."""
        new = name not in self._stimulus.schedule.changing
        if new:
            self._check_input(name)
        if not math.isfinite(value):
            raise InputError(f"{name}: must be a finite number, not {value}")
        self._wiring.check_range(name, value)
        self._stimulus.hold(name, value)
        if new and name.startswith(("trip_", "disconnected_")):
            self.watch_breakers()
        elif new:
            self._connect()

    def notes(self) -> list[str]:
        """The FMU's warnings so far, as sentences. After `close`, also what went wrong in closing."""
        return self._running.notes()

    def close(self) -> None:
        """Free the FMU. Closing twice does no harm."""
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    # What follows serves the closed loop, and is not public.

    def advance_rows(self, n: int, signals: Array | None = None, start: int = 0) -> Array:
        """The next `n` samples as one array, or as the columns of `signals` from `start` on."""
        if not self._release.alive:
            raise ValueError("the plant is closed")
        if n < 0:
            raise ValueError(f"the plant cannot go back: n is {n}")
        signals = self.empty_rows(n) if signals is None else signals
        try:
            done = 0
            while done < n:
                done += self._run_block(signals, start + done, n - done)
        except BaseException:  # Samples are lost, so the run cannot go on.
            self.close()
            raise
        if self._skew:
            self._skew.apply(signals[:, start : start + n])
        return signals

    def empty_rows(self, n: int) -> Array:
        return np.empty((len(self._channels.table), n))

    def samples(self, signals: Array) -> Samples:
        """The measurements in `signals`, whose last column is the latest sample."""
        time = np.arange(self.index - signals.shape[1], self.index, dtype=np.float64) * self._step
        return Samples(time, **{field: signals[rows] for field, rows in self._channels.measured.items()})

    def truth(self, signals: Array) -> Truth:
        return Truth(**{field: signals[rows] for field, rows in self._channels.true.items()})

    @property
    def measured_rows(self) -> dict[str, int]:
        """The row of each measured signal."""
        return self._channels.row_of

    def takes(self, name: str) -> bool:
        return self._wiring.is_input(name)

    def require(self, names: Iterable[str], purpose: str) -> None:
        """Raises InputError unless the FMU has these inputs."""
        self._wiring.require_inputs(names, purpose)

    def require_outputs(self, names: Iterable[str], purpose: str) -> None:
        """Raises InputError unless the FMU has these outputs."""
        for name in names:
            self._wiring.require_output(name, purpose)

    def command(self, name: str, value: float) -> None:
        """Hold an input that has no events at `value`, from the latest sample on."""
        if name not in self._commands:
            self._check_input(name)
            self._commands[name] = len(self._commands)
            self._command_values = np.append(self._command_values, 0.0)
            self._connect()
        k = self._commands[name]
        self._command_values[k] = value / self._command_scales[k]

    def watch_breakers(self) -> None:
        """From now on, give `Samples.trip` and the true voltages and line currents. Other rows keep their place."""
        self._channels = Channels(self._scenario, self._wiring, self._stimulus.schedule.rows, True, self._stops)
        self._connect()

    @property
    def can_go_back(self) -> bool:
        return self._running.can_save

    def save(self) -> None:
        """Keep the present state. A command that changes must be given again after `restore`."""
        self._running.save()
        self._saved = self.index, copy.deepcopy((self._stimulus, self._skew))

    def restore(self) -> None:
        """Go back to the state that `save` kept, once."""
        self._running.restore()
        self.index, (self._stimulus, self._skew) = self._saved

    def _check_input(self, name: str) -> None:
        if not self._wiring.is_input(name) and name.partition("_")[0] in DETAILED and self._is_plain:
            raise InputError(f"{name}: only a detailed plant has this input; make it with Plant(..., detailed=True)")
        if not self._wiring.is_input(name):
            raise InputError(f"{name}: the plant has no such input; {suggestion(name, self._wiring.input_names())}")

    def _connect(self) -> None:
        """Tie each input that changes to its source. Of several sources, the last one counts."""
        grid, wiring, schedule = self._scenario.grid, self._wiring, self._stimulus.schedule
        feeds = {name: (NOISE, k, sigma) for k, (name, sigma) in enumerate(noisy_inputs(grid)) if sigma > 0}
        for name in (unit.name for unit in grid.units if grid.sensors_of(unit).feedback):
            feeds |= {f"{x}bias_{name}": (ERROR, self._channels.row_of[f"{x}_{name}"], 1.0) for x in ("V", "It")}
        feeds |= {name: (LEVEL, schedule.rows[name], 1.0) for name in schedule.changing}
        feeds = {name: feed for name, feed in feeds.items() if wiring.is_input(name)}
        self._inputs = wiring.references(feeds)
        self._feeds = np.array([(source, k, gain / wiring.scale(x)) for x, (source, k, gain) in feeds.items()], FEED)
        self._commanded, self._command_scales = (
            wiring.references(self._commands),
            list(map(wiring.scale, self._commands)),
        )

    def _run_block(self, signals: Array, start: int, most: int) -> int:
        """Go on to the end of the stimulus's block, or by `most` samples. Returns how many."""
        stimulus, channels, running = self._stimulus, self._channels, self._running
        if self.index == stimulus.end:
            stimulus.next_block()
        n = min(most, stimulus.end - self.index)
        clock = (running.origin + self.index, self._step)
        taps = (self._commanded, self._command_values, self._inputs, self._feeds, channels.outputs, channels.table)
        block = (stimulus.levels, stimulus.noise, stimulus.errors, self.index - stimulus.first)
        try:
            done, status = running.drive(*clock, *taps, *block, signals, start, n)
        except Failure as failure:
            first, last = max(self.index - 1, 0) * self._step, (self.index + n - 1) * self._step
            raise running.failure(f"{failure.what} between t = {first:.6g} s and {last:.6g} s") from None
        if done < n:
            raise running.stopped(f" at t = {(self.index + done) * self._step:.6g} s", status)
        self.index += n
        return n


def _info(scenario: Scenario, kind: str, launcher: Launcher) -> dict[str, Any]:
    package, notes = launcher.package, list(launcher.notes)
    info: dict[str, Any] = {
        "kind": kind,
        "model": package.manifest.plant if package.manifest else None,
        "sha256": package.sha256,
        "builder": package.manifest.builder if package.manifest else package.description.generationTool,
    }
    pairs = zip(scenario.grid.units, launcher.setup.grid.units, strict=True)
    gains = {a.name: {k: x for k, x in b.parameters.items() if k not in a.parameters} for a, b in pairs}
    if gains := {name: values for name, values in gains.items() if values}:
        info["designed_gains"] = gains
        told = "; ".join(f"unit {name}: {describe_gains(values)}" for name, values in list(gains.items())[:6])
        notes.append(f"Gains that were left out are designed. {told[0].upper()}{told[1:]}{'; ...' * (len(gains) > 6)}.")
    return info | {"note": " ".join(notes)} if notes else info
