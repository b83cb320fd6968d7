"""A scenario's events as signals: one level a sample, held until the next."""

import math

import numpy as np

from cosim.scenario import Scenario
from cosim.scenario.events import KINDS
from diag.block import Array
from diag.jit import kernel

REPLACE, ADD, MULTIPLY = range(3)
# Signals of the measurement, which no FMU sees.
SENSOR_ERRORS = ("Verror", "Iterror")


class Schedule:
    """The levels of the sensors' errors, of each P and f_a, and of any other input that changes.

    Attributes
    ----------
    rows : the row of each signal in `levels`
    changing : the signals that an event, or `hold`, acts on
    """

    def __init__(self, scenario: Scenario, starts: dict[str, float]) -> None:
        true_grid = scenario.true_grid()
        acts = [(event, change) for event in scenario.events for change in KINDS[event.kind].changes(event, true_grid)]
        acts.sort(key=lambda act: (act[1].operation, act[0].at))
        self.changing = dict.fromkeys(change.signal for _, change in acts)
        always = [f"{name}_{unit.name}" for name in (*SENSOR_ERRORS, "P", "fa") for unit in scenario.grid.units]
        self.rows = {signal: row for row, signal in enumerate(dict.fromkeys([*always, *self.changing]))}
        self._step = scenario.sample_time
        self._base = np.array([starts.get(signal, 0.0) for signal in self.rows], dtype=float)
        for off in scenario.mismatches:
            if off.unit is not None:
                self._base[self.rows[f"Verror_{off.unit}"]] += off.V_offset
        self._terms = np.zeros((len(acts), 9))
        for k, (event, change) in enumerate(acts):
            row, first = self.rows[change.signal], scenario.sample_at(event.at)
            end = math.inf if event.until is None else scenario.sample_at(event.until)
            before = _levels(self._base, self._terms[:k], first, 1, self._step)[row, 0]
            shape = (event.at, event.tau or 0.0, event.omega or 0.0)
            self._terms[k] = (row, change.operation, first, end, change.size, before, *shape)

    def levels(self, first: int, n: int) -> Array:
        """Shape (signals, n), for the samples from `first` on."""
        return _levels(self._base, self._terms, first, n, self._step)

    def hold(self, signal: str, value: float) -> None:
        """Keep `signal` at `value` from now on, whatever the events say."""
        if signal not in self.rows:
            self.rows[signal] = len(self.rows)
            self._base = np.append(self._base, value)
        self._base[self.rows[signal]] = value
        self._terms = self._terms[self._terms[:, 0] != self.rows[signal]]
        self.changing[signal] = None


@kernel
def _shape(elapsed: float, tau: float, omega: float) -> float:
    """A sine, a first-order rise, or a step."""
    if omega > 0:
        return math.sin(omega * elapsed)
    return 1 - math.exp(-elapsed / tau) if elapsed < 40 * tau else 1.0


@kernel
def _levels(base: Array, terms: Array, first: int, n: int, step: float) -> Array:
    levels = np.empty((len(base), n))
    for row in range(len(base)):
        levels[row, :] = base[row]
    for term in terms:
        row, operation, begin, end, size, before, at, tau, omega = term
        level = levels[int(row)]
        for k in range(int(max(begin - first, 0)), int(min(end - first, n))):
            shape = _shape(max((first + k) * step - at, 0.0), tau, omega)
            if operation == REPLACE:
                level[k] = size + (before - size) * (1 - shape)
            elif operation == ADD:
                level[k] += size * shape
            else:
                level[k] *= size + (1 - size) * (1 - shape)
    return levels
