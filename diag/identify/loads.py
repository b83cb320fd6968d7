"""A load's three parts, P/V + G·V + I. Its current and dI/dV are two facts, so this takes a second voltage."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtrc

from diag.block import Array
from diag.identify.fit import Fit

# The mean of a load that stays the same may still differ by this share between two stretches of a recording.
WANDER = 0.005
# The parts are told if each one's current has a standard deviation below this share of the load's.
SHARP = 0.25
# A load counts as changed if one that stayed the same would fit as badly with no more than this probability.
UNLIKELY = 0.01
MORE_VOLTAGES = "probes while the same load sees two or three voltages, 10 % or more apart"


def zip_parts(fit: Fit, i: int) -> tuple[Array, Array] | str:
    """G, I and P at the node `i`, and their standard deviations; or what would tell them."""
    model, means = fit.model, fit.data.frequency == 0
    if model.levels < 2 or not model.has["V"][i]:
        return MORE_VOLTAGES
    V = fit.data.x[means, i].real
    places = [
        model.places[name].start + k * model.at.nodes + i for name in ("I_load", "Y") for k in fit.data.level[means]
    ]
    seen, covariance = fit.theta[places], fit.covariance[np.ix_(places, places)]
    if (np.diag(covariance) > 0.25 * model.spread[places] ** 2).any() or V.min() <= 0:
        return f"{MORE_VOLTAGES}, for a longer time"
    currents = seen[: len(V)]
    covariance = covariance + np.diag(np.append((WANDER * currents) ** 2, 0 * V))
    laws = np.block([[V, 1 + 0 * V], [1 + 0 * V, 0 * V], [1 / V, -1 / V**2]]).T
    sizes = np.array([V[0], 1.0, 1 / V[0]])  # From G, I and P to their currents.
    white = solve_triangular(np.linalg.cholesky(covariance), np.column_stack([laws / sizes, seen]), lower=True)
    inverse = np.linalg.pinv(white[:, :3], rtol=1e-12)
    parts, sigmas = inverse @ white[:, 3], np.linalg.norm(inverse, axis=1)
    if chdtrc(len(seen) - 3, ((white[:, :3] @ parts - white[:, 3]) ** 2).sum()) < UNLIKELY:
        return f"{MORE_VOLTAGES}; here the load itself has changed"
    if sigmas.max() > SHARP * np.abs(currents).max():
        return f"{MORE_VOLTAGES}, and sensors with less noise"
    return parts / sizes, sigmas / sizes
