"""Scenarios and recordings whose right verdicts are known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cosim import ScenarioEvent, diagnose_recording, load_scenario, run_scenario
from diag import Diagnosis, Output
from tests.support.balances import plain
from tests.support.cases import sampled

DATA = Path(__file__).parents[1] / "data"


def named(events):
    words = []
    for event in (event for event in events if event.kind != "load_change"):
        part = event.details.get("type") or event.details.get("signal") or event.details.get("name") or event.kind
        words.append((event.line or event.unit, part + "?" * event.details.get("or_loads", False)))
    return words


def events_of(scenario):
    return Diagnosis(scenario.grid, scenario.sample_time, scenario.diagnosis).step(sampled(scenario)[0]).events


VERDICTS = {
    "short-near-end.toml": [("1", "short")],
    "long-cable.toml": [("1", "short?"), ("1", "short")],
    "open-line.toml": [("1", "series"), ("1", "open")],
    "open-line-large.toml": [("1", "series"), ("1", "open")],
    "fast-integrator.toml": [],
    "short-then-actuator.toml": [("1", "short")],
    "loads-together.toml": [("1", "short?")],
    "case2": [("2", "series"), ("1", "short"), ("1", "actuator_fault")],
    "droop-380": [("1", "series"), ("fuel-cell", "actuator_fault"), ("3", "short")],
    "sensor-voltage": [("1", "V")],
    "sensor-current": [("1", "It")],
    "parameter-inductor": [("1", "L_t")],
    "parameter-capacitor": [("1", "C_t")],
}


@pytest.mark.parametrize("name", VERDICTS)
def test_scenario(name):
    assert named(events_of(load_scenario(DATA / "scenarios" / name if "." in name else name))) == VERDICTS[name]


@pytest.mark.parametrize("name", ["sensor-voltage", "sensor-current", "parameter-inductor", "parameter-capacitor"])
def test_appendix_e_on_the_averaged_plant(name):
    assert named(run_scenario(name, "averaged").events) == VERDICTS[name]


def test_lines_near_a_bus_that_measures_nothing_are_said_to_be_unwatched():
    summary = run_scenario(load_scenario("droop-380", changes={"bus.office.measured": False, "stop": 0.26})).summary
    blind = {gap["line"] for gap in summary["unwatched"] if "line" in gap and gap["from"] == 0}
    assert blind == {"2", "3", "4"} and summary["score"]["false_alarms"] == []


def test_droop_380_is_scored_right():
    result = run_scenario("droop-380")
    score = result.summary["score"]
    assert [fault["outcome"] for fault in score["faults"]] == ["found"] * 3 and not score["false_alarms"]
    assert result.estimates["fa_fuel-cell"][-1] == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize(
    ("name", "expected", "times", "deadlines"),
    [
        ("faults", [("3", "actuator_fault"), ("1", "series")], [0.12, 0.18], [0.01, 0.01]),
        ("sensors", [("1", "V"), ("3", "It")], [0.12, 0.24], [0.03, 0.01]),  # The first is a drift.
    ],
)
def test_recording_of_another_simulator(name, expected, times, deadlines):
    result = diagnose_recording(DATA / "field" / f"{name}.csv", DATA / "field" / "grid.toml")
    assert named(result.events) == expected
    delays = np.subtract([event.time for event in result.events if event.kind != "load_change"], times)
    assert np.all((delays > 0) & (delays < deadlines))


@pytest.mark.parametrize(("name", "factor"), [("L_t", 0.2), ("L_t", 2.0), ("R_esr", 2.5)])
def test_the_ripple_shows_a_parameter_without_any_transient(name, factor):
    change = ScenarioEvent("parameter", 0.02, unit="2", name=name, factor=factor)
    (event,) = events_of(replace(load_scenario("case1"), events=(change,), stop=0.04))
    assert (event.unit, plain(event)) == ("2", {"name": name, "factor": pytest.approx(factor, rel=0.15)})


def test_a_capacitor_that_has_aged_before_the_data_is_found():
    change = ScenarioEvent("parameter", 0.0, unit="2", name="R_esr", factor=3.0)
    (event,) = events_of(replace(load_scenario("case1"), events=(change,), stop=0.02))
    assert (event.details["name"], event.details["or_causes"]) == ("R_esr", ["a wrong R_esr in the grid file"])


def test_an_actuator_fault_under_a_moving_load_is_no_V_sensor():
    ramp = ScenarioEvent("load", 0.066, unit="2", tau=0.0415, P=404)
    fault = ScenarioEvent("actuator", 0.019, unit="2", tau=0.0132, size=-3.5)
    assert named(events_of(replace(load_scenario("case1"), events=(fault, ramp), stop=0.09))) == [
        ("2", "actuator_fault")
    ]


def test_an_actuator_fault_does_not_clear_while_the_duty_is_at_its_limit():
    events = (ScenarioEvent("actuator", 0.02, unit="1", size=3.0), ScenarioEvent("short", 0.04, line="1", R_f=0.01))
    found = named(events_of(replace(load_scenario("case1"), events=events, stop=0.08)))
    assert found == [("1", "actuator_fault"), ("1", "short")]


def test_a_load_that_fell_earlier_hides_no_light_short():
    fall = ScenarioEvent("load", 0.0645, unit="3", P=54)
    short = ScenarioEvent("short", 0.0772, line="2", R_f=3.2, position=0.79)
    assert named(events_of(replace(load_scenario("case1"), events=(fall, short), stop=0.09))) == [("2", "short?")]


def test_loads_that_wander_by_two_watts_raise_no_alarm():
    case = load_scenario("case1")
    for seed in range(40):
        tau = (2e-3, 0.01, 0.05, 0.2)[seed % 4]
        wander = tuple(ScenarioEvent("load_noise", 0.0, unit=unit, sigma=2.0, tau=tau) for unit in "123")
        assert named(events_of(replace(case, events=wander, seed=seed))) == [], seed


@pytest.mark.parametrize("seed", range(5))
def test_case_1_is_found_within_a_millisecond(seed):
    (found,) = (event for event in events_of(replace(load_scenario("case1"), seed=seed, stop=0.085)) if event.line)
    assert named([found]) == [("1", "series")] and 0.08 < found.time < 0.081 + 1e-9


def test_a_healthy_lines_evidence_falls_back_after_a_load_step():
    result = run_scenario("case1")
    assert result.estimates["evidence_2"][result.signals["time"] > 0.15].mean() < 0.4


class Silent:
    def __init__(self, grid, sample_time, settings):
        pass

    def step(self, samples):
        return Output()


def test_the_actuator_is_diagnosed_beside_another_line_method():
    result = run_scenario("droop-380", method=Silent)
    assert ("fuel-cell", "actuator_fault") in named(result.events)
    smallest = [x.summary["units"]["fuel-cell"]["smallest_actuator_fault"] for x in (result, run_scenario("droop-380"))]
    assert smallest[0] == smallest[1] > 0


def test_without_the_duty_the_papers_filter_watches_the_papers_units():
    scenario = load_scenario("case1")
    diagnosis = Diagnosis(scenario.grid, scenario.sample_time)
    output = diagnosis.step(replace(sampled(scenario)[0], d=None))
    assert named(output.events) == [("1", "actuator_fault"), ("1", "series")]
    assert output.estimates["fa_1"][-1] == pytest.approx(2, rel=0.05)
    assert diagnosis.findings()["unwatched"] == []
