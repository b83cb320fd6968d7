"""Random grids that differ from their description within the tolerances, and scenarios on them."""

from dataclasses import replace
from functools import cache
from itertools import cycle

from cosim.scenario import Mismatch, Scenario, load_scenario
from cosim.scenario.power_flow import operating_point
from cosim.scenario.stability import growth_rate
from diag.grid import Converter, Grid, Line, Unit

# A topology takes seconds to build and its values none, so a few topologies carry all the draws.
TOPOLOGIES = {
    "pair": ["ab"],
    "chain": ["ab", "bc", "cd", "de"],
    "star": ["ab", "ca", "ad", "ea"],
    "mesh": ["ab", "bc", "ca", "cd", "da"],
}
BUILT_IN = ("case1", "six-units")


@cache
def _lines(topology):
    if topology in BUILT_IN:
        grid = load_scenario(topology).grid
        return list(grid.index), [(line.name, line.source, line.target) for line in grid.lines]
    pairs = TOPOLOGIES[topology]
    return sorted(set("".join(pairs))), [(pair, *pair) for pair in pairs]


def random_grid(rng, topology=None):
    """A stable 48 V grid at 10 or 20 kHz, with values over the range of those in the literature."""
    names, lines = _lines(topology or rng.choice([*TOPOLOGIES, *BUILT_IN]))
    converter = Converter(f_sw=float(rng.choice([10e3, 20e3])))
    while True:
        units = [
            Unit(
                name,
                R_t=rng.uniform(0.1, 0.6),
                L_t=rng.uniform(1.3e-3, 3e-3),
                C_t=rng.uniform(1.5e-3, 3e-3),
                K=(-15.0, -2.0, rng.uniform(40, 70)),
                V_ref=rng.uniform(47.7, 48.3),
                P=rng.uniform(100, 700),
                converter=converter,
            )
            for name in names
        ]
        grid = Grid(tuple(units), tuple(Line(*k, rng.uniform(0.04, 0.12), rng.uniform(1e-6, 4e-6)) for k in lines))
        if growth_rate(grid, operating_point(grid))[0] < 0:
            return grid


def random_mismatches(rng, grid):
    """Errors within the grid's tolerances. Half of the grids have every one of them at a limit."""
    corner, tolerance = rng.random() < 0.5, grid.tolerance

    def error(limit):
        return limit * float(rng.choice([-1, 1]) if corner else rng.uniform(-1, 1))

    lines = [Mismatch(line=k.name, R=1 + error(tolerance.R), L=1 + error(tolerance.L)) for k in grid.lines]
    units = [Mismatch(u.name, C_t=1 + error(tolerance.C_t), V_offset=error(tolerance.V_offset)) for u in grid.units]
    return (*lines, *units)


def random_scenario(rng, topology=None):
    """A healthy random grid, with its errors and its seed."""
    grid = random_grid(rng, topology)
    return Scenario(grid, stop=0.1, seed=int(rng.integers(2**31)), mismatches=random_mismatches(rng, grid))


def with_converters(scenario, *changes):
    """The scenario with these changes to its units' converters, taken in turn."""
    units = [
        replace(unit, converter=replace(unit.converter, **change))
        for unit, change in zip(scenario.grid.units, cycle(changes))
    ]
    return replace(scenario, grid=replace(scenario.grid, units=tuple(units)))
