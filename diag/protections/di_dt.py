"""Rate-of-rise protection: the current into a line, at either end, rises faster than its pickup."""

import math

import numpy as np

from diag.block import Array
from diag.grid import Grid, Line
from diag.protections.overcurrent import largest_load
from diag.protections.relay import MARGIN, NOISE_MARGIN, Relay, current_noise, design_voltage
from diag.settings import Settings

# The slope is taken over this time (s), or over one sample if that is longer.
WINDOW = 10e-6


class RateOfRise(Relay):
    """max(dI_a/dt, −dI_b/dt) > pickup. Unless that is given, it is the largest of three slopes.

    One is that of the line's design voltage across its inductance. A short elsewhere has to drain a bus capacitor
    before it gets there, which leaves time for the right breakers to open. The others are `MARGIN` times that of
    the largest load step at either end, and that of the sensors' noise.
    """

    name = "di-dt"
    # A short's current is up within a sample or two, and then says no more.
    confirmations, resets = 1, False

    def __init__(self, grid: Grid, sample_time: float, settings: Settings) -> None:
        super().__init__(grid, sample_time)
        self.memory = max(round(WINDOW / sample_time), 1)
        window, given = self.memory * sample_time, settings.di_dt_pickup
        self.pickups = np.array([given * window if given else _rise(grid, line, window) for line in grid.lines])

    def readings(self, Ia: Array, Ib: Array) -> Array:
        now, before = slice(self.memory, None), slice(None, -self.memory)
        return np.fmax(Ia[:, now] - Ia[:, before], Ib[:, before] - Ib[:, now]) / self.pickups[:, None]


def _rise(grid: Grid, line: Line, window: float) -> float:
    """The pickup times the window (A). The line's resistance bounds what a voltage can drive in that time."""
    rises = [
        design_voltage(grid, line) / line.R * -math.expm1(-window * line.R / line.L),
        NOISE_MARGIN * current_noise(grid, line),
    ]
    for node in (grid.nodes[grid.index[end]] for end in (line.source, line.target)):
        if math.isfinite(step := largest_load(node)):
            slope = step * (node.R_esr / line.L + 1 / math.sqrt(line.L * node.C_t))
            rises.append(MARGIN * min(slope * window, step))
    return max(rises)
