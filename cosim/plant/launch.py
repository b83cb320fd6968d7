"""From a scenario to an FMU's instance that stands at time zero."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from cosim.builders.detail import detail_needed
from cosim.builders.setup import Setup, make_setup
from cosim.builders.store import Notify, build_fmu, parameter_values
from cosim.builders.user_code import user_controlled, user_roots
from cosim.builders.variables import HEADROOM, LEAST_RATE, NO_DUTY_LIMIT, SLOT_START, start_values
from cosim.errors import InputError, PlantError
from cosim.plant.channels import Row
from cosim.plant.declared import steps_a_sample
from cosim.plant.drive import CHANNEL, DIVERGED, FEED
from cosim.plant.fit import REBUILD, age_note, check_structure, foreign_parameters
from cosim.plant.instance import Failure
from cosim.plant.package import read_package, unpacked
from cosim.plant.running import Running
from cosim.plant.settling import Unsettled, block_length, carrier_starts, needs_settling, settle
from cosim.plant.wiring import Wiring
from cosim.scenario import Scenario
from cosim.scenario.limits import check_events_act, check_time_constants
from cosim.scenario.physics import table_name
from cosim.scenario.power_flow import OperatingPoint
from cosim.scenario.probes import probe_notes
from cosim.scenario.start import FirstState
from diag.block import Array
from diag.probes import probe_tones

# A user's controller starts this share away from its guessed voltages, so that an unstable rest shows.
NUDGE = 2e-3
# If it then diverges, it is tried again with so many times the solver's steps: it may just be fast.
REFINEMENTS = (1, 8, 64)
# OpenModelica would handle a tick at zero while it initialises, before the first sample's inputs are set (s).
JUST_AFTER_ZERO = 1e-15


class Launcher:
    """Finds or builds the FMU, and checks it against the scenario. Raises InputError.

    Attributes
    ----------
    setup : its `point` is solved only for an FMU of this project. Any other keeps most of its parameters.
    inputs : the value of each input while no event acts on it
    detailed : whether the FMU may have the variables of a detailed one
    notes : what the user should know of this FMU
    """

    def __init__(
        self, scenario: Scenario, kind: str | Path, builder: str, notify: Notify, detailed: bool = False
    ) -> None:
        self._scenario, self._named = scenario, isinstance(kind, Path)
        self.notes: list[str] = []
        check_events_act(scenario)
        if isinstance(kind, Path):
            self.package = read_package(kind)
        else:
            check_time_constants(scenario)
            roots, self.setup = user_roots(scenario), make_setup(scenario, kind)
            detailed = detailed or detail_needed(scenario) is not None
            self.package = read_package(build_fmu(self.setup.grid, kind, builder, notify, roots, detailed))
        manifest = self.package.manifest
        self.detailed = manifest.detailed if manifest else True
        # With a map, the scenario can say that the FMU's names mean other things than they did when it was built.
        renamed = self._named and any(channel.name != signal for signal, channel in scenario.fmu_map.items())
        self._own = manifest is not None and not renamed
        if self._named and self._own and manifest:
            check_structure(scenario, self.package, manifest)
            check_time_constants(scenario)
            self.setup = make_setup(scenario, manifest.plant)
            self.notes += filter(None, [age_note(self.package, manifest)])
        elif self._named:
            self.setup = _unsolved(scenario)
        self.wiring = Wiring(scenario, self.package, self._named)
        self.notes += self.wiring.notes
        self.wiring.require_inputs([f"dVref_{name}" for name in probe_tones(scenario.grid)], "[probe]")
        self.notes += probe_notes(scenario.grid)
        self._substeps, note = (1, None) if manifest else steps_a_sample(scenario, self.package)
        self.notes += filter(None, [note])
        if not self._own:
            self._foreign_parameters, notes = foreign_parameters(scenario, self.wiring)
            self.notes += notes
        self.inputs = start_values(self.setup, "input", self.detailed)

    def start(self, stack: ExitStack, duty_limit: bool) -> Running:
        """Initialise the FMU, and let it settle. `stack` takes what must be released."""
        self._folder = stack.enter_context(unpacked(self.package, keep=not self._named))
        first = self.inputs | self.setup.start.inputs | dict.fromkeys(self.ripples(0.0), 0.0)
        values = {signal: value for signal, value in first.items() if self.wiring.is_input(signal)}
        if not self._own:
            return self._open(stack, values | self._foreign_parameters)
        values |= self._parameters(duty_limit)
        if not needs_settling(self.setup):
            return self._open(stack, values)
        if not user_controlled(self._scenario.grid):
            return self._settled(stack, [values])
        for node in self._scenario.grid.nodes:
            values[f"dVstart_{node.name}"] += NUDGE * node.V_ref * (node.name not in self.setup.start.dead)
        return self._settled(stack, [values | {LEAST_RATE: values[LEAST_RATE] * finer} for finer in REFINEMENTS])

    def ripples(self, origin: float) -> dict[str, float]:
        """The inputs that start each source's ripple at the FMU's time `origin`. A plant settles without it."""
        ripples = {unit.name: self.inputs.get(f"ripple_{unit.name}") for unit in self._scenario.grid.units}
        values = {f"ripple_{name}": ripple for name, ripple in ripples.items() if ripple}
        return values | {f"ripplestart_{name}": origin for name, ripple in ripples.items() if ripple}

    def _parameters(self, duty_limit: bool) -> dict[str, float]:
        """An FMU of format 1 lacks some. It does without all of them but the true source voltage."""
        values = parameter_values(self.setup, self._scenario, self.detailed)
        if self.setup.plant == "switched":
            values[HEADROOM] = 0.0 if duty_limit else NO_DUTY_LIMIT
            if self.package.by_exchange:
                clocks = (SLOT_START, *(f"tfirst_{unit.name}" for unit in self._scenario.grid.units))
                values |= dict.fromkeys(clocks, JUST_AFTER_ZERO)
        for signal, value in values.items():
            if signal.startswith("Vdcfactor_") and value != 1 and not self.wiring.variable(signal):
                raise InputError(f"{self.package.path}: cannot take the [[mismatch]] V_dc of the scenario. {REBUILD}")
        return {signal: value for signal, value in values.items() if self.wiring.variable(signal)}

    def _open(self, stack: ExitStack, values: dict[str, float]) -> Running:
        running = Running(self.package, self._folder, self._named, self._scenario.sample_time)
        stack.callback(running.close)
        running.start(self.wiring.start_values(values), self._substeps)
        return running

    def _settled(self, stack: ExitStack, attempts: list[dict[str, float]]) -> Running:
        for values in attempts:
            with ExitStack() as attempt:
                try:
                    running = self._settle(attempt, values)
                except (Unsettled, PlantError) as error:
                    failure = error
                    if isinstance(error, Unsettled) and values is not attempts[0]:
                        break  # Finer steps have not helped.
                    continue
                stack.push(attempt.pop_all())
                return running
        raise self._refusal(failure) from None

    def _settle(self, stack: ExitStack, values: dict[str, float]) -> Running:
        with ExitStack() as trial:
            run = _RunAhead(self._open(trial, values), self._scenario, self.wiring)
            blocks = settle(self._scenario, self.setup, run.block)
            phases = carrier_starts(self._scenario, run.samples) if self.setup.plant == "switched" else {}
            if not phases:
                stack.push(trial.pop_all())
                return run.result()
        run = _RunAhead(self._open(stack, values | phases), self._scenario, self.wiring)
        for _ in range(blocks):
            run.block()
        return run.result()

    def _refusal(self, failure: Exception) -> InputError:
        grid = self._scenario.grid
        node = grid.nodes[failure.node] if isinstance(failure, Unsettled) else (user_controlled(grid) or grid.units)[0]
        cause = failure.cause if isinstance(failure, Unsettled) else str(failure)
        return InputError(
            f"{self._scenario.source}: {table_name(node)}: the grid is not stable, or has no operating point, with "
            f"these controllers and loads. It does not settle on the {self.setup.plant} plant: {cause}"
        )


class _RunAhead:
    """Steps an FMU with its inputs held, and reads each node's V and each unit's duty."""

    def __init__(self, running: Running, scenario: Scenario, wiring: Wiring) -> None:
        grid = scenario.grid
        self._running, self._step, self._length = running, scenario.sample_time, block_length(scenario)
        self._nodes, self.samples = len(grid.nodes), 0
        self._outputs = wiring.references([*(f"V_{x}" for x in grid.index), *(f"d_{unit.name}" for unit in grid.units)])
        self._channels = np.array([Row(read=k, limit=DIVERGED) for k in range(len(self._outputs))], CHANNEL)

    def block(self) -> tuple[Array, Array]:
        signals, none, nothing = np.empty((len(self._outputs), self._length)), np.empty(0, np.uint32), np.empty((0, 0))
        no_inputs = (none, np.empty(0), none, np.empty(0, FEED))
        clock, no_stimulus = (self.samples, self._step), (nothing, nothing, nothing, 0)
        arguments = (*clock, *no_inputs, self._outputs, self._channels, *no_stimulus, signals, 0, self._length)
        try:
            done, status = self._running.drive(*arguments)
        except Failure as failure:
            raise self._running.failure(failure.what) from None
        if done < self._length:
            raise self._running.failure("diverged", status)
        self.samples += self._length
        return signals[: self._nodes], signals[self._nodes :]

    def result(self) -> Running:
        self._running.origin = self.samples
        return self._running


def _unsolved(scenario: Scenario) -> Setup:
    """Every node at its reference: enough for the first inputs of an FMU whose equations are not ours."""
    grid = scenario.true_grid()
    duty = [u.circuit.ideal_duty(u.converter.V_dc, u.V_ref) if u.converter else 0.0 for u in grid.units]
    point = OperatingPoint(np.array([node.V_ref for node in grid.nodes]), np.zeros(len(duty)), np.array(duty))
    return Setup("averaged", grid, scenario.node_mismatches(), FirstState(point), 0.0)
