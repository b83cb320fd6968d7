"""What a run draws."""

import hashlib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cosim.batch.rows import fault_of
from cosim.jobs.campaign.draws import campaign_ranges, draw_scenario
from cosim.scenario import load_scenario, scenario_from_dict, scenario_to_dict
from cosim.scenario.campaign_table import FAULTS
from cosim.scenario.events import KINDS

CASE1 = load_scenario("case1")
RANGES = campaign_ranges(CASE1)


@pytest.fixture(scope="module")
def drawn():
    return [draw_scenario(CASE1, RANGES, run) for run in range(2000)]


def test_kinds_come_in_their_shares(drawn):
    kinds = Counter(getattr(fault_of(scenario), "kind", "none") for scenario in drawn)
    shares = {"none": 0.25} | dict.fromkeys(RANGES.faults, 0.75 / 4)
    assert {kind: n / len(drawn) for kind, n in kinds.items()} == pytest.approx(shares, abs=0.03)


def test_sizes_are_even_in_their_logarithm_with_both_signs(drawn):
    sizes = np.array([fault.size for fault in map(fault_of, drawn) if fault and fault.kind == "line"])
    place = np.log(abs(sizes) / 0.005) / np.log(5 / 0.005)
    assert np.quantile(place, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=0.07)
    assert np.mean(sizes > 0) == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize(("key", "centre"), [("R", 1), ("L", 1), ("C_t", 1), ("V_offset", 0)])
def test_parameters_fill_their_tolerance(drawn, key, centre):
    off = np.array([getattr(mismatch, key) for scenario in drawn for mismatch in scenario.mismatches]) - centre
    tolerance = getattr(CASE1.grid.tolerance, key)
    assert abs(off).max() <= tolerance * (1 + 1e-12)
    assert off.min() < -0.99 * tolerance < 0.99 * tolerance < off.max()


def test_loads_take_every_shape_and_stay_in_range(drawn):
    loads = [event for scenario in drawn for event in scenario.events if event.kind.startswith("load")]
    assert {(event.kind, event.tau is None) for event in loads} == {
        ("load", True),
        ("load", False),
        ("load_sine", True),
    }
    start = {unit.name: unit.P for unit in CASE1.grid.units}
    assert all(0 <= event.P <= start[event.unit] + RANGES.load_size[1] for event in loads if event.kind == "load")


def test_every_run_has_its_own_noise(drawn):
    assert len({scenario.seed for scenario in drawn}) == len(drawn)
    assert draw_scenario(replace(CASE1, seed=1), RANGES, 0).seed not in {scenario.seed for scenario in drawn}


def test_a_drawn_scenario_is_a_valid_file(drawn):
    for scenario in drawn[:40]:
        assert scenario_from_dict(scenario_to_dict(scenario)) == scenario


def test_one_range_does_not_move_the_other_draws(drawn):
    for run, scenario in enumerate(drawn[:20]):
        quiet = draw_scenario(CASE1, replace(RANGES, load_changes=(0, 0), mismatch=False), run)
        assert (fault_of(quiet), quiet.seed, quiet.mismatches) == (fault_of(scenario), scenario.seed, ())


def test_the_scenarios_own_events_are_left_out():
    assert CASE1.events
    assert draw_scenario(CASE1, replace(RANGES, healthy=1.0, load_changes=(0, 0)), 0).events == ()


def test_the_draws_of_format_1_never_change(drawn):
    """A stored campaign holds no scenarios, so its rows can be repeated only while this holds."""
    fault = fault_of(drawn[0])
    assert (drawn[0].seed, fault.kind, fault.line, fault.at, fault.R_f) == (35276426256, "short", "2", 0.10476, 19.174)


