"""From the diagnosis's decisions to the breakers and to the compensation: the `[protection]` table."""

import math
from collections.abc import Callable, Iterable

from cosim.closed_loop.commands import Commands
from cosim.plant import Truth
from cosim.scenario import Scenario
from diag.block import Array, Event

# While an actuator's alarm stands, its compensation follows the estimate at about this period (s).
COMPENSATION_PERIOD = 250e-6
# A breaker's own detector takes a current below this for none (A).
NO_CURRENT = 0.01


class Protector:
    """Keeps what has been decided and not yet done. Times are counted in samples, and an action follows its sample.

    `breakers` names the lines that have any.
    """

    def __init__(self, scenario: Scenario, breakers: Iterable[str]) -> None:
        protection, self._step = scenario.protection, scenario.sample_time
        self._trips_any, self._compensates = bool(protection.trip), protection.compensate_actuator
        self._types = set(protection.trip) - {"bus"} | ({"arc"} if "series" in protection.trip else set())
        self._trips_buses, self._units = "bus" in protection.trip, {unit.name for unit in scenario.grid.units}
        self._backup = None if protection.backup is None else max(scenario.sample_at(protection.backup), 1)
        self._ends = {line.name: {line.source, line.target} for line in scenario.grid.lines}
        self._breakers = set(breakers)
        # The order to open must also reach the line's far end.
        self._delay = scenario.sample_at(protection.delay + scenario.grid.link.delay)
        self._stride = max(round(COMPENSATION_PERIOD / self._step), 1)
        self._trips: dict[str, int] = {}
        self._stops: dict[str, int] = {}
        self._backups: dict[str, int] = {}
        self._updates: dict[str, int] = {}
        self._faulty_actuators: set[str] = set()
        self._alarmed_nodes: set[str] = set()

    @property
    def due(self) -> float:
        """The sample of the next action that is known."""
        agendas = (self._trips, self._stops, self._backups, self._updates)
        return min((index for agenda in agendas for index in agenda.values()), default=math.inf)

    def earliest(self, index: int) -> float:
        """The first sample at which a decision about the sample `index`, or a later one, can be due."""
        trip = index + self._delay if self._trips_any else math.inf
        return min(trip, self._next_update(index) if self._compensates else math.inf)

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            index = round(event.time / self._step)
            if self._types:
                self._order(self._lines_to_open(event), index)
            if self._trips_buses and event.kind == "bus_fault" and event.unit and not event.details.get("or_loads"):
                self._order(self._lines_at({event.unit}), index)
                if event.unit in self._units:
                    self._stops.setdefault(event.unit, index + self._delay)
            if self._compensates and event.unit is not None:
                self._follow_actuator(event, event.unit, index)

    def act(self, index: int, estimates: dict[str, Array], commands: Commands, truth: Callable[[], Truth]) -> None:
        """Do what is due at the sample `index`, with which the `estimates` and the `truth` end.

        Only the backup reads the truth. It stands for a detector of current in each breaker, and tells no diagnosis.
        """
        for line in _taken(self._backups, index):
            if self._carries_current(line, truth()):
                self._order(self._lines_at(self._ends[line]), index)
        for line in _taken(self._trips, index):
            if commands.open_breakers(line) and self._backup:
                self._backups[line] = index + self._backup
        for unit in _taken(self._stops, index):
            commands.shut_down(unit, index * self._step)
        for unit in [unit for unit, due in self._updates.items() if due <= index]:
            if unit not in self._faulty_actuators:
                del self._updates[unit]
                commands.compensate(unit, 0.0)
                continue
            self._updates[unit] = self._next_update(index + 1)
            if (estimate := estimates.get(f"fa_{unit}")) is not None and math.isfinite(estimate[-1]):
                commands.compensate(unit, float(estimate[-1]))

    def _order(self, lines: Iterable[str], index: int) -> None:
        for line in self._breakers.intersection(lines):
            self._trips.setdefault(line, index + self._delay)

    def _lines_at(self, nodes: set[str]) -> list[str]:
        return [line for line, ends in self._ends.items() if ends & nodes]

    def _carries_current(self, line: str, truth: Truth) -> bool:
        row = list(self._ends).index(line)
        return any(end is not None and abs(end[row, -1]) > NO_CURRENT for end in (truth.Ia, truth.Ib))

    def _next_update(self, index: int) -> int:
        return -(-index // self._stride) * self._stride

    def _lines_to_open(self, event: Event) -> list[str]:
        """An alarm that gives no type counts as any. One that names only a node counts once both ends have one."""
        details = event.details
        if event.kind == "cleared" and event.line is None and details.get("of") == "line_fault":
            self._alarmed_nodes.discard(str(event.unit))
        if event.kind != "line_fault" or details.get("or_loads") or details.get("type") not in (None, *self._types):
            return []
        if event.line is not None:
            others = details.get("or_lines")
            return [event.line, *(others if isinstance(others, list) else ())]
        self._alarmed_nodes.add(str(event.unit))
        return [line for line, ends in self._ends.items() if event.unit in ends and ends <= self._alarmed_nodes]

    def _follow_actuator(self, event: Event, unit: str, index: int) -> None:
        if event.kind == "actuator_fault":
            self._faulty_actuators.add(unit)
            self._updates.setdefault(unit, self._next_update(index))
        elif event.kind == "cleared" and event.line is None and event.details.get("of") in (None, "actuator_fault"):
            self._faulty_actuators.discard(unit)


def _taken(agenda: dict[str, int], index: int) -> list[str]:
    """The names that are due at the sample `index`. They leave the agenda."""
    due = sorted(name for name, when in agenda.items() if when <= index)
    for name in due:
        del agenda[name]
    return due
