"""Nodes whose measured voltage is far from normal. That is worth telling, whatever the diagnosis makes of it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cosim.pipeline import Chunk
from cosim.scenario import ScenarioEvent
from diag.block import Array
from diag.grid import COLLAPSE, Grid, Node, Unit

# Anything briefer than this in all (s) may be a glitch.
BRIEFEST = 0.25e-3
# No design lets droop or the lines take more than this share of the voltage.
MOST_DROP = 0.2


class Band(NamedTuple):
    """At each sample, the lowest and the highest move of the voltage that each cause explains, as shares."""

    references: tuple[Array, Array]
    droops: tuple[Array, Array]


class Collapses:
    """Keeps when each node first left its normal voltage by more than `COLLAPSE` of its reference.

    Normal is a band, as a share of the reference. It spans the references that were asked for so far, anywhere in the
    grid. It is widened by the largest droop R_droop·I_o, and by how far a node that has no reference of its own to
    hold was from its nominal voltage at the start.
    """

    def __init__(self, grid: Grid, sample_time: float, events: Iterable[ScenarioEvent] = ()) -> None:
        self._grid, self._least = grid, max(BRIEFEST / sample_time, 2)
        self._references = [
            (event.at, event.V_ref / grid.nodes[grid.index[str(event.unit)]].V_ref - 1)
            for event in events
            if event.V_ref is not None
        ]
        self._start: dict[str, float] = {}
        self._first: dict[str, float] = {}
        self._samples = dict.fromkeys(grid.index, 0)

    def add(self, chunk: Chunk) -> None:
        band = None
        for node in self._grid.nodes:
            if (V := chunk.signals.get(f"V_{node.name}")) is None:
                continue
            if node.name not in self._start and not np.isnan(V).all():
                self._start[node.name] = _normal_offset(node, float(V[~np.isnan(V)][0]))
            if not (np.abs(V - node.V_ref) > COLLAPSE * node.V_ref).any():
                continue
            band = band or self._band(chunk)
            off, start = V / node.V_ref - 1, self._start[node.name]
            low = band.references[0] + np.maximum(np.minimum(band.droops[0], start), -MOST_DROP)
            high = band.references[1] + np.minimum(np.maximum(band.droops[1], start), MOST_DROP)
            away = (off < low - COLLAPSE) | (off > high + COLLAPSE)
            if count := np.count_nonzero(away):
                self._first.setdefault(node.name, float(chunk.time[away.argmax()]))
                self._samples[node.name] += int(count)

    def result(self) -> dict[str, float]:
        """The time by node, earliest first."""
        lasting = [name for name, count in self._samples.items() if count >= self._least]
        return {name: self._first[name] for name in sorted(lasting, key=self._first.__getitem__)}

    def _band(self, chunk: Chunk) -> Band:
        none = np.zeros(len(chunk.time))
        references = [none, *(np.where(chunk.time >= at, share, 0.0) for at, share in self._references)]
        droops = [none]
        for unit in self._grid.units:
            if (asked := chunk.signals.get(f"Vref_{unit.name}")) is not None:
                references.append(asked / unit.V_ref - 1)
            if (I_t := chunk.signals.get(f"It_{unit.name}")) is not None:
                droops.append(-_droop(unit, I_t) / unit.V_ref)
        return Band(_extremes(references), _extremes(droops))


def _extremes(rows: list[Array]) -> tuple[Array, Array]:
    return np.nanmin(rows, axis=0), np.nanmax(rows, axis=0)


def _droop(unit: Unit, I_t: Array) -> Array:
    """R_droop·I_o (V). Beyond the current limit, the voltage does not fall by design."""
    limit = unit.parameters.get("I_max", np.inf)
    return unit.parameters.get("R_droop", 0.0) * unit.output_share * np.clip(I_t, -limit, limit)


def _normal_offset(node: Node, V: float) -> float:
    """A grid starts settled, so its first voltage shows the lines' drop, or an unknown controller's droop."""
    offset = V / node.V_ref - 1
    holds_reference = isinstance(node, Unit) and node.as_in_paper
    return 0.0 if holds_reference or abs(offset) > MOST_DROP else offset
