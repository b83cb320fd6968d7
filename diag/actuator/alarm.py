"""When an actuator estimate is more than noise, tolerances and quantisers explain. `a` is a record of `ALARM`."""

import math

import numpy as np

from diag.block import Array
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import Record

# An alarm clears once the estimate has stayed below this share of the threshold for two time constants.
CLEAR_BELOW = 0.8
# The squared mean size of a second difference of Gaussian noise, for a variance of 1.
BEND = 12 / math.pi


@kernel
def observe_sensors(a: Record, V: float, v: float) -> None:
    """Measure the noise on v, which has no ripple, and the smallest steps of V and v."""
    bend, V_change, v_change = abs(v - 2 * a.v1 + a.v2), abs(V - a.V1), abs(v - a.v1)
    a.V1, a.v1, a.v2 = V, v, a.v1
    if not np.isnan(bend):
        a.roughness += a.forget * (bend - a.roughness)
        a.weight += a.forget * (1 - a.weight)
        mean = a.roughness / a.weight
        a.excess = max(mean * mean / BEND - a.variances[2], 0.0)
    if 0 < V_change < a.V_step:
        a.V_step = V_change
    if 0 < v_change < a.v_step:
        a.v_step = v_change


@kernel
def variance(a: Record, gains: Array, v_share: float) -> float:
    """Σ gain × variance over V, I_t and v. Noise that v shows beyond what is stated is taken to be in all three."""
    total = gains[0] * (a.variances[0] + a.excess) + gains[1] * (a.variances[1] + a.excess)
    return float(total + gains[2] * (a.variances[2] + a.excess) * v_share)


@kernel
def note_step(a: Record) -> None:
    """While the filter runs, it forgets its starts. A number that sinks towards zero becomes slow to compute with."""
    a.from_starts = max(a.from_starts * (1 - a.forget), 1e-30)


@kernel
def threshold(a: Record, u: float, deviations: float) -> float:
    """Offsets + deviations + α·σ + a share of the latest swing of u + what unstated quantisers can do.

    σ² is the estimate's steady variance, plus what is left of its starts. Half of the smallest step that V or v has
    made can act as an offset.
    """
    a.usual = u if np.isnan(a.usual) else a.usual + a.forget * (u - a.usual)
    a.swing = max(a.swing * (1 - a.forget), abs(u - a.usual))
    noise = a.process + a.alpha * math.sqrt(variance(a, a.steady_gains, 1.0) + a.from_starts)
    limit = a.fixed + deviations + noise + a.per_swing * a.swing
    if has_moved(a):
        limit += a.per_V * max(a.V_step / 2 - a.V_allowed, 0.0) + a.per_v * a.v_step / 2
    return float(limit)


@kernel
def has_moved(a: Record) -> bool:
    """Until V and v both have, their steps are unknown, and the estimate may be off by anything."""
    return bool(a.V_step + a.v_step < np.inf)


@kernel
def decide(a: Record, estimate: float, limit: float, deviations: float) -> None:
    """Raise the alarm when |f̂_a| passes the threshold. Clear it when |f̂_a| stays below the threshold's lasting part."""
    if not a.raised:
        a.raised, a.quiet = abs(estimate) > limit, 0.0
        return
    lasting = a.fixed + deviations + a.process + a.alpha * math.sqrt(variance(a, a.steady_gains, 1.0))
    a.quiet = a.quiet + a.forget if abs(estimate) < CLEAR_BELOW * lasting and not np.isnan(limit) else 0.0
    a.raised = a.quiet <= 2
