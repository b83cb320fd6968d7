"""A plant and its diagnosis, stepped together.

A decision is rare, and a call for each sample is slow. So the loop runs a whole piece ahead. If a decision turns out
to be due within it, the plant and the diagnosis go back, and run again up to that sample. What cannot go back is
stepped in pieces no longer than the breakers' delay. Either way the numbers are those of one sample at a time.

While nothing acts on the plant, a whole run lets it go a chunk ahead of the diagnosis, which has a thread of its own.
"""

import copy
import math
import os
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, Self

import numpy as np

from cosim.closed_loop.commands import Commands
from cosim.closed_loop.controllers import Controller, Stepper
from cosim.closed_loop.overlap import overlapped
from cosim.closed_loop.protection import Protector
from cosim.closed_loop.secondary import Consensus
from cosim.errors import InputError
from cosim.monitor import SILENT, Monitor
from cosim.pipeline import Step, known_grid, make_diagnosis
from cosim.plant import Plant, Truth
from cosim.scenario import Scenario, load_scenario
from cosim.scenario.model import Protection
from cosim.user_code import MethodChoice, with_method
from diag.block import Array, Event, Output, Samples

# To save the state costs about as much as a few short pieces. It pays for a piece of so many times the safe length.
WORTH_SAVING = 8
# The two threads meet after so many chunks, and the state is saved there.
OVERLAPPED = 32


