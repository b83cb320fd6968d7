"""From samples to the slow signals that the equations are linear in, as blocks of a fixed length.

Products such as a boost's d·I_t are formed sample by sample, so large signals need no linearisation. All signals then
pass the same filter, which therefore cancels in every equation.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from diag.block import Array, Mask, Samples
from diag.grid import Grid, Unit
from diag.identify.survey import Source, Survey, bridge_of, conduction, driven_share, half_ripple

# With the mean duty d₀, each node has these rows:
#   extra      the current into the bus, less its value at d₀
#   drive      (d − d₀)·rail
#   supply     the source's part of d₀·rail − back
#   dead       what a dead time of one second would take from the bridge's voltage
#   irregular  1 while the inductor's equation does not hold: the unit is stopped, or its diode blocks
OF_NODES = ("V", "It", "extra", "drive", "supply", "dead", "irregular", "probe")
OF_LINES = ("Ia", "Ib")
# The slow signals have at least this rate (Hz), which is several times the highest frequency that is fitted.
RATE = 3000.0
# A sample that is so many standard deviations from the median of three is a spike.
SPIKE = 6.0
# A gap of up to this length is bridged by a straight line (s).
SHORT_GAP = 1e-3


@dataclass(frozen=True)
class Layout:
    """Where each quantity is along the signals' axis."""

    nodes: int
    lines: int

    @property
    def size(self) -> int:
        return len(OF_NODES) * self.nodes + len(OF_LINES) * self.lines

    def __getitem__(self, quantity: str) -> slice:
        if quantity in OF_NODES:
            first = OF_NODES.index(quantity) * self.nodes
            return slice(first, first + self.nodes)
        first = len(OF_NODES) * self.nodes + OF_LINES.index(quantity) * self.lines
        return slice(first, first + self.lines)

    def rows(self, nodes: list[int], lines: list[int]) -> list[int]:
        """The rows of a part of the grid, in the order of that part's own layout."""
        parts = [(quantity, nodes) for quantity in OF_NODES] + [(quantity, lines) for quantity in OF_LINES]
        return [self[quantity].start + k for quantity, members in parts for k in members]


