from dataclasses import replace

import numpy as np
import pytest

from cosim import InputError, Plant, ScenarioEvent, run_scenario
from diag import Settings
from diag.methods import METHODS
from diag.protections.overcurrent import healthy_current
from diag.protections.relay import Relay
from tests.support.loops import of_kind, ring

NAMES = ("overcurrent", "di-dt", "differential")


def relay(name, scenario, **settings):
    return METHODS[name].make(scenario.grid.without_loads(), scenario.sample_time, Settings(**settings), None)


def samples_of(scenario):
    with Plant(scenario) as plant:
        return plant.advance(scenario.n_samples)[0]


def alarms(block, samples):
    return [(event.kind, event.line) for event in block.step(samples).events]


@pytest.mark.parametrize("R_f", [0.1, 1])
@pytest.mark.parametrize("name", NAMES)
def test_each_clears_a_short_and_no_other_line(name, R_f):
    result = run_scenario(ring(event__3__R_f=R_f), method=name)
    assert [event.line for event in of_kind(result.events, "trip")] == ["2"]
    assert result.summary["protection"]["faults"][0]["time_to_clear"] <= 0.3e-3
    assert "shorts alone" in str(result)


@pytest.mark.parametrize("name", ["overcurrent", "di-dt"])
def test_without_interlocking_a_hard_short_takes_a_healthy_line_too(name, monkeypatch):
    monkeypatch.setattr(Relay, "interlocks", False)
    assert run_scenario(ring(event__3__R_f=0.1), method=name).summary["protection"]["healthy_lines_tripped"] > 0


@pytest.mark.parametrize("name", NAMES)
def test_the_largest_load_steps_raise_no_alarm(name):
    scenario = ring(tolerance__skew=1e-4, tolerance__It_gain=0.01, mismatch=[{"unit": "hall", "skew": 1e-4}])
    steps = [ScenarioEvent("load", 0.005, 0.02, unit=node.name, P=node.P_max) for node in scenario.grid.buses]
    assert alarms(relay(name, scenario), samples_of(replace(scenario, events=tuple(steps)))) == []


def test_a_weak_short_is_below_the_overcurrent_pickup_unless_that_is_lowered():
    scenario = ring(event__3__R_f=5, stop=0.021)
    samples = samples_of(scenario)
    assert alarms(relay("overcurrent", scenario), samples) == []
    assert alarms(relay("overcurrent", scenario, overcurrent_pickup=30), samples) == [("line_fault", "2")]


def test_the_differential_waits_for_the_link_and_sees_the_short_end():
    scenario = ring(event__3__R_f=20, event__3__until=0.025, link__delay=2e-3)
    events = relay("differential", scenario).step(samples_of(scenario)).events
    assert [event.kind for event in events] == ["line_fault", "cleared"]
    assert events[0].time == pytest.approx(0.0221)


def test_a_spike_and_a_gap_raise_no_alarm_and_the_gap_is_told():
    scenario = replace(ring(line__4__measured=False), events=())
    samples, block = samples_of(scenario), relay("differential", scenario)
    samples.Ia[0, 100], samples.Ib[1, 400:500] = 500, np.nan
    assert alarms(block, samples) == []
    blind = [(entry["line"], entry["from"], entry["to"]) for entry in block.findings()["unwatched"]]
    assert blind == [("4", 0, 0.04), ("2", 0.02, 0.025)]


def test_a_spur_is_set_for_its_own_load():
    grid = ring().grid
    spur = replace(grid, lines=grid.lines[:3])
    assert healthy_current(spur, spur.lines[2]) == pytest.approx(10_000 / (0.9 * 380))
    assert healthy_current(grid, grid.lines[2]) > 100


@pytest.mark.parametrize("name", NAMES)
def test_a_grid_without_line_currents_is_refused(name):
    with pytest.raises(InputError, match=f"'{name}' needs line currents"):
        run_scenario("case1", method=name)
