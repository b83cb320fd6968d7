"""Quantised voltages. A slow V passes a quantiser as a staircase, and each stair looks like a small series fault."""

import math

import numpy as np

from diag.block import Array
from diag.grid import Grid, Unit
from diag.jit import kernel
from diag.two_ended.balance import Wiring
from diag.two_ended.records import Record, Records, inner, record_type
from diag.two_ended.scales import Clock

# A voltage is compared with those of this many ticks, a carrier period or more, to find the quantiser's step.
SEEN = 8

QUANTISER = record_type("noise ripple least step error", seen=SEEN)


class Staircase:
    """Finds the step of each voltage's quantiser, and bounds what it leaves in the changes of a balance."""

    def __init__(self, grid: Grid, clock: Clock, wiring: Wiring) -> None:
        dither = [(grid.noise.measurement, *_ripple(unit, clock.sample_time), 0, 0, math.nan) for unit in grid.units]
        self._quantisers, self._wiring = np.array(dither, QUANTISER), wiring
        self._conductance = np.array([1 / line.R for line in grid.lines])

    def run(self, V: Array) -> Array:
        """The bound (A) for each unit and tick, from one sample of V a tick."""
        errors, bounds = np.zeros((2, *V.shape))
        _bound(self._quantisers, self._wiring, self._conductance, np.array(V, float, order="C"), errors, bounds)
        return bounds


def _ripple(unit: Unit, sample_time: float) -> tuple[float, float]:
    """The standard deviation of the ripple in V, and the least that its few samples a period leave of a stair."""
    if (c := unit.converter) is None:
        return 0.0, 1.0
    peak_to_peak = c.R_esr * unit.V_ref * (1 - unit.V_ref / c.V_dc) / (unit.L_t * c.f_sw)
    return peak_to_peak / math.sqrt(12), min(1.0, math.sqrt(c.f_sw * sample_time))


@kernel
def _bound(quantisers: Records, wiring: Wiring, conductance: Array, V: Array, errors: Array, bounds: Array) -> None:
    for i in range(len(V)):
        for t in range(V.shape[1]):
            errors[i, t] = _error(quantisers[i], V[i, t])
    for i in range(len(V)):
        for link in range(wiring.first_link[i], wiring.first_link[i + 1]):
            weight, j = conductance[wiring.line[link]], wiring.neighbour[link]
            for t in range(V.shape[1]):
                bounds[i, t] += weight * (errors[i, t] + errors[j, t])


@inner
def _error(q: Record, V: float) -> float:
    """How far two means of V can be off against each other: the smallest step seen so far, less what dither smooths.

    Dither of deviation σ leaves exp(−2π²σ²/step²) of the error's sawtooth, whose fundamental is 2/π of it.
    """
    if 0 < q.step < q.noise:
        return 0.0
    seen = q.seen
    for k in range(SEEN - 1, -1, -1):
        step, seen[k] = abs(V - seen[k]), seen[k - 1] if k else V
        if step > 0 and not 0 < q.step <= step:
            by_ripple = max(q.least, math.exp(-2 * (math.pi * q.ripple / step) ** 2))
            left = by_ripple * math.exp(-2 * (math.pi * q.noise / step) ** 2)
            q.step, q.error = step, step * left * (2 / math.pi + (1 - 2 / math.pi) * left**3)
    return q.error