class Simulation:
    """The closed loop, a chunk at a time. Use it in a `with` statement, or call `close`.

    It does all that a run does: `[protection]`, `[secondary]` and the `controllers` act on the plant.
    Raises InputError or PlantError.

    Parameters
    ----------
    scenario : a scenario, its file, a built-in name, or a dict with the tables of a file
    plant : "switched", "averaged", or the path of an FMU
    method : the line method in place of the scenario's, as for `run_scenario`
    controllers : objects with a `period` and a `step`: see `Controller`
    builder, duty_limit : as for `Plant`

    Examples
    --------
    >>> from cosim import Simulation
    >>> with Simulation("ring-380") as loop:
    ...     loop.set("trip_2", 1)
    ...     samples, truth, output = loop.advance(10)
    >>> [(event.kind, event.line) for event in output.events]
    [('trip', '2')]
    """

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any] = "case1",
        plant: str | os.PathLike[str] = "switched",
        *,
        method: MethodChoice | None = None,
        controllers: Sequence[Controller] = (),
        builder: str = "auto",
        duty_limit: bool = True,
        monitor: Monitor = SILENT,
    ) -> None:
        scenario, own = with_method(scenario if isinstance(scenario, Scenario) else load_scenario(scenario), method)
        if not isinstance(controllers, list | tuple):
            raise InputError(f"controllers: must be a list, as in controllers=[...], not {type(controllers).__name__}")
        self._scenario, self._steppers = scenario, [Stepper(x, scenario.sample_time) for x in controllers]
        self._notes: list[str] = []
        self.plant = Plant(scenario, plant, builder=builder, notify=monitor.notify, duty_limit=duty_limit)
        try:
            self._connect()
            grid = known_grid(scenario, self.plant.info["model"])
            self.diagnosis = make_diagnosis(scenario, grid, scenario.sample_time, monitor, own)
        except BaseException:
            self.close()
            raise
        # A user's code may keep anything, so it never sees a sample twice.
        self._can_go_back = self.plant.can_go_back and own is None and not controllers
        is_driven = controllers or scenario.secondary or scenario.protection.compensate_actuator
        self._can_overlap = own is None and not is_driven and (self._can_go_back or not scenario.protection.trip)

    @property
    def index(self) -> int:
        """The number of the next sample."""
        return self.plant.index

    def advance(self, n: int = 1) -> tuple[Samples, Truth, Output]:
        """The next `n` samples, the truth, and what the diagnosis made of the samples, with the `trip` events."""
        samples, truth, output, _ = self.next_step(n)
        assert isinstance(truth, Truth)
        return samples, truth, output

    def set(self, name: str, value: float) -> None:
        """Give a controller's command, such as `trip_<line>`, or hold an input of the plant as `Plant.set` does."""
        if name not in self._commands:
            self.plant.set(name, value)
            return
        if name.startswith("trip_"):
            self.plant.watch_breakers()
            self._rows = self.plant.measured_rows
        self._commands.ask(name, value)

    def close(self) -> None:
        """Free the FMU. Closing twice does no harm."""
        self.plant.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    # What follows serves a run, and is not public.

    def steps(self, lengths: Sequence[int]) -> Generator[Step, None, None]:
        """`next_step` for each length. The first stays in this thread, as it may have to compile."""
        done = 0
        while done < len(lengths):
            if self._can_overlap and 0 < done < len(lengths) - 1 and self._protector.due == math.inf:
                done += yield from self._overlap(lengths[done : done + OVERLAPPED])
            else:
                yield self.next_step(lengths[done])
                done += 1

    def next_step(self, n: int) -> Step:
        """`advance`, and the commands as signals."""
        if n < 0:
            raise ValueError(f"the plant cannot go back: n is {n}")
        plant, units = self.plant, self._scenario.grid.units
        self._first, self._signals = plant.index, plant.empty_rows(n)
        self._shifts = np.empty((len(units), n)) if self._steppers or self._consensus else None
        self._compensation = np.empty((len(units), n)) if self._scenario.protection.compensate_actuator else None
        trips, outputs = self._trips(), []
        try:
            while plant.index < self._first + n:
                outputs.append(self._piece(self._first + n - 1, trips))
        except BaseException:  # Samples are lost, so the run cannot go on.
            self.close()
            raise
        output = _joined(outputs)
        if trips or self._notes:
            events = sorted([*output.events, *trips], key=lambda event: event.time)
            output, self._notes = Output(output.estimates, events, [*self._notes, *output.notes]), []
        commanded: dict[str, Array] = {}
        if self._shifts is not None:
            commanded |= {f"Vref_{unit.name}": unit.V_ref + row for unit, row in zip(units, self._shifts, strict=True)}
        if self._compensation is not None:
            commanded |= {f"compensation_{unit.name}": row for unit, row in zip(units, self._compensation, strict=True)}
        return Step(self._samples(self._first), plant.truth(self._signals), output, commanded)

    @property
    def stopped(self) -> dict[str, float]:
        """When the protection has stopped each converter (s)."""
        return self._commands.stopped

    def closing_notes(self) -> list[str]:
        """What the user should know once the run has ended."""
        if not self._commands.undriven:
            return []
        names = ", ".join(f"duty_{name}" for name in sorted(self._commands.undriven))
        return [f"No controller set {names}, so the duty kept its first value. Give one as controllers= from Python."]

    def _connect(self) -> None:
        """Check that the plant has the inputs, and make what acts on them."""
        scenario, plant, grid = self._scenario, self.plant, self._scenario.grid
        breakers = [line.name for line in grid.lines if plant.takes(f"trip_{line.name}")]
        if scenario.protection.trip and not breakers:
            plant.require([f"trip_{line.name}" for line in grid.lines], "[protection] trip")
        if scenario.protection.trip and (without := [x.name for x in grid.lines if x.name not in breakers]):
            self._notes.append(f"The FMU has no input trip_{', trip_'.join(without)}, so nothing opens there.")
        if "bus" in scenario.protection.trip:
            plant.require([f"shutdown_{unit.name}" for unit in grid.units], '[protection] trip = "bus"')
        if scenario.protection.backup:
            plant.require_outputs([f"I{end}_{line}" for line in breakers for end in "ab"], "[protection] backup")
        if scenario.protection != Protection() or scenario.secondary or self._steppers:
            plant.watch_breakers()
        self._commands, self._protector = Commands(plant, grid), Protector(scenario, breakers)
        self._rows, self._consensus = plant.measured_rows, None
        if scenario.protection.compensate_actuator:
            plant.require([f"compensation_{unit.name}" for unit in grid.units], "[protection] compensate_actuator")
        if scenario.secondary:
            plant.require([f"Vshift_{unit.name}" for unit in grid.units], "[secondary]")
            self._consensus = Consensus(scenario, self._rows)
            self._commands.shift_references(self._consensus.shifts)

    def _piece(self, last: int, trips: list[Event]) -> Output:
        """Go on to the sample `last`, or until the protection has to act."""
        first = self.plant.index
        last = max(int(min(last, self._protector.due)), first)
        safe = int(min(last, self._protector.earliest(first)))
        if self._can_go_back and last - first >= WORTH_SAVING * (safe - first + 1):
            output = self._run_ahead(last, trips)
        else:
            output = self._run(safe, trips)
        if self._protector.due < self.plant.index:
            self._protector.act(self.plant.index - 1, output.estimates, self._commands, self._truth_so_far)
            trips += self._trips()
        return output

    def _run_ahead(self, last: int, trips: list[Event]) -> Output:
        self._save()
        output = self._run(last, trips)
        if (due := self._protector.due) >= last:
            return output
        self._restore()
        return self._run(int(due), trips)

    def _overlap(self, lengths: Sequence[int]) -> Generator[Step, None, int]:
        """The steps up to and with the first that decides a trip. Returns how many there were."""
        if self._scenario.protection.trip:
            self._save()
        done, diagnose = 0, self.diagnosis.step
        with closing(overlapped(map(self.plant.advance, lengths), lambda chunk: diagnose(chunk[0]))) as chunks:
            for (samples, truth), output in chunks:
                self._protector.take(output.events)
                if self._protector.due < math.inf:
                    break
                yield Step(samples, truth, output, {})
                done += 1
        if done == len(lengths):
            return done
        self._restore()
        for n in lengths[:done]:  # These come out as they did.
            self.next_step(n)
        yield self.next_step(lengths[done])
        return done + 1

    def _save(self) -> None:
        self.plant.save()
        self._saved = copy.deepcopy((self.diagnosis, self._protector, self._consensus))

    def _restore(self) -> None:
        self.plant.restore()
        self.diagnosis, self._protector, self._consensus = self._saved
        if self._consensus:
            self._commands.shift_references(self._consensus.shifts)

    def _run(self, last: int, trips: list[Event]) -> Output:
        """Take the plant to the sample `last`, under its controllers. Then the diagnosis gets all those samples."""
        plant, first = self.plant, self.plant.index
        strides = [part.stride for part in (*self._steppers, self._consensus) if part]
        while (index := plant.index) <= last:
            stop = min([last, *(-(-index // stride) * stride for stride in strides)])
            columns = slice(index - self._first, stop + 1 - self._first)
            plant.advance_rows(stop + 1 - index, self._signals, columns.start)
            if self._compensation is not None:
                self._compensation[:, columns] = self._commands.compensation[:, None]
            if self._shifts is not None:
                self._shifts[:, columns] = self._commands.shifts[:, None]
                self._control(stop, self._signals[:, columns.stop - 1])
                trips += self._trips()
        output = self.diagnosis.step(self._samples(first))
        self._protector.take(output.events)
        return output

    def _control(self, index: int, sample: Array) -> None:
        if self._consensus and index % self._consensus.stride == 0:
            self._consensus.update(sample)
            self._commands.shift_references(self._consensus.shifts)
        for stepper in self._steppers:
            if index % stepper.stride == 0:
                values = sample.tolist()
                measured = {name: values[row] for name, row in self._rows.items()}
                measured["time"] = index * self._scenario.sample_time
                stepper.step(measured, self._commands)

    def _samples(self, first: int) -> Samples:
        """From the sample `first` to the latest."""
        columns = slice(first - self._first, self.plant.index - self._first)
        samples = self.plant.samples(self._signals[:, columns])
        return samples if self._compensation is None else replace(samples, compensation=self._compensation[:, columns])

    def _truth_so_far(self) -> Truth:
        return self.plant.truth(self._signals[:, : self.plant.index - self._first])

    def _trips(self) -> list[Event]:
        """The breakers that have opened since the last call."""
        if not self._commands.opened:
            return []
        time = max(self.plant.index - 1, 0) * self._scenario.sample_time
        opened, self._commands.opened = self._commands.opened, []
        return [Event(time, "trip", line=line) for line in opened]


def _joined(outputs: list[Output]) -> Output:
    """The outputs of pieces that follow each other, as one."""
    if len(outputs) < 2:
        return outputs[0] if outputs else Output()
    return Output(
        {name: np.concatenate([output.estimates[name] for output in outputs]) for name in outputs[0].estimates},
        [event for output in outputs for event in output.events],
        [note for output in outputs for note in output.notes],
    )
