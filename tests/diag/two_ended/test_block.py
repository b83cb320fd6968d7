"""The block's contract, on balances made by hand: every bus stays at 48 V, so a unit's I_t is its balance."""

import copy
import itertools
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from diag.block import DesignError, Samples
from diag.grid import Converter, Grid, Noise, Tolerance
from diag.settings import Settings
from diag.two_ended.block import TwoEnded
from diag.two_ended.decide.table import CAUSES
from tests.support.balances import CHAIN, NAMES, TIME, block, faults, lose, named, plain, recording, run

SERIES, LOAD = (0.02, {"a": 1.0, "b": -1.0}), (0.04, {"b": 4.0})
EVENTFUL = (SERIES, LOAD, (0.05, {"d": 1.5, "e": 0.5}), (0.06, {"a": -1.0, "b": 1.0}))


def test_events_of_every_kind():
    output = run(recording(*EVENTFUL))
    assert named(output) == [("line_fault", "ab"), ("load_change", "b"), ("line_fault", "de"), ("cleared", "ab")]
    assert plain(output.events[2]) == {
        "type": "short",
        "R_f": pytest.approx(24, rel=0.1),
        "position": pytest.approx(0.25, abs=0.03),
        "or_loads": True,
    }
    at = {key: values[5900] for key, values in output.estimates.items()}
    assert [at[f"fI_{unit}"] for unit in NAMES] == pytest.approx([1, -1, 0, 1.5, 0.5], abs=0.03)
    assert [at[f"P_{unit}"] / 48 for unit in NAMES] == pytest.approx([3, 7, 3, 3, 3], abs=0.05)
    assert [at[f"evidence_{line.name}"] >= 1 for line in CHAIN.lines] == [True, False, False, True]
    assert [output.estimates["status_b"][k] for k in (1900, 2100, 7900)] == [0, 2, 0]


@pytest.mark.parametrize("longest", [3, 700])
def test_chunks_change_nothing(longest):
    samples, rng = lose(recording(*EVENTFUL, noise=5e-3), 0.03, 0.033, "b"), np.random.default_rng(0)
    whole, pieces = (TwoEnded(CHAIN, 1e-5, Settings()) for _ in range(2))
    expected, cuts = whole.step(samples), np.cumsum(rng.integers(0, longest + 1, len(TIME)))
    cuts = [0, *cuts[cuts < len(TIME)], len(TIME)]
    outputs = [pieces.step(samples[start:end]) for start, end in itertools.pairwise(cuts)]
    assert [event for output in outputs for event in output.events] == expected.events != []
    assert [note for output in outputs for note in output.notes] == expected.notes != []
    assert pieces.summary() == whole.summary()
    for key, values in expected.estimates.items():
        np.testing.assert_array_equal(np.concatenate([output.estimates[key] for output in outputs]), values)


def test_an_event_is_decided_by_the_sample_of_its_time():
    samples = recording(SERIES)
    (event,) = run(samples).events
    last = int(np.flatnonzero(event.time == TIME)[0])
    assert run(samples[: last + 1]).events == [event] and run(samples[:last]).events == []


def test_a_line_needs_nothing_from_three_lines_away():
    clean, garbled = recording(SERIES, LOAD), recording(SERIES, LOAD)
    rng = np.random.default_rng(2)
    garbled.It[4] = rng.normal(0, 50, len(TIME))
    expected, output = run(clean), run(garbled)
    for key in ("fault_ab", "evidence_ab", "fI_a", "P_a", "status_a"):
        np.testing.assert_array_equal(output.estimates[key], expected.estimates[key])
    assert not np.array_equal(output.estimates["P_e"], expected.estimates["P_e"], equal_nan=True)


def test_the_loads_of_the_grid_file_are_never_read():
    loaded = replace(CHAIN, units=tuple(replace(unit, P=np.nan) for unit in CHAIN.units))
    np.testing.assert_equal(run(recording(SERIES), loaded).estimates, run(recording(SERIES)).estimates)


def test_a_zip_load_is_left_out_of_the_power():
    zipped = replace(CHAIN, units=tuple(replace(unit, G=1 / 48, I=0.5) for unit in CHAIN.units))
    assert run(recording(), zipped).estimates["P_c"][-1] == pytest.approx(1.5 * 48, abs=2)


@pytest.mark.parametrize("length", [2e-3, 10e-3, 30e-3])
@pytest.mark.parametrize("other", [-2.0, 2.0])
def test_loads_that_change_in_a_gap_raise_no_alarm(length, other):
    samples = recording((0.0205, {"b": 2.0}), (0.0215, {"c": other}), (0.07, {"d": 1.0, "e": -1.0}))
    output = run(lose(samples, 0.02, 0.02 + length))
    assert [name for kind, name in named(output) if kind != "load_change"] == ["de"]
    held = output.estimates["P_b"][2005 : round((0.02 + length) * 1e5)]
    assert held[0] == pytest.approx(3 * 48, abs=3) and np.all(held == held[0])
    assert output.estimates["P_b"][-1] == pytest.approx(5 * 48, abs=3)


def test_a_fault_keeps_its_size_through_a_gap_in_which_both_loads_change():
    output = run(lose(recording(SERIES, (0.041, {"a": 3.0}), (0.045, {"b": -1.0})), 0.04, 0.05))
    assert output.estimates["fault_ab"][2500:] == pytest.approx(1, abs=0.05)


