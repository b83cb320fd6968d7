import random
from itertools import pairwise

import numpy as np
import pytest

from cosim.report.diagnosis.diagram import Sizes, diagram, routes
from cosim.report.diagnosis.layout import layout
from cosim.report.drawing import Words
from diag import Event
from tests.support.summaries import PROTECTION, field, made_up

CHANCE = random.Random(1)
GRAPHS = {
    "ring": [(k, (k + 1) % 100) for k in range(100)],
    "mesh": [(k, k + step) for k in range(100) for step in (1, 10) if k + step < 100 and (step > 1 or k % 10 < 9)],
    "tree": [(CHANCE.randrange(max(k - 8, 0), k), k) for k in range(1, 100)],
    "star": [(0, k) for k in range(1, 100)],
    "islands and parallel lines": [(k, k + 1) for k in range(0, 90, 3)] * 2,
}
SIZES = Sizes((60, 24), (94, 64), 11.5, 4, False)


@pytest.mark.parametrize("graph", GRAPHS)
def test_no_two_nodes_share_a_place_and_no_line_runs_through_another_node(graph):
    edges = GRAPHS[graph]
    cells = layout(100, edges, 11)
    assert len(set(cells)) == 100 and max(column for column, _ in cells) < 11
    centres, paths = np.array([SIZES.centre(cell) for cell in cells]), routes(cells, edges, SIZES)
    assert len(set(map(tuple, paths))) == len(edges)
    for ends, path in zip(edges, paths, strict=True):
        points = np.concatenate([np.linspace(a, b, 60) for a, b in pairwise(path)])
        touched = (np.abs(points[:, None] - centres) < np.array(SIZES.box) / 2).all(axis=2).any(axis=0)
        assert set(np.flatnonzero(touched)) == set(ends)
    if graph != "star":
        lengths = [max(abs(cells[i][0] - cells[j][0]), abs(cells[i][1] - cells[j][1])) for i, j in edges]
        assert np.mean(lengths) < 1.25


def test_faults_trips_and_unwatched_parts_are_marked():
    scenario = field({"kind": "actuator", "unit": "1", "at": 0.1, "size": 5})
    events = [
        Event(0.05, "line_fault", line="1", details={"type": "short"}),
        Event(0.06, "line_fault", line="2", details={"type": "short", "or_loads": True}),
    ]
    blind = [
        {"unit": "3", "from": 0.1, "to": 0.15, "cause": "no samples"},
        {"unit": "1", "from": 0.0, "to": 0.002, "cause": "starting"},
    ]
    drawing = diagram(made_up(scenario, *events, protection=PROTECTION, unwatched=blind, collapsed={"2": 0.05}))
    letters = {}
    for part in (part for part in drawing.parts if part.owner):
        own = [shape.text for shape in part.shapes if isinstance(shape, Words) and shape.text in "F?MTVPU"]
        letters[part.owner] = letters.get(part.owner, "") + "".join(own)
    assert letters == {"line 1": "FT", "line 2": "?T", "unit 1": "M", "bus 2": "V", "unit 3": "U"}
    assert "not watched from 100.00 ms to 150.00 ms: no samples" in drawing.svg()
