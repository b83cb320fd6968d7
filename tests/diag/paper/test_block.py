import copy
from dataclasses import replace

import numpy as np
import pytest

from cosim import InputError, load_scenario, run_scenario
from diag import Samples, Settings, Tolerance
from diag.actuator import ActuatorEstimator
from diag.paper.block import PaperLineBlock
from tests.support.cases import INCIPIENT, NO_NOISE, actuator, alarms, case, in_chunks, load, sampled

BOTH_ENDS = [("line_fault", "1"), ("line_fault", "2")]


@pytest.mark.parametrize(
    "tables",
    [
        {"noise": NO_NOISE},
        {"converter": {"f_sw": 17.3e3}},
        {"converter": {"f_sw": 7e3}},
        {"converter": {"f_sw": 17e3}, "noise": NO_NOISE},
        {"sample_time": 7e-6},
        {"sample_time": 1e-4},
    ],
    ids=str,
)
def test_a_load_step_and_an_incipient_fault_are_told_apart(tables):
    result = run_scenario(case(load(120, at=0.015), INCIPIENT, **tables))
    assert sorted(alarms(result.events)) == BOTH_ENDS
    assert (result.events[0].kind, result.events[0].unit) == ("load_change", "1")
    assert all(0.03 < event.time < 0.04 for event in result.events[1:])


@pytest.mark.parametrize(("compensate", "expected"), [(True, False), (False, True)])
def test_the_esr_turns_a_large_load_step_into_an_alarm_unless_compensated(compensate, expected):
    result = run_scenario(case(load(600, at=0.01013), diagnosis={"compensate": compensate}))
    assert (("line_fault", "1") in alarms(result.events)) == expected


def test_the_prior_is_from_before_the_fault_and_later_load_steps_go_into_the_fault():
    result = run_scenario(case(INCIPIENT, load(148, at=0.15), stop=0.2))
    assert result.estimates["P_1"][-1] == pytest.approx(100, abs=1.5)
    assert result.estimates["fI_1"][-1] == pytest.approx(4.2 + 1, abs=0.05)
    assert result.estimates["fI_2"][-1] == pytest.approx(-4.2, abs=0.05)


def test_the_alarm_never_clears():
    result = run_scenario(case(INCIPIENT | {"until": 0.045}, stop=0.08))
    assert result.estimates["status_1"][-1] == 2
    assert result.estimates["fI_1"][-1] == pytest.approx(0, abs=0.03)


def test_one_sample_a_step_misses_the_incipient_fault():
    result = run_scenario(case(INCIPIENT, diagnosis={"stride": 1}), "averaged")
    assert alarms(result.events) == []
    assert np.all(result.estimates["fI_1"] == 0)


def test_a_coarse_sample_time_is_refused():
    with pytest.raises(InputError, match=r"scenario: sample_time: 0.001 s is too coarse"):
        run_scenario(case(sample_time=1e-3))


@pytest.mark.parametrize("plant", ["averaged", "switched"])
@pytest.mark.parametrize(("name", "onset"), [("case1", 0.08), ("charger-fast", 0.1), ("charger-slow", 0.1)])
def test_at_its_defaults_it_finds_the_papers_faults_and_raises_no_earlier_alarm(name, onset, plant):
    result = run_scenario(load_scenario(name).with_diagnosis(method="paper"), plant)
    found = {event.unit: event.time for event in result.events if event.kind == "line_fault"}
    assert found.keys() == {"1", "2"}
    assert all(onset < time < onset + 0.01 for time in found.values())
    assert result.summary["scenario"]["diagnosis"]["paper_alpha"] == 20


def test_an_alpha_of_five_still_takes_a_ramp_for_a_fault():
    result = run_scenario(case(load(120, tau=0.001), diagnosis={"alpha": 5}))
    assert alarms(result.events) == [("line_fault", "1")]


def line_alarms(grid, samples, **tolerance):
    grid = replace(grid, tolerance=replace(grid.tolerance, **tolerance))
    return alarms(PaperLineBlock(grid, 1e-5, Settings()).step(samples).events)


@pytest.fixture(scope="module")
def large_load_step():
    """With a fault of twice Case I's size, once the step has died away."""
    scenario = case(load(1500, unit="2"), INCIPIENT | {"at": 0.1, "size": 8.4}, stop=0.12)
    return scenario.grid, sampled(scenario)[0]


