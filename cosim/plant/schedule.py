"""A scenario's events as signals: one level a sample, held until the next."""

import math
from typing import NamedTuple

import numpy as np

from cosim.scenario import Scenario, ScenarioEvent
from cosim.scenario.event_tables import with_keys
from cosim.scenario.events import KINDS, Change, Operation
from diag.block import Array
from diag.kernels.jit import kernel
from diag.probes import probe_tones

REPLACE, ADD = int(Operation.REPLACE), int(Operation.ADD)
# Signals of the measurement, which no FMU sees.
SENSOR_ERRORS = ("Verror", "Iterror")


class Wander(NamedTuple):
    """A random signal that is added to `signal`, from the sample `first` until the sample `end`."""

    signal: str
    first: int
    end: float
    sigma: float
    tau: float


class Schedule:
    """The levels of the sensors' errors, of each P and f_a, and of any other input that changes.

    Attributes
    ----------
    rows : the row of each signal in `levels`
    changing : the signals that an event, or `hold`, acts on
    held : those that `hold` has taken from their events
    wanders : the random signals, which are not in `levels`
    """

    def __init__(self, scenario: Scenario, starts: dict[str, float]) -> None:
        grid = scenario.true_grid()
        changes = ((event, change) for event in scenario.events for change in KINDS[event.kind].changes(event, grid))
        acts = [(_timed(event, change), change) for event, change in changes]
        acts += _probes(scenario)
        acts.sort(key=lambda act: (act[1].operation, act[0].at))
        self.changing = dict.fromkeys(change.signal for _, change in acts)
        always = [f"{quantity}_{name}" for quantity in (*SENSOR_ERRORS, "P", "fa") for name in grid.index]
        self.rows = {signal: row for row, signal in enumerate(dict.fromkeys([*always, *self.changing]))}
        self.held: set[str] = set()
        self.wanders: list[Wander] = []
        self._step = scenario.sample_time
        self._base = np.array([starts.get(signal, 0.0) for signal in self.rows], dtype=float)
        self._terms = np.zeros((sum(change.operation != Operation.WANDER for _, change in acts), 9))
        for k, (event, change) in enumerate(acts):
            row, first = self.rows[change.signal], scenario.sample_at(event.at)
            end = math.inf if event.until is None else scenario.sample_at(event.until)
            if change.operation == Operation.WANDER:  # These are sorted last.
                self.wanders.append(Wander(change.signal, first, end, change.size, event.tau or self._step))
                continue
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
        if signal not in self.held:
            self._terms = self._terms[self._terms[:, 0] != self.rows[signal]]
        if signal.startswith("dVref_") and (probe := signal.replace("dVref", "probe", 1)) in self.rows:
            self.hold(probe, 0.0)
        self.changing[signal] = None
        self.held.add(signal)


def _probes(scenario: Scenario) -> list[tuple[ScenarioEvent, Change]]:
    """Each tone is added to its unit's reference, and to the signal `probe_<unit>`, which no FMU sees."""
    return [
        (ScenarioEvent("probe", 0.0, omega=2 * math.pi * frequency), Change(f"{signal}_{name}", Operation.ADD, volts))
        for name, tones in probe_tones(scenario.grid).items()
        for frequency, volts in tones.items()
        for signal in ("dVref", "probe")
    ]


def _timed(event: ScenarioEvent, change: Change) -> ScenarioEvent:
    """The event with the times that its change has of its own."""
    own = {"at": change.at, "until": change.until, "tau": change.tau}
    return with_keys(event, {key: time for key, time in own.items() if time is not None})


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
