"""The keys of real converters, sensors and operation: what is refused, and that they are stored."""

import json

import pytest

from cosim import InputError, Plant, load_scenario
from cosim.scenario import scenario_from_dict, scenario_to_dict


def event(kind, **keys):
    return {"event": [{"kind": kind, "at": 0.01, **keys}]}


def mismatch(unit, **keys):
    return {"mismatch": [{"unit": unit, **keys}]}


SHORTED = {"kind": "switch_short", "unit": "mains", "at": 0.01}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"converter.duty_delay": 2}, "duty_delay: counts carrier periods and must be 0 or 1"),
        ({"converter.duty_delay": 0.5}, "duty_delay: counts carrier periods"),
        ({"converter.I_sat": 0}, "I_sat: must be positive"),
        ({"converter.I_sat": 3}, "not stable .* with I_sat = 3"),
        ({"converter.diode": 1}, "diode: must be true or false"),
        ({"converter.V_f": -1}, "V_f: must not be negative"),
        ({"converter.diode": True, "converter.V_f": 700}, "'mains' V_f: a diode's drop of 700 V"),
        ({"converter.diode": True, "bus.hall.P": -20_000}, "no operating point; its converters, lines, diodes"),
        ({"converter.R_source": 50}, r"no operating point; .*sources \(R_source\)"),
        ({"unit.mains.R_source": 2, "unit.mains.V_dc": 410}, "'mains' R_source: .* sag too far"),
        ({"converter.source_ripple": 3}, "source_ripple: is a share"),
        ({"converter.source_ripple": 0.1, "converter.f_ripple": 3e4}, "f_ripple: .* half of f_sw"),
        ({"bus.hall.diode": True}, "diode: unknown key"),
        ({"sensors.V_bandwidth": 0}, "V_bandwidth: must be positive"),
        ({"sensors.It_bandwidth": 1e9}, "It_bandwidth: .* leave it out for no filter"),
        ({"sensors.spike_rate": 5}, "spike_rate: is a share"),
        ({"sensors.noise_correlation": 1}, "noise_correlation: is a share"),
        ({"unit.mains.Vdc": 600}, "did you mean 'V_dc'"),
        (mismatch("hall", I_sat=30), "I_sat: 'hall' is a bus"),
        (mismatch("mains", duty_delay=3), "duty_delay: counts carrier periods"),
        (mismatch("mains", diode=True, V_f=400), "V_f: a diode's drop"),
        (event("load", unit="hall"), r"P: is missing; give the new load as P \(W\), I \(A\) or G \(S\)"),
        (event("load", unit="hall", G=-1), "G: must not be negative"),
        (event("stop", unit="hall"), "'hall' is a bus"),
        (event("stop", line="1"), "did you mean kind = 'disconnect'"),
        (event("source", unit="mains", V_dc=-1), "V_dc: must not be negative"),
        (event("disconnect", line="1", until=0.02, R_precharge=5), "precharge_time: is missing"),
        (event("disconnect", line="1", R_precharge=5, precharge_time=0.1), "until: is missing"),
        (event("arc", line="1", gap=2), "gap: is in metres"),
        (event("switch_short", unit="mains", which="both"), "which: unknown"),
        ({"event": [SHORTED | {"which": x} for x in ("upper", "lower")]}, "unit 'mains' already has a shorted switch"),
        ({"protection.backup": 0}, "backup: must be positive"),
        ({"protection.backup": 0.01, "protection.trip": []}, "backup: counts only with trip"),
        ({"protection.trip": ["busbar"]}, "did you mean 'bus'"),
        ({"campaign.diode": 2}, r"\[campaign\] diode: is a share"),
        ({"campaign.I_sat": [0, 50]}, r"\[campaign\] I_sat: must be positive"),
        ({"campaign.source_ripple": [0, 3]}, r"\[campaign\] source_ripple: is a share"),
        ({"campaign.V_spike": 3}, "V_spike: counts only with spike_rate above 0"),
        ({"campaign.R_precharge": 3}, "R_precharge: counts only with disconnects above 0"),
    ],
)
def test_a_value_that_makes_no_sense_gets_one_clear_error(changes, message):
    with pytest.raises(InputError, match=message):
        Plant(load_scenario("ring-380", changes=changes))


def test_a_start_that_the_other_converters_cannot_carry_is_refused():
    with pytest.raises(InputError, match=r"as it is at 0 s: .* no operating point"):
        Plant(load_scenario("ring-380", changes={"event": [{"kind": "stop", "unit": "mains", "at": 0}]}))


def test_each_key_is_stored_and_read_back():
    changes = {"unit.mains.I_sat": 100, "unit.battery.diode": True, "unit.battery.V_f": 1, "unit.battery.duty_delay": 0}
    changes |= {"unit.mains.f_ripple": 360, "sensors.Vdc": True, "bus.hall.f_hum": 60}
    changes |= {"protection.trip": ["bus", "arc"], "protection.backup": 0.002, "campaign.hardware": True}
    scenario = load_scenario("day-380", changes=changes | mismatch("mains", diode=True, V_bandwidth=1e3))
    assert scenario_from_dict(json.loads(json.dumps(scenario_to_dict(scenario)))) == scenario
    assert [unit.converter.diode for unit in scenario.grid.units] == [False, True, False]
    assert [unit.converter.diode for unit in scenario.true_grid().units] == [True, True, False]
