"""How the mean voltage of a switched bridge differs from the controller's u, short of the duty limit."""

import numpy as np

from diag.filters import LAG, Lag, lag_step
from diag.grid import Unit
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import Record, records

BRIDGE = np.dtype(
    [
        ("mean_current", LAG),  # I_t without its ripple
        ("R", float),  # R_t + R_on (Ω)
        ("R_on", float),  # Ω
        ("per_volt", float),  # 1/V_dc
        ("dead_time_drop", float),  # V_dc·t_dead·f_sw (V)
        ("ripple_scale", float),  # V_dc/(L_t·f_sw) (A)
        ("latch_scale", float),  # K₁/(24·C_t·f_sw) (Ω)
    ],
    align=True,
)


def bridge_record(unit: Unit, sample_time: float) -> Record:
    """The unit's `BRIDGE`, from its `[converter]` table. That of an ideal source has no error."""
    c = unit.converter
    if c is None:
        return records(BRIDGE, [{"mean_current": Lag(0.0, sample_time).record}])[0]
    values = {
        # Two carrier periods take the ripple out of I_t and are short beside the filter's resonance.
        "mean_current": Lag(2 / c.f_sw, sample_time).record,
        "R": unit.R_t + c.R_on,
        "R_on": c.R_on,
        "per_volt": 1 / c.V_dc,
        "dead_time_drop": c.dead_time_drop,
        "ripple_scale": c.V_dc / (unit.L_t * c.f_sw),
        "latch_scale": unit.gains[0] / (24 * unit.C_t * c.f_sw),
    }
    return records(BRIDGE, [values])[0]


@kernel
def bridge_error(bridge: Record, V: float, It: float) -> float:
    """The known part of (bridge voltage − u − f_a) at the next sample.

    It is the sum of three terms, with duty D and ripple ΔI = V_dc·D·(1 − D)/(L_t·f_sw) from peak to peak:

    - on-resistance: −R_on·I_t
    - dead time: ∓V_dc·t_dead·f_sw while the whole ripple is above or below zero, and nothing in between
    - the latch: u is taken where the capacitor's ripple peaks, ΔI·(1 + D)/(24·C_t·f_sw) above its mean
    """
    mean = lag_step(bridge.mean_current, It)
    duty = min(max((V + bridge.R * mean) * bridge.per_volt, 0.0), 1.0)
    ripple = bridge.ripple_scale * duty * (1 - duty)
    direction = 1.0 if 2 * mean > ripple else -1.0 if 2 * mean < -ripple else 0.0
    return float(bridge.latch_scale * ripple * (1 + duty) - bridge.R_on * It - bridge.dead_time_drop * direction)
