"""Which variable of an FMU holds each of the scenario's signals."""

from collections.abc import Iterable

import numpy as np
from fmpy.model_description import ModelVariable
from numpy.typing import NDArray

from cosim.builders.variables import line_quantities, node_quantities
from cosim.errors import InputError
from cosim.plant.declared import declared_range, in_si_units
from cosim.plant.instance import StartValues
from cosim.plant.package import Package
from cosim.plant.schedule import SENSOR_ERRORS
from cosim.plant.typed import OTHER_NUMBERS, REALS
from cosim.scenario import Channel, Scenario
from cosim.scenario.controllers import controller_kind
from cosim.scenario.events import KINDS
from cosim.scenario.table import suggestion
from cosim.signals import measured_rows, true_rows
from diag.grid import Unit

LINE_QUANTITIES = {quantity.name for quantity in line_quantities(detailed=True)}
CIRCUIT = ("R", "L", "Ct", "Resr", "Rt", "Lt", "Vdcfactor")
MOST_NOTES = 6
NUMBERS = (*REALS, *OTHER_NUMBERS)


class Wiring:
    """A signal is `<quantity>_<name of a unit or line>`. `[fmu_map]` says where a user's FMU keeps it.

    An FMU that this project built needs no map: its manifest has the tag of each name. One that was built
    for the topology, not `named` by the user, is matched by position.

    Attributes
    ----------
    notes : what the user should know of a named FMU's variables
    """

    def __init__(self, scenario: Scenario, package: Package, named: bool) -> None:
        self._scenario, self._package = scenario, package
        self._map = dict(scenario.fmu_map) if named else {}
        self._ranges: dict[str, list[float]] = {}
        self.notes: list[str] = []
        manifest, grid = package.manifest, scenario.grid
        self._units, self._lines = (manifest.units, manifest.lines) if manifest else ({}, {})
        if not named:
            self._units = dict(zip(grid.index, self._units.values(), strict=True))
            self._lines = dict(zip((line.name for line in grid.lines), self._lines.values(), strict=True))
            return
        self._check_map()
        self._check_measurements()
        self._check_events()
        self.notes += filter(None, [self._actuator_note()])
        self._convert_units()
        for unit in grid.units:
            if grid.sensors_of(unit).feedback:
                self.require_inputs([f"Vbias_{unit.name}", f"Itbias_{unit.name}"], "[sensors] feedback")
            if any(x.name == "duty" for x in controller_kind(unit.control).inputs):
                self.require_inputs([f"duty_{unit.name}"], f"control = {unit.control!r}")

    def variable(self, signal: str) -> ModelVariable | None:
        """None if the FMU has no scalar number or Boolean for the signal."""
        variable = self._package.variables.get(self._channel(signal).name)
        return variable if variable and variable.type in NUMBERS and not variable.dimensions else None

    def is_input(self, signal: str) -> bool:
        variable = self.variable(signal)
        tunable = variable is not None and (variable.causality, variable.variability) == ("parameter", "tunable")
        return variable is not None and (variable.causality == "input" or tunable)

    def is_parameter(self, signal: str) -> bool:
        variable = self.variable(signal)
        return variable is not None and variable.causality == "parameter"

    def start_value(self, signal: str) -> float | None:
        """The one that the FMU declares."""
        start = self._package.variables[self._channel(signal).name].start
        return None if start is None else float({"true": 1, "false": 0}.get(start, start)) * self.scale(signal)

    def check_range(self, signal: str, value: float) -> None:
        """Raises InputError if the FMU declares that its input cannot be `value`."""
        if signal not in self._ranges:
            ends = declared_range(self._package.variables[self._channel(signal).name])
            self._ranges[signal] = sorted(end * self.scale(signal) for end in ends)
        low, high = self._ranges[signal]
        if not low <= value <= high:
            raise InputError(f"{signal}: must be between {low:g} and {high:g}, not {value:g}")

    def input_names(self) -> list[str]:
        return [signal for signal in self._signals() if self.is_input(signal)]

    def start_values(self, signals: dict[str, float]) -> StartValues:
        """By value reference, and in the FMU's own scale."""
        values = StartValues({}, {})
        for signal, value in signals.items():
            channel = self._channel(signal)
            variable = self._package.variables[channel.name]
            group = values.inputs if variable.causality == "input" else values.parameters
            group[variable.valueReference] = value / channel.scale
        return values

    def references(self, signals: Iterable[str]) -> NDArray[np.uint32]:
        return np.array([self._reference(signal) for signal in signals], dtype=np.uint32)

    def scale(self, signal: str) -> float:
        """The signal is this many times its variable."""
        return self._channel(signal).scale

    def require_inputs(self, signals: Iterable[str], purpose: str) -> None:
        """Raises InputError unless the FMU takes them all."""
        if missing := [signal for signal in signals if not self.is_input(signal)]:
            raise InputError(
                f"{self._scenario.source}: {purpose} needs the input {some(missing)}, "
                f"which {self._package.path} lacks. Name it in [fmu_map]. Its inputs: {self._list('input')}"
            )

    def require_output(self, signal: str, purpose: str) -> None:
        """Raises InputError unless the FMU gives it."""
        if self.variable(signal) is None:
            raise InputError(
                f"{self._scenario.source}: {purpose} needs the output {signal}, which {self._package.path} lacks. "
                f"Name it in [fmu_map]. Its outputs: {self._list('output')}"
            )

    def _actuator_note(self) -> str | None:
        """What a diagnosis must leave out with this FMU."""
        blind = [u for u in self._scenario.grid.units if not self._shows_actuator(u)]
        if not blind:
            return None
        missing = [f"v_{unit.name}" if unit.as_in_paper else f"d_{unit.name}" for unit in blind]
        return f"The FMU has no variable for {some(missing)}, so the actuator estimate is left out there."

    def _convert_units(self) -> None:
        notes = []
        for signal, unit in self._signals().items():
            if self.variable(signal):
                self._map[signal], note = in_si_units(signal, unit, self._channel(signal), self._package)
                notes += [note] if note else []
        self.notes += notes[:MOST_NOTES]
        if len(notes) > MOST_NOTES:
            self.notes.append(f"The units of {len(notes) - MOST_NOTES} more variables also differ.")

    def _shows_actuator(self, unit: Unit) -> bool:
        """The paper's method reads the integrator. The others can do with the duty."""
        by_duty = self._scenario.diagnosis.method != "paper" and self.variable(f"d_{unit.name}")
        return bool(by_duty or self.variable(f"v_{unit.name}"))

    def _reference(self, signal: str) -> int:
        return self._package.variables[self._channel(signal).name].valueReference

    def _channel(self, signal: str) -> Channel:
        if signal in self._map:
            return self._map[signal]
        quantity, _, name = signal.partition("_")
        tags = self._lines if quantity in LINE_QUANTITIES else self._units
        if name in tags:
            return Channel(f"{quantity}_{tags[name]}")
        # In this project's FMUs, a name that looks like a tag may be another unit's.
        return Channel("" if self._package.manifest and name else signal)

    def _signals(self) -> dict[str, str]:
        """With their units. Of the parameters, only those of the circuit count."""
        grid = self._scenario.grid
        of_nodes = ((q, node.name) for node in grid.nodes for q in node_quantities(node, "switched", True))
        of_lines = ((q, line.name) for line in grid.lines for q in line_quantities(True))
        pairs = ((q, name) for q, name in (*of_nodes, *of_lines) if q.causality != "parameter" or q.name in CIRCUIT)
        return {f"{q.name}_{name}": q.unit for q, name in pairs} | dict.fromkeys(true_rows(grid)["fI"].values(), "A")

    def _check_map(self) -> None:
        signals, variables = self._signals(), self._package.variables
        for signal, channel in self._map.items():
            where = f"{self._scenario.source}: [fmu_map] {signal}"
            if signal not in signals:
                raise InputError(f"{where}: no such signal; {suggestion(signal, list(signals))}")
            if channel.name not in variables:
                hint = suggestion(channel.name, list(variables))
                raise InputError(f"{where}: {self._package.path} has no variable {channel.name!r}; {hint}")
            if self.variable(signal) is None:
                raise InputError(f"{where}: {channel.name!r} of {self._package.path} is no scalar number or Boolean")
            if signal.partition("_")[0] in CIRCUIT and not self.is_parameter(signal):
                raise InputError(f"{where}: {channel.name!r} of {self._package.path} is no parameter")

    def _check_measurements(self) -> None:
        rows = measured_rows(self._scenario.grid)
        signals = (signal for quantity in ("V", "It", "Ia", "Ib") for signal in rows[quantity].values())
        if missing := [signal for signal in signals if self.variable(signal) is None]:
            raise InputError(
                f"{self._package.path}: has no real variable for {some(missing)}; name each in the table [fmu_map] "
                f'of {self._scenario.source}, as {missing[0]} = "its.name". Its outputs: {self._list("output")}'
            )

    def _check_events(self) -> None:
        refused = [
            f"[[event]] {number} ({event.kind} at {event.at:g} s) needs {change.signal}"
            for number, event in enumerate(self._scenario.events, start=1)
            for change in KINDS[event.kind].changes(event, self._scenario.grid)
            if not change.signal.startswith(SENSOR_ERRORS) and not self.is_input(change.signal)
        ]
        if refused:
            raise InputError(
                f"{self._scenario.source}: {self._package.path} has no input for an event: {some(refused)}. "
                f"Name the input in [fmu_map], or remove the event. Its inputs: {self._list('input')}"
            )

    def _list(self, causality: str) -> str:
        """One that cannot hold a signal is marked, as its name may be the very one that is missed."""
        variables = (x for x in self._package.variables.values() if x.causality == causality)
        kinds = ((x.name, "an array" if x.dimensions else "" if x.type in NUMBERS else x.type) for x in variables)
        return some([f"{name} ({kind}, not usable)" if kind else name for name, kind in kinds]) or "none"


def some(names: list[str], most: int = 24) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
