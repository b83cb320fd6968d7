from dataclasses import replace

import numpy as np
import pytest

from diag.baselines import AdaptiveObserver, MultipleFaultEstimator, SlidingModeObserver
from tests.support.cases import INCIPIENT, NO_NOISE, actuator, case, load, sampled


@pytest.mark.parametrize(("observer", "column"), [(SlidingModeObserver, "faSMO"), (AdaptiveObserver, "faAO")])
@pytest.mark.parametrize("plant", ["averaged", "switched"])
def test_an_observer_follows_its_own_fault_with_its_two_poles(observer, column, plant):
    scenario = case(load(400, at=0.005), INCIPIENT, actuator(2))
    samples, _ = sampled(scenario, plant)
    grid = scenario.grid.averaged() if plant == "averaged" else scenario.grid
    estimates = observer(grid, scenario.sample_time).step(samples).estimates
    since = np.maximum(samples.time - 0.01, 0)
    expected = 2 * (1 - (500 * np.exp(-100 * since) - 100 * np.exp(-500 * since)) / 400)
    np.testing.assert_allclose(estimates[f"{column}_1"], expected, atol=0.03)
    np.testing.assert_allclose(estimates[f"{column}_2"], 0, atol=0.03)


@pytest.mark.parametrize(("layer", "step"), [(0, 48.1 * 100 * 1e-5), (1, 0)])
def test_a_sign_function_moves_the_estimate_at_every_sample(layer, step):
    """Through one pole p, an injection of ±ρ moves it by ρ·p·t_s."""
    scenario = case(stop=0.02)
    observer = SlidingModeObserver(scenario.grid.averaged(), 1e-5, layer=layer, one_pole=True)
    estimate = observer.step(sampled(scenario, "averaged")[0]).estimates["faSMO_2"]
    assert np.median(np.abs(np.diff(estimate))) == pytest.approx(step, abs=1e-3)


def test_the_regression_separates_load_and_fault_while_the_voltage_moves():
    fault = {"kind": "line", "line": "1", "at": 0.001, "size": 2}
    shaking = {"kind": "load_sine", "unit": "3", "at": 0, "amplitude": 1000, "omega": 600}
    scenario = case(fault, shaking, stop=0.15, noise=NO_NOISE)
    samples, _ = sampled(scenario, "averaged")
    estimator = MultipleFaultEstimator(scenario.grid.averaged(), 1e-5, replace(scenario.diagnosis, window=40))
    estimates = estimator.step(samples).estimates
    assert np.median(estimates["fIMFE_1"][-2000:]) == pytest.approx(2, abs=0.1)
    assert np.median(estimates["PMFE_1"][-2000:]) == pytest.approx(100, abs=5)
