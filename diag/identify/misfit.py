"""Whether any values fit; and if none do, which change to the channels or the grid would mend that."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import median

import numpy as np

from diag.block import Samples
from diag.grid import Grid, Line
from diag.identify.fit import Fit

# An equation fails if its residuals have this many times the power of its noise, and are this share of its terms.
# An inductor's allows for saturation. Sound data stays below these: see tests/benchmarks/identify.py.
EXCESS, OF_NODES, OF_INDUCTORS = 5.0, 0.03, 0.15
# The same for what a V would have to be off by.
OF_VOLTAGES = 0.004
# No sensor of the right signal is this far off.
WRONG_GAIN = {"V_gain": 0.05, "It_gain": 0.25}
# A step that needs a value to be further off than this factor is more likely a fault than a load.
PLAUSIBLE = {"R": 3.0, "L": 3.0, "C_t": 2.5}
MOST_SUSPECTS = 4


def failing(fit: Fit) -> dict[str, float]:
    """The nodes at which no values fit, each with a measure of how badly."""
    model, nodes = fit.model, fit.model.grid.nodes
    owners = [node.name for node in (*nodes, *model.grid.units)]
    owners += [(model.grid.lines[k].source, model.grid.lines[k].target)[end] for k, end in model.sensed]
    limits = np.full(len(owners), OF_NODES)
    limits[len(nodes) : len(nodes) + len(model.grid.units)] = OF_INDUCTORS
    found: dict[str, float] = {}
    for k in np.flatnonzero((fit.excess > EXCESS) & (fit.misfit > limits)):
        found[owners[k]] = found.get(owners[k], 0.0) + float(fit.excess[k])
    for i in np.flatnonzero((fit.V_excess > EXCESS) & (fit.V_misfit > OF_VOLTAGES)):
        found[nodes[i].name] = found.get(nodes[i].name, 0.0) + float(fit.V_excess[i])
    for name, most in WRONG_GAIN.items():
        gains = np.abs(np.log(np.abs(1 + fit.theta[model.places[name]])))
        found |= {nodes[i].name: np.inf for i in np.flatnonzero(gains > most)}
    return found


def is_plausible(fit: Fit) -> bool:
    """Whether values fit, and each R, L and C_t could be within a usual error of the stated one."""
    sigma = np.sqrt(np.diag(fit.covariance))
    beyond = np.abs(fit.theta - fit.model.prior) - 2 * sigma
    return not failing(fit) and all(
        (beyond[fit.model.places[name]] < np.log(factor)).all() for name, factor in PLAUSIBLE.items()
    )


def unexplained(fit: Fit) -> dict[str, float]:
    """If no step can be put down to a single cause: the nodes whose equations had to be left out, and how often."""
    steps, names = fit.data.step, list(fit.model.grid.index)
    left_out = [fit.disturbed[steps == step, : len(names)].any(axis=0) for step in np.unique(steps[steps >= 0])]
    if not left_out or min(x.sum() for x in left_out) < 2:
        return {}
    return {names[k]: float(n) for k, n in enumerate(np.sum(left_out, axis=0)) if n}


@dataclass(frozen=True)
class Mend:
    """A guess at what is wrong: two channels of a `field` are swapped, one is reversed, or a line is missing."""

    field: str
    nodes: tuple[str, ...]

    def __str__(self) -> str:
        if self == AVERAGED:
            return "the data is from an averaged model: add --plant averaged"
        if self.field == "line":
            return f"the grid file lacks a line between the nodes {self.nodes[0]} and {self.nodes[1]}"
        names = [f"{self.field}_{node}" for node in self.nodes]
        return (
            f"the channels {' and '.join(names)} are swapped" if len(names) == 2 else f"{names[0]} has the wrong sign"
        )

    def of_grid(self, grid: Grid) -> Grid:
        if self.field != "line":
            return grid.averaged() if self == AVERAGED else grid
        R, L = (median([getattr(x, name) for x in grid.lines]) for name in ("R", "L"))
        return replace(grid, lines=(*grid.lines, Line("\0missing", self.nodes[0], self.nodes[1], 2 * R, 2 * L)))

    def of_samples(self, samples: Samples, grid: Grid) -> Samples:
        fields = dict(vars(samples))
        if self.field == "line":
            for name in (name for name in ("Ia", "Ib", "trip") if fields[name] is not None):
                fields[name] = np.vstack([fields[name], np.full(len(samples), np.nan)])
        elif fields.get(self.field) is not None:
            rows, x = [grid.index[node] for node in self.nodes], fields[self.field].copy()
            x[rows] = x[rows[::-1]] if len(rows) == 2 else -x[rows]
            fields[self.field] = x
        return Samples(**fields)


AVERAGED = Mend("averaged", ())


def mends(grid: Grid, badness: dict[str, float], probed: bool) -> Iterator[Mend]:
    """The guesses for the worst nodes, and for their neighbours if those are few. Some need a `probed` recording."""
    worst = sorted(badness, key=lambda name: -badness[name])
    near = [grid.nodes[link.neighbour].name for name in worst for link in grid.links[grid.index[name]]]
    suspects = sorted(list(dict.fromkeys([*worst, *near]))[:MOST_SUSPECTS], key=grid.index.__getitem__)
    units = [name for name in suspects if grid.index[name] < len(grid.units)]
    if probed and grid != grid.averaged():
        yield AVERAGED
    yield from (Mend("V", pair) for pair in combinations(suspects, 2))
    yield from (Mend(field, pair) for field in ("It", "d") for pair in combinations(units, 2))
    yield from (Mend("It", (name,)) for name in units)
    joined = {frozenset((line.source, line.target)) for line in grid.lines}
    yield from (Mend("line", pair) for pair in combinations(suspects, 2) if probed and frozenset(pair) not in joined)
