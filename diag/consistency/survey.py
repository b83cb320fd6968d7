"""The start of some data, reduced to what the checks need."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diag.block import Array, Samples
from diag.consistency.ripple import WINDOWS, Carrier, Phasors
from diag.grid import Grid

QUANTITIES = ("V", "It", "v")
STEP, MOST_STEPS = 250e-6, 2000


class Trace(NamedTuple):
    """One channel: its means over steps of whole carrier periods, and its ripple."""

    means: Array
    ripple: Phasors

    def times(self, scale: float) -> "Trace":
        return Trace(self.means * scale, self.ripple * scale)


@dataclass(frozen=True)
class Survey:
    """`traces` is keyed by signal, such as "It_2". `step` is in seconds. The lists have one entry for each unit."""

    step: float
    traces: dict[str, Trace]
    carriers: list[Carrier]
    other_carriers: list[float | None]


def survey(grid: Grid, sample_time: float, chunks: Iterable[Samples]) -> Survey:
    """Take as many chunks as are needed: half a second's worth."""
    period = max((1 / unit.converter.f_sw for unit in grid.units if unit.converter), default=STEP)
    stride = max(round(max(round(STEP / period), 1) * period / sample_time), 1)
    carriers = [Carrier.of(unit, sample_time) for unit in grid.units]
    means, head = _reduce(chunks, len(grid.units), stride, WINDOWS * max(carrier.window for carrier in carriers))
    traces = {}
    for i, (unit, carrier) in enumerate(zip(grid.units, carriers, strict=True)):
        calm = carrier.calm(head[0, i])
        for q, quantity in enumerate(QUANTITIES):
            ripple = np.where(calm, carrier.phasors(head[q, i]), np.nan)
            traces[f"{quantity}_{unit.name}"] = Trace(means[q, i], ripple)
    others = [carrier.other_carrier(It) for carrier, It in zip(carriers, head[1], strict=True)]
    return Survey(stride * sample_time, traces, carriers, others)


def _reduce(chunks: Iterable[Samples], units: int, stride: int, head_size: int) -> tuple[Array, Array]:
    """Means over `stride` samples, and the first `head_size` samples, both of shape (3, units, n)."""
    rest = np.empty((3, units, 0))
    means, head, seen = [rest], [rest], 0
    for chunk in chunks:
        signals = np.array([chunk.V, chunk.It, chunk.v])
        if seen < head_size:
            head.append(signals[:, :, : head_size - seen])
        rest = np.concatenate([rest, signals], axis=2)
        steps = rest.shape[2] // stride
        means.append(rest[:, :, : steps * stride].reshape(3, units, steps, stride).mean(axis=3))
        rest, seen = rest[:, :, steps * stride :], seen + len(chunk)
        if seen >= MOST_STEPS * stride:
            break
    return np.concatenate(means, axis=2)[:, :, :MOST_STEPS], np.concatenate(head, axis=2)
