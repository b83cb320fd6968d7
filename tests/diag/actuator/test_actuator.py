from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cosim import ScenarioEvent, load_scenario, run_scenario
from diag import Diagnosis, Noise, Samples, Sensors, Settings
from diag.actuator import ActuatorEstimator
from tests.support.cases import INCIPIENT, NO_NOISE, actuator, alarms, case, load, sampled

SCENARIOS = Path(__file__).parents[2] / "data" / "scenarios"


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


def estimator(grid, sample_time=1e-5, **tolerance):
    return ActuatorEstimator(replace(grid, tolerance=replace(grid.tolerance, **tolerance)), sample_time, Settings())


def noisy(name, seed=0, *events):
    scenario = load_scenario(SCENARIOS / f"{name}.toml")
    scenario = replace(scenario, seed=seed, events=scenario.events + events)
    return estimator(scenario.grid, scenario.sample_time), sampled(scenario)[0]


@pytest.mark.parametrize("name", ["fast-integrator", "short-then-actuator"])
def test_noise_that_reaches_the_duty_limit_in_single_samples_raises_no_alarm(name):
    for seed in range(8):
        block, samples = noisy(name, seed)
        assert block.step(samples).events == []


def test_under_that_noise_a_fault_of_the_stated_smallest_size_is_found():
    healthy, samples = noisy("fast-integrator")
    healthy.step(samples)
    size = healthy.findings()["units"]["1"]["smallest_actuator_fault"]
    assert 10 < size < 25
    block, samples = noisy("fast-integrator", 0, ScenarioEvent("actuator", 0.05, unit="1", size=-size, tau=0.0))
    assert [(event.unit, 0.05 < event.time < 0.07) for event in block.step(samples).events] == [("1", True)]


def test_the_time_at_the_duty_limit_is_told_as_unwatched():
    block, samples = noisy("short-then-actuator")
    block.step(samples)
    last = block.findings()["unwatched"][-1]
    assert (last["unit"], last["to"], last["from"] > 0.1) == ("1", pytest.approx(0.15), True)
    assert "duty" in last["cause"]


def test_starting_again_after_many_lost_samples_raises_no_alarm():
    for seed in range(8):
        block, samples = noisy("short-then-actuator", seed)
        samples.V[:, np.random.default_rng(seed).random(len(samples)) < 0.05] = np.nan
        assert block.step(samples).events == []


def test_a_reference_that_is_not_the_stated_one_raises_no_alarm():
    scenario = load_scenario(SCENARIOS / "fast-integrator.toml")
    grid = replace(scenario.grid, noise=Noise(measurement=1e-4))
    stated = replace(grid, units=tuple(replace(unit, V_ref=unit.V_ref - 1) for unit in grid.units))
    output = estimator(stated, scenario.sample_time).step(sampled(replace(scenario, grid=grid))[0])
    assert output.estimates["fa_1"][-1] == pytest.approx(-5.15, abs=0.2)
    assert output.events == []


@pytest.mark.parametrize(
    ("key", "size", "signal"), [("V_gain", 0.002, "V"), ("It_gain", 0.02, "It"), ("It_offset", 0.5, "It")]
)
def test_a_sensor_error_within_its_tolerance_raises_no_alarm_and_hides_no_large_fault(key, size, signal):
    scenario = case(load(900), actuator(4, at=0.05, unit="2"), stop=0.08)
    samples = sampled(scenario)[0]
    values = getattr(samples, signal)
    off = replace(samples, **{signal: values + size if key == "It_offset" else values * (1 + size)})
    assert ("actuator_fault", "1") in alarms(estimator(scenario.grid).step(off).events)
    assert alarms(estimator(scenario.grid, **{key: size}).step(off).events) == [("actuator_fault", "2")]


def test_a_source_within_its_tolerance_raises_no_alarm():
    """A source that is 2 % high adds 2 % of u, about 1 V, to the bridge."""
    scenario = case(actuator(0.98))
    samples = sampled(scenario)[0]
    assert estimator(scenario.grid).step(samples).events != []
    assert estimator(scenario.grid, V_dc=0.02).step(samples).events == []


@pytest.mark.parametrize(("signal", "noise", "step"), [("V", 0.1, 0), ("It", 0.5, 0), ("It", 0.5, 1.0), ("v", 0.02, 0)])
def test_the_threshold_follows_each_sensors_own_noise_and_step(signal, noise, step):
    scenario = case(stop=0.5, noise=NO_NOISE)
    samples, rng = sampled(scenario, "averaged")[0], np.random.default_rng(0)
    names = ("V", "It", "v")
    values = {name: getattr(samples, name) + 1e-9 * rng.normal(size=samples.V.shape) for name in names}
    values[signal] += noise * rng.normal(size=samples.V.shape)
    sensors = Sensors(**{f"{signal}_noise": noise})
    if step:
        values[signal], sensors = np.round(values[signal] / step) * step, replace(sensors, It_step=step)
    block = estimator(replace(scenario.grid.averaged(), sensors=sensors), V_offset=0)
    estimates = block.step(replace(samples, **values)).estimates
    sigma, floor = np.std([estimates[f"fa_{unit}"][5000:] for unit in "12"]), 0.048
    assert 0.8 < (np.median(estimates["falimit_1"]) - floor) / (5 * sigma) < 1.4


def test_lost_samples_do_not_slow_the_estimate():
    scenario = case(actuator(2))
    samples = sampled(scenario)[0]
    samples.It[:, np.random.default_rng(0).random(len(samples)) < 0.02] = np.nan
    output = estimator(scenario.grid).step(samples)
    assert [(event.unit, event.time < 0.017) for event in output.events] == [("1", True)]
    assert output.estimates["fa_1"][-1] == pytest.approx(2, abs=0.03)
