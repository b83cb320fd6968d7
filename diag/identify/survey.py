"""A first pass over the data: what is recorded, its mean values, and the state that the grid is mostly in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from diag.block import Array, Mask, Samples
from diag.grid import Converter, Grid, Unit

Source: TypeAlias = Callable[[], Iterable[Samples]]
OF_NODES, OF_LINES = ("V", "It", "d", "Vdc", "probe"), ("Ia", "Ib", "trip")
# A diode shows as a duty that is this share of the usual one, or less, while the current is within its ripple.
SHORT_PULSES = 0.95


@dataclass(frozen=True)
class Survey:
    """Each array has one value for each node, or each line.

    Attributes
    ----------
    count : of the samples
    means : of each field of `Samples`; NaN for a signal that is not recorded
    probed : the units whose probe is ever other than zero
    diode : the units whose current cannot reverse, as stated or as their duty shows
    """

    count: int
    means: dict[str, Array]
    probed: Mask
    diode: Mask

    def has(self, field: str) -> Mask:
        return np.isfinite(self.means[field])

    @property
    def open_lines(self) -> Mask:
        """The lines whose breakers are open for most of the time."""
        return np.nan_to_num(self.means["trip"]) > 0.5


def survey(grid: Grid, source: Source) -> Survey:
    sizes = dict.fromkeys(OF_NODES, len(grid.nodes)) | dict.fromkeys(OF_LINES, len(grid.lines))
    sums = {field: np.zeros((2, size)) for field, size in sizes.items()}
    probed, pulses, count = np.zeros(len(grid.nodes), bool), np.zeros((len(grid.nodes), 3)), 0
    for samples in source():
        count += len(samples)
        for field in sums:
            if (x := getattr(samples, field)) is not None:
                known = np.isfinite(x)
                sums[field] += x.sum(axis=1, where=known), known.sum(axis=1)
        if samples.probe is not None:
            probed |= (np.abs(samples.probe) > 0).any(axis=1)
        for i, unit in enumerate(grid.units if samples.d is not None else ()):
            pulses[i] += _pulses(unit, samples, i)
    means = {field: total / np.where(n > 0, n, np.nan) for field, (total, n) in sums.items()}
    low, conducting, negative = pulses.T
    diode = (low > 1e-3 * count) & (conducting < SHORT_PULSES * low) & (negative < 0.02 * low)
    diode[: len(grid.units)] |= [bool(unit.converter and unit.converter.diode) for unit in grid.units]
    return Survey(count, means, probed, diode)


def bridge_of(unit: Unit) -> Converter:
    """The unit's converter, or an ideal one with the V_dc that its duty refers to."""
    V_dc = unit.duty_scale or Converter.V_dc
    return unit.converter or Converter(V_dc, R_on=0.0, t_dead=0.0, R_esr=0.0, switched=False)


def half_ripple(unit: Unit, V: float) -> float:
    """Half of I_t's ripple from peak to peak, at the bus voltage V (A)."""
    bridge = bridge_of(unit)
    rail = unit.circuit.rail(bridge.V_dc, V)
    duty = min(unit.circuit.back(bridge.V_dc, V) / max(rail, 1e-9), 1.0)
    return rail * duty * (1 - duty) / (2 * unit.L_t * bridge.f_sw)


def driven_share(unit: Unit, duty: Array) -> Array:
    """For how much of a period the switch is closed that a converter with a diode has."""
    return duty if unit.circuit.direction > 0 else 1 - duty


def conduction(unit: Unit, V: Array, duty: Array) -> Array:
    """For how much of a period a current flows that starts from zero. It is near 1 while the current is continuous."""
    V_dc, circuit = bridge_of(unit).V_dc, unit.circuit
    ideal = (circuit.back_dc * V_dc + circuit.back_bus * V) / np.maximum(
        circuit.rail_dc * V_dc + circuit.rail_bus * V, 1e-9
    )
    return driven_share(unit, duty) / np.maximum(driven_share(unit, ideal), 1e-3)


def _pulses(unit: Unit, samples: Samples, i: int) -> Array:
    """Of the running unit's samples with I_t below half its ripple: their number, the sum of their `conduction`, and
    how many are clearly negative."""
    assert samples.d is not None
    ripple = half_ripple(unit, unit.V_ref)
    low = (samples.It[i] < ripple) & (samples.d[i] > 0) & np.isfinite(samples.V[i])
    shares = conduction(unit, samples.V[i, low], samples.d[i, low])
    return np.array([low.sum(), shares.sum(), (samples.It[i, low] < -0.25 * ripple).sum()])
