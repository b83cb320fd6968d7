"""What real sensors add to white noise: a memory from sample to sample, spikes, and hum."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diag.block import Array
from diag.grid import NodeSensors
from diag.kernels.jit import kernel


class Disturbance(NamedTuple):
    """The error of one sensor, in its signal's unit.

    Attributes
    ----------
    column : of the sensors' errors
    node : whose hum it picks up
    sigma, correlation : of its noise
    spike_rate, spike : this share of the samples is off by up to so much
    hum, f_hum : the amplitude and the frequency (Hz) of its hum
    """

    column: int
    node: int
    sigma: float
    correlation: float
    spike_rate: float
    spike: float
    hum: float
    f_hum: float

    @classmethod
    def of(cls, field: str, column: int, node: int, sigma: float, sensors: NodeSensors) -> "Disturbance":
        """For a field of `Samples`. The integrator v is a number in the controller, and picks nothing up."""
        spike = {"V": sensors.V_spike, "Vdc": sensors.V_spike, "v": 0.0}.get(field, sensors.It_spike)
        hum = sensors.V_hum if field == "V" else 0.0
        return cls(column, node, sigma, sensors.noise_correlation, sensors.spike_rate, spike, hum, sensors.f_hum)

    @property
    def is_white(self) -> bool:
        return not (self.sigma * self.correlation or self.spike_rate * self.spike or self.hum)


class Interference:
    """Has random streams of its own, so that a seed gives the same white noise with and without it."""

    def __init__(self, seed: np.random.SeedSequence, disturbances: Sequence[Disturbance], step: float) -> None:
        self._disturbances, self._step = disturbances, step
        for_phases, for_spikes = seed.spawn(2)
        self._phases = np.random.default_rng(for_phases).uniform(0, 2 * math.pi, max(x.node for x in disturbances) + 1)
        self._random = np.random.default_rng(for_spikes)
        self._last = np.full(len(disturbances), np.nan)

    def apply(self, errors: Array, first: int) -> None:
        """Turn standard normal columns of `errors`, which start at the sample `first`, into whole errors."""
        n = len(errors)
        for k, sensor in enumerate(self._disturbances):
            error = errors[:, sensor.column].copy()
            if sensor.correlation:
                self._last[k] = _correlate(error, sensor.correlation, self._last[k])
            error *= sensor.sigma
            if sensor.hum:
                time = np.arange(first, first + n) * self._step
                error += sensor.hum * np.sin(2 * math.pi * sensor.f_hum * time + self._phases[sensor.node])
            if sensor.spike and sensor.spike_rate:
                hit = np.flatnonzero(self._random.random(n) < sensor.spike_rate)
                error[hit] += self._random.uniform(-sensor.spike, sensor.spike, len(hit))
            errors[:, sensor.column] = error


@kernel
def _correlate(noise: Array, correlation: float, last: float) -> float:
    """x ← ρ·x + √(1 − ρ²)·noise, in place, which keeps the variance. `last` is NaN at the start. Returns the last x."""
    fresh = math.sqrt(1 - correlation * correlation)
    for k in range(len(noise)):
        last = noise[k] if math.isnan(last) else correlation * last + fresh * noise[k]
        noise[k] = last
    return last
