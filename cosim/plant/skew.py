"""Clocks that are apart: a node whose clock is ahead stamps its samples late."""

import math

import numpy as np

from cosim.plant.channels import Channels
from cosim.scenario import Scenario
from diag.block import Array
from diag.grid import Unit


class Skew:
    """Delays each node's measurements by its skew, less the smallest one.

    A node's carrier runs on the node's clock, so its samples keep their place in the ripple. The delayed value is
    therefore interpolated between two samples that are whole carrier periods old.
    """

    def __init__(self, scenario: Scenario, channels: Channels) -> None:
        skews = [off.skew for off in scenario.node_mismatches()]
        least = min(skews)
        self._delays: list[tuple[int, int, int, float, float]] = []
        for row, i in channels.owners.items():
            if skews[i] > least:
                stride = _stride(scenario, i)
                periods = round((skews[i] - least) / scenario.sample_time / stride, 9)
                whole = math.floor(periods)
                self._delays.append((row, whole * stride, stride, periods - whole, channels.table["step"][row]))
        self._past: dict[int, Array] = {}

    def __bool__(self) -> bool:
        return bool(self._delays)

    def apply(self, signals: Array) -> None:
        """Before the run, each signal is taken to have had its first value."""
        n = signals.shape[1]
        for row, delay, stride, fraction, step in self._delays if n else ():
            past = self._past[row] if row in self._past else np.full(delay + stride, signals[row, 0])
            values = np.concatenate([past, signals[row]])
            self._past[row] = values[n:]
            delayed = (1 - fraction) * values[stride : stride + n] + fraction * values[:n]
            signals[row] = step * np.rint(delayed / step) if step else delayed


def _stride(scenario: Scenario, i: int) -> int:
    """Samples in the node's carrier period, if that is a whole number, and else 1."""
    node = scenario.grid.nodes[i]
    samples = 1 / (node.converter.f_sw * scenario.sample_time) if isinstance(node, Unit) and node.converter else 1
    return round(samples) if samples >= 1 and abs(samples - round(samples)) < 1e-6 else 1
