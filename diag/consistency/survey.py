"""The start of some data, reduced to what the checks need."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diag.block import Array, Samples
from diag.consistency.ripple import WINDOWS, Carrier, Phasors
from diag.grid import Grid

STEP, MOST_STEPS = 250e-6, 2000
# The start of the data is this many steps long. Changes are taken over as many.
STEPS = 8
UNIT_QUANTITIES, LINE_QUANTITIES = ("V", "It", "v", "d", "Vdc"), ("Ia", "Ib")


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
    """Take as many chunks as are needed: half a second's worth. A signal that is not recorded has a trace of NaN."""
    period = max((1 / unit.converter.f_sw for unit in grid.units if unit.converter), default=STEP)
    stride = max(round(max(round(STEP / period), 1) * period / sample_time), 1)
    carriers = [Carrier.of(unit, sample_time) for unit in grid.units]
    names = [f"{quantity}_{node.name}" for quantity in UNIT_QUANTITIES for node in grid.nodes]
    names += [f"{quantity}_{line.name}" for quantity in LINE_QUANTITIES for line in grid.lines]
    head_size, nodes = WINDOWS * max(carrier.window for carrier in carriers), len(grid.nodes)
    means, head = _reduce((_stacked(grid, chunk) for chunk in chunks), stride, 3 * nodes, head_size)
    traces = {name: Trace(x, np.empty(0, complex)) for name, x in zip(names, means, strict=True)}
    for i, carrier in enumerate(carriers):
        calm = carrier.calm(head[i])
        for row in range(i, 3 * nodes, nodes):
            traces[names[row]] = Trace(means[row], np.where(calm, carrier.phasors(head[row]), np.nan))
    others = [carrier.other_carrier(head[nodes + i]) for i, carrier in enumerate(carriers)]
    return Survey(stride * sample_time, traces, carriers, others)


def start_of(x: Array) -> float:
    """The median of the first known steps."""
    known = x[~np.isnan(x)][:STEPS]
    return float(np.median(known)) if len(known) else math.nan


def slope_of(x: Array, step: float) -> Array:
    """The central difference, with NaN at both ends."""
    slope = np.full(len(x), np.nan)
    slope[1:-1] = (x[2:] - x[:-2]) / (2 * step)
    return slope


def _stacked(grid: Grid, chunk: Samples) -> Array:
    rows = []
    for quantities, count in ((UNIT_QUANTITIES, len(grid.nodes)), (LINE_QUANTITIES, len(grid.lines))):
        fields = (getattr(chunk, quantity) for quantity in quantities)
        rows += [np.full((count, len(chunk)), np.nan) if x is None else x for x in fields]
    return np.vstack(rows)


def _reduce(chunks: Iterable[Array], stride: int, head_rows: int, head_size: int) -> tuple[Array, Array]:
    """Means over `stride` samples, and the first `head_size` samples of the first `head_rows` signals."""
    means, head, seen, rest = [], [], 0, None
    for signals in chunks:
        if seen < head_size:
            head.append(signals[:head_rows, : head_size - seen].copy())
        rest = signals if rest is None else np.hstack([rest, signals])
        steps = rest.shape[1] // stride
        means.append(rest[:, : steps * stride].reshape(len(rest), steps, stride).mean(axis=2))
        rest, seen = rest[:, steps * stride :], seen + signals.shape[1]
        if seen >= MOST_STEPS * stride:
            break
    return np.hstack(means)[:, :MOST_STEPS], np.hstack(head)
