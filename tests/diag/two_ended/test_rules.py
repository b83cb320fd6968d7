"""The rules of docs/two-ended.md that hand-made balances can show."""

from dataclasses import replace

import numpy as np
import pytest

from diag.grid import Line, Noise, Tolerance
from tests.support.balances import CHAIN, TIME, block, faults, lose, named, plain, ramp, recording, run

SINE = np.sin(400 * TIME)
RULES = {
    "a step that both ends mirror is a series fault": ([(0.04, {"b": 1, "c": -1})], [("bc", "series")]),
    "so is a ramp": ([(ramp(0.04, 0.05), {"b": 1, "c": -1})], [("bc", "series")]),
    "ends of unlike size are loads": ([(0.04, {"b": 1, "c": -0.6})], []),
    "steps that a finer scale saw apart stay apart": ([(0.04, {"b": 1}), (0.0405, {"c": -1})], []),
    "loads that were moving before are no fault": ([(SINE, {"b": 1}), (np.cos(400 * TIME), {"c": -1})], []),
    "a load's sinusoid is forecast": ([(SINE, {"b": 1}), (ramp(0.06, 0.025), {"b": 4, "c": -4})], [("bc", "series")]),
    "a finished load step hides nothing": (
        [(0.035, {"b": 5}), (ramp(0.04, 0.05), {"b": 1, "c": -1})],
        [("bc", "series")],
    ),
    "a third node's load makes it a doubt": ([(0.04, {"a": 0.5, "b": 1, "c": -1})], [("bc", "series?")]),
    "also beyond the far end": ([(0.04, {"b": 1, "c": -1, "d": -0.5})], [("bc", "series?")]),
    "a load far away does not": ([(0.04, {"a": 1, "b": -1, "e": 0.5})], [("ab", "series")]),
    "a doubt that goes on growing is certain": (
        [(0.04, {"b": 0.3, "c": -0.3, "d": -0.5}), (ramp(0.05, 0.05), {"b": 5, "c": -5})],
        [("bc", "series?"), ("bc", "series")],
    ),
    "two steps up are a doubt": ([(0.04, {"b": 4, "c": 8})], [("bc", "short?")]),
    "two ramps up are loads": ([(ramp(0.04, 5e-3), {"b": 4, "c": 8})], []),
    "so are two steps up, apart": ([(0.04, {"b": 4}), (0.041, {"c": 8})], []),
    "more than any load is a certain short": ([(0.04, {"b": 90, "c": 20})], [("bc", "short")]),
    "also if it grows slowly": ([(ramp(0.02, 0.03), {"b": 200, "c": 200})], [("bc", "short")]),
    "at one node it is a bus fault": ([(0.04, {"b": 90})], [("b", "bus_fault")]),
}


@pytest.mark.parametrize("rule", RULES)
def test_rule(rule):
    changes, expected = RULES[rule]
    assert faults(run(recording(*changes))) == expected


def with_P_max(watts):
    return replace(CHAIN, units=tuple(replace(unit, P_max=watts) for unit in CHAIN.units))


@pytest.mark.parametrize(("P_max", "expected"), [(300, "short"), (800, "short?")])
def test_a_short_is_certain_beyond_P_max(P_max, expected):
    assert faults(run(recording((0.04, {"b": 4, "c": 8})), with_P_max(P_max))) == [("bc", expected)]


def test_a_bus_fault_names_the_lines_and_clears():
    output = run(recording((0.03, {"b": 20}), (0.05, {"b": -20})), with_P_max(300))
    assert named(output) == [("bus_fault", "b"), ("cleared", "b")]
    assert plain(output.events[0]) == {"size": pytest.approx(23, rel=0.05), "or_lines": ["ab", "bc"]}


def test_without_P_max_a_bus_fault_may_be_a_load():
    (alarm,) = (event for event in run(recording((0.04, {"b": 90}))).events if event.kind == "bus_fault")
    assert alarm.details["or_causes"] == ["a very large load, as no P_max is given"]


@pytest.mark.parametrize(("change", "absurd"), [(8.0, []), (10.0, ["b"]), (-0.9, []), (-6.0, ["b"])])
def test_an_absurd_load_is_flagged_without_P_max(change, absurd):
    stepped = block()
    stepped.step(recording((0.0, {"b": -1.0}), (ramp(0.02, 5e-3), {"b": 2 * change})))
    assert [load["unit"] for load in stepped.findings()["absurd_loads"]] == absurd


