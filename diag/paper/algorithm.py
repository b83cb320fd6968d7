"""Algorithm 1, part II: tell load steps from line faults, then estimate the faulty current."""

from typing import NamedTuple

import numpy as np

from diag.block import Array
from diag.jit import kernel
from diag.paper.parity import ParitySpace

# The columns of a step's result.
P_HAT, F_HAT, STATUS, RESIDUAL = range(4)


class Constants(NamedTuple):
    """A parity space as the kernels take it: matrices transposed, so that each product runs along rows."""

    W: Array
    Z: Array
    weighted_Z: Array
    variances: Array  # the diagonal of Σ_Ω
    alpha: float
    eta: float
    settling: int  # steps to let pass after a start, before the window begins to fill

    @classmethod
    def of(cls, parity: ParitySpace, alpha: float, eta: float, settling: int) -> "Constants":
        matrices = (parity.W.T, parity.Z.T, parity.weighted_Z.T)
        W, Z, weighted_Z = (np.array(matrix, order="C") for matrix in matrices)
        return cls(W, Z, weighted_Z, parity.covariance.diagonal().copy(), float(alpha), float(eta), settling)


class State(NamedTuple):
    """What the algorithm remembers from step to step."""

    residuals: Array  # r̃ over the window
    regressors: Array  # 1/V over the window
    counts: Array  # known steps in a row; k − 𝒯(k) of equation (23)
    prior: Array  # P̂ from the last step inside the thresholds
    result: Array

    @classmethod
    def fresh(cls, window: int) -> "State":
        result = np.array([np.nan, np.nan, 0.0, np.nan])
        return cls(np.zeros(window), np.zeros(window), np.zeros(2), np.array([np.nan]), result)


@kernel
def run_steps(c: Constants, s: State, residuals: Array, regressors: Array) -> Array:
    """One row of results for each step. A NaN empties the window and leaves the estimates as they are."""
    T, rows = c.W.shape
    results, work = np.empty((len(residuals), len(s.result))), np.empty((4, rows))
    Upsilon, Psi, weighted_Psi, weighted_ones = work[0], work[1], work[2], work[3]
    _combine(c.weighted_Z, np.ones(T), weighted_ones)
    ones_weight = _dot(c.Z.sum(axis=0), weighted_ones)
    for k in range(len(residuals)):
        _push(s.residuals, residuals[k])
        _push(s.regressors, regressors[k])
        s.counts[0] = 0 if np.isnan(residuals[k]) else s.counts[0] + 1
        if s.counts[0] >= T + c.settling:
            _combine(c.W, s.residuals, Upsilon)
            _combine(c.Z, s.regressors, Psi)
            _combine(c.weighted_Z, s.regressors, weighted_Psi)
            P = weighted_load_estimate(Upsilon, Psi, weighted_Psi)
            s.result[RESIDUAL] = residual_over_threshold(c, Upsilon, Psi, weighted_Psi, P)
            if s.result[STATUS] < 2:
                _discriminate(s, T, P, s.result[RESIDUAL] > 1)
            else:
                regularised_estimate(Upsilon, Psi, weighted_Psi, weighted_ones, ones_weight, c.eta, s.result)
        else:
            _wait(s, residuals[k] / regressors[k])
        for column in range(len(s.result)):
            results[k, column] = s.result[column]
    return results


@kernel
def weighted_load_estimate(Upsilon: Array, Psi: Array, weighted_Psi: Array) -> float:
    """Equation (21): P̂ = (ΨᵀΣ⁻¹Ψ)⁻¹·ΨᵀΣ⁻¹·Υ."""
    return _dot(weighted_Psi, Upsilon) / _dot(weighted_Psi, Psi)


@kernel
def residual_over_threshold(c: Constants, Upsilon: Array, Psi: Array, weighted_Psi: Array, P: float) -> float:
    """The largest entry of equation (22), Υ̃ = Υ − Ψ·P̂, as a multiple of its Chebyshev threshold α·√Var.

    Var = diag((I − ΨΦ)·Σ) = diag(Σ) − Ψ²/(ΨᵀΣ⁻¹Ψ).
    """
    load_variance, worst = 1 / _dot(weighted_Psi, Psi), 0.0
    for row in range(len(Upsilon)):
        variance = c.variances[row] - Psi[row] ** 2 * load_variance
        if variance > 0:
            worst = max(worst, (Upsilon[row] - Psi[row] * P) ** 2 / variance)
    return np.sqrt(worst) / c.alpha


@kernel
def status_rule(steps_outside: float, T: int) -> int:
    """Equation (24): σ is 1 after T/2 steps outside the thresholds, and 2 after T."""
    return 2 if steps_outside >= T else 1 if steps_outside >= T / 2 else 0


@kernel
def regularised_estimate(
    Upsilon: Array, Psi: Array, weighted_Psi: Array, weighted_ones: Array, K22: float, eta: float, result: Array
) -> None:
    """Equation (28): (P̂, f̂_I) = K⁻¹·(ΓᵀΣ⁻¹Υ + η·ν₁ᵀν₁·Θ̂₋), with Γ = [Ψ, Z·1] and K = ΓᵀΣ⁻¹Γ + η·ν₁ᵀν₁.

    It is solved for the change in P̂, which keeps its digits at any η. A singular K leaves P̂ as it is.
    """
    K11, K12, prior = _dot(weighted_Psi, Psi), _dot(weighted_ones, Psi), result[P_HAT]
    b1, b2 = _dot(weighted_Psi, Upsilon) - K11 * prior, _dot(weighted_ones, Upsilon) - K12 * prior
    information = max(K11 - K12**2 / K22, 0.0) + eta
    change = (b1 - K12 * b2 / K22) / information if information > 0 else 0.0
    result[P_HAT], result[F_HAT] = prior + change, (b2 - K12 * change) / K22


@kernel
def _discriminate(s: State, T: int, P: float, outside: bool) -> None:
    """Step (e). At the alarm, P̂ goes back to its last value from before the thresholds were crossed."""
    s.counts[1] = s.counts[1] + 1 if outside else 0
    if not outside or np.isnan(s.prior[0]):
        s.prior[0] = P
    s.result[STATUS] = status_rule(s.counts[1], T)
    s.result[P_HAT], s.result[F_HAT] = s.prior[0] if s.result[STATUS] == 2 else P, 0.0


@kernel
def _wait(s: State, P: float) -> None:
    """While the window fills, nothing is decided. Until it has filled once, the whole residual counts as load."""
    s.counts[1], s.result[RESIDUAL] = 0, np.nan if np.isnan(P) else 0.0
    if np.isnan(s.prior[0]) and not np.isnan(P):
        s.result[P_HAT], s.result[F_HAT] = P, 0.0


@kernel
def _push(window: Array, newest: float) -> None:
    for k in range(len(window) - 1):
        window[k] = window[k + 1]
    window[-1] = newest


@kernel
def _combine(rows: Array, weights: Array, out: Array) -> None:
    """out = weights · rows."""
    out[:] = 0.0
    for k in range(len(weights)):
        weight = weights[k]
        for j in range(len(out)):
            out[j] += weight * rows[k, j]


@kernel
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total
