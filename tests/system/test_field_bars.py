"""The default diagnosis on random grids as they are in the field: 12-bit sensors, tolerances and wandering loads."""

from dataclasses import replace
from functools import cache

import pytest

from cosim import load_scenario
from diag import Line
from tests.support.cases import expected_to_fail
from tests.support.field_trials import BARS, CONDITIONS, SHAPES, alarms_of, diagnosis_of, field_run, measured, outcomes

SEEDS = range(6, 12)
MIRRORED = "two neighbours' loads happen to be equal and opposite, and no third one changes enough to show"
HIDDEN = "the far end's share is within its allowance, so the verdict is a bus fault that names the line"
KNOWN_FAILURES = {("load steps at every node at once", 6): MIRRORED, ("load ramps at every node at once", 6): MIRRORED}
RUNS = [
    pytest.param(name, seed, marks=[pytest.mark.xfail(reason=MIRRORED, strict=True)] * ((name, seed) in KNOWN_FAILURES))
    for name in BARS
    for seed in SEEDS
]


@pytest.mark.parametrize(("name", "seed"), RUNS)
def test_bar_is_met_under_every_condition(name, seed):
    found = outcomes(BARS[name], seed)
    assert list(found) == list(CONDITIONS)
    assert {condition: outcome for condition, outcome in found.items() if not outcome.is_met} == {}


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
    "measured lines, bus short": (
        measured(lambda d: [d.event("bus_short", unit=d.node, R_f=0.1)]),
        "ring",
        ["bus_fault"],
    ),
}


UNSTABLE = {
    "V sensor off by a fifth": "it drives a boost into its duty limit, where later swings pass for other faults"
}


@pytest.mark.parametrize("name", expected_to_fail(KINDS, UNSTABLE))
def test_each_kind_is_named_and_nothing_else(name):
    events, topology, expected = KINDS[name]
    for seed in range(6):
        place, words = told(events, seed, topology)
        assert words == [(place, word) for word in expected], seed


@pytest.mark.parametrize(
    "name", ["series step of I/2", "short of 0.1 Ω", "actuator fault of 3 %", "V sensor step of 1 %"]
)
def test_the_averaged_plant_gives_the_same_verdicts(name):
    for seed in range(2):
        scenario, samples = field_run(BARS[name].events, seed, plant="averaged")
        averaged = alarms_of(replace(scenario, grid=scenario.grid.averaged()), samples)
        switched = alarms_of(*field_run(BARS[name].events, seed))
        assert [(a.kind, a.unit, a.line) for a in averaged] == [(a.kind, a.unit, a.line) for a in switched] != []


@pytest.mark.parametrize(
    "seed", [10027, 10051, pytest.param(10016, marks=pytest.mark.xfail(reason=HIDDEN, strict=True))]
)
def test_a_short_near_an_end_is_found_at_once(seed):
    """The far end's share is less than the line's current times the sum of its tolerances."""
    assert outcomes(BARS["short of 0.1 Ω"], seed, ["ideal"])["ideal"].is_met


@pytest.mark.parametrize("seed", [30040, 30081, 30116])
def test_loads_that_mimic_the_V_sensor_of_a_bus_are_a_doubt(seed):
    alarms = alarms_of(*field_run(BARS["load steps at every node at once"].events, seed))
    assert [alarm.details.get("or_loads") for alarm in alarms if alarm.kind == "sensor_fault"] == [True]


def oversampled(events):
    def draw(d):
        d.tables["sample_time"] /= 5
        return events(d)

    return draw


STEP, SLOW, V_STEP = "series step of I/2", "series fault of 0.7·I, 25 ms", "V sensor step of 1 %"
DRIFT = "V sensor drift of 2 %, 50 ms"
# For each rule, a draw that needs it: the bar, the shape, the seed, and what else is changed.
HARD_DRAWS = {
    "noise after a brief transient is no aged capacitor": ("load steps and ramps", None, 30031, None),
    "a doubt does not become a break": ("load steps at every node at once", None, 30142, None),
    "a small capacitor shows no jump": (V_STEP, None, 30007, None),
    "a match is decided just after its peak": (STEP, "star", 50002, None),
    "a step on a 0.1 Ω line at 750 V": (STEP, "mesh", 50003, None),
    "a quiet end makes up for a wandering one": (SLOW, "star", 51004, None),
    "a short next door swamps a boost's signatures": ("short of 0.1 Ω", "chain", 52004, oversampled),
    "a fast drift at a bus is certain": (DRIFT, "star", 52005, oversampled),
    "a match counts from half the threshold": (SLOW, "mesh", 70280, None),
    "a bus's drift must last": ("load ramps at every node at once", None, 30027, None),
    "a large capacitor would have shown a jump": ("load steps at every node at once", "chain", 51023, None),
    "a forecast does not rule out a suspect sensor": ("the same at a unit with one line", "chain", 53004, measured),
    "a sensor that was just found is not ruled out": (V_STEP, "chain", 50017, measured),
    "the far bus is asked about its sensor": (DRIFT, "mesh", 53012, measured),
    "a bus with one line has time to find its jump": (V_STEP, "triangle", 53014, measured),
    "a faulty I_t sensor puts a boost's V off": ("I_t sensor step of I/5", "triangle", 53010, measured),
    "the ends of a measured line never count as differing": (STEP, "chain", 50032, measured),
    "a break never adds to the current": (STEP, "mesh", 50009, measured),
}


IN_THE_NOISE = {"a step on a 0.1 Ω line at 750 V": "one step of a V sensor is 2.3 A there, and the fault only 11 A"}


@pytest.mark.parametrize("rule", expected_to_fail(HARD_DRAWS, IN_THE_NOISE))
def test_hard_draw(rule):
    name, topology, seed, change = HARD_DRAWS[rule]
    bar = replace(BARS[name], events=change(BARS[name].events)) if change else BARS[name]
    if change is oversampled and isinstance(bar.deadline, int):
        bar = replace(bar, deadline=5 * bar.deadline)
    assert outcomes(bar, seed, ["ideal"], SHAPES.get(topology))["ideal"].is_met


def test_a_lost_sample_is_no_step_of_the_current_sensor():
    assert outcomes(BARS["actuator fault of 3 %"], 10089, ["lost samples"])["lost samples"].is_met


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
def test_the_smallest_fault_is_found_and_a_tenth_of_it_is_not(key):
    for seed in range(6):

        def run(size, seed=seed):
            return field_run(lambda d: [SMALLEST[key](d, size)], seed)

        scenario, samples = run(1e-9)
        healthy, fault = diagnosis_of(scenario), scenario.events[0]
        healthy.step(samples)
        smallest = healthy.findings()["lines" if fault.line else "units"][fault.line or fault.unit][key]
        found = [[(a.kind, a.line or a.unit) for a in alarms_of(*run(size))] for size in (smallest / 10, smallest)]
        assert found == [[], [(f"{fault.kind}_fault", fault.line or fault.unit)]], seed
