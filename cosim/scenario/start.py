"""Where a run starts: at the operating point, with what is stopped, open or without a source at time zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cosim.scenario.events import KINDS
from cosim.scenario.model import Mismatch, ScenarioEvent
from cosim.scenario.physics import check_plant
from cosim.scenario.power_flow import OperatingPoint
from diag.grid import Bus, Grid, Node, Unit


@dataclass(frozen=True)
class FirstState:
    """The grid before its first sample.

    Attributes
    ----------
    inputs : those of the plant that events have set before then
    idle : the units that do not convert
    dead : the nodes that no converting unit feeds
    """

    point: OperatingPoint
    inputs: dict[str, float] = field(default_factory=dict)
    idle: frozenset[str] = frozenset()
    dead: frozenset[str] = frozenset()


def first_state(grid: Grid, events: Sequence[ScenarioEvent], errors: Sequence[Mismatch], source: str) -> FirstState:
    """Raises InputError unless each part of the grid that has a converting unit is stable."""
    early = [event for event in events if KINDS[event.kind].from_start and event.at == 0 and not event.tau]
    changes = (change for event in early for change in KINDS[event.kind].changes(event, grid))
    inputs = {change.signal: change.size for change in changes if not change.at}
    if not inputs:
        return FirstState(check_plant(grid, source, errors))
    units = tuple(_with_source(unit, inputs.get(f"dVdc_{unit.name}", 0.0)) for unit in grid.units)
    closed = tuple(line for line in grid.lines if f"disconnected_{line.name}" not in inputs)
    grid = replace(grid, units=units, lines=closed)
    idle = frozenset(x.name for x in units if f"stop_{x.name}" in inputs or (x.converter and x.converter.V_dc <= 0))
    V, (I_t, duty) = np.zeros(len(grid.nodes)), np.zeros((2, len(units)))
    dead: set[str] = set()
    for members in _islands(grid):
        nodes = [grid.nodes[i] for i in members]
        names = {node.name for node in nodes}
        part = grid.with_nodes(_as_bus(node) if node.name in idle else node for node in nodes)
        if not part.units:
            V[members] = max(_passed_voltage(grid.nodes[i], errors[i]) for i in members)
            dead |= names
            continue
        part = replace(part, lines=tuple(line for line in closed if line.source in names))
        rows = [grid.index[name] for name in part.index]
        point = check_plant(part, f"{source}, as it is at 0 s", [errors[i] for i in rows])
        V[rows], I_t[rows[: len(part.units)]], duty[rows[: len(part.units)]] = point.V, point.I_t, point.duty
    return FirstState(OperatingPoint(V, I_t, duty), inputs, idle, frozenset(dead))


def _with_source(unit: Unit, change: float) -> Unit:
    return replace(unit, converter=unit.converter and replace(unit.converter, V_dc=unit.converter.V_dc + change))


def _as_bus(node: Node) -> Bus:
    return Bus(node.name, node.C_t, node.V_ref, node.P, node.G, node.I, node.R_esr)


def _passed_voltage(node: Node, off: Mismatch) -> float:
    """What a node gives its bus without switching: a boost's diode passes its source."""
    if not isinstance(node, Unit) or node.converter is None:
        return 0.0
    source = node.circuit.back_dc * node.converter.V_dc * (1 + off.V_dc)
    return max(source - node.converter.drop, 0.0)


def _islands(grid: Grid) -> Iterator[list[int]]:
    """The nodes that lines join, in the grid's order."""
    left = set(range(len(grid.nodes)))
    while left:
        members = grid.reached_from([min(left)])
        left -= members
        yield sorted(members)
