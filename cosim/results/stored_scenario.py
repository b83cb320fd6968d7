"""The scenario within a summary: what reports read of its tables. `cosim.scenario` reads them whole."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cosim.results.records import View, parsed
from cosim.scenario import Scenario, scenario_to_dict


@dataclass(frozen=True, kw_only=True)
class StoredNode(View):
    """A unit or a bus, with its reference (V). Only a unit has a `topology`, and only a bus may not be `measured`."""

    name: str
    V_ref: float
    topology: str = "buck"
    measured: bool = True


@dataclass(frozen=True, kw_only=True)
class StoredLine(View):
    """A line, with its two nodes and its resistance (Ω)."""

    name: str
    source: str = field(metadata={"key": "from"})
    target: str = field(metadata={"key": "to"})
    R: float


@dataclass(frozen=True, kw_only=True)
class TrueEvent:
    """What happened in a simulated run: the kind of an `[[event]]`, where, and from when (s)."""

    kind: str
    unit: str | None = None
    line: str | None = None
    at: float


@dataclass(frozen=True, kw_only=True)
class StoredEvent(TrueEvent):
    until: float | None = None


@dataclass(frozen=True, kw_only=True)
class StoredSettings(View):
    compensate: bool


@dataclass(frozen=True, kw_only=True)
class StoredScenario(View):
    """All tables, with their defaults, are in `given`."""

    stop: float
    diagnosis: StoredSettings
    units: list[StoredNode] = field(metadata={"key": "unit"})
    buses: list[StoredNode] = field(default_factory=list, metadata={"key": "bus"})
    lines: list[StoredLine] = field(default_factory=list, metadata={"key": "line"})
    events: list[StoredEvent] = field(default_factory=list, metadata={"key": "event"})

    @classmethod
    def of(cls, scenario: Scenario) -> "StoredScenario":
        return parsed(cls, scenario_to_dict(scenario))

    @property
    def nodes(self) -> list[StoredNode]:
        return [*self.units, *self.buses]

    @cached_property
    def bus_names(self) -> frozenset[str]:
        """The nodes that have no converter."""
        return frozenset(bus.name for bus in self.buses)

    @cached_property
    def ends(self) -> dict[str, tuple[str, str]]:
        """Each line's two nodes."""
        return {line.name: (line.source, line.target) for line in self.lines}

    def table(self, name: str) -> dict[str, Any]:
        """The keys of a table such as [sensors]. It is empty if the scenario has none."""
        return parsed(dict[str, Any], self.given.get(name, {}), f"scenario.{name}")