# What release 0.2.0 drew in 300 runs: with the default table, and with every kind that it had.
RELEASED = {
    "case1": ("0697ce5a5862", "f7a02bd74b6f"),
    "six-units": ("6df49fddd21e", "cb1709721567"),
    "droop-380": ("49099b0c20ff", "e97142e1abd1"),
    "ring-380": ("aa4af5bd80d6", "edd8a3521e22"),
}
RELEASED_FAULTS = "line line_resistance short actuator open bus_short switch_open sensor parameter"
EVENT_KEYS = "kind at until unit line tau P amplitude omega size factor R_f position signal name sigma which"
MISMATCH_KEYS = "unit line R L C_t V_offset V_gain It_gain It_offset V_dc R_esr skew"


@pytest.mark.parametrize("grid", RELEASED)
def test_the_draws_and_the_stored_ranges_of_release_0_2_never_change(grid):
    def values(records, keys):
        return [[getattr(record, key) for key in keys.split()] for record in records]

    def digest(table):
        scenario = load_scenario({"grid": grid, "campaign": table})
        ranges = campaign_ranges(scenario)
        runs = (draw_scenario(scenario, ranges, run) for run in range(300))
        drawn = [(run.seed, values(run.events, EVENT_KEYS), values(run.mismatches, MISMATCH_KEYS)) for run in runs]
        return hashlib.sha256(repr([sorted(ranges.as_dict().items()), *drawn]).encode()).hexdigest()[:12]

    assert (digest({}), digest({"faults": RELEASED_FAULTS.split(), "load_noise": 0.5})) == RELEASED[grid]


def test_every_kind_of_fault_can_be_drawn():
    assert set(FAULTS) == {name for name, kind in KINDS.items() if kind.is_fault}


@pytest.fixture(scope="module")
def field():
    """Runs of a boost, a bus and a buck, of which the last has generation, with every kind of fault."""
    changes = {"campaign.faults": FAULTS, "campaign.load_noise": 0.5, "unit.3.P": -2000, "bus.2.P_max": 10_000}
    changes |= {"tolerance.V_dc": 0.02, "tolerance.skew": 1e-5, "tolerance.It_gain": 0.01, "tolerance.R_esr": 0.5}
    scenario = load_scenario(Path(__file__).parents[3] / "data" / "field" / "grid.toml", changes=changes)
    ranges = campaign_ranges(scenario)
    return [draw_scenario(scenario, ranges, run) for run in range(200)]


def test_every_kind_is_drawn_where_it_can_be(field):
    examples = {(f.kind, f.unit, f.signal, f.name): run for run in field if (f := fault_of(run))}
    assert {kind for kind, *_ in examples} == set(FAULTS)
    assert {kind for kind, unit, *_ in examples if unit == "2"} == {"bus_short", "sensor", "parameter"}
    for scenario in examples.values():
        assert scenario_from_dict(scenario_to_dict(scenario)) == scenario


def test_loads_stay_below_P_max_and_generation_stays_generation(field):
    peaks = []
    for scenario in field:
        on_bus = [event for event in scenario.events if event.unit == "2" and event.kind.startswith("load")]
        level = max([9000, *(event.P for event in on_bus if event.kind == "load")])
        peaks.append(level + sum(event.amplitude or 4 * (event.sigma or 0) for event in on_bus))
        assert all(-2000 <= event.P <= 0 for event in scenario.events if event.unit == "3" and event.kind == "load")
    assert max(peaks) == pytest.approx(10_000)
    assert np.mean([sum(e.kind == "load_noise" for e in run.events) for run in field]) == pytest.approx(1.5, abs=0.25)


@pytest.mark.parametrize("key", ["V_gain", "It_gain", "It_offset", "V_dc", "R_esr", "skew"])
def test_sensors_sources_and_clocks_fill_their_tolerance(field, key):
    off = np.array([getattr(mismatch, key) for scenario in field for mismatch in scenario.mismatches])
    tolerance = getattr(field[0].grid.tolerance, key)
    assert -tolerance <= off.min() < -0.95 * tolerance < 0.95 * tolerance < off.max() <= tolerance
