"""The grid that a plant simulates, with all that is worked out before it starts."""

from dataclasses import dataclass, replace

from cosim.errors import InputError
from cosim.scenario import Mismatch, Scenario
from cosim.scenario.controllers import designed
from cosim.scenario.physics import check_plant
from cosim.scenario.power_flow import OperatingPoint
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
    point: OperatingPoint
    V_clamp: float


def make_setup(scenario: Scenario, plant: str) -> Setup:
    """Raises InputError if the grid has no stable operating point on this plant."""
    grid, errors = replace(scenario, grid=designed(scenario.grid)).true_grid(), scenario.node_mismatches()
    if plant == "switched" and (ideal := [unit.name for unit in grid.units if unit.converter is None]):
        raise InputError(f"{scenario.source}: [[unit]] {ideal[0]!r}: the switched plant needs its converter")
    point = check_plant(grid if plant == "switched" else grid.averaged(), scenario.source, errors)
    V_clamp = scenario.protection.V_clamp or CLAMP * max(node.V_ref for node in grid.nodes)
    return Setup(plant, grid, errors, point, V_clamp)
