"""Setups that differ from the stated one by one thing: an error that is halved, or a sensor that is added."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import NamedTuple

from cosim.jobs.coverage.confusions import node_name, unmeasured_ends
from cosim.jobs.coverage.faults import Fault, faults_of
from cosim.jobs.coverage.healthy import Setup
from diag.grid import Grid, Line, Node, Unit

SENSOR_ERRORS = {
    "the noise and step of V": ("V_noise", "V_step"),
    "the noise and step of the currents": ("It_noise", "It_step"),
    "the hum on V": ("V_hum",),
}


class WhatIf(NamedTuple):
    """`names` has the faults that the change is tried for, each with the words for it."""

    setup: Setup
    names: dict[Fault, str]


def halved_errors(setup: Setup) -> Iterator[WhatIf]:
    """Each noise and tolerance that is not zero, and each other margin that the grid file decides."""
    grid = setup.grid
    grids = {
        name: grid.with_nodes(_with_halved(grid, node, keys) for node in grid.nodes)
        for name, keys in SENSOR_ERRORS.items()
        if any(getattr(grid.sensors_of(node), key) for node in grid.nodes for key in keys)
    }
    for key, value in asdict(grid.tolerance).items():
        grids[f"tolerance.{key}"] = replace(grid, tolerance=replace(grid.tolerance, **{key: value / 2}))
    grids["the dead time"] = grid.with_nodes(map(_with_less_dead_time, grid.nodes))
    grids["the room up to P_max"] = grid.with_nodes(map(_with_less_room, grid.nodes))
    setups = {name: replace(setup, grid=other) for name, other in grids.items() if other != grid}
    setups["the loads' wander"] = replace(setup, wander=setup.wander / 2)
    for name, other in setups.items():
        yield WhatIf(other, dict.fromkeys(faults_of(grid), name))


def added_sensors(setup: Setup) -> Iterator[WhatIf]:
    """The cheapest first. Places that do not touch are tried together, so the count hardly grows with the grid."""
    grid, faults = setup.grid, faults_of(setup.grid)
    at_units = [fault for fault, part in faults.items() if isinstance(part, Unit)]
    if not setup.has_duty:
        yield WhatIf(replace(setup, has_duty=True), dict.fromkeys(faults, "the duties"))
    sensed = grid.with_nodes(replace(node, sensors=replace(node.sensors, Vdc=True)) for node in grid.nodes)
    yield WhatIf(replace(setup, grid=sensed), {fault: f"V_dc of unit {fault.place}" for fault in at_units})
    for bus in (bus for bus in grid.buses if not bus.measured):
        sensed = grid.with_nodes(replace(bus, measured=True) if node == bus else node for node in grid.nodes)
        yield WhatIf(replace(setup, grid=sensed), dict.fromkeys(faults, f"V of bus {bus.name}"))
    for ends in (("source",), ("target",), ("source", "target")):
        lacking = [x for x in grid.lines if not any(x.is_measured_at(getattr(x, end)) for end in ends)]
        for lines in _apart(lacking):
            yield _with_currents(setup, {line: [getattr(line, end) for end in ends] for line in lines})


def _with_currents(setup: Setup, added: dict[Line, list[str]]) -> WhatIf:
    grid, lines = setup.grid, {line.name: line for line in setup.grid.lines}
    names: dict[tuple[bool, str], str] = {}
    for line, ends in added.items():
        where = "both ends" if len(ends) == 2 else node_name(grid, *ends)
        places = (True, line.name), (False, line.source), (False, line.target)
        names |= dict.fromkeys(places, f"the current of line {line.name} at {where}")
        is_whole = ends == unmeasured_ends(line)
        end = None if is_whole else "from" if ends == [line.source] else "to"
        lines[line.name] = replace(line, measured=is_whole, measured_at=end)  # type: ignore[arg-type]
    tried = {x: names[x.is_on_line, x.place] for x in faults_of(grid) if (x.is_on_line, x.place) in names}
    return WhatIf(replace(setup, grid=replace(grid, lines=tuple(lines.values()))), tried)


def _apart(lines: list[Line]) -> Iterator[list[Line]]:
    """Groups in which no two lines share a node."""
    while lines:
        taken: set[str] = set()
        group, rest = [], []
        for line in lines:
            if taken.isdisjoint(ends := (line.source, line.target)):
                taken.update(ends)
                group.append(line)
            else:
                rest.append(line)
        yield group
        lines = rest


def _with_halved(grid: Grid, node: Node, keys: tuple[str, ...]) -> Node:
    halved = {key: getattr(grid.sensors_of(node), key) / 2 for key in keys}
    return replace(node, sensors=replace(node.sensors, **halved))


def _with_less_dead_time(node: Node) -> Node:
    if not isinstance(node, Unit) or node.converter is None:
        return node
    return replace(node, converter=replace(node.converter, t_dead=node.converter.t_dead / 2))


def _with_less_room(node: Node) -> Node:
    load = node.P + node.V_ref * (node.G * node.V_ref + node.I)
    return node if node.P_max is None else replace(node, P_max=(node.P_max + load) / 2)
