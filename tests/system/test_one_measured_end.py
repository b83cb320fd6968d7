"""A line whose current is measured at one end."""

import numpy as np
import pytest

from cosim import InputError, diagnose_recording, load_scenario, run_scenario
from cosim.scenario import scenario_to_dict

SERIES = {"kind": "line_resistance", "line": "2", "at": 0.05, "factor": 4}
SHORT = {"kind": "short", "line": "2", "at": 0.05, "R_f": 2, "position": 0.4}


def ring(measured, event, **more):
    changes = {"line.2.measured": measured, "event": [event], "stop": 0.08, "protection.trip": []}
    return load_scenario("ring-380", changes=changes | more)


def alarms(result):
    return [(x["line"], x["type"]) for x in result.summary["events"] if x["kind"] == "line_fault"]


@pytest.mark.parametrize(
    ("end", "column", "absent", "event", "kind"),
    [("from", "Ia_2", "Ib_2", SERIES, "series"), ("to", "Ib_2", "Ia_2", SHORT, "short")],
)
def test_a_fault_is_found_in_a_run_and_in_its_recording(end, column, absent, event, kind, tmp_path):
    scenario = ring(end, event, **{f"line.{name}.measured": False for name in "134"})
    run = run_scenario(scenario, out=tmp_path)
    recorded = diagnose_recording(tmp_path / "signals.csv", scenario)
    for result in (run, recorded):
        assert np.isfinite(result.signals[column]).all()
        assert absent not in result.signals
        assert set(alarms(result)) == {("2", kind)}


def test_differential_protection_takes_the_line_as_unmeasured():
    both, one = (run_scenario(ring(measured, SHORT), method="differential") for measured in (True, "to"))
    assert (alarms(both), alarms(one)) == ([("2", "short")], [])


def test_the_key_is_stored_and_checked():
    scenario = ring("to", SHORT)
    assert scenario.grid.lines[1].measured is False
    assert load_scenario(scenario_to_dict(scenario)).grid == scenario.grid
    with pytest.raises(InputError, match='"from" or "to"'):
        ring("both", SHORT)
