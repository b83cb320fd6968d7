"""Algorithm 1, part II: tell load steps from line faults, then estimate the faulty current."""

import numpy as np

from diag.block import Array
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import Record
from diag.paper.parity import ParitySpace

# The columns of a step's result. FILLING is 1 while the window is not full, and nothing is decided.
P_HAT, F_HAT, STATUS, RESIDUAL, FILLING = range(5)
# The rows of the steps and of the window. After them comes r̃ under each deviation that the tolerances allow.
REGRESSOR, NOMINAL = range(2)

# One unit's settings, and what the algorithm remembers from step to step.
DECISION = np.dtype(
    [
        ("alpha", float),
        ("eta", float),
        ("settling", np.int64),  # steps to let pass after a start, before the window begins to fill
        ("rolls_back", np.bool_),  # whether the prior is taken from before the thresholds were crossed
        ("stride", np.int64),  # samples in a step
        ("first_generator", np.int64),  # its span in the array of generators
        ("last_generator", np.int64),
        ("filled", np.int64),  # samples of the step so far
        ("known", np.int64),  # known steps in a row
        ("outside", np.int64),  # k − 𝒯(k) of equation (23)
        ("prior", float),  # P̂ from the last step inside the thresholds
        ("result", float, 5),
    ],
    align=True,
)
FRESH = {"prior": np.nan, "result": (np.nan, np.nan, 0.0, np.nan, 1.0)}


def parity_table(parity: ParitySpace) -> Array:
    """A parity space as the kernels take it: the rows of O⊥ᵀ, (O⊥Z₁)ᵀ and (Σ⁻¹O⊥Z₁)ᵀ, then Z̄, Σ⁻¹Z̄ and diag(Σ)."""
    weighted_Z = parity.weighted_Z
    vectors = (parity.Z.sum(axis=1), weighted_Z.sum(axis=1), parity.covariance.diagonal())
    return np.ascontiguousarray(np.vstack([parity.W.T, parity.Z.T, weighted_Z.T, *vectors]))


@kernel
def run_steps(s: Record, table: Array, window: Array, steps: Array) -> Array:
    """One row of results for each column of `steps`. A NaN empties the window and leaves the estimates as they are."""
    T = window.shape[1]
    W, Z, weighted_Z = table[:T], table[T : 2 * T], table[2 * T : 3 * T]
    ones, weighted_ones, variances = table[3 * T], table[3 * T + 1], table[3 * T + 2]
    results, work = np.empty((steps.shape[1], 5)), np.empty((4, table.shape[1]))
    Upsilon, Psi, weighted_Psi, deviated = work[0], work[1], work[2], work[3]
    for k in range(steps.shape[1]):
        for row in range(len(window)):
            for j in range(T - 1):
                window[row, j] = window[row, j + 1]
            window[row, T - 1] = steps[row, k] - steps[NOMINAL, k] if row > NOMINAL else steps[row, k]
        s.known = 0 if np.isnan(steps[NOMINAL, k]) else s.known + 1
        s.result[FILLING] = s.known < T + s.settling
        if s.result[FILLING]:
            _wait(s, steps[NOMINAL, k] / steps[REGRESSOR, k])
        else:
            _combine(W, window[NOMINAL], Upsilon)
            _combine(Z, window[REGRESSOR], Psi)
            _combine(weighted_Z, window[REGRESSOR], weighted_Psi)
            threshold = s.alpha
            for row in range(NOMINAL + 1, len(window)):  # What each deviation alone would leave in Υ̃.
                _combine(W, window[row], deviated)
                threshold += largest_entry(variances, deviated, Psi, weighted_Psi)
            s.result[RESIDUAL] = largest_entry(variances, Upsilon, Psi, weighted_Psi) / threshold
            if s.result[STATUS] < 2:
                _discriminate(s, T, weighted_load_estimate(Upsilon, Psi, weighted_Psi))
            else:
                regularised_estimate(s, Upsilon, Psi, weighted_Psi, ones, weighted_ones)
        for column in range(5):
            results[k, column] = s.result[column]
    return results


