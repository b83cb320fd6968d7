"""The paper's blocks while protection or a secondary control acts on the plant."""

import numpy as np
import pytest

from cosim import Simulation, run_scenario
from diag.actuator import ActuatorEstimator
from diag.baselines import AdaptiveObserver, SlidingModeObserver
from tests.support.cases import actuator, alarms, case, load


def test_the_estimate_stays_the_true_fault_while_it_is_compensated():
    scenario = case(actuator(5), stop=0.1, protection={"compensate_actuator": True})
    with Simulation(scenario) as loop:
        samples, _, _ = loop.advance(scenario.n_samples)
    assert samples.compensation[0, -1] == pytest.approx(5, abs=0.05)
    for block, column in ((ActuatorEstimator, "fa_1"), (SlidingModeObserver, "faSMO_1"), (AdaptiveObserver, "faAO_1")):
        estimate = block(scenario.grid, scenario.sample_time, scenario.diagnosis).step(samples).estimates[column]
        assert estimate[-1] == pytest.approx(5, abs=0.05), column


def test_references_that_move_raise_no_alarm_and_hide_no_fault():
    result = run_scenario(case(load(400, at=0.05), actuator(2, at=0.1), stop=0.15, secondary={"period": 1e-3}))
    assert np.ptp(result.signals["Vref_2"]) > 1
    assert alarms(result.events) == [("actuator_fault", "1")]
    assert result.events[-1].time == pytest.approx(0.105, abs=2e-3)
