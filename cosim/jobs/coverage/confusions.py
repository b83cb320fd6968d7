"""What else has a fault's signature in the residuals that a setup has."""

from collections.abc import Iterator

from cosim.jobs.coverage.healthy import Setup
from cosim.results.words import named_nodes
from diag.grid import Grid, Line, Node, Unit
from diag.two_ended.decide import table


def confusions(setup: Setup, says: int, part: Line | Node) -> list[str]:
    return list(_on_line(setup, says, part) if isinstance(part, Line) else _at_node(setup, says, part))


def node_name(grid: Grid, *names: str) -> str:
    return named_nodes(names, [bus.name for bus in grid.buses])


def unmeasured_ends(line: Line) -> list[str]:
    """There, the line's current is part of the node's balance, as the load's is."""
    return [end for end in (line.source, line.target) if not line.is_measured_at(end)]


def is_V_unchecked(setup: Setup, node: Node) -> bool:
    """With no duty and one neighbour, an error of V only moves Î, as a series fault does."""
    neighbours = {link.neighbour for link in setup.grid.links[setup.grid.index[node.name]]}
    return len(neighbours) == 1 and not (setup.has_duty and isinstance(node, Unit))


def _on_line(setup: Setup, says: int, line: Line) -> Iterator[str]:
    grid, ends = setup.grid, unmeasured_ends(line)
    if len(ends) == 2:
        how = "changing oppositely" if says == table.SERIES else "both rising, if it is lighter than this"
        yield f"the loads of {node_name(grid, *ends)} {how}"
        for other in (link.line for link in grid.links[grid.index[line.source]] if link.line != line):
            if set(unmeasured_ends(other)) == set(ends):
                yield f"the same fault on the parallel line {other.name}"
    if says == table.SHORT:
        yield from (f"a bus short at {node_name(grid, end)}, if it is near that end" for end in ends)
        return
    for end in (line.source, line.target):
        if is_V_unchecked(setup, grid.nodes[grid.index[end]]):
            yield f"the V sensor of {node_name(grid, end)}"


def _at_node(setup: Setup, says: int, node: Node) -> Iterator[str]:
    lines = [link.line for link in setup.grid.links[setup.grid.index[node.name]]]
    if says == table.BUS:
        yield from (f"a short on line {x.name} near this end" for x in lines if not x.is_measured_at(node.name))
        if node.P_max is None:
            yield "a very large load, as no P_max is given"
    elif says == table.ACTUATOR and not setup.grid.sensors_of(node).Vdc:
        yield "a change of its source's voltage"
    elif says == table.V_SENSOR and is_V_unchecked(setup, node):
        yield f"a series fault on line {lines[0].name}"
    elif says == table.IT_SENSOR and not setup.has_duty:
        yield "a change of its load"