class Signals:
    """The slow signals of one recording. One that is not recorded is zero.

    Attributes
    ----------
    step : the time between two slow samples (s)
    duty : each node's d₀
    """

    def __init__(self, grid: Grid, sample_time: float, source: Source, found: Survey) -> None:
        self.grid, self.sample_time, self.found, self._source = grid, sample_time, found, source
        self.layout = Layout(len(grid.nodes), len(grid.lines))
        self._factor = _decimation(grid, sample_time)
        self.step = self._factor * sample_time
        self._V = np.where(found.has("V"), found.means["V"], [node.V_ref for node in grid.nodes])
        self.duty = np.zeros(len(grid.nodes))
        for i, unit in enumerate(grid.units):
            self.duty[i] = min(unit.circuit.ideal_duty(bridge_of(unit).V_dc, max(self._V[i], 1e-3)), 1.0)
        self.duty = np.where(found.has("d"), found.means["d"], self.duty)

    @property
    def duration(self) -> float:
        return self.found.count * self.sample_time

    def stretches(self, length: float, overlap: float = 0.0, probes_only: bool = False) -> Iterator[Array]:
        """Arrays of the shape (signals, n) without a gap, of up to 1.5 times `length` seconds."""
        rows = self._probes if probes_only else self._rows
        slow = _means(map(rows, _with_margins(self._source())), self._factor)
        for block in _blocks(slow, round(length / self.step), round(overlap / self.step)):
            whole = _bridge_gaps(block, round(SHORT_GAP / self.step))
            edges = np.flatnonzero(np.diff(whole, prepend=False, append=False))
            yield from (block[:, first:stop] for first, stop in edges.reshape(-1, 2))

    def _probes(self, samples: Samples) -> Array:
        return self._recorded(samples, "probe")[:, 2:-1]

    def _recorded(self, samples: Samples, field: str) -> Array:
        has, x = self.found.has(field), getattr(samples, field)
        return np.zeros((len(has), len(samples))) if x is None else np.where(has[:, None], x, 0.0)

    def _rows(self, samples: Samples) -> Array:
        """A duty is that of the time up to its sample, so all else is taken midway between two samples."""
        at, found = self.layout, self.found
        rows = np.zeros((at.size, len(samples) - 3))
        for field in ("V", "Ia", "Ib"):
            rows[at[field]] = _midway(_without_spikes(self._recorded(samples, field)))
        rows[at["probe"]] = self._probes(samples)
        currents = _without_spikes(self._recorded(samples, "It"))
        for i, unit in enumerate(self.grid.units):
            if found.has("It")[i]:
                V = rows[i] if found.has("V")[i] else np.full(rows.shape[1], self._V[i])
                for quantity, row in self._converter(i, unit, samples, V, currents[i]).items():
                    rows[at[quantity].start + i] = row
        if samples.trip is not None:
            rows[:, ((samples.trip[:, 2:-1] > 0.5) != found.open_lines[:, None]).any(axis=0)] = np.nan
        return rows

    def _converter(self, i: int, unit: Unit, samples: Samples, V: Array, currents: Array) -> dict[str, Array]:
        bridge, circuit, d_0 = bridge_of(unit), unit.circuit, self.duty[i]
        I_t, stopped = _midway(currents), np.zeros(len(V), bool)
        if samples.d is not None and self.found.has("d")[i]:
            d = samples.d[i, 2:-1]
            stopped = d == 0
        else:  # The duty that the stated inductor would need.
            drop = (unit.R_t + bridge.R_on) * I_t + unit.L_t * np.diff(currents) / self.sample_time
            back = circuit.back_dc * bridge.V_dc + circuit.back_bus * V
            d = (back + circuit.direction * drop) / np.maximum(
                circuit.rail_dc * bridge.V_dc + circuit.rail_bus * V, 1e-3
            )
        if samples.on is not None and np.isfinite(samples.on[i]).any():
            stopped = samples.on[i, 2:-1] < 0.5
        if samples.Vdc is not None and self.found.has("Vdc")[i]:
            V_dc = _midway(_without_spikes(samples.Vdc[i : i + 1]))[0]
        else:
            V_dc = bridge.V_dc - bridge.R_source * (circuit.rail_dc * d - circuit.back_dc) * circuit.direction * I_t
        rail = circuit.rail_dc * V_dc + circuit.rail_bus * V + bridge.drop
        ripple = half_ripple(unit, self._V[i])
        blocked = (I_t < ripple) & self.found.diode[i]
        sign = circuit.direction * np.sign(I_t) * (np.abs(I_t) > ripple)
        share = circuit.direction * (circuit.back_bus - circuit.rail_bus * (d - sign * bridge.t_dead * bridge.f_sw))
        if blocked.any():
            share[blocked] = self._pulse_share(unit, V[blocked], d[blocked])
        share[stopped] = 1.0  # What still flows passes a diode.
        return {
            "It": I_t,
            "extra": (share - circuit.bus_share(d_0)) * I_t,
            "drive": (d - d_0) * rail,
            "supply": (d_0 * circuit.rail_dc - circuit.back_dc) * V_dc + (d_0 - circuit.back_bus) * bridge.drop,
            "dead": sign * rail * bridge.f_sw,
            "irregular": stopped | blocked,
        }

    def _pulse_share(self, unit: Unit, V: Array, d: Array) -> Array:
        """The current into the bus over the sampled I_t, while a diode blocks for a part of each period."""
        flowing, driven = np.minimum(conduction(unit, V, d), 1.0), driven_share(unit, d)
        if not unit.circuit.rail_bus:
            # One sample a period falls in the middle of the off time, on the falling edge of a triangle or after it.
            at_sample = np.maximum(flowing - (1 + driven) / 2, 0) / np.maximum(flowing - driven, 1e-3)
            return np.minimum(flowing / np.maximum(2 * at_sample, 1e-3), 2.0) if self.is_in_step(unit) else 0 * d + 1
        to_bus = np.maximum(flowing - driven, 0.0)
        return to_bus if self.is_in_step(unit) else to_bus / np.maximum(flowing, 1e-3)

    def is_in_step(self, unit: Unit) -> bool:
        """Whether a switched unit is sampled once in each carrier period, or in each few."""
        bridge = bridge_of(unit)
        periods = self.sample_time * bridge.f_sw
        return bridge.switched and periods > 0.99 and abs(periods - round(periods)) < 0.01


