"""What the default method would see of each fault with one setup, from its limits after some healthy samples."""

import math
from typing import NamedTuple

from cosim.jobs.coverage.confusions import confusions, is_V_unchecked, node_name
from cosim.jobs.coverage.faults import Fault, faults_of
from cosim.jobs.coverage.healthy import HealthyGrid, Setup
from cosim.scenario import Scenario
from diag.grid import Line, Node, Unit
from diag.two_ended.bounds import SAFETY
from diag.two_ended.decide import table
from diag.two_ended.design.hardware import It_noise
from diag.two_ended.floors import WithFloors

LIMITS = {
    table.ACTUATOR: "smallest_actuator_fault",
    table.V_SENSOR: "smallest_V_error",
    table.IT_SENSOR: "smallest_It_error",
}


class Sight(NamedTuple):
    """`smallest` is infinite where the fault is not watched."""

    smallest: float
    confused_with: list[str]


def sights(scenario: Scenario, healthy: HealthyGrid, setup: Setup) -> dict[Fault, Sight]:
    """Raises DesignError."""
    grid, rest = setup.grid, healthy.rest
    method = WithFloors(grid.without_loads(), scenario.sample_time, scenario.diagnosis, scenario.seed)
    method.step(healthy.samples(setup))
    found, row = method.findings(), {line.name: k for k, line in enumerate(grid.lines)}

    def overload(name: str, is_at_bus: bool = False) -> float:
        i = grid.index[name]
        if _blind_spots(setup, grid.nodes[i]):
            return math.inf
        currents = rest.lines[[row[link.line.name] for link in grid.links[i]]]
        supply = rest.supply[i] if i < len(grid.units) else 0.0
        return method.smallest_overload(i, healthy.loads[i], supply, currents, is_at_bus)

    def smallest(says: int, part: Line | Node) -> float:
        if not isinstance(part, Line):
            if says == table.BUS:
                return overload(part.name, True)
            least = dict(
                zip((table.V_SENSOR, table.IT_SENSOR), method.least_errors(grid.index[part.name]), strict=True)
            )
            return (found["units"][part.name][LIMITS[says]] or math.inf) + least.get(says, 0.0)
        series: float = found["lines"][part.name]["smallest_fault"] or math.inf
        if says == table.SERIES or math.isinf(series):
            return series
        if part.measured:  # A short also shows in the difference of the two currents, which has none of V's noise.
            noise = math.hypot(*(It_noise(grid, grid.nodes[grid.index[end]]) for end in (part.source, part.target)))
            return min(2 * series, SAFETY * scenario.diagnosis.alpha * noise)
        # The two ends share a short's current, so from the sum of their limits on, one of them is passed.
        return sum(series if part.is_measured_at(end) else overload(end) for end in (part.source, part.target))

    return {
        fault: Sight(smallest(fault.says, part), confusions(setup, fault.says, part))
        for fault, part in faults_of(grid).items()
    }


def why_unwatched(setup: Setup, says: int, part: Line | Node) -> str:
    grid = setup.grid
    if says in (table.ACTUATOR, table.IT_SENSOR) and not setup.has_duty:
        return "the duty is not recorded"
    if not isinstance(part, Line) and says == table.V_SENSOR and part.measured and is_V_unchecked(setup, part):
        return "one neighbour and no duty cannot check this sensor"
    nodes = [grid.nodes[grid.index[end]] for end in (part.source, part.target)] if isinstance(part, Line) else [part]
    if says == table.V_SENSOR and not isinstance(part, Line):
        nodes += [grid.nodes[link.neighbour] for link in grid.links[grid.index[part.name]]]
    if blind := [name for node in nodes for name in _blind_spots(setup, node)]:
        return f"V is not measured at {node_name(grid, *blind)}"
    if says in LIMITS and isinstance(part, Unit):
        return "the duty does not give the bridge's voltage" if setup.has_duty else "the duty is not recorded"
    return "the tolerances allow for any such fault"


def _blind_spots(setup: Setup, node: Node) -> list[str]:
    """The nodes whose V this node's balance lacks."""
    links = setup.grid.links[setup.grid.index[node.name]]
    needed = [node, *(setup.grid.nodes[k.neighbour] for k in links if not k.line.is_measured_at(node.name))]
    return [x.name for x in needed if not x.measured]
