"""Current differential protection: more current enters a line than leaves it."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diag.block import Array, Mask
from diag.grid import Grid
from diag.protections.relay import MARGIN, NOISE_MARGIN, Relay, current_noise
from diag.settings import Settings

# The restraint is at least this share of the through current, for errors of the sensors that nobody has stated.
LEAST_SLOPE = 0.05
# The smallest pickup (A), for sensors that are said to be perfect.
LEAST_PICKUP = 0.01


class Differential(Relay):
    """|I_a − I_b| > pickup + slope·(|I_a| + |I_b|)/2 + what the current changed by within the clocks' skew.

    The pickup covers the sensors' noise and offsets, and the slope their gains. The far end's samples come over
    `[link]` with their time stamps, and are compared with the own samples of that time.
    """

    name, interlocks = "differential", False

    def __init__(self, grid: Grid, sample_time: float, settings: Settings) -> None:
        super().__init__(grid, sample_time)
        tolerance, link = grid.tolerance, grid.link
        errors = [NOISE_MARGIN * current_noise(grid, line) + 2 * MARGIN * tolerance.It_offset for line in grid.lines]
        self.pickups = np.array([settings.differential_pickup or max(error, LEAST_PICKUP) for error in errors])
        self._slope = max(2 * MARGIN * tolerance.It_gain, LEAST_SLOPE)
        self._skew = math.ceil(2 * tolerance.skew / sample_time)
        # A receiver buffers for the longest delay, so that jitter reorders nothing.
        self._late = math.ceil((link.delay + link.jitter) / sample_time - 1e-6)
        self._every, self._loss = max(round(link.period / sample_time), 1), link.loss
        self._random, self._seen = np.random.default_rng(0), 0
        self.memory = self._late + 2 * self._skew
        # A second message would take a whole period more.
        self.confirmations = 2 if self._every == 1 else 1

    def readings(self, Ia: Array, Ib: Array) -> Array:
        n = Ia.shape[1] - self.memory
        then = slice(self._skew, self._skew + n)
        restraint = self.pickups[:, None] + self._slope * (np.abs(Ia[:, then]) + np.abs(Ib[:, then])) / 2
        if self._skew:
            around = sliding_window_view(np.array([Ia, Ib])[:, :, : n + 2 * self._skew], 2 * self._skew + 1, axis=2)
            restraint += np.ptp(around, axis=3).min(axis=0)
        return np.where(self._arrivals(len(Ia), n), np.abs(Ia[:, then] - Ib[:, then]) / restraint, np.nan)

    def _arrivals(self, lines: int, n: int) -> Mask:
        """Whether a message arrives at each sample."""
        first, self._seen = self._seen, self._seen + n
        arrives = np.broadcast_to((np.arange(first, first + n) - self._late) % self._every == 0, (lines, n))
        return arrives & (self._loss <= self._random.random((n, lines)).T) if self._loss else arrives
