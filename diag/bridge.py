"""How the mean voltage of a switched bridge differs from the controller's u, short of the duty limit."""

import numpy as np

from diag.block import Array
from diag.filters import Lag
from diag.grid import Unit
from diag.jit import kernel


class BridgeError:
    """The known part of (bridge voltage − u − f_a), from the `[converter]` table. Zero for an ideal source."""

    def __init__(self, unit: Unit, sample_time: float) -> None:
        self.unit = unit
        # Two carrier periods take the ripple out of I_t and are short beside the filter's resonance.
        self.mean_current = Lag(2 / unit.converter.f_sw if unit.converter else 0.0, sample_time)

    def run(self, V: Array, It: Array) -> Array:
        unit, c = self.unit, self.unit.converter
        if c is None:
            return np.zeros(len(V))
        ripple_scale, latch_scale = c.V_dc / (unit.L_t * c.f_sw), unit.gains[0] / (24 * unit.C_t * c.f_sw)
        mean = self.mean_current.run(It)
        return _error(V, It, mean, unit.R_t, c.R_on, c.V_dc, c.dead_time_drop, ripple_scale, latch_scale)


@kernel
def _error(
    V: Array,
    It: Array,
    mean: Array,
    R_t: float,
    R_on: float,
    V_dc: float,
    dead_time_drop: float,
    ripple_scale: float,
    latch_scale: float,
) -> Array:
    """The sum of three terms, with duty D and ripple ΔI = V_dc·D·(1 − D)/(L_t·f_sw) from peak to peak:

    - on-resistance: −R_on·I_t
    - dead time: ∓V_dc·t_dead·f_sw while the whole ripple is above or below zero, and nothing in between
    - the latch: u is taken where the capacitor's ripple peaks, ΔI·(1 + D)/(24·C_t·f_sw) above its mean
    """
    error, per_volt = np.empty(len(V)), 1 / V_dc
    for k in range(len(V)):
        duty = min(max((V[k] + (R_t + R_on) * mean[k]) * per_volt, 0.0), 1.0)
        ripple = ripple_scale * duty * (1 - duty)
        direction = (2 * mean[k] > ripple) * 1.0 - (2 * mean[k] < -ripple) * 1.0
        error[k] = latch_scale * ripple * (1 + duty) - R_on * It[k] - dead_time_drop * direction
    return error
