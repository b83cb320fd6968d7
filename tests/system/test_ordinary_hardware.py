"""Logs of hardware that is not as its grid file says, and faults that are slow, old, or come second."""

from dataclasses import replace
from pathlib import Path

import pytest

from cosim import ScenarioEvent, diagnose_recording, load_scenario, run_scenario

DATA = Path(__file__).parents[1] / "data"


def told(result):
    """Each event but the loads' changes, as its place and the word that names it best."""
    return [
        (event.line or event.unit, event.details.get("type") or event.details.get("signal") or event.kind)
        for event in result.events
        if event.kind != "load_change"
    ]


def diagnose(name):
    own = DATA / "rough" / f"{name}.toml"
    return diagnose_recording(own.with_suffix(".csv"), own if own.exists() else own.with_name("grid.toml"))


LOGS = {
    "spikes": ("2", "series"),
    "gains": ("2", "series"),
    "hum": ("2", "series"),
    "diode": ("2", "series"),
    "late-duty": ("1", "V"),
    "source-not-logged": ("1", "V"),
    "saturation": ("2", "short"),
    "stop-and-start": ("1", "actuator_fault"),
}


@pytest.mark.parametrize("name", LOGS)
def test_the_one_fault_is_named_in_time_and_explained(name):
    result = diagnose(name)
    assert told(result) == [LOGS[name]] and result.summary["absurd_loads"] == []
    (alarm,) = (event for event in result.events if event.kind.endswith("_fault"))
    scores = [cause["score"] for cause in alarm.details["causes"]]
    assert 0.15 < alarm.time < 0.156 and "σ" in alarm.details["because"] and scores[0] > scores[1]


def test_a_fault_that_the_sensors_cannot_show_is_below_the_stated_bound():
    result, two_steps = diagnose("short-cables"), 2 * 0.122 / 0.018
    assert told(result) == [] and result.summary["lines"]["2"]["smallest_fault"] > two_steps


SCENARIOS = {
    "slow-joint": [("1", "series")],
    "resistive-short": [("hall", "bus_fault")],
    "worn-from-the-start": [("1", "series")],
    "short-from-the-start": [("2", "short"), ("2", "trip")],
    "joint-then-short": [("1", "series"), ("1", "short"), ("1", "trip")],
    "measured-break": [("2", "open"), ("2", "trip"), ("1", "open"), ("1", "trip")],
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_nothing_is_hidden(name):
    assert told(run_scenario(DATA / "scenarios" / f"{name}.toml")) == SCENARIOS[name]


def test_a_line_that_breaks_during_another_fault_is_not_called_cleared():
    found = told(run_scenario(DATA / "scenarios" / "cleared-while-broken.toml"))
    assert found[0] == ("1", "series") and ("1", "cleared") not in found


def test_a_short_at_a_boosts_bus_is_cut_off_and_the_ring_rides_through():
    scenario = load_scenario(DATA / "scenarios" / "bus-short-at-boost.toml", changes={"protection.trip": ["bus"]})
    result = run_scenario(scenario)
    alarm = next(event for event in result.events if event.kind.endswith("_fault"))
    assert (alarm.kind, alarm.unit) == ("bus_fault", "battery") and alarm.time - scenario.events[0].at < 0.5e-3
    assert result.signals["V_mains"][-1] == pytest.approx(380, rel=0.05)


def test_the_swings_after_a_hard_fault_are_no_short_at_a_bus():
    events = [
        {"kind": "short", "line": "2", "R_f": 0.05},
        {"kind": "switch_short", "unit": "battery", "which": "upper"},
    ]
    for event in events:
        result = run_scenario({"grid": "hardware", "stop": 0.15, "event": [event | {"at": 0.09}]})
        assert told(result) == [("2", "short") if "line" in event else ("battery", "actuator_fault")]


@pytest.mark.parametrize("fault", [{"kind": "open"}, {"kind": "short", "R_f": 1.0}, {"kind": "short", "R_f": 10.0}])
def test_no_healthy_line_of_a_ring_is_tripped_without_line_currents(fault):
    unmeasured = {f"line.{k}.measured": False for k in "1234"} | {"protection.trip": ["short", "open", "series"]}
    ring = load_scenario("ring-380", changes=unmeasured | {"stop": 0.07})
    for seed in range(10):
        event = ScenarioEvent(at=0.06, line=str(1 + seed % 4), **fault)
        result = run_scenario(replace(ring, seed=seed, events=(*ring.events[:2], event)))
        assert {line for line, word in told(result) if word == "trip"} <= {event.line}, seed
