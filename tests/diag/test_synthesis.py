import numpy as np
import pytest
from scipy.linalg import null_space, solve_continuous_lyapunov

from cosim import load_scenario
from diag.synthesis import design_filter, observable_form

SLOW, FAST = (0.1, 0.5, 1.0), (100.0, 500.0, 1000.0)
UNITS = [*load_scenario("case1").grid.units, load_scenario("six-units").grid.units[3]]
DESIGNS = [(unit, target, FAST) for unit in UNITS for target in ("actuator", "disturbance")]
DESIGNS += [(UNITS[0], "actuator", poles) for poles in (SLOW, (300.0, 300.0), (50.0, 400.0, 900.0, 5000.0))]


def at(coefficients, p):
    return sum(p**j * row for j, row in enumerate(coefficients))


@pytest.mark.parametrize(
    ("target", "poles", "gamma"),
    [("actuator", SLOW, 201.0878), ("actuator", FAST, 198998.7), ("disturbance", FAST, 46.571)],
)
def test_gamma_of_the_papers_first_unit(target, poles, gamma):
    assert design_filter(UNITS[0], target, poles).gamma == pytest.approx(gamma, rel=2e-6)


@pytest.mark.parametrize(("unit", "target", "poles"), DESIGNS)
def test_state_and_other_input_are_decoupled(unit, target, poles):
    design = design_filter(unit, target, poles)
    for p in (0, 1j * poles[0], 10j * poles[-1], -3.0):
        N, H = at(design.N, p), design.dae.H0 + p * design.dae.H1
        assert np.abs(N @ H).max() <= 1e-9 * (np.abs(N) @ np.abs(H)).max()


@pytest.mark.parametrize(("unit", "target", "poles"), DESIGNS)
def test_unit_gain(unit, target, poles):
    assert design_filter(unit, target, poles).from_target[0] == pytest.approx(np.prod(poles), rel=1e-9)


@pytest.mark.parametrize("target", ["actuator", "disturbance"])
def test_the_solver_reaches_the_optimum_of_the_quadratic_programme(target):
    design = design_filter(UNITS[1], target, SLOW)
    A, C = observable_form(np.array(SLOW))
    weight = np.kron(solve_continuous_lyapunov(A.T, -C.T @ C), np.eye(6))
    H_bar = np.kron(np.eye(3, 4), design.dae.H0) + np.kron(np.eye(3, 4, k=1), design.dae.H1)
    free = null_space(np.vstack([H_bar.T, np.kron([1, 0, 0], design.dae.F)]))
    N = design.N.ravel()
    best = N - free @ np.linalg.solve(free.T @ weight @ free, free.T @ weight @ N)
    assert design.gamma == pytest.approx(best @ weight @ best, rel=1e-5)


def test_a_stored_design_is_used_as_it_is():
    store = {}
    first = design_filter(UNITS[0], "actuator", FAST, store)
    (key,) = store
    store[key] = (2 * first.N).tolist()
    np.testing.assert_array_equal(design_filter(UNITS[0], "actuator", FAST, store).N, 2 * first.N)
