"""The simulated recordings of a boost, a bus and a buck."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np

from cosim.scenario import load_scenario

FIELD = Path(__file__).parents[1] / "data" / "field"


@functools.cache
def field_grid():
    return load_scenario(FIELD / "grid.toml").grid


def without_controllers(grid):
    return replace(grid, units=tuple(replace(unit, control="state-feedback", parameters={}) for unit in grid.units))


@functools.cache
def columns(name):
    table = np.genfromtxt(FIELD / f"{name}.csv", delimiter=",", names=True)
    return {key: table[key] for key in table.dtype.names}


def write(path, data):
    np.savetxt(path, np.column_stack(list(data.values())), "%.12g", ",", header=",".join(data), comments="")
    return path
