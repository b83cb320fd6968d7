from dataclasses import replace

import numpy as np
import pytest

from cosim import Plant, ScenarioEvent, Simulation, load_scenario, run_scenario
from cosim.builders.prebuilt import prebuilt_path
from cosim.scenario.model import Protection
from diag import Event, Output
from tests.support.loops import assert_same_in_any_chunks, of_kind, ring, stepped


def says(*events):
    """A method that gives these events at their times."""

    class Script:
        def __init__(self, grid, sample_time, settings):
            self.latest = -1.0

        def step(self, samples):
            assert samples.time[0] > self.latest, "it has seen a sample twice"
            earlier, self.latest = self.latest, samples.time[-1] + 1e-9
            return Output(events=[event for event in events if earlier < event.time <= self.latest])

    return Script


def short(time, line="2", **details):
    return Event(time, "line_fault", line=line, details={"type": "short"} | details)


def trips(result):
    return [(event.line, round(event.time, 9)) for event in of_kind(result.events, "trip")]


@pytest.mark.parametrize("plant", ["switched", "averaged"])
def test_the_ring_rides_through_a_short(plant):
    protection = run_scenario("ring-380", plant).summary["protection"]
    assert [trip["line"] for trip in protection["trips"]] == ["2"]
    assert protection["faults"][0]["time_to_clear"] <= 0.6e-3
    assert protection["lowest_voltage"]["share"] > 0.85
    assert (protection["recovered"], protection["load_lost"], protection["healthy_lines_tripped"]) == (True, 0, 0)


def test_without_protection_the_ring_collapses():
    protection = run_scenario(load_scenario("ring-380", changes={"protection.trip": []})).summary["protection"]
    assert protection["lowest_voltage"]["share"] < 0.6
    assert (protection["trips"], protection["recovered"], protection["faults"][0]["time_to_clear"]) == ([], False, None)
    assert protection["load_lost"] == 5000 + 1000 + 11000 + 5000


@pytest.mark.parametrize("measured", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_loads_that_step_together_trip_nothing(measured, seed):
    scenario = ring(seed=seed, **{f"line__{k}__measured": measured for k in "1234"})
    steps = [ScenarioEvent("load", 0.02, unit=node.name, P=node.P_max) for node in scenario.grid.nodes[seed:]]
    assert trips(run_scenario(replace(scenario, events=tuple(steps)))) == []


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"protection__delay": 0},
        {"link__period": 2e-4, "link__delay": 1e-4, "link__jitter": 1e-4, "link__loss": 0.05},
        {"secondary__period": 5e-4},
        {"diagnosis__method": "differential", "link__delay": 1e-4, "link__loss": 0.2, "tolerance__skew": 5e-5},
        {"diagnosis__method": "overcurrent", "event__3__R_f": 0.1},
    ],
    ids=str,
)
def test_chunks_change_no_number(changes):
    assert [event.line for event in of_kind(assert_same_in_any_chunks(ring(**changes)), "trip")] == ["2"]


def test_an_fmu_that_cannot_save_its_state_gives_the_same_numbers(monkeypatch):
    scenario, path = ring(), prebuilt_path("ring-380", "switched")
    numbers, events = stepped(scenario, 10_000)
    monkeypatch.setattr(Plant, "can_go_back", False)
    monkeypatch.delattr(Plant, "save")
    other_numbers, other_events = stepped(scenario, 10_000, path)
    assert [(e.kind, e.line, e.time) for e in other_events] == [(e.kind, e.line, e.time) for e in events]
    assert np.array_equal(other_numbers, numbers, equal_nan=True)


def test_breakers_open_after_their_delay_and_that_of_the_link():
    result = run_scenario(ring(protection__delay=3e-4, link__delay=2e-4), method=says(short(0.0201)))
    assert trips(result) == [("2", 0.0206)]
    time, trip, current = (result.signals[name] for name in ("time", "trip_2", "Ia_2"))
    assert np.array_equal(trip, time > 0.02061)
    assert current[np.isclose(time, 0.0206)] > 100
    assert abs(current[time > 0.0207]).max() < 0.3


@pytest.mark.parametrize(
    ("events", "opened"),
    [
        ([short(0.02, or_loads=True)], []),
        ([short(0.02, type="series")], []),
        ([Event(0.02, "line_fault", line="2")], ["2"]),
        ([short(0.02, or_lines=["3"])], ["2", "3"]),
        ([short(0.02), short(0.021)], ["2"]),
        ([Event(0.02, "line_fault", unit="hall")], []),
        ([Event(0.02, "line_fault", unit="hall"), Event(0.021, "line_fault", unit="battery")], ["2"]),
    ],
)
def test_which_alarms_trip(events, opened):
    assert [line for line, _ in trips(run_scenario(ring(stop=0.022), method=says(*events)))] == opened


