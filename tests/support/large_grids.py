"""Grids of any size, made of the units and lines of the built-in six-unit grid."""

from dataclasses import replace
from itertools import cycle

from cosim.scenario import Scenario, ScenarioEvent, load_scenario
from diag.grid import Grid


def ring_scenario(size, stop=0.2):
    """A ring with a chord at every fifth unit, a load step and a line fault."""
    six = load_scenario("six-units").grid
    units = tuple(replace(unit, name=f"u{k}") for k, unit in zip(range(size), cycle(six.units)))
    ends = [(k, (k + 1) % size) for k in range(size)] + [(k, (k + 3) % size) for k in range(0, size, 5)]
    lines = tuple(
        replace(line, name=f"l{k}", source=f"u{i}", target=f"u{j}", R=0.05 + line.R / 5, L=2e-6 + line.L / 5)
        for k, ((i, j), line) in enumerate(zip(ends, cycle(six.lines)))
    )
    events = (ScenarioEvent("load", stop / 4, unit="u1", P=300), ScenarioEvent("line", stop / 2, line="l2", size=1.0))
    return Scenario(Grid(units, lines), events, stop)
