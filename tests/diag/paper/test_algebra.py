"""The parity space and the kernels, against the paper's equations written out in NumPy."""

import numpy as np
import pytest

from diag.local import LocalSamples
from diag.paper.algorithm import F_HAT, P_HAT, RESIDUAL, STATUS, State, run_steps, status_rule
from diag.paper.block import Steps, design_line_block
from tests.support.cases import case, sampled

SCENARIO = case(stop=1.0)
GRID, T = SCENARIO.grid.averaged(), 20


@pytest.fixture(scope="module")
def design():
    return design_line_block(GRID, 0, 1e-5, SCENARIO.diagnosis)


def test_the_parity_space_removes_any_initial_state(design):
    W, G, rng = design.parity.W, design.residual.pre_filter_2, np.random.default_rng(0)
    np.testing.assert_allclose(W @ W.T, np.eye(T - 3), atol=1e-12)
    steps = rng.normal(size=T)
    residuals = G.run(1000 * rng.normal(size=3), np.repeat(steps, design.stride)[None]).reshape(T, -1).mean(axis=1)
    np.testing.assert_allclose(W @ residuals, design.parity.Z @ steps, atol=1e-9)


def test_the_covariance_is_that_of_the_plants_noise(design):
    samples, _ = sampled(SCENARIO, "averaged")
    residuals, regressors, _ = Steps(design).run(LocalSamples.of(samples, 0, GRID.links[0]))
    windows = [np.lib.stride_tricks.sliding_window_view(x, T) for x in (residuals, regressors)]
    noise = windows[0] @ design.parity.W.T - 100 * windows[1] @ design.parity.Z.T
    white = np.linalg.solve(np.linalg.cholesky(design.parity.covariance), noise.T)
    np.testing.assert_allclose(white.std(axis=1), 1, atol=0.15)


def one_step(design, status, prior, eta):
    """The kernel's result for one random window, and that window's Υ and Ψ."""
    rng, state = np.random.default_rng(1), State.fresh(T)
    residuals, regressors = 2 + 0.01 * rng.normal(size=T), 1 / (48 + rng.normal(size=T))
    state.residuals[1:], state.regressors[1:], state.counts[0] = residuals[:-1], regressors[:-1], 100
    state.result[STATUS], state.result[P_HAT] = status, prior
    result = run_steps(design.constants._replace(eta=eta), state, residuals[-1:], regressors[-1:])[0]
    return result, design.parity.W @ residuals, design.parity.Z @ regressors


def test_load_estimate_and_thresholds(design):
    result, Upsilon, Psi = one_step(design, 0, np.nan, 1.0)
    Sigma = design.parity.covariance
    Phi = Psi @ np.linalg.inv(Sigma) / (Psi @ np.linalg.inv(Sigma) @ Psi)
    rest = np.eye(T - 3) - np.outer(Psi, Phi)
    assert result[P_HAT] == pytest.approx(Phi @ Upsilon)
    assert result[RESIDUAL] == pytest.approx(
        np.max(np.abs(rest @ Upsilon) / (20 * np.sqrt(np.diag(rest @ Sigma @ rest.T))))
    )


@pytest.mark.parametrize("eta", [0.0, 0.1, 1e8])
def test_regularised_estimate(design, eta):
    result, Upsilon, Psi = one_step(design, 2, 90.0, eta)
    Gamma = np.column_stack([Psi, design.parity.Z.sum(axis=1)])
    weighted, held = Gamma.T @ np.linalg.inv(design.parity.covariance), np.diag([eta, 0])
    expected = np.linalg.solve(weighted @ Gamma + held, weighted @ Upsilon + held @ [90, 0])
    np.testing.assert_allclose(result[[P_HAT, F_HAT]], expected, rtol=1e-7)


def test_status_rule():
    assert [status_rule(float(steps), T) for steps in (0, 9, 10, 19, 20)] == [0, 0, 1, 1, 2]