@pytest.mark.parametrize(("key", "size"), [("It_gain", 0.03), ("V_gain", 0.02), ("skew", 5e-5), ("R_esr", 0.5)])
def test_an_error_within_its_tolerance_raises_no_alarm_and_hides_no_fault(key, size, large_load_step):
    grid, samples = large_load_step
    V, It = samples.V.copy(), samples.It.copy()
    if key == "It_gain":
        It[1] *= 1 + size
    elif key == "V_gain":
        V[1] *= 1 + size
    elif key == "skew":
        V[1, 10:], It[1, 10:] = samples.V[1, :-10], samples.It[1, :-10]
    else:
        stated = replace(grid.units[1].converter, R_esr=0.02 / (1 + size))
        grid = replace(grid, units=tuple(replace(u, converter=stated) for u in grid.units))
    off = replace(samples, V=V, It=It)[10:]
    assert line_alarms(grid, off[:9900]) != []
    assert line_alarms(grid, off[:9900], **{key: size}) == []
    assert sorted(line_alarms(grid, off, **{key: size})) == BOTH_ENDS


def test_a_line_whose_breakers_are_open_carries_nothing():
    """Line 2 opens at 10 ms. From then on, units 1 and 2 and unit 3 are two grids, each with a transient of its own."""
    whole = case(stop=0.01)
    apart = case(load(300, at=0.002), load(50, at=0.002, unit="3"), INCIPIENT | {"at": 0.04})
    apart = replace(apart, grid=replace(apart.grid, lines=apart.grid.lines[:1]))
    before, after = sampled(whole, "averaged")[0], sampled(apart, "averaged")[0]
    joined = [np.hstack([getattr(part, name) for part in (before, after)]) for name in ("V", "It", "v")]
    time = np.arange(len(before) + len(after)) * 1e-5
    samples = Samples(time, *joined, trip=np.array([0 * time, np.arange(len(time)) >= len(before)]))
    for values in joined:
        values[1, len(before)] = np.nan  # The two runs do not join smoothly.
    block = PaperLineBlock(whole.grid.averaged(), 1e-5, Settings())
    output = block.step(samples)
    assert [(e.unit, e.time > 0.05) for e in output.events if e.kind == "line_fault"] == [("2", True), ("1", True)]
    assert output.estimates["P_3"][-1] == pytest.approx(50, abs=2)
    stretch = next(stretch for stretch in block.findings()["unwatched"] if stretch["unit"] == "3")
    assert (stretch["from"], stretch["to"]) == pytest.approx((0.0102, 0.0157), abs=5e-4)
    assert ("line_fault", "3") in line_alarms(whole.grid.averaged(), replace(samples, trip=None))


@pytest.mark.parametrize("make", [PaperLineBlock, ActuatorEstimator])
def test_a_copy_is_a_snapshot_and_chunks_change_nothing(make):
    scenario = case(load(120), actuator(2, at=0.015), INCIPIENT, stop=0.045)
    grid = replace(scenario.grid, tolerance=Tolerance(V_gain=1e-4, It_gain=1e-3, skew=1e-6, V_dc=1e-3))
    samples = sampled(scenario)[0]
    samples.V[0, 1700:1741] = np.nan
    whole, block = make(grid, 1e-5, Settings()), make(grid, 1e-5, Settings())
    expected, first = whole.step(samples), block.step(samples[:1713])
    snapshot = copy.deepcopy(block)
    block.step(samples[3000:])
    rest = in_chunks(snapshot, samples[1713:], [1, 7, 0, 1, 24, 333, 1])
    assert first.events + rest.events == expected.events != []
    for name, values in rest.estimates.items():
        np.testing.assert_array_equal(values, expected.estimates[name][1713:], err_msg=name)
    assert snapshot.findings() == whole.findings()
    assert whole.findings()["unwatched"][0]["from"] == pytest.approx(0.017, abs=3e-4)


def test_samples_with_too_few_rows_are_refused():
    rows = np.ones((2, 5))
    with pytest.raises(ValueError, match=r"shape \(3, 5\), not \(2, 5\)"):
        PaperLineBlock(case().grid, 1e-5, Settings()).step(Samples(np.arange(5.0), rows, rows, rows))
