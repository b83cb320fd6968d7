"""What release 0.2.0 wrote still opens. The simulated files in `tests/data/release-0.2` are never written again."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from cosim import CampaignResult, SweepResult, diagnose_recording, load_result, run_campaign, run_scenario
from cosim.jobs.campaign.summary import CampaignSummary
from cosim.jobs.sweep.summary import SweepSummary
from cosim.results.records import plain
from cosim.results.summary import RunSummary
from cosim.results.summary_file import read_summary
from tests.support.batches import in_process
from tests.support.cases import dcmg

STORED = Path(__file__).parents[1] / "data" / "release-0.2"
SCENARIO = STORED / "scenario.toml"


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def rows(folder):
    return list(csv.DictReader((folder / "runs.csv").read_text(encoding="utf-8").splitlines()))


def leaves(value, path=()):
    """Each value of nested dicts and lists, by its path."""
    if not value or not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {below: leaf for key, item in items for below, leaf in leaves(item, (*path, key)).items()}


@pytest.mark.parametrize(("job", "kind"), [("run", RunSummary), ("campaign", CampaignSummary), ("sweep", SweepSummary)])
def test_the_records_hold_every_key_that_was_stored(job, kind):
    stored = read_summary(STORED / job / "summary.json")
    again = plain(stored.as_record(kind)) | {"files": stored.files}
    assert leaves(again).items() >= leaves(stored.content).items()


def test_the_run_opens_whole():
    result = load_result(STORED / "run")
    assert result.summary == summary(STORED / "run")
    assert [(event.kind, event.line) for event in result.events] == [("line_fault", "2"), ("trip", "2")]
    assert (len(result.signals["time"]), result.signals["trip_2"][-1]) == (401, 1)
    assert result.estimates["P_hall"][-1] == pytest.approx(8000, rel=0.05)
    assert "short on line 2" in str(result)
    assert "Protection" in result._repr_html_()


def test_a_new_run_has_the_stored_keys_and_the_same_signals_until_the_trip():
    stored, again = load_result(STORED / "run"), run_scenario(SCENARIO)
    for key in ("score", "protection", "plant"):
        assert again.summary[key].keys() >= stored.summary[key].keys()
    assert again.summary.keys() >= stored.summary.keys() - {"files"}
    for name, signal in stored.signals.items():
        assert again.signals[name][:241] == pytest.approx(signal[:241], abs=0.2, rel=1e-3), name


def test_the_run_repeats_and_its_signals_can_be_diagnosed_again(tmp_path, capsys):
    said = dcmg(capsys, "check", STORED / "run" / "summary.json", "--summary-only", "--out", tmp_path)
    assert said.status == 0, said.out
    found = diagnose_recording(STORED / "run" / "signals.csv", SCENARIO).events[0]
    assert (found.line, found.details["type"], found.time) == ("2", "short", pytest.approx(0.012, abs=3e-4))


def test_the_stored_summaries_give_their_verdicts():
    assert "found 100 % of the line faults" in str(CampaignResult(summary(STORED / "campaign"), []))
    journal = (STORED / "sweep" / "sweep.jsonl").read_text(encoding="utf-8").splitlines()[1:]
    assert "found the fault in 2 of 3" in str(SweepResult(summary(STORED / "sweep"), list(map(json.loads, journal))))


def test_the_campaign_opens_and_goes_on(tmp_path, monkeypatch):
    in_process(monkeypatch)
    out = shutil.copytree(STORED / "campaign", tmp_path / "campaign")
    opened = run_campaign(SCENARIO, runs=6, out=out)
    assert leaves(opened.summary["rates"]).items() >= leaves(summary(STORED / "campaign")["rates"]).items()
    run_campaign(SCENARIO, runs=7, out=out)
    before, after = rows(STORED / "campaign"), rows(out)
    assert [row["status"] for row in after] == ["ok"] * 7
    assert [{key: row[key] for key in before[0]} for row in after[:6]] == before


def test_the_sweep_goes_on_where_it_stopped(tmp_path, monkeypatch, capsys):
    in_process(monkeypatch)
    out = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    (out / "sweep.jsonl").write_bytes(b"".join((out / "sweep.jsonl").read_bytes().splitlines(keepends=True)[:-1]))
    said = dcmg(capsys, "sweep", SCENARIO, "--over", "event.1.R_f=0.5,2,1e5", "--out", out)
    assert (said.status, "Resuming: 2 of 3" in said.err) == (0, True), said.err
    before, after = rows(STORED / "sweep"), rows(out)
    assert [{key: row[key] for key in before[0]} for row in after[:2]] == before[:2]
    assert after[2]["two_ended_outcome"] == before[2]["two_ended_outcome"] == "missed"
