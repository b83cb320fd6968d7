"""The default diagnosis on random grids as they are in the field: 12-bit sensors, tolerances and wandering loads."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from cosim import load_scenario
from diag import Line
from tests.support import hardware_trials
from tests.support.cases import assert_rate, expected_to_fail
from tests.support.field_trials import (
    BARS,
    CONDITIONS,
    SHAPES,
    alarms_of,
    diagnosis_of,
    field_run,
    measured,
    outcomes,
)

# Each test is of a rate over seeds that follow each other, so no seed is chosen for its result. The floors leave room
# for the chance of so few runs. `tests.benchmarks.field_table` measures the rates themselves.
SEEDS = range(1000, 1012)


def any_shape(seed):
    return [None, None, *SHAPES.values()][seed % 6]


@pytest.mark.parametrize("name", BARS)
def test_rate_under_every_condition(name):
    found = {seed: outcomes(BARS[name], seed, topology=any_shape(seed)) for seed in SEEDS}
    for condition in CONDITIONS:
        assert_rate({(seed, condition): (x[condition].is_met, x[condition]) for seed, x in found.items()}, 0.75)
    assert_rate({(seed, c): (x[c].is_met, x[c]) for seed, x in found.items() for c in CONDITIONS}, 0.85)


@pytest.mark.parametrize("condition", hardware_trials.CONDITIONS)
def test_rate_on_hardware_that_the_diagnosis_is_not_told_of(condition):
    def runs(names, seeds):
        bars = {name: hardware_trials.under(condition, name) for name in names}
        found = {(name, seed): outcomes(bars[name], seed, [])["ideal"] for name in names for seed in seeds}
        return {key: (outcome.is_met, outcome) for key, outcome in found.items()}

    assert_rate(runs([hardware_trials.HEALTHY], SEEDS[:6]), 1.0)
    assert_rate(runs(hardware_trials.FAULTS, SEEDS[:3]), 0.8)


@cache
def shape(name):
    """The tail is a boost, a bus, and a bus with one line."""
    if name != "tail":
        return load_scenario("ring-380").grid if name == "ring" else None
    grid = load_scenario("droop-380").grid
    return replace(
        grid, units=grid.units[:1], lines=(Line("1", "battery", "hall", 1, 1), Line("2", "hall", "office", 1, 1))
    )


def told(events, seed, topology=None, **options):
    """The first event of the scenario, and the alarms as words."""
    scenario, samples = field_run(events, seed, topology=shape(topology), **options)
    words = []
    for event in diagnosis_of(scenario).step(samples).events:
        part = event.details.get("type") or event.details.get("signal") or event.details.get("name")
        if event.kind != "load_change":
            words.append((event.line or event.unit, part if part and event.kind != "cleared" else event.kind))
    return scenario.events[0].line or scenario.events[0].unit, words


def without_P_max(events):
    def draw(d):
        for node in (*d.tables["unit"], *d.tables["bus"]):
            del node["P_max"]
        return events(d)

    return draw


def at_unit(d, kind, after=0.0, **keys):
    return d.event(kind, after, unit=d.unit["name"], **keys)


def actuator(d, after=0.0):
    return at_unit(d, "actuator", after, size=0.03 * d.unit["V_dc"])


KINDS = {
    "open line": (lambda d: [d.event("open", line=d.line["name"])], "tail", ["series", "open"]),
    "failing joint": (
        lambda d: [d.event("line_resistance", line=d.line["name"], factor=5, tau=0.02)],
        None,
        ["series"],
    ),
    "short that ends": (lambda d: [d.short(0.1) | {"until": d.at + 0.02}], None, ["short", "cleared"]),
    "short without P_max": (without_P_max(lambda d: [d.short(0.1)]), None, ["short"]),
    "bus short": (lambda d: [d.event("bus_short", unit=d.node, R_f=0.1)], None, ["bus_fault"]),
    "bus short without P_max": (
        without_P_max(lambda d: [d.event("bus_short", unit=d.node, R_f=0.1)]),
        None,
        ["bus_fault"],
    ),
    "open switches": (lambda d: [at_unit(d, "switch_open", which="both")], None, ["actuator_fault"]),
    "actuator fault that ends": (lambda d: [actuator(d) | {"until": d.at + 0.03}], None, ["actuator_fault", "cleared"]),
    "new reference": (lambda d: [at_unit(d, "reference", V_ref=1.04 * d.V)], None, []),
    "I_t sensor drift": (lambda d: [d.sensor(d.unit["name"], "It", d.I / 3, tau=0.03)], None, ["It"]),
    "V sensor step at a bus with one line": (lambda d: [d.sensor("office", "V", 0.01 * d.V)], "tail", ["V"]),
    "V sensor drift between a unit and a bus": (lambda d: [d.sensor("hall", "V", 0.02 * d.V, tau=0.05)], "tail", ["V"]),
    "V sensor off by a fifth": (lambda d: [d.sensor(d.node, "V", 0.2 * d.V)], None, ["V"]),
    "V sensor off by a tenth": (lambda d: [d.sensor(d.node, "V", 0.1 * d.V)], None, ["V"]),
    "V sensor error that ends": (
        lambda d: [d.sensor(d.node, "V", 0.01 * d.V) | {"until": d.at + 0.03}],
        None,
        ["V", "cleared"],
    ),
    "V sensor, then actuator": (
        lambda d: [d.sensor(d.unit["name"], "V", 0.01 * d.V), actuator(d, 0.03)],
        None,
        ["V", "actuator_fault"],
    ),
    "actuator, then V sensor": (
        lambda d: [actuator(d), at_unit(d, "sensor", 0.03, signal="V", size=0.01 * d.V)],
        None,
        ["actuator_fault", "V"],
    ),
    "L_t, by a transient": (
        lambda d: [at_unit(d, "parameter", name="L_t", factor=0.5), at_unit(d, "load", 0.02, P=2 * d.V * d.I)],
        None,
        ["L_t"],
    ),
    "measured lines, loads together": (measured(BARS["load steps at every node at once"].events), "ring", []),
    "measured lines, light short": (measured(lambda d: [d.short(d.V / d.I)]), "ring", ["short"]),
    "measured lines, fault with a load step": (
        measured(lambda d: [d.series(0.5), d.load(d.line["from"])]),
        "ring",
        ["series"],
    ),
    "measured lines, V sensor": (measured(BARS["V sensor drift of 2 %, 50 ms"].events), "ring", ["V"]),
    "measured lines, V sensor step": (measured(BARS["V sensor step of 1 %"].events), None, ["V"]),
    "measured lines, bus short": (
        measured(lambda d: [d.event("bus_short", unit=d.node, R_f=0.1)]),
        "ring",
        ["bus_fault"],
    ),
}


LIMITS = {
    "V sensor off by a fifth": "the controller then draws more than any load can, which passes for a short",
    "I_t sensor drift": "a load's ramp gives the same r where a source that is not measured sags",
    "L_t, by a transient": "an ordinary inductor can lose as much by saturation",
}


@pytest.mark.parametrize("name", expected_to_fail(KINDS, LIMITS))
def test_each_kind_is_named_and_nothing_else(name):
    events, topology, expected = KINDS[name]
    found = {seed: told(events, seed, topology) for seed in SEEDS[:6]}
    assert_rate({k: (words == [(at, word) for word in expected], words) for k, (at, words) in found.items()}, 5 / 6)


@pytest.mark.parametrize(
    "name", ["series step of I/2", "short of 0.1 Ω", "actuator fault of 3 %", "V sensor step of 1 %"]
)
def test_the_averaged_plant_gives_the_same_verdicts(name):
    for seed in range(2):
        scenario, samples = field_run(BARS[name].events, seed, plant="averaged")
        averaged = alarms_of(replace(scenario, grid=scenario.grid.averaged()), samples)
        switched = alarms_of(*field_run(BARS[name].events, seed))
        assert [(a.kind, a.unit, a.line) for a in averaged] == [(a.kind, a.unit, a.line) for a in switched] != []


@pytest.mark.parametrize("name", [hardware_trials.HEALTHY, *hardware_trials.FAULTS])
def test_rate_with_five_samples_a_period(name):
    def oversampled(d):
        d.tables["sample_time"] /= 5
        return bar.events(d)

    bar = BARS[name]
    finer = replace(bar, events=oversampled, deadline=5 * bar.deadline if bar.deadline == 3 else bar.deadline)
    found = {seed: outcomes(finer, seed, [], any_shape(seed))["ideal"] for seed in SEEDS[:6]}
    assert_rate({seed: (outcome.is_met, outcome) for seed, outcome in found.items()}, 5 / 6)


def test_a_drift_at_a_bus_with_one_line_gives_both_causes():
    (alarm,) = alarms_of(
        *field_run(lambda d: [d.sensor("office", "V", 0.02 * d.V, tau=0.05)], 0, topology=shape("tail"))
    )
    assert (alarm.line, alarm.details["or_causes"]) == ("2", ["an error of the V sensor at bus office"])


SMALLEST = {
    "smallest_fault": lambda d, size: d.event("line", line=d.line["name"], size=size),
    "smallest_actuator_fault": lambda d, size: at_unit(d, "actuator", size=size),
    "smallest_V_error": lambda d, size: d.event("sensor", unit=d.node, signal="V", size=size),
    "smallest_It_error": lambda d, size: at_unit(d, "sensor", signal="It", size=size),
}


@pytest.mark.parametrize("key", SMALLEST)
def test_the_smallest_fault_is_found_and_a_twentieth_of_it_is_not(key):
    for seed in range(6):

        def run(size, seed=seed):
            return field_run(lambda d: [SMALLEST[key](d, size)], seed)

        scenario, samples = run(1e-9)
        healthy, fault = diagnosis_of(scenario), scenario.events[0]
        healthy.step(samples)
        smallest = healthy.findings()["lines" if fault.line else "units"][fault.line or fault.unit][key]
        found = [[(a.kind, a.line or a.unit) for a in alarms_of(*run(size))] for size in (smallest / 20, smallest)]
        assert found == [[], [(f"{fault.kind}_fault", fault.line or fault.unit)]], seed


def test_a_series_fault_just_above_the_stated_bound_is_found_at_any_time_and_speed():
    """The bound is that of the same run without the fault. The fault has all but grown within `slowest_fault`."""
    runs = {}
    for seed in range(2000, 2024):
        rng, shape = np.random.default_rng(seed), any_shape(seed)

        def run(size, tau=0.0, after=rng.uniform(-0.02, 0.1), seed=seed, shape=shape):  # noqa: B008
            keys = {"size": size} | ({"tau": tau} if tau else {})
            return field_run(lambda d: [d.event("line", after, line=d.line["name"], **keys)], seed, 0.0, shape, 0.25)

        scenario, samples = run(1e-9)
        healthy, line = diagnosis_of(scenario), scenario.events[0].line
        healthy.step(samples)
        bound = healthy.lines()[line]
        size, tau = rng.choice([-1.1, 1.1]) * bound["smallest_fault"], rng.random() * bound["slowest_fault"] / 3
        found = [alarm.line for alarm in alarms_of(*run(size, tau))]
        runs[seed] = line in found, (bound, tau, found)
    assert_rate(runs, 0.95)
