"""Seeded noise that does not depend on the plant, or on how a run is cut into chunks."""

import numpy as np

from diag.block import Array
from diag.grid import Grid


class NoiseSource:
    """Standard normal numbers, drawn sample by sample from one stream for the plant and one for the sensors.

    Attributes
    ----------
    feeds : (input, ~column of `for_plant`, standard deviation) of each noisy input
    """

    def __init__(self, grid: Grid, seed: int) -> None:
        noise = grid.noise
        inputs = [
            *((f"delta{state}_{unit.name}", noise.process) for state in ("V", "It", "v") for unit in grid.units),
            *((f"epsilon_{line.name}", noise.line) for line in grid.lines),
        ]
        self.feeds = [(signal, ~column, sigma) for column, (signal, sigma) in enumerate(inputs) if sigma > 0]
        self._plant_width = len(inputs) if self.feeds else 0
        self._sensor_width = 3 * len(grid.units) if noise.measurement > 0 else 0
        self._plant, self._sensors = (
            np.random.Generator(np.random.SFC64(stream)) for stream in np.random.SeedSequence(seed).spawn(2)
        )

    def for_plant(self, n: int) -> Array:
        return self._plant.standard_normal((n, self._plant_width))

    def for_sensors(self, n: int) -> Array:
        """One column for each unit's V, then each I_t, then each v."""
        return self._sensors.standard_normal((n, self._sensor_width))
