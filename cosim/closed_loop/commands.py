"""What the loop asks of the plant: duties, references, compensations and breakers."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.plant import Plant
from cosim.scenario.table import suggestion
from diag.block import Array
from diag.grid import Grid


class Commands:
    """Each command acts from the plant's latest sample on.

    Attributes
    ----------
    shifts : how far each reference is moved (V), by the controllers in Python and the secondary control together
    compensation : what is subtracted from each unit's u (V)
    opened : the lines whose breakers have opened, until the caller clears the list
    stopped : when the protection has stopped each converter (s)
    undriven : the units that take their duty from outside, and have not got one yet
    """

    def __init__(self, plant: Plant, grid: Grid) -> None:
        self._plant, self._grid = plant, grid
        self.shifts, self.compensation, self._by_controllers, self._by_secondary = np.zeros((4, len(grid.units)))
        self.opened: list[str] = []
        self.stopped: dict[str, float] = {}
        self.undriven = {unit.name for unit in grid.units if f"duty_{unit.name}" in plant.first_inputs}
        self._open: set[str] = set()
        self._asked_open: set[str] = set()
        self._actions: dict[str, Callable[[float], None]] = {
            **{f"duty_{name}": partial(self._set_duty, name, f"duty_{name}") for name in sorted(self.undriven)},
            **{f"Vref_{unit.name}": partial(self._set_reference, i) for i, unit in enumerate(grid.units)},
            **{f"trip_{line.name}": partial(self._ask_breakers, line.name) for line in grid.lines},
        }

    def __contains__(self, name: str) -> bool:
        return name in self._actions

    def ask(self, name: str, value: Any) -> None:
        """Carry out a user's command. Raises InputError."""
        if name not in self._actions:
            raise InputError(self._unknown(name))
        try:
            finite = math.isfinite(value)
        except TypeError:
            finite = False
        if not finite:
            raise InputError(f"{name}: must be a finite number, not {value!r}")
        self._actions[name](float(value))

    def open_breakers(self, line: str) -> bool:
        """Returns whether the order is new."""
        if line in self._open:
            return False
        self._plant.command(f"trip_{line}", 1.0)
        self._open.add(line)
        self.opened.append(line)
        return True

    def shut_down(self, unit: str, time: float) -> None:
        """For good, whatever the scenario's events say."""
        self._plant.command(f"shutdown_{unit}", 1.0)
        self.stopped.setdefault(unit, time)

    def shift_references(self, shifts: Array) -> None:
        """For the secondary control."""
        self._by_secondary, self.shifts = shifts, self._by_controllers + shifts
        for unit, shift in zip(self._grid.units, self.shifts.tolist(), strict=True):
            self._plant.command(f"Vshift_{unit.name}", shift)

    def compensate(self, unit: str, voltage: float) -> None:
        self.compensation[self._grid.index[unit]] = voltage
        self._plant.command(f"compensation_{unit}", voltage)

    def _set_duty(self, unit: str, signal: str, duty: float) -> None:
        self.undriven.discard(unit)
        self._plant.command(signal, min(max(duty, 0.0), 1.0))

    def _set_reference(self, i: int, V_ref: float) -> None:
        unit = self._grid.units[i]
        if V_ref <= 0:
            raise InputError(f"Vref_{unit.name}: is the reference itself, and must be positive, not {V_ref:g}")
        self._by_controllers[i] = V_ref - unit.V_ref
        self.shifts[i] = self._by_controllers[i] + self._by_secondary[i]
        self._plant.command(f"Vshift_{unit.name}", self.shifts[i])

    def _ask_breakers(self, line: str, value: float) -> None:
        """Only a change counts, so that a controller which keeps saying 0 does not undo the protection's trip."""
        if value not in (0, 1):
            raise InputError(f"trip_{line}: must be 1 to open the breakers or 0 to close them, not {value:g}")
        if value and line not in self._asked_open:
            self._asked_open.add(line)
            self.open_breakers(line)
        elif not value and line in self._asked_open:
            self._asked_open.remove(line)
            self._open.remove(line)
            self._plant.command(f"trip_{line}", 0.0)

    def _unknown(self, name: str) -> str:
        quantity, _, owner = str(name).partition("_")
        if quantity == "duty" and owner in (unit.name for unit in self._grid.units):
            return f'{name}: the unit {owner!r} has its own controller; give it control = "external"'
        return f"{name}: no such command; {suggestion(str(name), list(self._actions))}"