def test_the_figures_are_those_of_the_signals():
    exact = {f"sensors__{key}": 0 for key in ("V_step", "V_noise", "It_step", "It_noise")}
    result = run_scenario(ring(**exact), method=says(short(0.021)))
    protection, signals = result.summary["protection"], result.signals
    during = (signals["time"] > 0.01999) & (signals["time"] < 0.02116)
    assert protection["faults"] == [
        {
            "kind": "short",
            "line": "2",
            "at": 0.02,
            "time_to_clear": pytest.approx(1.15e-3),
            "peak_current": pytest.approx(max(abs(signals[end]).max() for end in ("Ia_2", "Ib_2"))),
            "I2t": pytest.approx(max((signals[end][during] ** 2).sum() for end in ("Ia_2", "Ib_2")) * 5e-5),
        }
    ]
    lowest = protection["lowest_voltage"]
    assert lowest["V"] == min(signals[f"V_{node}"].min() for node in ("mains", "battery", "hall", "office"))
    assert lowest["V"] == signals[f"V_{lowest['unit']}"][round(lowest["time"] / 5e-5)]


def test_a_bus_that_is_cut_off_is_lost_before_its_voltage_has_fallen():
    result = run_scenario(ring(stop=0.0205), method=says(short(0.0201), short(0.0201, "1")))
    protection = result.summary["protection"]
    assert protection["lowest_voltage"]["share"] > 0.9
    assert (protection["lost_at"], protection["load_lost"], protection["recovered"]) == (["hall"], 11000, False)
    assert protection["healthy_lines_tripped"] == 1
    assert "Healthy, but tripped: line 1" in str(result)


def test_the_diagnosis_goes_on_in_islands():
    scenario = ring(stop=0.1)
    shorts = (ScenarioEvent("short", at, line=line, R_f=1.0) for at, line in ((0.045, "4"), (0.08, "3")))
    result = run_scenario(replace(scenario, events=(*scenario.events, *shorts)))
    assert [line for line, _ in trips(result)] == ["2", "4", "3"]
    assert result.summary["score"]["false_alarms"] == []
    assert result.summary["protection"]["lost_at"] == ["office"]


@pytest.mark.parametrize(
    ("name", "plant", "method"),
    [
        ("ring-380", "switched", None),
        ("case1", "switched", None),
        ("case1", "averaged", None),
        ("case1", "switched", "paper"),
    ],
)
def test_compensation_follows_the_actuator_fault(name, plant, method):
    scenario = load_scenario(name)
    unit, size = scenario.grid.units[0].name, 0.05 * scenario.grid.units[0].converter.V_dc
    fault = ScenarioEvent("actuator", 0.03, 0.1, unit=unit, size=size)
    scenario = replace(scenario, events=(fault,), stop=0.2, protection=Protection(compensate_actuator=True))
    signals = run_scenario(scenario, plant, method=method).signals
    time, compensation = signals["time"], signals[f"compensation_{unit}"]
    assert not compensation[time <= 0.03].any()
    assert compensation[(time > 0.09) & (time < 0.1)].mean() == pytest.approx(size, rel=0.05)
    assert compensation[-1] == 0


def test_compensation_brings_the_voltage_back_in_any_chunks():
    fault = ScenarioEvent("actuator", 0.02, unit="2", size=5.0)
    plain = replace(load_scenario("case1"), events=(fault,), stop=0.06)
    compensated = replace(plain, protection=Protection(compensate_actuator=True))
    errors = [abs(run_scenario(x).signals["V_2"][-500:].mean() - 48.1) for x in (plain, compensated)]
    assert errors[1] < errors[0] / 5
    assert of_kind(assert_same_in_any_chunks(replace(compensated, stop=0.03)), "actuator_fault")


def test_breakers_by_hand_while_stepping():
    with Simulation(replace(ring(), protection=Protection(), events=())) as loop:
        loop.advance(100)
        loop.set("trip_1", 1)
        samples, truth, output = loop.advance(20)
    assert of_kind(output.events, "trip") == [Event(99 * 5e-5, "trip", line="1")]
    assert samples.trip[0].all()
    assert abs(truth.Ia[0, 1:]).max() < 1e-3


BUS_SHORT = {"kind": "bus_short", "unit": "battery", "at": 0.02, "R_f": 0.05}
LINE_SHORT = {"kind": "short", "line": "2", "at": 0.02, "R_f": 1}


def stuck(line, at=0.0):
    return {"kind": "breaker_stuck", "line": line, "at": at}


def with_events(*events, **changes):
    keys = {key.replace("__", "."): x for key, x in changes.items()}
    return load_scenario("ring-380", changes={"stop": 0.06, "event": list(events)} | keys)


