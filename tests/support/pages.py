"""Reports of made-up signals, which need no plant and no diagnosis."""

from dataclasses import replace

import numpy as np

from cosim.pipeline import Chunk
from cosim.report.diagnosis.curves import Curves
from cosim.report.diagnosis.page import diagnosis_page
from cosim.signals import measured_rows, true_rows
from tests.support.summaries import made_up


def noise_chunks(scenario, events=(), estimates=None, size=4096):
    """Noise in every signal, which nothing can compress. `estimates` are names; by default, the usual ones."""
    grid, random = scenario.grid, np.random.default_rng(0)
    rows = measured_rows(grid) | true_rows(grid)
    signals = [name for quantity in ("V", "It", "d", "P", "fa", "fI") for name in rows[quantity].values()]
    if estimates is None:
        estimates = [f"{quantity}_{name}" for quantity in ("fa", "fI", "P", "status") for name in grid.index]
        estimates += [f"{quantity}_{line.name}" for quantity in ("evidence", "fault") for line in grid.lines]
    for start in range(0, scenario.n_samples, size):
        time = np.arange(start, min(start + size, scenario.n_samples)) * scenario.sample_time
        own = [event for event in events if start <= scenario.sample_at(event.time) < start + size]
        yield Chunk(time, *({name: random.random(len(time)) for name in names} for names in (signals, estimates)), own)


def page_of(scenario, events, chunks=None, **keys):
    curves = Curves(scenario.grid, scenario.sample_time, scenario.events)
    for chunk in noise_chunks(scenario, events) if chunks is None else chunks:
        curves.add(chunk)
    return diagnosis_page(made_up(scenario, *events, **keys), curves)


def renamed(scenario, names):
    """The scenario with other names for its nodes and lines."""
    grid = scenario.grid.with_nodes(replace(node, name=names[node.name]) for node in scenario.grid.nodes)
    lines = (replace(k, name=names[k.name], source=names[k.source], target=names[k.target]) for k in grid.lines)
    return replace(scenario, grid=replace(grid, lines=tuple(lines)))