@kernel
def weighted_load_estimate(Upsilon: Array, Psi: Array, weighted_Psi: Array) -> float:
    """Equation (21): P̂ = (ΨᵀΣ⁻¹Ψ)⁻¹·ΨᵀΣ⁻¹·Υ."""
    return _dot(weighted_Psi, Upsilon) / _dot(weighted_Psi, Psi)


@kernel
def largest_entry(variances: Array, Upsilon: Array, Psi: Array, weighted_Psi: Array) -> float:
    """The largest entry of equation (22), Υ̃ = Υ − Ψ·P̂, in its own standard deviations. Chebyshev's threshold is α.

    Var = diag((I − ΨΦ)·Σ) = diag(Σ) − Ψ²/(ΨᵀΣ⁻¹Ψ).
    """
    P, load_variance, worst = weighted_load_estimate(Upsilon, Psi, weighted_Psi), 1 / _dot(weighted_Psi, Psi), 0.0
    for row in range(len(Upsilon)):
        entry, variance = Upsilon[row] - Psi[row] * P, variances[row] - Psi[row] * Psi[row] * load_variance
        if variance > 0:
            worst = max(worst, entry * entry / variance)
    return float(np.sqrt(worst))


@kernel
def status_rule(steps_outside: int, T: int) -> int:
    """Equation (24): σ is 1 after T/2 steps outside the thresholds, and 2 after T."""
    return 2 if steps_outside >= T else 1 if 2 * steps_outside >= T else 0


@kernel
def regularised_estimate(
    s: Record, Upsilon: Array, Psi: Array, weighted_Psi: Array, ones: Array, weighted_ones: Array
) -> None:
    """Equation (28): (P̂, f̂_I) = K⁻¹·(ΓᵀΣ⁻¹Υ + η·ν₁ᵀν₁·Θ̂₋), with Γ = [Ψ, Z·1] and K = ΓᵀΣ⁻¹Γ + η·ν₁ᵀν₁.

    It is solved for the change in P̂, which keeps its digits at any η. A singular K leaves P̂ as it is.
    """
    K11, K12, K22 = _dot(weighted_Psi, Psi), _dot(weighted_ones, Psi), _dot(weighted_ones, ones)
    prior = s.result[P_HAT]
    b1, b2 = _dot(weighted_Psi, Upsilon) - K11 * prior, _dot(weighted_ones, Upsilon) - K12 * prior
    information = max(K11 - K12 * K12 / K22, 0.0) + s.eta
    change = (b1 - K12 * b2 / K22) / information if information > 0 else 0.0
    s.result[P_HAT], s.result[F_HAT] = prior + change, (b2 - K12 * change) / K22


@kernel
def _discriminate(s: Record, T: int, P: float) -> None:
    """Step (e). At the alarm, P̂ may go back to its last value from before the thresholds were crossed."""
    s.outside = s.outside + 1 if s.result[RESIDUAL] > 1 else 0
    if s.outside == 0 or np.isnan(s.prior) or not s.rolls_back:
        s.prior = P
    s.result[STATUS] = status_rule(s.outside, T)
    s.result[P_HAT], s.result[F_HAT] = s.prior if s.result[STATUS] == 2 else P, 0.0


@kernel
def _wait(s: Record, P: float) -> None:
    """While the window fills, nothing is decided. Until it has filled once, the whole residual counts as load."""
    s.outside, s.result[RESIDUAL] = 0, np.nan if np.isnan(P) else 0.0
    if np.isnan(s.prior) and not np.isnan(P):
        s.result[P_HAT], s.result[F_HAT] = P, 0.0


@kernel
def _combine(rows: Array, weights: Array, out: Array) -> None:
    """out = weights · rows."""
    for j in range(len(out)):
        out[j] = 0.0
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
