"""What earlier releases wrote still opens. The files in `tests/data/format-1` are never written again."""

from pathlib import Path

import pytest

from cosim import diagnose_recording, load_result, load_scenario
from cosim.results.summary import stored_scenario

STORED = Path(__file__).parents[1] / "data" / "format-1"


def test_a_run_of_format_1_opens_whole():
    result = load_result(STORED / "run")
    (event,) = result.events
    assert (event.kind, event.line, event.details["type"]) == ("line_fault", "2", "short")
    assert (len(result.signals), len(result.signals["It_3"])) == (19, 121)
    assert result.estimates["status_3"][-1] == 2
    assert "short on line 2" in str(result)


def test_its_summary_holds_its_scenario():
    scenario = load_scenario(STORED / "scenario.toml")
    assert (scenario.seed, scenario.events[0].position, scenario.mismatches[0].R) == (7, 0.3, 1.05)
    assert stored_scenario(STORED / "run" / "summary.json") == scenario


def test_its_signals_can_be_diagnosed_again():
    (event,) = diagnose_recording(STORED / "run" / "signals.csv", STORED / "scenario.toml").events
    assert (event.line, event.time) == ("2", pytest.approx(0.0041, abs=2e-4))
