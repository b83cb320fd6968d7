"""Campaigns that draw converters, sensors and operation."""

import math
from itertools import combinations

import pytest

from cosim import load_scenario, run_campaign
from cosim.jobs.campaign.draws import campaign_ranges, draw_scenario
from cosim.scenario import scenario_from_dict, scenario_to_dict
from cosim.scenario.events import KINDS
from cosim.scenario.hardware_tables import CONVERTER_EFFECTS, SENSOR_EFFECTS


def drawn(name, runs, **keys):
    scenario = load_scenario(name, changes={f"campaign.{key}": value for key, value in keys.items()})
    ranges = campaign_ranges(scenario)
    return [draw_scenario(scenario, ranges, run) for run in range(runs)]


def values_of(runs, key):
    return [
        (off.converter | off.sensors)[key]
        for run in runs
        for off in run.mismatches
        if key in off.converter | off.sensors
    ]


def test_the_built_in_campaign_draws_every_effect_and_tells_the_diagnosis_none():
    runs = drawn("hardware", 60)
    assert {key for key in (*CONVERTER_EFFECTS, *SENSOR_EFFECTS) if not values_of(runs, key)} == {"f_ripple", "f_hum"}
    assert {"stop", "disconnect", "source", "arc", "switch_short"} <= {x.kind for run in runs for x in run.events}
    assert all(unit.converter.is_plain for run in runs for unit in run.grid.units)
    assert all(scenario_from_dict(scenario_to_dict(run)) == run for run in runs)


def test_a_key_draws_its_own_effect_and_moves_no_other_draw():
    plain, some, more = (
        drawn("ring-380", 100, **keys) for keys in ({}, {"I_sat": [50, 90]}, {"I_sat": [50, 90], "diode": 0.3})
    )
    assert [(x.seed, x.events, x.mismatches) for x in plain] == [(x.seed, x.events, x.mismatches[:-2]) for x in some]
    assert values_of(some, "I_sat") == values_of(more, "I_sat")
    assert 50 <= min(values_of(some, "I_sat")) < 52 < 88 < max(values_of(some, "I_sat")) <= 90
    assert len(values_of(more, "diode")) == len(values_of(more, "V_f")) == pytest.approx(60, abs=20)


def test_zero_leaves_an_effect_out():
    runs = drawn("hardware", 10, I_sat=0, spike_rate=0, diode=0)
    assert not any(values_of(runs, key) for key in ("I_sat", "spike_rate", "V_spike", "diode", "V_f"))


def test_outages_keep_apart_hide_no_fault_and_may_outlast_the_run():
    runs = drawn("hardware", 100, stops=1, disconnects=1, disconnect_duration=[0.02, 0.2])
    assert any(event.kind == "disconnect" and event.until is None for run in runs for event in run.events)
    for run in runs:
        assert scenario_from_dict(scenario_to_dict(run)) == run
        outages = [event for event in run.events if event.kind in ("stop", "disconnect")]
        for first, second in combinations(outages, 2):
            assert first.until + first.number("precharge_time") <= second.at
        for fault in (event for event in run.events if KINDS[event.kind].is_fault):
            assert all(
                (x.until or math.inf) <= fault.at for x in outages if (x.unit, x.line) == (fault.unit, fault.line)
            )


@pytest.mark.parametrize(("name", "plant"), [("hardware", "switched"), ("hardware", "averaged"), ("case1", "switched")])
def test_every_run_gets_to_its_end(name, plant):
    scenario = load_scenario(name, changes={"campaign.hardware": True, "stop": 0.1, "event": []})
    rows = run_campaign(scenario, plant, runs=8, workers=1, methods=["two-ended"]).rows
    assert [row.get("error") for row in rows if row["status"] != "ok"] == []
