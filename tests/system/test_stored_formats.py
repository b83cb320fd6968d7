"""What release 0.1.0 wrote still opens. The files in `tests/data/format-1` are never written again."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import fmpy
import numpy as np
import pytest

import diag
from cosim import diagnose_recording, load_result, load_scenario, run_scenario
from cosim.cli import main
from cosim.results.origin import stored_tables
from cosim.scenario import scenario_from_dict
from tests.support.batches import in_process

STORED = Path(__file__).parents[1] / "data" / "format-1"


def stored_scenario(path):
    return scenario_from_dict(stored_tables(path), str(path))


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


def test_a_scenario_with_every_key_means_what_it_meant():
    scenario = load_scenario(STORED / "every-key.toml")
    assert stored_scenario(STORED / "every-key" / "summary.json") == scenario
    stored, again = load_result(STORED / "every-key"), run_scenario(scenario)
    assert len(stored.signals) == 13
    for name, signal in stored.signals.items():
        assert again.signals[name] == pytest.approx(signal, abs=1e-3), name
    assert [(e.kind, e.unit) for e in again.events] == [(e.kind, e.unit) for e in stored.events]
    assert "line fault at unit north" in str(stored)


def test_a_recordings_diagnosis_opens_whole():
    result = load_result(STORED / "diagnosis")
    assert (result.signals, result.estimates["fault_2"][-1]) == ({}, pytest.approx(189, abs=1))
    assert "short on line 2, between units 1 and 3, 189 A" in str(result)


def test_a_comparison_opens_and_repeats():
    assert stored_scenario(STORED / "compare" / "summary.json") == load_scenario(STORED / "scenario.toml")
    for plant in ("averaged", "switched"):
        assert "short on line 2" in str(load_result(STORED / "compare" / plant))


def test_an_exported_fmu_still_runs():
    """It has a binary for Linux on x86-64 alone."""
    if fmpy.platform_tuple != "x86_64-linux":
        pytest.skip("the stored FMU has no binary for this platform")
    result = run_scenario(STORED / "scenario.toml", STORED / "fmu" / "SwitchedGrid.fmu")
    assert result.signals["V_3"] == pytest.approx(load_result(STORED / "run").signals["V_3"], abs=1e-3)
    assert [event.line for event in result.events if event.kind == "line_fault"] == ["2"]


def test_a_campaign_goes_on_where_it_stopped(tmp_path):
    out = shutil.copytree(STORED / "campaign", tmp_path / "campaign")
    assert main(["campaign", "--runs", "4", "--workers", "1", "--out", str(out), "--quiet"]) == 0
    before, after = (
        list(csv.DictReader((f / "runs.csv").read_text().splitlines())) for f in (STORED / "campaign", out)
    )
    assert len(after) == 4
    assert [{key: row[key] for key in before[0]} for row in after[:3]] == before


def test_a_stored_run_keeps_the_alpha_that_it_had():
    """The paper's method had α = 5 then. Its default is now 20."""
    for summary in ("run/summary.json", "compare/summary.json"):
        assert stored_scenario(STORED / summary).with_diagnosis(method="paper").diagnosis.parity_alpha == 5
    assert load_scenario(STORED / "scenario.toml").diagnosis.parity_alpha == 20


def test_a_stored_campaign_keeps_the_alpha_that_it_had(tmp_path, monkeypatch):
    """Its runs are taken out of the journal, and done again. With α = 20 the paper's method decides otherwise."""

    def decisions(folder):
        rows = csv.DictReader((folder / "runs.csv").read_text().splitlines())
        return [(row["paper_outcome"], row["paper_delay"], row["paper_alarms"]) for row in rows]

    in_process(monkeypatch)
    out = shutil.copytree(STORED / "campaign", tmp_path / "stored")
    (out / "campaign.jsonl").write_bytes((out / "campaign.jsonl").read_bytes().splitlines(keepends=True)[0])
    for folder in (out, tmp_path / "new"):
        assert main(["campaign", "--runs", "3", "--workers", "1", "--out", str(folder), "--quiet"]) == 0
    assert decisions(out) == decisions(STORED / "campaign") != decisions(tmp_path / "new")


def test_the_released_constructors_keep_their_order():
    unit = diag.Unit("a", 0.2, 2e-3, 3e-3, (-15, -2, 50), 48, 100, 0.1, 0.5, diag.Converter(90, 1e4, 0.02, 0, 0.03))
    assert (unit.C_t, unit.K, unit.V_ref, unit.P, unit.G, unit.I) == (3e-3, (-15, -2, 50), 48, 100, 0.1, 0.5)
    assert (unit.converter.V_dc, unit.converter.R_esr) == (90, 0.03)
    lines = (diag.Line("k", "a", "b", 0.05, 2e-6),)
    grid = diag.Grid((unit, replace(unit, name="b")), lines, diag.Noise(0, 1e-3, 0), diag.Tolerance(0.1, 0.2, 0.1, 0))
    settings = diag.Settings("paper", (100, 500, 1000), 20, None, 5, 1e8, True)
    time, ones = np.arange(2000) * 1e-5, np.ones((2, 2000))
    samples = diag.Samples(time, 48 * ones, 7.4 * ones, 15.6 * ones)
    for chosen in (settings, replace(settings, method="two-ended")):
        estimates = diag.Diagnosis(grid.averaged(), 1e-5, chosen).step(samples).estimates
        assert estimates["P_a"][-1] == pytest.approx(48 * (7.4 - 4.8 - 0.5), rel=0.01)
    assert diag.Event(0.1, "cleared", None, "k", {}).line == "k"
    assert diag.Output({}, [], ["note"]).notes == ["note"]