def test_lines_away_from_an_unrecorded_unit_are_diagnosed():
    output = run(lose(recording((0.02, {"b": 1.0, "c": -1.0})), 0, 1, "e"))
    assert named(output) == [("line_fault", "bc")]
    unknown = [line.name for line in CHAIN.lines if np.isnan(output.estimates[f"fault_{line.name}"]).all()]
    assert unknown == ["cd", "de"]


def test_a_series_fault_that_turns_into_a_short_is_reported_again():
    assert faults(run(recording(SERIES, (0.04, {"a": 90.0, "b": 90.0})))) == [("ab", "series"), ("ab", "short")]


def test_summary_keeps_a_cleared_fault_as_it_was():
    stepped = block()
    alarm = stepped.step(recording(*EVENTFUL)).events[0]
    summary = json.loads(json.dumps(stepped.summary(), allow_nan=False))
    size = pytest.approx(1, abs=0.03)
    (fault,) = summary["ab"]["faults"]
    assert [fault[key] for key in ("time", "type", "size", "R_f", "position")] == [
        alarm.time,
        "series",
        size,
        None,
        None,
    ]
    assert summary["bc"]["faults"] == []


def test_smallest_fault_follows_alpha_the_noise_and_the_tolerance():
    def smallest(alpha=5.0, **changes):
        return TwoEnded(replace(CHAIN, **changes), 1e-5, Settings(alpha=alpha)).summary()["bc"]["smallest_fault"]

    assert smallest(alpha=10) == pytest.approx(2 * smallest())
    assert smallest(noise=Noise(0.03, 0.003, 0.03)) == pytest.approx(3 * smallest())
    assert smallest(tolerance=Tolerance(R=0.2)) > smallest() > smallest(noise=Noise(0, 0, 0)) > 0


def test_a_unit_alone_has_a_load_and_no_lines():
    samples = recording((0.02, {"a": 1.0}))
    output = run(Samples(TIME, samples.V[:1], samples.It[:1], samples.v[:1]), Grid(CHAIN.units[:1]))
    assert named(output) == [("load_change", "a")]


def test_too_coarse_a_sample_time_is_refused():
    with pytest.raises(DesignError, match=r"sample_time: .* too coarse"):
        TwoEnded(CHAIN, 3e-4, Settings())


def test_a_step_at_the_very_start_does_not_pass_for_noise():
    output = run(recording((0.0008, {"b": 10.0}), SERIES))
    assert ("line_fault", "ab") in named(output) and not output.notes


def test_noise_beyond_the_grid_files_is_measured_and_told():
    output = run(recording((0.02, {"a": 3.0, "b": -3.0}), noise=0.02), replace(CHAIN, noise=Noise(0, 1e-3, 0)))
    (note,) = output.notes
    assert int(re.search(r"about (\d+) times", note)[1]) == pytest.approx(20, rel=0.3)
    assert faults(output) == [("ab", "series")]


def test_a_copy_is_a_complete_snapshot():
    samples, original = recording(*EVENTFUL), block()
    original.step(samples[:4500])
    snapshot = copy.deepcopy(original)
    expected, output = original.step(samples[4500:]), snapshot.step(samples[4500:])
    assert output.events == expected.events != []
    assert snapshot.findings() == original.findings()
    np.testing.assert_equal(output.estimates, expected.estimates)


def test_every_blind_stretch_is_told_whatever_else_was_found():
    stepped = block()
    assert faults(stepped.step(lose(recording(SERIES), 0.04, 0.05, "e"))) == [("ab", "series")]
    found = stepped.findings()
    gaps = {gap["line"]: (gap["from"], gap["to"]) for gap in found["unwatched"] if "line" in gap}
    assert gaps == dict.fromkeys(["cd", "de"], pytest.approx((0.04, 0.05), abs=5e-4))
    assert all(0 < line["watched_from"] < 2e-3 for line in found["lines"].values())


def test_a_line_that_was_never_watched_has_no_smallest_fault():
    stepped = block()
    stepped.step(lose(recording(), 0, 1, "e"))
    found = stepped.findings()
    assert found["lines"]["de"] == {"watched_from": None, "smallest_fault": None, "slowest_fault": None, "faults": []}
    assert [(gap["from"], gap["to"]) for gap in found["unwatched"] if gap.get("line") == "de"] == [(0, TIME[-1])]


def test_samples_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match=r"must have the shape \(5, 8000\)"):
        run(replace(recording(), It=np.zeros((4, 8000))))


def test_a_neighbour_needs_to_measure_only_its_voltage():
    switched = replace(CHAIN, units=tuple(replace(unit, converter=Converter()) for unit in CHAIN.units))
    samples = recording(SERIES)
    samples.It[2] = np.nan
    assert faults(run(samples, switched)) == [("ab", "series")]


def test_the_manual_has_each_row_of_the_table_with_its_prior():
    page = (Path(__file__).parents[3] / "docs" / "two-ended.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| ([^|]+) \| [^|]+ \| −(\d+) \|", page, re.MULTILINE)
    assert [(name, -int(prior)) for name, prior in rows] == [(cause.name, cause.prior) for cause in CAUSES]
