"""A large grid as overlapping parts of a bounded size, so that the time to fit it grows with its size and no faster."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from diag.block import Mask
from diag.grid import Grid
from diag.identify.experiments import Evidence, Experiments
from diag.identify.fit import ROUNDS, Fit, fit
from diag.identify.misfit import is_plausible
from diag.identify.model import Model, Part
from diag.identify.signals import Signals

# A grid of up to so many nodes is fitted whole. A larger one is cut into cores, each fitted with two rings around it.
WHOLE, CORE = 14, 7
# An experiment counts if some signal has this many times the power of its noise.
CLEAR = 10.0
MOST_EXPERIMENTS = 72


def parts(grid: Grid, open_lines: Mask) -> Iterator[Part]:
    ends = {k: (grid.index[x.source], grid.index[x.target]) for k, x in enumerate(grid.lines) if not open_lines[k]}
    for core in _cores(grid):
        closed = core | {link.neighbour for i in core for link in grid.links[i]}
        lines = [k for k, pair in ends.items() if not closed.isdisjoint(pair)]
        nodes = sorted(closed.union(*(ends[k] for k in lines)))
        yield Part(nodes, lines, np.isin(nodes, list(closed)), np.isin(nodes, list(core)))


def fit_part(signals: Signals, evidence: Evidence, part: Part, quick: bool = False) -> Fit:
    """`quick` is rough, and for probes only."""
    rows = signals.layout.rows(part.nodes, part.lines)
    model = Model(signals, part, len(evidence.seconds))
    data, variance = _clearest(evidence.experiments.of_rows(rows), model), evidence.variance[rows]
    steps = np.unique(data.step[data.step >= 0]).tolist()

    if not steps:
        return fit(model, data, variance, 1 if quick else ROUNDS)

    def of_steps(chosen: list[int]) -> Fit:
        found = fit(model, data.only(np.flatnonzero(np.isin(data.step, (-1, *chosen)))), variance)
        return replace(found, covariance=evidence.doubt * found.covariance)

    # Together, a fault's step and a load's can pass for two loads in a grid of odd values. So each is tried alone.
    alone = {step: of_steps([step]) for step in steps}
    origins = {step: tuple(np.flatnonzero(x.disturbed[:, : model.at.nodes].any(axis=0))) for step, x in alone.items()}
    single = [step for step in steps if len(origins[step]) <= 1]
    odd = [step for step in single if not is_plausible(alone[step])]
    if len(odd) > len(single) / 2 and len({origins[step] for step in odd}) > 1:
        odd = []  # Steps of different loads agree that the stated values are far off.
    kept = [step for step in single if step not in odd] or [x for x in steps if is_plausible(alone[x])]
    return replace(of_steps(kept), odd_steps=tuple(step for step in steps if step not in kept))


def _cores(grid: Grid) -> Iterator[set[int]]:
    """Each node is in one. A core grows from the first free node, along the lines."""
    free, size = set(range(len(grid.nodes))), WHOLE if len(grid.nodes) <= WHOLE else CORE
    while free:
        core = [min(free)]
        for i in core:
            new = dict.fromkeys(link.neighbour for link in grid.links[i] if link.neighbour in free - {*core})
            core += list(new)[: size - len(core)]
        free -= {*core}
        yield {*core}


def _clearest(data: Experiments, model: Model) -> Experiments:
    strength = data.strength(model.at)
    order = np.argsort(-strength)[: min(int((strength > CLEAR).sum()), MOST_EXPERIMENTS)]
    return data.only(np.sort(order))
