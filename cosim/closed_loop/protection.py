"""From the diagnosis's decisions to the breakers and to the compensation: the `[protection]` table."""

import math
from collections.abc import Iterable

from cosim.closed_loop.commands import Commands
from cosim.scenario import Scenario
from diag.block import Array, Event

# While an actuator's alarm stands, its compensation follows the estimate at about this period (s).
COMPENSATION_PERIOD = 250e-6


class Protector:
    """Keeps what has been decided and not yet done. Times are counted in samples, and an action follows its sample.

    `breakers` names the lines that have any.
    """

    def __init__(self, scenario: Scenario, breakers: Iterable[str]) -> None:
        protection, self._step = scenario.protection, scenario.sample_time
        self._types, self._compensates = protection.trip, protection.compensate_actuator
        self._ends = {line.name: {line.source, line.target} for line in scenario.grid.lines}
        self._breakers = set(breakers)
        # The order to open must also reach the line's far end.
        self._delay = scenario.sample_at(protection.delay + scenario.grid.link.delay)
        self._stride = max(round(COMPENSATION_PERIOD / self._step), 1)
        self._trips: dict[str, int] = {}
        self._updates: dict[str, int] = {}
        self._faulty_actuators: set[str] = set()
        self._alarmed_nodes: set[str] = set()

    @property
    def due(self) -> float:
        """The sample of the next action that is known."""
        return min((*self._trips.values(), *self._updates.values()), default=math.inf)

    def earliest(self, index: int) -> float:
        """The first sample at which a decision about the sample `index`, or a later one, can be due."""
        trip = index + self._delay if self._types else math.inf
        return min(trip, self._next_update(index) if self._compensates else math.inf)

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            index = round(event.time / self._step)
            if self._types:
                for line in self._breakers.intersection(self._lines_to_open(event)):
                    self._trips.setdefault(line, index + self._delay)
            if self._compensates and event.unit is not None:
                self._follow_actuator(event, event.unit, index)

    def act(self, index: int, estimates: dict[str, Array], commands: Commands) -> None:
        """Do what is due at the sample `index`, with which the `estimates` end."""
        for line in sorted(line for line, due in self._trips.items() if due <= index):
            del self._trips[line]
            commands.open_breakers(line)
        for unit in [unit for unit, due in self._updates.items() if due <= index]:
            if unit not in self._faulty_actuators:
                del self._updates[unit]
                commands.compensate(unit, 0.0)
                continue
            self._updates[unit] = self._next_update(index + 1)
            if (estimate := estimates.get(f"fa_{unit}")) is not None and math.isfinite(estimate[-1]):
                commands.compensate(unit, float(estimate[-1]))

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
