"""The values that are most likely, given noise on both sides of the equations.

Plain least squares would take V as exact, and V's noise would drive each R upward. So each experiment's residuals r
are weighted by their own covariance,

    S = A·Σ·Aᴴ + D

where A is their derivative with respect to the noisy signals, Σ is those signals' noise, and D is all else: mostly the
loads' own movement. Σ and D are learnt from the experiment's nulls.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, cho_factor, cho_solve, eigh
from scipy.optimize import least_squares

from diag.block import Array, Mask
from diag.identify.experiments import Experiments, Phasors
from diag.identify.model import Model

Residuals: TypeAlias = Callable[[Array, Phasors], Phasors]

ROUNDS, NOISE_ROUNDS = 3, 8
# So many of each experiment's nulls estimate the bias. At most this share of the information is put down to noise.
BIAS_NULLS, MOST_NOISE = 4, 0.75
# The equations hold to this share of their terms, for mean values and at a frequency.
EXACTNESS = 0.002
# A mean voltage is known to this share of it, apart from its sensor's errors: a sample sees some of the ripple.
MEAN_V = 5e-5
# An equation is not used if it fails to hold for more than this share of the time.
IRREGULAR = 0.002
# A step is put down to an equation whose residuals have this many times the power of its noise.
DISTURBED = 4.0
# Below this `excess`, residuals are as large as noise may be by chance.
CHANCE = 2.0


@dataclass(frozen=True)
class Fit:
    """The result for one part of a grid.

    Attributes
    ----------
    theta, covariance : the unknowns, in the order of `model.places`
    lasting : for each unknown, the share of its variance that the sensors' errors cause, and so is the same each day
    used : shape (experiments, equations): which equations count
    disturbed : the same: those that do not, since a step comes from there
    excess : for each equation, the power of its residuals over that of its noise; about 1 if the model is right
    misfit : for each equation, the size of its residuals over that of its terms
    V_excess, V_misfit : the same for each node's V, if all residuals were put down to its sensor
    odd_steps : those that were left out, as no single load and usual values would fit them
    """

    model: Model
    data: Experiments
    theta: Array
    covariance: Array
    lasting: Array
    used: Mask
    disturbed: Mask
    excess: Array
    misfit: Array
    V_excess: Array
    V_misfit: Array
    odd_steps: tuple[int, ...] = ()

    def balance(self) -> tuple[Phasors, Phasors]:
        """The two sides of each equation, for the signals as they were recorded."""
        return self.model.sides(self.theta, self.data, self.data.x, self.data.leak)


def fit(model: Model, data: Experiments, variance: Array, rounds: int = ROUNDS) -> Fit:
    """`variance` is that of the white noise on each slow signal. One round is enough to see whether values fit."""
    problem, theta = _Problem(model, data, variance), model.prior
    for number in range(rounds):
        problem.learn_noise(theta, is_first=number == 0)
        theta = problem.solve(theta, unbiased=number > 0)
    return problem.result(theta)


class _Problem:
    def __init__(self, model: Model, data: Experiments, variance: Array) -> None:
        self._model, self._data, self._spread = model, data, model.spread
        at, units = model.at, len(model.grid.units)
        self._noisy = np.r_[at["V"], at["It"].start : at["It"].start + units]
        self._is_mean = data.frequency == 0
        self._V = np.array([node.V_ref for node in model.grid.nodes])
        self._white = np.tile(np.maximum(variance[self._noisy], 1e-12), (len(data), 1))
        self._white[self._is_mean] = np.append(2 * (MEAN_V * self._V) ** 2, np.zeros(units))
        # A voltage that is not recorded may be anything. The weights then eliminate it from the equations.
        self._unknown = np.flatnonzero(~model.has["V"])
        largest = np.abs(data.x[:, at["V"]]).max(axis=1, keepdims=True)
        self._white[:, self._unknown] = (np.where(self._is_mean[:, None], 2, 30) * largest) ** 2
        self._holds = self._equations_that_hold()
        self._used, self._sigma, self._D = self._holds, self._white, np.ones(self._holds.shape)
        self._D_of_noise, self._curvature = self._D, np.zeros((len(model.prior), len(model.prior)))

    def _equations_that_hold(self) -> Mask:
        model, has, units = self._model, self._model.has, self._model.units
        nodes = model.part.closed.copy()
        nodes[units] &= has["It"][units]
        regular = self._data.x[:, model.at["irregular"]][:, units].real <= IRREGULAR
        inductors = regular & (has["V"] & has["It"] & has["d"])[units]
        count = len(self._data)
        return np.hstack([np.tile(nodes, (count, 1)), inductors, np.ones((count, len(model.sensed)), bool)])

    def _residuals(self, theta: Array, x: Phasors) -> Phasors:
        return self._model.residuals(theta, self._data, x, self._data.leak) * self._used

    def _response(self, theta: Array, x: Phasors, leak: Phasors) -> Phasors:
        """The residuals' linear part."""
        none = np.zeros_like(self._data.x)
        at_zero = self._model.residuals(theta, self._data, none, none)
        return (self._model.residuals(theta, self._data, x, leak) - at_zero) * self._used

    def _sensitivity(self, theta: Array) -> Phasors:
        """A, of the shape (experiments, equations, noisy signals)."""
        units = np.eye(self._model.at.size, dtype=complex)[self._noisy, None]
        return np.moveaxis(self._response(theta, units.repeat(len(self._data), axis=1), 0 * self._data.x), 0, -1)

    def _covariance(self, A: Phasors, D: Array) -> Phasors:
        return _firm((A * self._sigma[:, None]) @ _adjoint(A) + D[:, :, None] * np.eye(D.shape[1]))

    def _null_residuals(self, theta: Array) -> Phasors:
        """Shape (experiments, equations, nulls)."""
        nulls, leaks = self._data.nulls.swapaxes(0, 1), self._data.null_leaks.swapaxes(0, 1)
        return np.moveaxis(self._response(theta, nulls, leaks), 0, -1)

    def _sizes(self, theta: Array) -> Array:
        """Of each equation's terms."""
        model, data = self._model, self._data
        size = np.abs(model.sides(theta, data, data.x, data.leak)[0])
        V = np.abs(data.x[:, model.at["V"]])
        size[:, : len(self._V)] += 2 * np.pi * data.frequency[:, None] * model.values(theta)["C_t"] * V
        size[:, len(self._V) : len(self._V) + len(model.grid.units)] += V[:, model.units] * ~self._is_mean[:, None]
        return np.asarray(size)

    def learn_noise(self, theta: Array, is_first: bool) -> None:
        """Set Σ and D, the equations that count, and the priors' widths, for values near `theta`."""
        model, data, nodes = self._model, self._data, len(self._V)
        self._used, self._sigma = self._holds, self._white.copy()
        A, nulls = self._sensitivity(theta), self._null_residuals(theta)
        floor = (EXACTNESS * self._sizes(theta)) ** 2 + 1e-10
        floor[self._is_mean] += 1e-4
        # Around a step, a load's dI/dV is not what it is at other times.
        floor[:, :nodes] += (data.step >= 0)[:, None] * (0.5 * model.load_scale * np.abs(data.x[:, model.at["V"]])) ** 2
        D, measured = _power(nulls) + floor, np.flatnonzero(model.has["V"])
        for _ in range(NOISE_ROUNDS):  # The fixed point of the nulls' likelihood.
            W = np.linalg.inv(self._covariance(A, D + floor))
            weighted, by_V = W @ nulls, A[:, :, measured]
            D = D * _power(weighted) / _diagonal(W)
            seen = (self._sigma[:, measured] * _power(_adjoint(by_V) @ weighted)).sum(axis=1)
            expected = (self._sigma[:, measured] * _diagonal(_adjoint(by_V) @ W @ by_V)).sum(axis=1)
            scaled = self._sigma[:, measured] * (seen / np.maximum(expected, 1e-300))[:, None]
            self._sigma[:, measured] = np.maximum(scaled, 0.3 * self._white[:, measured])
        self._D = self._D_of_noise = np.where(self._used, D + floor, 1.0)
        self._leave_out_disturbed(theta, is_first)
        if is_first:
            return
        lone, variance = self._lone_residuals(theta)
        excess = self._mean_over_used(np.abs(lone) ** 2 / variance)
        self._D = self._D + np.where(excess > CHANCE, excess - 1, 0.0) * variance * ~self._is_mean[:, None]
        # A sensor may be further off than its tolerance says. Its prior then gives way, as one with heavy tails does.
        self._spread = np.clip(np.abs(theta - model.prior) / 1.5, model.spread, 5 * model.spread)

    def _leave_out_disturbed(self, theta: Array, is_first: bool) -> None:
        """Something unknown acts where a step comes from, so that node's equation does not hold in its window."""
        steps, self._used = self._data.step, self._holds.copy()
        if is_first:
            for step, node in list(self._likeliest_origins(theta)):
                self._used[steps == step, node] = False
            return
        disturbed = set(steps[steps >= 0].tolist())
        while disturbed:
            lone, variance = self._lone_residuals(theta)
            for step in list(disturbed):
                excess = (np.abs(lone) ** 2 / variance)[steps == step].mean(axis=0)
                if excess.max() > DISTURBED:
                    self._used[steps == step, excess.argmax()] = False
                else:
                    disturbed.remove(step)

    def _likeliest_origins(self, theta: Array) -> Iterator[tuple[int, int]]:
        """For each step, the node whose load explains the most of what errors in the values cannot."""
        steps = self._data.step
        if (steps < 0).all():
            return
        whitener, errors, J = self._linearised(theta, self._data.x, self._residuals)
        for step in np.unique(steps[steps >= 0]).tolist():
            own = steps == step
            flat, e = _real(J[own].reshape(-1, len(theta))), _real(errors[own].ravel())
            factor, gains = cho_factor(_firm(flat @ flat.T + np.eye(len(flat)))), {}
            for node in np.flatnonzero(self._holds[own][0, : len(self._V)]).tolist():
                pulls = block_diag(*whitener[own][:, :, node, None])
                free = _real(np.hstack([pulls, 1j * pulls]))
                weighted = cho_solve(factor, free).T
                gains[node] = weighted @ e @ np.linalg.lstsq(weighted @ free, weighted @ e)[0]
            yield from [(step, max(gains, key=gains.__getitem__))] if gains else []

    def _lone_residuals(self, theta: Array) -> tuple[Phasors, Array]:
        """Each residual, less what the others' noise explains of it; and its variance."""
        W = np.linalg.inv(self._covariance(self._sensitivity(theta), self._D_of_noise))
        return (W @ self._residuals(theta, self._data.x)[..., None])[..., 0] / _diagonal(W), 1 / _diagonal(W)

    def _voltage_errors(self, theta: Array) -> tuple[Array, Array]:
        """A line of almost no impedance lets its nodes' equations hide an error in V. This shows it."""
        A, n, counted = self._sensitivity(theta), len(self._V), ~self._is_mean
        weights = _adjoint(A[:, :, :n]) @ np.linalg.inv(self._covariance(A, self._D_of_noise))
        precision = np.maximum(_diagonal(weights @ A[:, :, :n])[counted], 1e-300)
        power = (np.abs(weights @ self._residuals(theta, self._data.x)[..., None])[counted, :, 0] ** 2 / precision).sum(
            axis=0
        )
        size = (np.abs(self._data.x[counted, :n]) ** 2 * precision).sum(axis=0)
        return power / max(counted.sum(), 1) * self._model.has["V"], np.sqrt(power / np.maximum(size, 1e-200))

    def _mean_over_used(self, x: Array) -> Array:
        counted = self._used & ~self._is_mean[:, None]
        return np.asarray((x * counted).sum(axis=0) / np.maximum(counted.sum(axis=0), 1))

    def _whitened(self, theta: Array, x: Phasors, residuals: Residuals) -> tuple[Phasors, Phasors, Phasors]:
        """S^(−1/2), the residuals of the signals `x` times that, and the most likely true signals."""
        A = self._sensitivity(theta)
        whitener = np.linalg.inv(np.linalg.cholesky(self._covariance(A, self._D)))
        errors = whitener @ residuals(theta, x)[..., None]
        x = x.copy()
        x[:, self._noisy] -= self._sigma * (_adjoint(whitener @ A) @ errors)[..., 0]
        return whitener, errors[..., 0], x

    def _linearised(self, theta: Array, x: Phasors, residuals: Residuals) -> tuple[Phasors, Phasors, Phasors]:
        """S^(−1/2), the whitened residuals, and their derivatives for one standard deviation of each prior.

        Taken at the likely true signals, these give the cost's exact gradient, though S depends on the values too.
        """
        whitener, errors, x = self._whitened(theta, x, residuals)
        moved = residuals(theta + np.diag(1e-6 * self._spread), x) - residuals(theta, x)
        return whitener, errors, whitener @ np.moveaxis(moved, 0, -1) / 1e-6

    def _of_noise(self, theta: Array) -> tuple[Array, Array]:
        """What noise alone adds to the cost's gradient and to its curvature, on average.

        A load's wander is in the residuals, and it also moves the voltages. That would bias all admittances downward.
        """
        data, gradient, curvature = self._data, np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        counted = self._used & ~self._is_mean[:, None]

        def residuals(leak: Phasors, theta: Array, x: Phasors) -> Phasors:
            return self._model.residuals(theta, data, x, leak) * counted

        for k in range(BIAS_NULLS):
            chosen = np.arange(len(data)), (BIAS_NULLS * np.arange(len(data)) + k) % data.nulls.shape[1]
            linear = self._linearised(theta, data.nulls[chosen], partial(residuals, data.null_leaks[chosen]))
            errors, J = (_real(x[counted]) for x in linear[1:])
            gradient, curvature = gradient + J.T @ errors, curvature + J.T @ J
        return gradient / BIAS_NULLS, curvature / BIAS_NULLS

    def solve(self, start: Array, unbiased: bool) -> Array:
        prior, spread, x = self._model.prior, self._spread, self._data.x
        # The solver's first step is as long as its start, which must not throw a logarithm far off. So it starts at 0.
        first = (start - prior) / spread

        def errors(z: Array) -> Array:
            return np.append(_real(self._whitened(start + spread * z, x, self._residuals)[1][self._used]), first + z)

        def jacobian(z: Array) -> Array:
            J = self._linearised(start + spread * z, x, self._residuals)[2]
            return np.vstack([_real(J[self._used]), np.eye(len(z))])

        aim = np.zeros(1)
        if unbiased:  # The least residuals that have the noise's own gradient.
            J = jacobian(0 * first)
            gradient, self._curvature = self._of_noise(start)
            aim = J @ np.linalg.solve(_firm(J.T @ J), gradient)
        found = least_squares(lambda z: errors(z) - aim, 0 * first, jacobian, ftol=1e-3, max_nfev=20)
        return np.asarray(start + spread * found.x)

    def result(self, theta: Array) -> Fit:
        whitener, _, J = self._linearised(theta, self._data.x, self._residuals)
        flat = _real(J[self._used])
        # Noise in the signals looks like information. In each direction, the share that it makes up is taken out.
        shares, directions = eigh(self._curvature, _firm(flat.T @ flat + np.eye(len(theta))))
        directions /= 1 - shares.clip(0, MOST_NOISE)
        covariance, response = directions @ directions.T, (directions * (1 - shares.clip(0, MOST_NOISE))) @ directions.T
        # How far the nulls themselves would move the values. That holds also if the noise is not as S has it.
        pulls = 2 * np.moveaxis(_adjoint(J) @ (whitener @ self._null_residuals(theta)), 1, 0).reshape(len(theta), -1)
        moves = response @ np.hstack([pulls.real, pulls.imag])
        seen = (moves**2).sum(axis=1) / (2 * self._data.nulls.shape[1]) + (response**2).sum(axis=1)
        scale = self._spread * np.sqrt(np.maximum(seen / np.diag(covariance), 1.0))
        lone, variance = self._lone_residuals(theta)
        excess, sizes = self._mean_over_used(np.abs(lone) ** 2 / variance), self._sizes(theta)
        misfit = np.sqrt(excess / np.maximum(self._mean_over_used(sizes**2 / variance), 1e-300))
        lasting = (response[:, self._model.of_sensors] ** 2).sum(axis=1) / np.maximum(seen, np.diag(covariance))
        covariance *= np.outer(scale, scale)
        used, disturbed = self._used, self._holds & ~self._used
        return Fit(
            self._model,
            self._data,
            theta,
            covariance,
            lasting,
            used,
            disturbed,
            excess,
            misfit,
            *self._voltage_errors(theta),
        )


def _real(x: Phasors) -> Array:
    """Complex numbers of variance 1, as twice as many real ones of variance 1."""
    return np.asarray(np.sqrt(2) * np.concatenate([x.real, x.imag]))


def _firm(x: NDArray[Any]) -> NDArray[Any]:
    """A matrix that stays positive definite through rounding, also at the absurd values that wrong data leads to."""
    return x * (1 + 1e-12 * np.eye(x.shape[-1]))


def _adjoint(x: Phasors) -> Phasors:
    return x.conj().swapaxes(-1, -2)


def _diagonal(x: Phasors) -> Array:
    return np.asarray(np.diagonal(x, axis1=-2, axis2=-1).real)


def _power(x: Phasors) -> Array:
    return np.asarray((np.abs(x) ** 2).mean(axis=-1))
