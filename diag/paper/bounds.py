"""The error of the faulty-current estimate beside its bounds. It needs the truth, and so is no block."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diag.block import Array, Samples
from diag.filters import StepMeans
from diag.kernels.kernel_data import measurements
from diag.paper.algorithm import F_HAT, P_HAT, STATUS
from diag.paper.design import LineDesign
from diag.paper.parity import ParitySpace
from diag.paper.residual import whole_run

# P̂₋ at the alarm: Algorithm 1's last estimate, the one from before the threshold was crossed, or always the truth.
Prior = Literal["last", "earlier", "exact"]


class Bounded(NamedTuple):
    """One value for each full window, in amperes. `error` is NaN where Algorithm 1 is not yet estimating."""

    error: Array  # f̂_I less the window's mean of f_I
    printed: Array
    corrected: Array
    misfit: Array  # the share of the error that comes from outside the theorem's model


@dataclass(frozen=True)
class Windows:
    """Each row is one window of T steps.

    Attributes
    ----------
    Psi : Ψ = O⊥·Z₁·(1/V)
    P, f_mean : the true load at the window's start, and the true mean of f_I
    changes : Δf and ΔP, shape (2, windows, T)
    unexplained : Υ − O⊥·Z₁·(f_I + P/V). The theorem takes this for noise of zero mean.
    """

    parity: ParitySpace
    Psi: Array
    P: Array
    f_mean: Array
    changes: Array
    unexplained: Array

    @cached_property
    def variation(self) -> Array:
        """‖Δf‖₂ + ‖ΔP‖₂."""
        return np.asarray(np.linalg.norm(self.changes, axis=2).sum(axis=0))


def printed_terms(w: Windows, eta: float) -> tuple[Array, Array]:
    """The bound (29) as printed: its first term, and the factor on |P − P̂₋| in its second."""
    Z_bar = w.parity.Z.sum(axis=1)
    least, greatest = np.linalg.eigvalsh(w.parity.covariance)[[0, -1]]
    along = w.Psi @ Z_bar / (Z_bar @ Z_bar)
    M_greatest = (w.Psi**2).sum(axis=1) + Z_bar @ Z_bar
    M_least = ((w.Psi - along[:, None] * Z_bar) ** 2).sum(axis=1) * (Z_bar @ Z_bar) / M_greatest
    gain = greatest / (M_least + eta * greatest) * np.sqrt(M_greatest) / least * np.linalg.norm(w.parity.Z, 2)
    return gain * w.variation, greatest / least * along


def error_gains(w: Windows, eta: float) -> tuple[Array, Array]:
    """The exact error is ν₂K⁻¹ΓᵀΣ⁻¹·(O⊥Z₁·(Δf + ΔP) + Ω) − η·ν₂K⁻¹ν₁ᵀ·(P − P̂₋). These are its two gains.

    Ψ is split into its part along Z̄ = O⊥·Z₁·1 and the rest, which keeps the digits where K is nearly singular.
    """
    Z_bar, weighted_Z_bar = w.parity.Z.sum(axis=1), w.parity.weighted_Z.sum(axis=1)
    along = w.Psi @ weighted_Z_bar / (Z_bar @ weighted_Z_bar)
    rest = w.Psi - along[:, None] * Z_bar
    weighted_rest = rest @ np.linalg.inv(w.parity.covariance)
    information = (rest * weighted_rest).sum(axis=1) + eta
    gain = weighted_Z_bar / (Z_bar @ weighted_Z_bar) - (along / information)[:, None] * weighted_rest
    return gain, along * eta / information


def expected_error(w: Windows, eta: float) -> Array:
    """E[f̂_I − f̄_I] in the theorem's own model (26) with P̂₋ = P. It is algebra: no noise, plant or filter enters."""
    return np.asarray(((error_gains(w, eta)[0] @ w.parity.Z) * w.changes.sum(axis=0)).sum(axis=1))


def corrected_first_term(w: Windows, gain: Array) -> Array:
    """Cauchy-Schwarz on the exact error: ‖ν₂K⁻¹ΓᵀΣ⁻¹O⊥Z₁‖₂·(‖Δf‖₂ + ‖ΔP‖₂)."""
    return np.asarray(np.linalg.norm(gain @ w.parity.Z, axis=1) * w.variation)


class ErrorAnalysis:
    """One unit over one whole run, with its true load `P` and faulty current `fI`. `time` is each window's end."""

    def __init__(self, design: LineDesign, samples: Samples, P: Array, fI: Array) -> None:
        self._design, parity, T = design, design.parity, design.parity.W.shape[1]
        residual, regressor = whole_run(design.residual, measurements(samples, len(samples.V)), 1)
        steps = [StepMeans(design.stride).run(x)[0] for x in (residual, regressor, P, P * regressor, fI)]
        self._residuals, self._regressors = steps[:2]
        self.time = samples.time[T * design.stride - 1 :: design.stride]
        residuals, regressors, loads, currents, faults = (sliding_window_view(x, T) for x in steps)
        f_mean = faults.mean(axis=1)
        changes = np.array([faults - f_mean[:, None], currents - loads[:, :1] * regressors])
        unexplained = residuals @ parity.W.T - (currents + faults) @ parity.Z.T
        self.windows = Windows(parity, regressors @ parity.Z.T, loads[:, 0], f_mean, changes, unexplained)

    def at(self, eta: float, noise_free: "ErrorAnalysis") -> dict[Prior, Bounded]:
        """Algorithm 1 with the weight `eta`, for each prior.

        What is unexplained in the same run without noise is the misfit of the theorem's model: the error of sampling
        a continuous plant.
        """
        w, T = self.windows, self._design.parity.W.shape[1]
        (printed, printed_factor), (gain, factor) = printed_terms(w, eta), error_gains(w, eta)
        corrected, misfit = corrected_first_term(w, gain), np.abs((gain * noise_free.windows.unexplained).sum(axis=1))
        found: dict[Prior, Bounded] = {}
        for prior in ("last", "earlier"):
            steps = self._design.results(self._residuals, self._regressors, eta=eta, rolls_back=prior == "earlier")
            before, now = steps[T - 2 : -1], steps[T - 1 :]
            error = np.where(before[:, STATUS] == 2, now[:, F_HAT] - w.f_mean, np.nan)
            prior_error = w.P - before[:, P_HAT]
            second_printed, second = np.abs(printed_factor * prior_error), factor * prior_error
            found[prior] = Bounded(error, printed + second_printed, corrected + np.abs(second), misfit)
        return found | {"exact": Bounded(error - second, printed, corrected, misfit)}