@pytest.mark.parametrize("plant", ["switched", "averaged"])
def test_a_bus_fault_opens_its_lines_and_stops_its_converter(plant):
    scenario = with_events(BUS_SHORT, protection__trip=["bus"])
    result = run_scenario(scenario, plant, method=says(Event(0.0202, "bus_fault", unit="battery")))
    assert trips(result) == [("2", 0.0203), ("3", 0.0203)]
    protection = result.summary["protection"]
    assert protection["stops"] == [{"unit": "battery", "time": pytest.approx(0.0203)}]
    assert (protection["lost_at"], protection["healthy_lines_tripped"]) == (["battery"], 0)
    assert np.array_equal(result.signals["on_battery"], result.signals["time"] < 0.02031)
    assert result.signals["on_mains"].all()
    assert "Converters stopped: unit battery at 20.30 ms." in str(result)


@pytest.mark.parametrize(
    ("trip", "alarm", "opened"),
    [
        (["short"], Event(0.02, "bus_fault", unit="hall"), []),
        (["bus"], Event(0.02, "bus_fault", unit="hall"), ["1", "2"]),
        (["bus"], Event(0.02, "bus_fault", unit="hall", details={"or_loads": True}), []),
        (["bus"], Event(0.02, "line_fault", line="2"), []),
        (["arc"], short(0.02, type="arc"), ["2"]),
        (["arc"], short(0.02, type="series"), []),
        (["series"], short(0.02, type="arc"), ["2"]),
        (["short"], short(0.02, type="arc"), []),
    ],
)
def test_each_entry_of_trip_takes_its_own_alarms(trip, alarm, opened):
    result = run_scenario(with_events(stop=0.025, protection__trip=trip), "averaged", method=says(alarm))
    assert [line for line, _ in trips(result)] == opened


def test_the_backup_opens_the_lines_around_a_stuck_breaker_and_around_the_next():
    def opened(*events):
        result = run_scenario(with_events(LINE_SHORT, *events, protection__backup=1e-3), method=says(short(0.0201)))
        assert result.summary["protection"]["healthy_lines_tripped"] == 0
        return trips(result), [line for line in "1234" if result.signals[f"trip_{line}"][-1]]

    assert opened() == ([("2", 0.0202)], ["2"])
    backups = [("2", 0.0202), ("1", 0.0213), ("3", 0.0213)]
    assert opened(stuck("2")) == (backups, ["1", "3"])
    assert opened(stuck("2"), stuck("3")) == ([*backups, ("4", 0.0224)], ["1", "4"])


def test_a_breaker_that_sticks_while_it_is_open_stays_open():
    result = run_scenario(with_events(LINE_SHORT, stuck("2", at=0.03)), method=says(short(0.0201)))
    assert result.signals["trip_2"][result.signals["time"] > 0.0203].all()
    assert result.summary["protection"]["recovered"]


def test_a_backup_that_clears_a_short_gives_its_time():
    """Between two buses, nothing feeds the short once the lines around it are open."""
    events = [{"kind": "short", "line": "1", "at": 0.02, "R_f": 0.1}, stuck("1")]
    lines = [
        {"name": name, "from": a, "to": b, "R": 0.1, "L": 5e-5}
        for name, a, b in (("0", "mains", "hall"), ("1", "hall", "office"), ("2", "office", "battery"))
    ]
    scenario = with_events(*events, line=lines, protection__backup=1e-3)
    (fault,) = run_scenario(scenario, method=says(short(0.0201, "1"))).summary["protection"]["faults"]
    assert 1.3e-3 < fault["time_to_clear"] < 1e-2


def test_the_backup_is_the_same_in_any_chunks():
    scenario = with_events(LINE_SHORT | {"at": 0.012}, stuck("2"), stop=0.016, protection__backup=1e-3)
    events = assert_same_in_any_chunks(scenario, method="differential")
    assert [event.line for event in of_kind(events, "trip")] == ["2", "1", "3"]


@pytest.mark.parametrize(
    ("lines", "outcome", "false"), [("23", "found", []), ("2", "missed", []), ("231", "found", ["1"])]
)
def test_a_trip_that_cuts_off_a_bus_short_is_not_false(lines, outcome, false):
    result = run_scenario(with_events(BUS_SHORT, stop=0.022), method=says(*(short(0.0201, line) for line in lines)))
    score = result.summary["score"]
    assert [fault["outcome"] for fault in score["faults"]] == [outcome]
    assert [alarm["line"] for alarm in score["false_alarms"] if alarm["kind"] == "line_fault"] == false
    assert [trip["line"] for trip in result.summary["protection"]["trips"] if trip["healthy"]] == false


def test_the_same_alarm_is_false_if_it_trips_nothing():
    scenario = with_events(BUS_SHORT, stop=0.022, protection__trip=["open"])
    false = run_scenario(scenario, method=says(short(0.0201))).summary["score"]["false_alarms"]
    assert "2" in [alarm["line"] for alarm in false]
