"""The two-ended method on the switched plant, over random grids, tolerances, loads and faults."""

from dataclasses import replace

import numpy as np
import pytest

from diag.block import Samples
from diag.grid import Noise, Tolerance
from diag.two_ended.block import TwoEnded
from diag.two_ended.bounds import IN_TIME
from tests.support.cases import assert_rate, expected_to_fail
from tests.support.line_trials import CASES, HARD_CASES, Case, diagnose, draw_scenario, judge, simulate
from tests.support.random_grids import with_converters

# Radial and meshed. The built-in topologies need no build.
GRIDS = [(seed, ("case1", "six-units", "mesh")[seed % 3]) for seed in range(9)]
SHORT = "50 mΩ short"


def kinds(output):
    return [event.kind for event in output.events if event.kind != "load_change"]


@pytest.mark.parametrize("name", [name for name in CASES if name != SHORT])
def test_case_is_met(name):
    case, runs = CASES[name], {}
    for seed, topology in GRIDS:
        scenario = draw_scenario(case, seed, topology)
        samples, truth = simulate(scenario, case.noisier)
        output = diagnose(scenario, samples)
        outcome = judge(scenario, truth, output)
        runs[seed] = outcome.meets(case), outcome
        assert not any(event.kind == "cleared" and event.line for event in output.events)
        blamed = {kind.removesuffix("_fault") for kind in kinds(output)} - {"line", "cleared"}
        assert blamed <= {event.kind for event in scenario.events}, seed
        assert ["noise" in note for note in output.notes] == [True] * (case.noisier > 1)
    assert_rate(runs, 8 / 9)


KNOWN_FAILURES = {
    "two ramps that start together": "opposite ramps of about the same slope are the signature of a series fault",
    "1 A, 50 ms, 5 ms after a load step": "the windows that could show it still hold the step",
    "1 A, 50 ms under a sinusoid": "the fault is slower than what the forecast of the load misses",
}


@pytest.mark.parametrize("name", expected_to_fail(HARD_CASES, KNOWN_FAILURES))
def test_hard_case_raises_no_false_alarm_and_is_in_time(name):
    case, runs = HARD_CASES[name], {}
    for seed, topology in GRIDS:
        scenario = draw_scenario(case, seed, topology)
        samples, truth = simulate(scenario)
        outcome = judge(scenario, truth, diagnose(scenario, samples))
        runs[seed] = outcome.false_alarms == 0 and (case.deadline is None or outcome.in_time(case)), outcome
    assert_rate(runs, 8 / 9)


@pytest.mark.parametrize(("seed", "topology"), GRIDS)
def test_hard_short_is_named_at_once_and_nothing_else_is_blamed(seed, topology):
    scenario = draw_scenario(CASES[SHORT], seed, topology)
    samples, truth = simulate(scenario)
    output = diagnose(scenario, samples, "two-ended")
    assert kinds(output) == ["line_fault"]
    assert judge(scenario, truth, output).in_time(CASES[SHORT])
    assert output.estimates[f"fault_{scenario.events[0].line}"][-1] == pytest.approx(truth.fI[:, -1].sum(), rel=0.1)


def test_a_short_of_any_size_is_found_on_its_line_alone():
    runs = {}
    for seed in range(1000, 1012):
        scenario = draw_scenario(HARD_CASES["short of 10 mΩ to 100 Ω"], seed, GRIDS[seed % 3][1])
        events = diagnose(scenario, simulate(scenario)[0]).events
        found = {(event.line, event.details.get("type")) for event in events if event.kind.endswith("_fault")}
        runs[seed] = found == {(scenario.events[0].line, "short")}, found
    assert_rate(runs, 11 / 12)


@pytest.mark.parametrize("R_f", [0.01, 0.05, 1.0, 100.0])
def test_short_is_measured_and_clears(R_f):
    for seed, topology in GRIDS[:3]:
        scenario = draw_scenario(Case(lambda d: [d.short(R_f, until=d.at + 0.04)]), seed, topology)
        short, block = scenario.events[0], TwoEnded(scenario.grid, scenario.sample_time, scenario.diagnosis)
        assert kinds(block.step(simulate(scenario)[0])) == ["line_fault", "cleared"]
        (found,) = block.summary()[short.line]["faults"]
        assert found["R_f"] == pytest.approx(R_f, rel=0.1, abs=0.003)
        assert found["position"] == pytest.approx(short.position, abs=0.05)


def test_series_fault_clears_and_alarms_again():
    case = Case(lambda d: [d.series(0.8, until=d.at + 0.02), d.series(0.5, after=0.04)])
    for seed, topology in GRIDS:
        scenario = draw_scenario(case, seed, topology)
        (first, second), events = scenario.events, diagnose(scenario, simulate(scenario)[0]).events
        events = [event for event in events if event.kind != "load_change"]
        assert [(event.kind, event.line) for event in events] == [
            (kind, first.line) for kind in ("line_fault", "cleared", "line_fault")
        ]
        delays = np.subtract([event.time for event in events], [first.at, first.until, second.at])
        assert np.all((delays > 0) & (delays < [1e-3, 7e-3, 1e-3]))


def test_step_of_the_smallest_detectable_size_is_found_in_time_and_a_tenth_of_it_is_not():
    for seed, topology in GRIDS:
        scenario = draw_scenario(CASES["0.4 A step"], seed, topology)
        step = scenario.events[0]
        healthy = TwoEnded(scenario.grid, 1e-5, scenario.diagnosis)
        healthy.step(simulate(replace(scenario, events=()))[0])
        smallest = healthy.summary()[step.line]["smallest_fault"]
        found = []
        for size in (smallest / 10, smallest):
            scenario = replace(scenario, events=(replace(step, size=size),))
            events = diagnose(scenario, simulate(scenario)[0]).events
            found.append([event.kind for event in events if event.line and event.time < step.at + IN_TIME])
        assert found == [[], ["line_fault"]], seed


def exact(scenario):
    grid = replace(scenario.grid, noise=Noise(0, 0, 0), tolerance=Tolerance(0, 0, 0, 0))
    return replace(scenario, grid=grid, mismatches=())


def quantised(samples):
    return Samples(
        samples.time, np.round(samples.V / 5e-3) * 5e-3, np.round(samples.It / 0.01) * 0.01, samples.v, samples.d
    )


VARIANTS = {
    "2 µs": (lambda s: replace(s, sample_time=2e-6, stop=0.06), None),
    "7 µs": (lambda s: replace(s, sample_time=7e-6), None),
    "100 µs": (lambda s: replace(s, sample_time=1e-4), None),
    "carriers that differ": (lambda s: with_converters(s, {"f_sw": 17e3}, {"f_sw": 10e3}, {"f_sw": 13.3e3}), None),
    "no ESR": (lambda s: with_converters(s, {"R_esr": 0.0}), None),
    "no noise and no tolerance": (exact, None),
    "quantised": (None, quantised),
    "late start": (None, lambda samples: samples[333:]),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_other_data_gives_the_same_answers(variant):
    change, record = (step or (lambda same: same) for step in VARIANTS[variant])
    for case in (CASES["ramp beside sinusoid"], CASES["opposite steps"], Case(lambda d: [d.series(1.0)], 3e-3)):
        for seed, topology in GRIDS[:2]:
            scenario = change(draw_scenario(case, seed, topology))
            samples, truth = simulate(scenario)
            output = diagnose(scenario, record(samples))
            assert judge(scenario, truth, output).meets(case) and not output.notes, seed
