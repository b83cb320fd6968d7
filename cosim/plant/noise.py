"""Seeded noise that does not depend on the plant, or on how a run is cut into chunks."""

import math
from typing import NamedTuple

import numpy as np

from cosim.plant.interference import Disturbance, Interference
from cosim.plant.normal import Normals
from cosim.plant.schedule import Wander
from diag.block import Array
from diag.grid import Grid, Unit
from diag.kernels.jit import kernel


def noisy_inputs(grid: Grid) -> list[tuple[str, float]]:
    """Each input of the plant that takes noise, and its standard deviation, in the order in which they are drawn."""
    process = [
        *(f"deltaV_{node.name}" for node in grid.nodes),
        *(f"deltaIt_{unit.name}" for unit in grid.units),
        *(f"deltav_{unit.name}" for unit in grid.units if unit.control == Unit.control),
    ]
    inputs = [(name, grid.noise.process) for name in process]
    inputs += [(f"epsilon_{line.name}", grid.noise.line) for line in grid.lines]
    return inputs if any(sigma > 0 for _, sigma in inputs) else []


class SensorNoise(NamedTuple):
    """The columns of the sensors' errors: `usual` ones, then those `of_sources`. Any not in `rough` is white."""

    usual: int
    of_sources: int
    rough: list[Disturbance]


class NoiseSource:
    """Drawn sample by sample. The plant, the sensors, the loads and the sources' sensors have a stream each."""

    def __init__(self, seed: int, plant_width: int, sensors: SensorNoise, wanders: list[Wander], step: float) -> None:
        self._plant_width, self._columns = plant_width, sensors
        *streams, for_interference = np.random.SeedSequence(seed).spawn(5)
        self._plant, self._sensors, self._loads, self._sources = map(Normals, streams)
        self._interference = Interference(for_interference, sensors.rough, step) if sensors.rough else None
        shapes = [(w.first, w.end, math.exp(-step / w.tau), w.sigma) for w in wanders]
        self._shapes, self._wandered = np.array(shapes, float).reshape(-1, 4), np.zeros(len(wanders))

    def for_plant(self, n: int) -> Array:
        return self._plant.draw(n, self._plant_width)

    def for_sensors(self, first: int, n: int) -> Array:
        """Shape (n, columns). A white column is standard normal, and a rough one is the sensor's whole error."""
        errors = self._sensors.draw(n, self._columns.usual)
        if self._columns.of_sources:
            errors = np.hstack([errors, self._sources.draw(n, self._columns.of_sources)])
        if self._interference:
            self._interference.apply(errors, first)
        return errors

    def wanders(self, first: int, n: int) -> Array:
        """Shape (wanders, n), for the samples from `first` on."""
        if not len(self._shapes):
            return np.empty((0, n))
        return _wander(self._shapes, self._wandered, first, self._loads.draw(n, len(self._shapes)))


@kernel
def _wander(shapes: Array, state: Array, first: int, noise: Array) -> Array:
    """x ← a·x + σ·√(1 − a²)·noise: an Ornstein-Uhlenbeck process that starts at zero."""
    values = np.zeros((len(shapes), len(noise)))
    for j in range(len(shapes)):
        begin, end, keep, sigma = shapes[j, 0], shapes[j, 1], shapes[j, 2], shapes[j, 3]
        gain = sigma * math.sqrt(1 - keep * keep)
        for k in range(int(max(begin - first, 0)), int(min(end - first, len(noise)))):
            values[j, k] = state[j]
            state[j] = keep * state[j] + gain * noise[k, j]
    return values
