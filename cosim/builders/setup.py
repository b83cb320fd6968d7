"""The grid that a plant simulates, with all that is worked out before it starts."""

from dataclasses import dataclass, replace

from cosim.errors import InputError
from cosim.scenario import Mismatch, Scenario
from cosim.scenario.controllers import designed
from cosim.scenario.power_flow import OperatingPoint
from cosim.scenario.start import FirstState, first_state
from diag.grid import Grid

PLANTS = ("switched", "averaged")
# A breaker's clamp is this many times the highest V_ref, unless the scenario gives it.
CLAMP = 1.5


@dataclass(frozen=True)
class Setup:
    """What the parameters and first inputs of an FMU are made from.

    Attributes
    ----------
    grid : the true grid, with the gains that were designed for the described one
    errors : each node's errors of sensors and source
    """

    plant: str
    grid: Grid
    errors: list[Mismatch]
    start: FirstState
    V_clamp: float

    @property
    def point(self) -> OperatingPoint:
        return self.start.point


def make_setup(scenario: Scenario, plant: str) -> Setup:
    """Raises InputError if the grid has no stable operating point on this plant."""
    grid, errors = replace(scenario, grid=designed(scenario.grid)).true_grid(), scenario.node_mismatches()
    if plant == "switched" and (ideal := [unit.name for unit in grid.units if unit.converter is None]):
        raise InputError(f"{scenario.source}: [[unit]] {ideal[0]!r}: the switched plant needs its converter")
    start = first_state(grid if plant == "switched" else grid.averaged(), scenario.events, errors, scenario.source)
    V_clamp = scenario.protection.V_clamp or CLAMP * max(node.V_ref for node in grid.nodes)
    return Setup(plant, grid, errors, start, V_clamp)
