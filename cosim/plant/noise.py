"""Seeded noise that does not depend on the plant, or on how a run is cut into chunks."""

import math

import numpy as np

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


class NoiseSource:
    """Standard normal numbers, drawn sample by sample from one stream each for the plant, the sensors and the loads."""

    def __init__(self, seed: int, plant_width: int, sensor_width: int, wanders: list[Wander], step: float) -> None:
        self._widths = plant_width, sensor_width
        self._plant, self._sensors, self._loads = map(Normals, np.random.SeedSequence(seed).spawn(3))
        shapes = [(w.first, w.end, math.exp(-step / w.tau), w.sigma) for w in wanders]
        self._shapes, self._wandered = np.array(shapes, float).reshape(-1, 4), np.zeros(len(wanders))

    def for_plant(self, n: int) -> Array:
        return self._plant.draw(n, self._widths[0])

    def for_sensors(self, n: int) -> Array:
        return self._sensors.draw(n, self._widths[1])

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
