"""All that acts on a plant from outside, made a block of samples ahead: its events' levels and its noise."""

import numpy as np

from cosim.plant.noise import NoiseSource, SensorNoise, noisy_inputs
from cosim.plant.schedule import Schedule
from cosim.scenario import Scenario

# A block has this many samples times nodes, which stay in the processor's cache.
BLOCK = 3000


class Stimulus:
    """The present block. Its length is fixed, so the way in which a run is cut into chunks changes nothing.

    Attributes
    ----------
    first, end : its first sample, and the one after its last
    levels : shape (signals, ·), in the order of `schedule.rows`
    noise, errors : shape (·, signals), for the plant's noisy inputs and for the sensors
    """

    def __init__(self, scenario: Scenario, schedule: Schedule, sensors: SensorNoise) -> None:
        self.schedule = schedule
        widths = len(noisy_inputs(scenario.grid)), sensors
        self._source = NoiseSource(scenario.seed, *widths, schedule.wanders, scenario.sample_time)
        self._length = max(BLOCK // len(scenario.grid.nodes), 32)
        self.first = self.end = 0
        self.levels = self.noise = self.errors = self._wanders = np.empty((0, 0))

    def next_block(self) -> None:
        self.first, self.end = self.end, self.end + self._length
        self.noise = self._source.for_plant(self._length)
        self.errors = self._source.for_sensors(self.first, self._length)
        self._wanders = self._source.wanders(self.first, self._length)
        self._make_levels()

    def hold(self, signal: str, value: float) -> None:
        """Keep `signal` at `value` from the next sample on."""
        self.schedule.hold(signal, value)
        if len(self.levels) == len(self.schedule.rows):
            self.levels[self.schedule.rows[signal]] = value
        elif self.end:
            self._make_levels()

    def _make_levels(self) -> None:
        self.levels = self.schedule.levels(self.first, self._length)
        for wander, values in zip(self.schedule.wanders, self._wanders, strict=True):
            if wander.signal not in self.schedule.held:
                self.levels[self.schedule.rows[wander.signal]] += values
