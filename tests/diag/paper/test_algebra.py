"""The parity space and the kernels, against the paper's equations written out in NumPy."""

from dataclasses import replace

import numpy as np
import pytest

from diag.grid import Sensors
from diag.kernels.kernel_data import measurements, records
from diag.paper.algorithm import DECISION, F_HAT, P_HAT, RESIDUAL, parity_table, run_steps, status_rule
from diag.paper.design import design_line_blocks
from diag.paper.residual import whole_run
from tests.support.cases import case, sampled

SCENARIO = case(stop=1.0)
GRID, T = SCENARIO.grid.averaged(), 20


@pytest.fixture(scope="module")
def design():
    return design_line_blocks(GRID, 1e-5, SCENARIO.diagnosis)[0]


def test_the_parity_space_removes_any_initial_state(design):
    W, G, rng = design.parity.W, design.residual.pre_filter_2, np.random.default_rng(0)
    np.testing.assert_allclose(W @ W.T, np.eye(T - 3), atol=1e-12)
    steps = rng.normal(size=T)
    residuals = G.run(1000 * rng.normal(size=3), np.repeat(steps, design.stride)[None]).reshape(T, -1).mean(axis=1)
    np.testing.assert_allclose(W @ residuals, design.parity.Z @ steps, atol=1e-9)


@pytest.mark.parametrize(
    ("unit", "sensors"),
    [(0, {}), (0, {"It_noise": 0.5}), (1, {"V_noise": 0.02}), (0, {"V_noise": 0.01, "V_step": 0.024})],
    ids=str,
)
def test_the_covariance_is_that_of_the_noise_in_each_sensor(unit, sensors):
    units = tuple(replace(u, sensors=Sensors(**sensors)) if i == unit else u for i, u in enumerate(GRID.units))
    design = design_line_blocks(replace(GRID, units=units), 1e-5, SCENARIO.diagnosis)[0]
    y = measurements(sampled(SCENARIO, "averaged")[0], 3)
    for signal, key in enumerate(("V_noise", "It_noise")):
        y[signal, unit] += sensors.get(key, 0) * np.random.default_rng(0).normal(size=y.shape[2])
    if step := sensors.get("V_step"):
        y[0, unit] = np.round(y[0, unit] / step) * step
    residuals, regressors = whole_run(design.residual, y, design.stride)
    windows = [np.lib.stride_tricks.sliding_window_view(x, T) for x in (residuals, regressors)]
    noise = windows[0] @ design.parity.W.T - 100 * windows[1] @ design.parity.Z.T
    white = np.linalg.solve(np.linalg.cholesky(design.parity.covariance), noise.T)
    np.testing.assert_allclose(white.std(axis=1), 1, atol=0.12)


def one_step(design, status, prior, eta):
    """The kernel's result for one random window, and that window's Υ and Ψ."""
    rng = np.random.default_rng(1)
    residuals, regressors = 2 + 0.01 * rng.normal(size=T), 1 / (48 + rng.normal(size=T))
    state = records(DECISION, [design.decision | {"known": 100, "eta": eta, "result": (prior, 0, status, 0, 0)}])
    steps = np.array([regressors, residuals])
    result = run_steps(state[0], parity_table(design.parity), np.roll(steps, 1, axis=1), steps[:, -1:].copy())[0]
    if status == 0:
        entries, thresholds = design.entries(residuals, regressors)
        assert np.max(np.abs(entries) / thresholds) == pytest.approx(result[RESIDUAL])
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
    assert [status_rule(steps, T) for steps in (0, 9, 10, 19, 20)] == [0, 0, 1, 1, 2]
