"""Nodes whose measured voltage is far from normal. That is worth telling, whatever the diagnosis makes of it."""

from collections.abc import Iterable
from dataclasses import dataclass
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


@dataclass
class _Rise:
    """A node that has been low since its first sample at `time`. Its offsets are shares of its reference."""

    time: float
    first: float
    latest: float = -np.inf
    highest: float = -np.inf

    @property
    def goes_on(self) -> bool:
        return self.latest > max(self.first + COLLAPSE / 2, self.highest - COLLAPSE / 2)


class Collapses:
    """Keeps when each node first left its normal voltage by more than `COLLAPSE` of its reference.

    Normal is a band, as a share of the reference. It spans the references that were asked for so far, anywhere in the
    grid. It is widened by the largest droop R_droop·I_o, and by how far a node that has no reference of its own to
    hold was from its nominal voltage at the start.

    A node that begins below that band and comes up has started up, which is no collapse.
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
        self._rising: dict[str, _Rise] = {}
        self._up: dict[str, float] = {}

    def add(self, chunk: Chunk) -> None:
        band = None
        for node in self._grid.nodes:
            if (V := chunk.signals.get(f"V_{node.name}")) is None:
                continue
            known = np.flatnonzero(~np.isnan(V))
            is_first = node.name not in self._start and len(known) > 0
            if is_first:
                self._start[node.name] = _normal_offset(node, float(V[known[0]]))
            if node.name not in self._rising and not (np.abs(V - node.V_ref) > COLLAPSE * node.V_ref).any():
                continue
            band = band or self._band(chunk)
            off, start = V / node.V_ref - 1, self._start[node.name]
            low = band.references[0] + np.maximum(np.minimum(band.droops[0], start), -MOST_DROP)
            high = band.references[1] + np.minimum(np.maximum(band.droops[1], start), MOST_DROP)
            away = (off < low - COLLAPSE) | (off > high + COLLAPSE)
            if is_first and off[known[0]] < low[known[0]] - COLLAPSE:
                self._rising[node.name] = _Rise(float(chunk.time[known[0]]), float(off[known[0]]))
            if node.name in self._rising:
                away[: self._follow_rise(node.name, chunk.time, off, low)] = False
            if count := np.count_nonzero(away):
                self._first.setdefault(node.name, float(chunk.time[away.argmax()]))
                self._samples[node.name] += int(count)

    def result(self) -> dict[str, float]:
        """The time by node, earliest first."""
        first = {name: self._first[name] for name, count in self._samples.items() if count >= self._least}
        first |= {name: rise.time for name, rise in self._rising.items() if not rise.goes_on}
        return {name: first[name] for name in sorted(first, key=first.__getitem__)}

    def start_ups(self) -> dict[str, float | None]:
        """When each node that began low had come up; None if it was still rising when the data ended."""
        return {**self._up, **{name: None for name, rise in self._rising.items() if rise.goes_on}}

    def _follow_rise(self, name: str, time: Array, off: Array, low: Array) -> int:
        """How many of these samples belong to the rise. It ends well within the band, so that noise cannot undo it."""
        rise, is_up = self._rising[name], off >= low - COLLAPSE / 2
        if is_up.any():
            del self._rising[name]
            if time[is_up.argmax()] - rise.time > BRIEFEST:
                self._up[name] = float(time[is_up.argmax()])
            return int(is_up.argmax())
        if len(known := off[~np.isnan(off)]):
            rise.latest, rise.highest = float(known[-1]), max(rise.highest, float(known.max()))
        return len(off)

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
