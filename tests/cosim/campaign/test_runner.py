"""Whole campaigns, with the runs done in this process."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from cosim.campaign import runner
from cosim.campaign.job import Campaign
from cosim.campaign.runner import Options, repeat_run, run_campaign
from cosim.errors import InputError, PlantError
from cosim.result import load_result
from cosim.scenario import load_scenario, scenario_from_dict, scenario_to_dict

SHORT = scenario_from_dict({"grid": "case1", "stop": 0.06})


class InProcess:
    """Stands in for the pool. It records its runs, and can crash on some or be interrupted at one."""

    def __init__(self):
        self.runs, self.crashes, self.interrupt_at = [], set(), None

    def map(self, job, runs):
        for run in runs:
            if run == self.interrupt_at:
                raise KeyboardInterrupt
            self.runs.append(run)
            yield run, None if run in self.crashes else job(run)

    def close(self):
        pass


@pytest.fixture(autouse=True)
def pool(monkeypatch):
    executor = InProcess()
    monkeypatch.setattr(runner, "LocalPool", lambda workers: executor)
    return executor


def rows(folder):
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_row_alone_gives_the_rows_numbers(tmp_path):
    scenario = replace(SHORT, campaign={"healthy": 0, "faults": ["line"], "line_size": [3, 4], "load_changes": 0})
    run_campaign(scenario, tmp_path, Options(runs=2, figures="svg"))
    assert (tmp_path / "figures" / "detection.svg").is_file()
    row = rows(tmp_path)[1]
    summary, folder = repeat_run(scenario, tmp_path, 1, Options())
    assert (summary["seed"], summary["score"]["faults"][0]["delay"]) == (
        int(row["seed"]),
        float(row["two_ended_delay"]),
    )
    assert scenario_to_dict(load_scenario(folder / "scenario.toml")) == summary["scenario"]
    source = next(line.source for line in scenario.grid.lines if line.name == row["line"])
    truth = load_result(folder).signals[f"fI_{source}"]
    assert float(row["true_size"]) == pytest.approx(truth[-301:].mean(), rel=1e-5)
    assert abs(float(row["two_ended_size_error"])) < 0.1 * abs(float(row["true_size"])) + 0.03
    with pytest.raises(InputError, match="seed changed from 0 to 1"):
        repeat_run(replace(scenario, seed=1), tmp_path, 1, Options())


def test_an_interrupted_extension_leaves_the_results_and_then_resumes(tmp_path, pool):
    scenario = replace(SHORT, campaign={"healthy": 1})
    run_campaign(scenario, tmp_path, Options(runs=2))
    before = {name: (tmp_path / name).read_bytes() for name in ("runs.csv", "report.html", "summary.json")}
    pool.interrupt_at = 4
    with pytest.raises(KeyboardInterrupt):
        run_campaign(scenario, tmp_path, Options(runs=6))
    assert {path.name for path in tmp_path.iterdir()} == {*before, "campaign.jsonl"}
    assert all((tmp_path / name).read_bytes() == content for name, content in before.items())
    pool.interrupt_at = None
    run_campaign(replace(scenario, campaign={"healthy": 1, "runs": 6}), tmp_path, Options())
    assert pool.runs == list(range(6))
    assert (tmp_path / "runs.csv").read_bytes().startswith(before["runs.csv"])


def test_failed_runs_are_recorded_and_count_towards_no_rate(tmp_path, pool, monkeypatch):
    def results(self, drawn, diagnoses, real=Campaign.results):
        if drawn.source == "run 2":
            raise PlantError("the plant diverged\n  at once")
        return real(self, drawn, diagnoses)

    monkeypatch.setattr(Campaign, "results", results)
    pool.crashes = {1}
    summary = run_campaign(replace(SHORT, campaign={"healthy": 1}), tmp_path, Options(runs=4, methods=("paper",)))
    failed = [("failed", "the run crashed its worker"), ("failed", "the plant diverged at once")]
    assert [(row["status"], row["error"]) for row in rows(tmp_path)] == [("ok", ""), *failed, ("ok", "")]
    assert (list(summary["rates"]), summary["rates"]["paper"]["false_alarm"]["of"]) == (["paper"], 2)
    assert "2 of 4 runs failed" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_campaign_without_one_good_run_fails(tmp_path, pool):
    pool.crashes = {0, 1}
    with pytest.raises(PlantError, match="every run failed"):
        run_campaign(SHORT, tmp_path, Options(runs=2))
    assert not (tmp_path / "summary.json").exists()


def test_a_bad_setting_is_refused_before_any_run(tmp_path, pool):
    with pytest.raises(InputError, match="sample_time"):
        run_campaign(replace(SHORT, sample_time=2e-3), tmp_path / "out", Options(runs=2))
    assert (pool.runs, list(tmp_path.iterdir())) == ([], [])


def test_names_stay_text(tmp_path):
    tables = scenario_to_dict(SHORT) | {"campaign": {"healthy": 0, "faults": "short", "lines": "=1+<b>"}}
    tables["line"][0]["name"] = "=1+<b>"
    run_campaign(scenario_from_dict(tables), tmp_path, Options(runs=1))
    assert rows(tmp_path)[0]["line"] == "'=1+<b>"
    assert "=1+&lt;b&gt;" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_journal_of_format_1_resumes(tmp_path, pool):
    stored = Path(__file__).parents[2] / "data" / "format-1" / "campaign.jsonl"
    shutil.copy(stored, tmp_path / "campaign.jsonl")
    scenario = json.loads(stored.read_text().splitlines()[0])["campaign"]
    del scenario["plant"], scenario["methods"]
    assert run_campaign(scenario_from_dict(scenario), tmp_path, Options(runs=3))["format"] == 1
    assert (pool.runs, len(rows(tmp_path))) == ([2], 3)
