from dataclasses import replace

import numpy as np
import pytest

from cosim import run_scenario
from diag import Diagnosis, Samples
from tests.support.cases import INCIPIENT, NO_NOISE, actuator, alarms, case, load, sampled


def actuator_events(result):
    return [(event.kind, event.unit) for event in result.events if event.kind in ("actuator_fault", "cleared")]


def test_a_step_settles_as_the_poles_say():
    result = run_scenario(case(actuator(2), noise=NO_NOISE), "averaged")
    unsettled = result.estimates["time"][np.abs(result.estimates["fa_1"] - 2) > 0.04]
    assert unsettled[-1] - 0.01 == pytest.approx(0.0425, abs=5e-4)


@pytest.mark.parametrize(("plant", "largest"), [("averaged", 1e-3), ("switched", 0.02)])
def test_loads_lines_and_neighbours_are_decoupled(plant, largest):
    result = run_scenario(case(load(600), INCIPIENT, actuator(-3, unit="2"), noise=NO_NOISE), plant)
    assert max(np.abs(result.estimates[f"fa_{unit}"]).max() for unit in "13") < largest
    assert actuator_events(result) == [("actuator_fault", "2")]


def test_without_compensation_dead_time_and_on_resistance_show_as_a_fault():
    result = run_scenario(case(diagnosis={"compensate": False}))
    for unit in "13":  # Their currents have opposite signs.
        current = result.signals[f"It_{unit}"].mean()
        assert result.estimates[f"fa_{unit}"][-1] == pytest.approx(-0.2 * np.sign(current) - 0.01 * current, abs=0.02)
    assert len(alarms(result.events)) == 3


@pytest.mark.parametrize("R_f", [0.01, 0.2, 100])
def test_a_short_and_its_end_blame_no_actuator(R_f):
    result = run_scenario(case({"kind": "short", "line": "2", "at": 0.01, "until": 0.04, "R_f": R_f}, stop=0.1))
    assert actuator_events(result) == []
    assert max(np.abs(result.estimates[f"fa_{unit}"]).max() for unit in "123") < 0.1


def test_an_alarm_clears_and_can_come_again():
    result = run_scenario(case(actuator(1, until=0.04), actuator(-1, at=0.11), stop=0.13))
    assert actuator_events(result) == [("actuator_fault", "1"), ("cleared", "1"), ("actuator_fault", "1")]


@pytest.mark.parametrize("offset", [-0.01, 0.01])
def test_a_voltage_offset_within_tolerance_raises_no_alarm(offset):
    result = run_scenario(case(mismatch=[{"unit": "1", "V_offset": offset}]))
    assert abs(result.estimates["fa_1"][-1]) == pytest.approx(0.16, abs=0.02)
    assert actuator_events(result) == []


@pytest.mark.parametrize(("V_step", "v_step"), [(0.4, 1e-5), (1e-5, 0.02), (0.05, 0.01)])
def test_coarse_quantisers_raise_no_alarm_and_a_large_fault_still_does(V_step, v_step):
    scenario = case(load(400), actuator(12, at=0.03, unit="2"), stop=0.1)
    fine, _ = sampled(scenario)
    coarse = Samples(fine.time, np.round(fine.V / V_step) * V_step, fine.It, np.round(fine.v / v_step) * v_step)
    events = Diagnosis(scenario.grid, 1e-5, scenario.diagnosis).step(coarse).events
    raised = [event for event in events if event.kind == "actuator_fault"]
    assert [(event.unit, event.time > 0.03) for event in raised] == [("2", True)]


def test_an_integrator_that_never_moves_is_told_of_and_raises_no_alarm():
    scenario = case()
    fine, _ = sampled(scenario)
    output = Diagnosis(scenario.grid, 1e-5, scenario.diagnosis).step(replace(fine, v=np.round(fine.v)))
    assert output.events == []
    assert [note.split(" shows")[0] for note in output.notes] == [f"V or v of unit {unit}" for unit in "123"]