def test_a_grid_that_starts_from_zero_volts_has_no_bus_fault_and_no_absurd_load():
    """Its loads draw 4 A from the first volt on, and then nothing."""
    samples, stepped = recording((0.0, {"b": 1}), (0.06, {"b": -4})), block(with_P_max(300))
    samples.V[:] += 48 * (ramp(0, 0.01) - 1)
    samples.It[:] += 2e-3 * 48 / 0.01 * (1 - ramp(0, 0.01))
    assert faults(stepped.step(samples)) == []
    assert stepped.findings()["absurd_loads"] == []


def test_a_node_that_generates_may_generate_more():
    stepped = block()
    stepped.step(recording((0.0, {"b": -5.0}), (0.04, {"b": -6.0})))
    assert stepped.findings()["absurd_loads"] == []


def test_wandering_loads_raise_the_thresholds():
    stepped, rng = block(), np.random.default_rng(3)
    walks = [(np.cumsum(rng.normal(0, 5e-3, len(TIME))), {name: 1.0}) for name in "abcde"]
    assert faults(stepped.step(recording(*walks))) == []
    assert stepped.summary()["bc"]["smallest_fault"] > 3 * block().summary()["bc"]["smallest_fault"]


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="Sinusoids in antiphase have a series fault's signature.")
def test_sinusoids_that_mirror_each_other_from_the_start_are_no_fault():
    assert faults(run(recording((SINE, {"b": 1, "c": -1})))) == []


def test_a_few_lost_samples_hide_nothing():
    samples = lose(recording((0.04, {"b": 1, "c": -1})), 0.0399, 0.0401, "b")
    assert faults(run(samples)) == [("bc", "series")]


def test_stairs_of_a_quantiser_are_no_faults():
    samples, slow = recording(noise=1e-5), 0.05 * ramp(0.01, 0.1) + np.arange(5)[:, None] * 0.002
    samples.V[:] = np.round((samples.V + slow) / 0.01) * 0.01
    assert faults(run(samples, replace(CHAIN, noise=Noise(0, 1e-5, 0.01)))) == []


@pytest.mark.parametrize(("skew", "quiet"), [(0.0, False), (1e-4, True)])
def test_the_stated_skew_covers_clocks_that_are_apart(skew, quiet):
    """The whole grid's voltage swings, and one node's samples are 200 µs late."""
    samples, time = recording(), TIME - np.array([2e-4, 0, 0, 0, 0])[:, None]
    after = np.maximum(time - 0.04, 0)
    samples.V[:] += 0.5 * (1 - np.cos(200 * after))
    samples.It[:] += 2e-3 * 0.5 * 200 * np.sin(200 * after)
    assert (faults(run(samples, replace(CHAIN, tolerance=Tolerance(skew=skew)))) == []) == quiet


def test_a_long_line_is_watched_while_its_model_settles():
    grid = replace(CHAIN, lines=tuple(replace(line, L=2e-3) for line in CHAIN.lines))
    samples = recording((0.01, {"b": 90, "c": 90}))
    samples.V[3, :12] += 4e-3  # So the first value of Î is off.
    assert faults(run(samples, grid)) == [("bc", "short")]


def test_parallel_lines_are_named_together():
    output = run(
        recording((0.04, {"a": 1, "b": -1})), replace(CHAIN, lines=(*CHAIN.lines, Line("twin", "b", "a", 0.1, 2e-6)))
    )
    assert [(event.line, event.details["or_lines"]) for event in output.events] == [("ab", ["twin"])]


def test_an_open_breaker_takes_its_line_out_and_the_rest_is_watched():
    samples, stepped = recording((0.05, {"c": 1, "d": -1})), block()
    samples.V[0] += 0.2 + 3 * ramp(0.03, 5e-3)
    samples.It[0] += 2e-3 * 3 / 5e-3 * (1 - ramp(0.03, 5e-3)) * (TIME >= 0.03)
    samples.It[:2] += np.array([[4], [-4]]) * (TIME < 0.03)
    trip = np.zeros((4, len(TIME)))
    trip[0] = TIME >= 0.03
    assert faults(stepped.step(replace(samples, trip=trip))) == [("cd", "series")]
    gaps = [gap for gap in stepped.findings()["unwatched"] if "line" in gap and gap["to"] - gap["from"] > 1e-3]
    assert [(gap["line"], gap["cause"]) for gap in gaps] == [("ab", "its breakers are open")]


def test_a_load_that_has_just_risen_keeps_its_headroom():
    changes = (0.04, {"b": 12.0}), (0.041, {"c": 1.0})
    assert faults(run(recording(*changes), with_P_max(900))) == []
