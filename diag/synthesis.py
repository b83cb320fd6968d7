"""Proposition 3.1: the filter N(p)/a(p) that estimates one unknown input and ignores the other."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Protocol

import numpy as np

from diag.block import Array, DesignError
from diag.grid import Unit
from diag.model import closed_loop

Target = Literal["actuator", "disturbance"]


class DesignStore(Protocol):
    """Keeps designs between processes. A dict will do."""

    def get(self, key: str, /) -> list[list[float]] | None: ...

    def __setitem__(self, key: str, value: list[list[float]], /) -> None: ...


@dataclass(frozen=True)
class Dae:
    """Equations (5) and (11): (p·H1 + H0)·X + B·Y + F·f + ω = 0, with Y = (V, I_t, v, V_ref) and ω = (δ, ζ).

    f is the input to estimate. X holds the state and the input to decouple.
    """

    H0: Array
    H1: Array
    B: Array
    F: Array


@dataclass(frozen=True)
class FilterDesign:
    """N(p) = Σ pʲ·N[j] over a(p) = Π (p + pole), for the model `dae`."""

    dae: Dae
    poles: tuple[float, ...]
    N: Array

    @property
    def from_measurements(self) -> Array:
        """The numerator −N(p)·B of equations (6) and (12), which acts on Y."""
        return -self.N @ self.dae.B

    @property
    def from_target(self) -> Array:
        """The numerator N(p)·F, through which the estimate follows f."""
        return self.N @ self.dae.F

    @property
    def noise_gains(self) -> Array:
        """The squared H₂ norm from each entry of ω."""
        omega, scaling = _time_scale(self.poles)
        scaled = self.N * scaling[:, None]
        return omega * np.einsum("jc,jk,kc->c", scaled, _gramian(np.array(self.poles) / omega), scaled)

    @property
    def gamma(self) -> float:
        """γ = ‖N(p)/a(p)‖², the squared H₂ norm that the design minimises."""
        return float(self.noise_gains.sum())


def unit_dae(unit: Unit, target: Target) -> Dae:
    """The unit's closed loop as a DAE that isolates f_a ("actuator") or d ("disturbance")."""
    A, B, D, E = closed_loop(unit)
    wanted, decoupled = (E, D) if target == "actuator" else (D, E)
    eye, zeros, column = np.eye(3), np.zeros((3, 3)), np.zeros((3, 1))
    return Dae(
        H0=np.block([[A, decoupled[:, None]], [eye, column]]),
        H1=np.block([[-eye, column], [zeros, column]]),
        B=np.block([[zeros, B[:, None]], [-eye, column]]),
        F=np.concatenate([wanted, np.zeros(3)]),
    )


def design_filter(
    unit: Unit, target: Target, poles: tuple[float, ...], store: DesignStore | None = None
) -> FilterDesign:
    """The actuator fault estimator ("actuator") or pre-filter 1 ("disturbance") of least H₂ norm."""
    bare = Unit("", float(unit.R_t), float(unit.L_t), float(unit.C_t), tuple(unit.gains), 0.0)  # type: ignore[arg-type]
    key = repr(("proposition 3.1", target, bare.R_t, bare.L_t, bare.C_t, bare.K, tuple(poles)))
    N = store.get(key) if store is not None else None
    if N is None:
        N = _numerator(bare, target, tuple(poles)).tolist()
        if store is not None:
            store[key] = N
    return FilterDesign(unit_dae(unit, target), tuple(poles), np.array(N))


def observable_form(poles: Array) -> tuple[Array, Array]:
    """A_r and C_r of equation (9)."""
    order = len(poles)
    A = np.eye(order, k=-1)
    A[:, -1] = -np.poly(-poles)[:0:-1]
    return A, np.eye(order)[-1:]


def _time_scale(poles: tuple[float, ...]) -> tuple[float, Array]:
    """A rate ω that brings the poles near 1, and the factors that turn N[j] into coefficients of (p/ω)ʲ."""
    omega = float(np.exp(np.mean(np.log(poles))))
    return omega, omega ** np.arange(-len(poles), 0.0)


def _gramian(poles: Array) -> Array:
    """The observability Gramian X of (A_r, C_r), from AᵀX + XA = −CᵀC."""
    A, C = observable_form(poles)
    eye = np.eye(len(A))
    lyapunov = np.kron(eye, A.T) + np.kron(A.T, eye)
    return np.linalg.solve(lyapunov, -(C.T @ C).ravel()).reshape(A.shape).astype(float)


@lru_cache(maxsize=4096)
def _numerator(unit: Unit, target: Target, poles: tuple[float, ...]) -> Array:
    """Problem (10), in scaled time. Decoupling and unit gain are solved first, so they hold to rounding."""
    omega, scaling = _time_scale(poles)
    particular, free = _admissible(unit_dae(unit, target), omega, len(poles))
    size = np.linalg.norm(particular)
    scaled = size * _least_h2(particular / size, free, np.array(poles) / omega)
    return scaled / scaling[:, None]


def _admissible(dae: Dae, omega: float, order: int) -> tuple[Array, Array]:
    """All solutions of (10a), N·H̄ = 0, and (10b), N₀·F = a(0): one solution, and a basis to add to it."""
    from scipy.linalg import null_space

    H_bar = np.kron(np.eye(order, order + 1), dae.H0) + np.kron(np.eye(order, order + 1, k=1), omega * dae.H1)
    constraints = np.vstack([H_bar.T, np.kron(np.eye(order)[0], dae.F)])
    wanted = np.eye(len(constraints))[-1]  # a(0) = 1 in scaled time
    columns = np.linalg.norm(constraints, axis=0)
    columns[columns == 0] = 1
    rows = np.linalg.norm(constraints / columns, axis=1)
    rows[rows == 0] = 1
    balanced = constraints / columns / rows[:, None]
    free = np.linalg.qr(null_space(balanced) / columns[:, None])[0]
    particular = np.linalg.lstsq(balanced, wanted / rows, rcond=None)[0] / columns
    return particular - free @ (free.T @ particular), free


def _least_h2(particular: Array, free: Array, poles: Array) -> Array:
    """Minimise γ under the two matrix inequalities of (10c)."""
    import cvxpy as cp

    order = len(poles)
    A, C = observable_form(poles)
    # States in which the observability Gramian is the identity keep the inequalities well scaled.
    S = np.linalg.cholesky(_gramian(poles)).T
    S = S / np.linalg.norm(S @ particular.reshape(order, 6))
    A, C = S @ A @ np.linalg.inv(S), C @ np.linalg.inv(S)
    C = C / np.linalg.norm(C)
    z, Q, gamma = cp.Variable(free.shape[1]), cp.Variable((order, order), symmetric=True), cp.Variable((1, 1))
    B = S @ cp.reshape(particular + free @ z, (order, 6), order="C")
    inequalities = [
        cp.bmat([[A @ Q + Q @ A.T, B], [B.T, -np.eye(6)]]) << 0,
        cp.bmat([[gamma, C @ Q], [Q @ C.T, Q]]) >> 0,
    ]
    try:
        cp.Problem(cp.Minimize(gamma[0, 0]), inequalities).solve(solver=cp.CLARABEL)
    except cp.SolverError:
        z.value = None
    if z.value is None:
        raise DesignError("poles", "the solver found no filter for these poles; bring them closer together")
    return (particular + free @ z.value).reshape(order, 6)
