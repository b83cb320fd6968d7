"""Buses whose measured voltage is far from its reference. That is worth telling, whatever the diagnosis makes of it."""

import numpy as np

from cosim.pipeline import Chunk
from diag.grid import COLLAPSE, Grid

# Anything briefer than this in all (s) may be a glitch.
BRIEFEST = 0.25e-3


class Collapses:
    """Keeps when each bus first left its reference."""

    def __init__(self, grid: Grid, sample_time: float) -> None:
        self._units, self._least = grid.units, max(BRIEFEST / sample_time, 2)
        self._first: dict[str, float] = {}
        self._samples = dict.fromkeys((unit.name for unit in grid.units), 0)

    def add(self, chunk: Chunk) -> None:
        for unit in self._units:
            away = np.abs(chunk.signals[f"V_{unit.name}"] - unit.V_ref) > COLLAPSE * unit.V_ref
            if count := np.count_nonzero(away):
                self._first.setdefault(unit.name, float(chunk.time[away.argmax()]))
                self._samples[unit.name] += int(count)

    def result(self) -> dict[str, float]:
        """The time by unit, earliest first."""
        lasting = [name for name, count in self._samples.items() if count >= self._least]
        return {name: self._first[name] for name in sorted(lasting, key=self._first.__getitem__)}
