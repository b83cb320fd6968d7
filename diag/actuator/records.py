"""What the kernels keep of each unit: first its design, then its state."""

import numpy as np

from diag.bridge import BRIDGE

# The signals that a deviation can follow: V_ref − V − v̇, V, I_t and u.
REFERENCE, VOLTAGE, CURRENT, COMMAND = range(4)
# Why a unit is not watched. Zero is for a unit that is.
MISSING, AT_LIMIT, STILL = 1, 2, 3

ALARM = np.dtype(
    [
        ("alpha", float),
        ("variances", float, 3),  # of one sample of V, I_t and v, as the grid states them
        ("steady_gains", float, 3),  # from these to the estimate's variance
        ("start_gains", float, 3),  # the same for a sample at which the filter stops or starts
        ("command_gains", float, 3),  # from these to the variance of u: K²
        ("ripple", float),  # the variance from the ripple in I_t at the two ends of a blind stretch (V²)
        ("fixed", float),  # threshold for offsets, stated ADCs and dead time (V)
        ("process", float),  # threshold for process noise (V)
        ("per_swing", float),  # threshold for each volt by which u has lately moved
        ("per_V", float),  # the estimate's steady gain from V
        ("per_v", float),  # and from v (1/s)
        ("V_allowed", float),  # the offset in V that `fixed` covers (V)
        ("forget", float),  # sample time × slowest pole
        ("fastest", float),  # sample time × fastest pole
        ("V1", float),  # the last sample of V
        ("v1", float),  # the last two of v
        ("v2", float),
        ("roughness", float),  # a running sum of |v − 2·v1 + v2|
        ("weight", float),  # and of its weights
        ("excess", float),  # the variance that v shows beyond what is stated
        ("V_step", float),  # the smallest steps that V and v have made
        ("v_step", float),
        ("usual", float),  # a running mean of u (V)
        ("swing", float),  # its latest departure from that (V)
        ("from_starts", float),  # the estimate's variance from the samples at which the filter stopped and started (V²)
        ("quiet", float),  # time constants for which the estimate has been low
        ("still", float),  # time constants for which V or v has not moved at all
        ("raised", np.int8),
    ],
    align=True,
)


def estimator_type(order: int) -> np.dtype[np.void]:
    """One unit's estimator, for a filter with `order` poles."""
    fields = [
        ("feed", float, (order, 5)),  # see `Cascade`
        ("keep", float, (order,)),
        ("K", float, (3,)),
        ("V_ref", float),
        ("u_min", float),  # the duty limit, as voltages
        ("u_max", float),
        ("sample_time", float),
        ("first_deviation", np.int64),  # its span in the array of deviations
        ("end_deviation", np.int64),
        ("bridge", BRIDGE),
        ("alarm", ALARM),
        ("lags", float, (order,)),
        ("shift", float, (order,)),  # room for a change of `lags`
        ("taken", float, (5,)),  # V, I_t, v, v_smooth and v_share at the last sample that the filter took
        ("estimate", float),  # f̂_a (V)
        ("limit", float),  # its threshold at the latest sample that was watched (V)
        ("V_before", float),  # the last sample
        ("v_before", float),
        ("v_smooth", float),  # v with most of its noise taken out
        ("v_share", float),  # the share of v's variance that is left in it
        ("skipped", np.int64),  # samples since then
        ("saturated", np.bool_),  # whether the duty was at its limit in one of them
        ("blind", np.int8),
    ]
    return np.dtype(fields, align=True)


def deviation_type(order: int) -> np.dtype[np.void]:
    """A way in which a unit may differ from its model: it adds `direction` × one signal to the filter's inputs."""
    fields = [
        ("source", np.int64),  # the signal: REFERENCE, VOLTAGE, CURRENT or COMMAND
        ("direction", float, (5,)),
        ("lags", float, (order,)),
        ("taken", float),  # the last value of the signal
        ("effect", float),  # on the estimate (V)
    ]
    return np.dtype(fields, align=True)