def _decimation(grid: Grid, sample_time: float) -> int:
    """Samples in one slow sample: whole carrier periods where that can be, whose mean has no ripple."""
    most = max(int(1 / (RATE * sample_time) + 1e-6), 1)
    periods = np.array([bridge_of(unit).f_sw for unit in grid.units]) * sample_time
    whole = (k for k in range(most, most // 2, -1) if np.allclose(k * periods, np.round(k * periods), atol=1e-3))
    return next(whole, most)


def _with_margins(chunks: Iterable[Samples]) -> Iterator[Samples]:
    """Each chunk behind the last three samples of the one before, which a median and a mean use up."""
    tail: Samples | None = None
    for chunk in chunks:
        if tail is not None:
            pairs = ((name, x, getattr(chunk, name)) for name, x in vars(tail).items())
            joined = {name: y if x is None else np.concatenate([x, y], axis=-1) for name, x, y in pairs}
            chunk = Samples(**joined)
        tail = chunk[-3:]
        if len(chunk) > 3:
            yield chunk


def _without_spikes(x: Array) -> Array:
    """All but the first and the last sample. Ripple that the samples show widens the limit, and so stays."""
    before, middle, after = x[:, :-2], x[:, 1:-1], x[:, 2:]
    median = np.maximum(np.minimum(before, after), np.minimum(np.maximum(before, after), middle))
    # White noise has second differences with a mean size of 1.95 standard deviations.
    bends = np.abs(before + after - 2 * middle)
    known = np.isfinite(bends)
    sigma = bends.sum(axis=1, where=known) / np.maximum(known.sum(axis=1), 1) / 1.95
    return np.where(np.abs(middle - median) > SPIKE * sigma[:, None], median, middle)


def _midway(x: Array) -> Array:
    return (x[..., 1:] + x[..., :-1]) / 2


def _means(pieces: Iterable[Array], factor: int) -> Iterator[Array]:
    """The mean of what is known of each `factor` samples."""
    rest: Array | None = None
    for piece in pieces:
        piece = piece if rest is None else np.hstack([rest, piece])
        n = piece.shape[1] // factor
        groups, rest = piece[:, : n * factor].reshape(len(piece), n, factor), piece[:, n * factor :]
        means = groups @ np.full(factor, 1 / factor)
        if (unknown := np.isnan(means)).any():
            known = np.isfinite(groups[unknown]).sum(axis=1)
            means[unknown] = np.nansum(groups[unknown], axis=1) / np.where(known > 0, known, np.nan)
        yield means


def _blocks(pieces: Iterable[Array], length: int, overlap: int) -> Iterator[Array]:
    """Blocks that start `length` apart. A short rest joins the last one."""
    held: list[Array] = []
    for piece in pieces:
        held.append(piece)
        while sum(x.shape[1] for x in held) >= 1.5 * length + overlap:
            joined = np.hstack(held)
            held = [joined[:, length:].copy()]
            yield joined[:, : length + overlap]
    if held:
        yield np.hstack(held)


def _bridge_gaps(block: Array, longest: int) -> Mask:
    """Fill the short gaps in place, and say where all signals are known."""
    for row in np.flatnonzero(np.isnan(block).any(axis=1)):
        known, gaps = np.flatnonzero(np.isfinite(block[row])), np.flatnonzero(np.isnan(block[row]))
        if len(known) > 1:
            after = np.searchsorted(known, gaps).clip(1, len(known) - 1)
            short = gaps[(known[after] - known[after - 1] <= longest + 1) & (gaps > known[0]) & (gaps < known[-1])]
            block[row, short] = np.interp(short, known, block[row, known])
    return np.asarray(np.isfinite(block).all(axis=0))
