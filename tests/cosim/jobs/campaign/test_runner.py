"""Whole campaigns, with the runs done in this process."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas
import pytest

from cosim import run_campaign
from cosim.batch.batch import Options
from cosim.batch.bench import Bench
from cosim.errors import InputError, PlantError
from cosim.jobs.campaign.runner import campaign_into, repeat_run
from cosim.jobs.result import load_result
from cosim.scenario import load_scenario, scenario_from_dict, scenario_to_dict
from diag import Output
from tests.support.batches import in_process, rows
from tests.support.cases import dcmg
from tests.support.detectors import write_alarm

SHORT = scenario_from_dict({"grid": "case1", "stop": 0.06})


@pytest.fixture(autouse=True)
def pool(monkeypatch):
    return in_process(monkeypatch)


def test_a_row_alone_gives_the_rows_numbers(tmp_path):
    scenario = replace(SHORT, campaign={"healthy": 0, "faults": ["line"], "line_size": [3, 4], "load_changes": 0})
    campaign_into(tmp_path, scenario, Options(runs=2, figures="svg"))
    assert (tmp_path / "figures" / "detection.svg").is_file()
    row = rows(tmp_path)[1]
    ((summary, folder),) = repeat_run(scenario, tmp_path, 1, Options())
    assert (summary.seed, summary.score.faults[0].delay) == (
        int(row["seed"]),
        float(row["two_ended_delay"]),
    )
    assert scenario_to_dict(load_scenario(folder / "scenario.toml")) == summary.scenario.given
    source = next(line.source for line in scenario.grid.lines if line.name == row["line"])
    truth = load_result(folder).signals[f"fI_{source}"]
    assert float(row["true_size"]) == pytest.approx(truth[-301:].mean(), rel=1e-5)
    assert abs(float(row["two_ended_size_error"])) < 0.1 * abs(float(row["true_size"])) + 0.03
    with pytest.raises(InputError, match="seed changed from 0 to 1"):
        repeat_run(replace(scenario, seed=1), tmp_path, 1, Options())


def test_an_interrupted_extension_leaves_the_results_and_then_resumes(tmp_path, pool):
    scenario = replace(SHORT, campaign={"healthy": 1})
    campaign_into(tmp_path, scenario, Options(runs=2))
    before = {name: (tmp_path / name).read_bytes() for name in ("runs.csv", "report.html", "summary.json")}
    pool.interrupt_at = 4
    with pytest.raises(KeyboardInterrupt):
        campaign_into(tmp_path, scenario, Options(runs=6))
    assert {path.name for path in tmp_path.iterdir()} == {*before, "campaign.jsonl"}
    assert all((tmp_path / name).read_bytes() == content for name, content in before.items())
    pool.interrupt_at = None
    campaign_into(tmp_path, replace(scenario, campaign={"healthy": 1, "runs": 6}), Options())
    assert pool.runs == list(range(6))
    assert (tmp_path / "runs.csv").read_bytes().startswith(before["runs.csv"])


def test_failed_runs_are_recorded_and_count_towards_no_rate(tmp_path, pool, monkeypatch):
    def results(self, drawn, *more, real=Bench.results):
        if drawn.source == "run 2":
            raise PlantError("the plant diverged\n  at once")
        return real(self, drawn, *more)

    monkeypatch.setattr(Bench, "results", results)
    pool.crashes = {1}
    summary = campaign_into(tmp_path, replace(SHORT, campaign={"healthy": 1}), Options(runs=4, methods=("paper",)))
    failed = [("failed", "the run crashed its worker"), ("failed", "the plant diverged at once")]
    assert [(row["status"], row["error"]) for row in rows(tmp_path)] == [("ok", ""), *failed, ("ok", "")]
    assert (list(summary.rates), summary.rates["paper"].false_alarm.of) == (["paper"], 2)
    assert "2 of 4 runs failed" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_campaign_without_one_good_run_fails(tmp_path, pool):
    pool.crashes = {0, 1}
    with pytest.raises(PlantError, match="every run failed"):
        campaign_into(tmp_path, SHORT, Options(runs=2))
    assert not (tmp_path / "summary.json").exists()


def test_a_bad_setting_is_refused_before_any_run(tmp_path, pool):
    with pytest.raises(InputError, match="sample_time"):
        campaign_into(tmp_path / "out", replace(SHORT, sample_time=2e-3), Options(runs=2))
    assert (pool.runs, list(tmp_path.iterdir())) == ([], [])


def test_names_stay_text(tmp_path):
    tables = scenario_to_dict(SHORT) | {"campaign": {"healthy": 0, "faults": "short", "lines": "=1+<b>"}}
    tables["line"][0]["name"] = "=1+<b>"
    campaign_into(tmp_path, scenario_from_dict(tables), Options(runs=1))
    assert rows(tmp_path)[0]["line"] == "'=1+<b>"
    assert "=1+&lt;b&gt;" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_scenarios_own_events_need_not_fit_a_shorter_run(tmp_path, capsys):
    flags = ["--runs", 2, "--set", "stop=0.03", "--set", "link.loss=0.1", "--set", "tolerance.skew=1e-5"]
    said = dcmg(capsys, "campaign", "droop-380", *flags, "--out", tmp_path)
    assert [row["status"] for row in rows(tmp_path)] == ["ok", "ok"]
    assert "0.122 V and 0.039 A of noise, and steps of 0.122 V and 0.039 A." in said.out
    assert "The paper method is left out" in said.out


def test_a_users_modelica_travels_with_the_runs(tmp_path, pool, monkeypatch):
    model = tmp_path / "Mine.mo"
    model.write_text(
        "model Mine extends DCMicrogrid.PartialController; Real x;"
        "equation der(x) = 50*(V_ref - V); u = x - 2*I_t; end Mine;"
    )
    changes = {"unit.2.control": "Mine", "unit.2.K": None}
    scenario = load_scenario({"grid": "case1", "stop": 0.02}, changes=changes, modelica=[model])

    def without_the_file(job, runs, real=pool.map):
        model.unlink()
        return real(job, runs)

    monkeypatch.setattr(pool, "map", without_the_file)
    assert run_campaign(scenario, "averaged", runs=1, out=tmp_path / "out").rows[0]["status"] == "ok"
    model.write_text("model Mine end Mine;")
    with pytest.raises(InputError, match=r"code Mine\.mo changed"):
        run_campaign(scenario, "averaged", runs=2, out=tmp_path / "out")


def test_a_journal_of_format_1_resumes(tmp_path, pool):
    stored = Path(__file__).parents[3] / "data" / "format-1" / "campaign.jsonl"
    shutil.copy(stored, tmp_path / "campaign.jsonl")
    scenario = json.loads(stored.read_text().splitlines()[0])["campaign"]
    del scenario["plant"], scenario["methods"]
    assert campaign_into(tmp_path, scenario_from_dict(scenario), Options(runs=3)).format == 1
    assert (pool.runs, len(rows(tmp_path))) == ([2], 3)


def test_a_users_method_has_its_own_columns_and_rates(tmp_path):
    method = write_alarm(tmp_path / "mine.py", 0.04)
    scenario = replace(
        SHORT, seed=1, campaign={"healthy": 0.5, "faults": "line", "lines": "1", "at": 0.03, "line_size": 2}
    )
    result = run_campaign(scenario, runs=4, methods=["two-ended", method], out=tmp_path / "out")
    frame = result.to_frame()
    faulty = frame["fault"] == "line"
    assert 0 < faulty.sum() < 4
    assert list(frame["Timer_delay"][faulty]) == [0.01] * faulty.sum()
    assert list(frame["Timer_false_line_alarms"]) == list(~faulty)
    assert frame["Timer_size_error"].isna().all()
    rates = result.summary["rates"]
    assert (rates["Timer"]["false_alarm"]["value"], rates["two-ended"]["false_alarm"]["value"]) == (1, 0)
    assert "Timer" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="code Timer changed"):
        run_campaign(
            scenario, runs=4, methods=["two-ended", write_alarm(tmp_path / "mine.py", 0.05)], out=tmp_path / "out"
        )


def test_a_methods_exception_fails_its_run_alone():
    class Fragile:
        def __init__(self, *_):
            pass

        def step(self, samples):
            assert samples.V.min() > 45, "too low"
            return Output()

    scenario = replace(SHORT, seed=1, campaign={"healthy": 0.5, "faults": "short", "R_f": 0.05})
    result = run_campaign(scenario, runs=4, methods=[Fragile])
    assert {(row["fault"], row["status"]) for row in result.rows} == {("none", "ok"), ("short", "failed")}
    assert "test_runner.py, line" in str(result)
    assert "Fragile failed at t = " in str(result)


def test_a_journal_loads_no_code(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("trap.py").write_text("open('sprung', 'w')")
    stored = Path(__file__).parents[3] / "data" / "format-1" / "campaign.jsonl"
    Path("campaign.jsonl").write_text(stored.read_text().replace('"paper"]', '"trap.py:Trap"]', 1))
    assert "methods changed" in dcmg(capsys, "campaign", "--out", ".").err
    assert dcmg(capsys, "campaign", "--out", ".", "--row", 0, "--set", "stop=0.01").status == 2
    assert not Path("sprung").exists()


def test_the_data_set_is_labelled_and_can_be_added_later(tmp_path, pool):
    scenario = replace(SHORT, seed=1, campaign={"healthy": 0.5, "faults": "actuator", "incipient": 0})
    options = Options(runs=4, methods=["two-ended"], report=False)
    campaign_into(tmp_path, scenario, options)
    before = (tmp_path / "runs.csv").read_bytes()
    campaign_into(tmp_path, scenario, replace(options, dataset=True))
    (tmp_path / "dataset" / "run-000002.parquet").write_bytes(b"cut short")
    campaign_into(tmp_path, scenario, replace(options, dataset=True))
    assert (pool.runs, (tmp_path / "runs.csv").read_bytes()) == ([0, 1, 2, 3, 0, 1, 2, 3, 2], before)
    assert "All of this data is simulated" in (tmp_path / "dataset" / "README.md").read_text(encoding="utf-8")
    labels = pandas.read_csv(tmp_path / "dataset" / "labels.csv")
    assert (len(labels), set(labels["fault"]), labels["simulated"].all()) == (4, {"none", "actuator"}, True)
    for _, run in labels.iterrows():
        data = pandas.read_parquet(tmp_path / "dataset" / run["file"])
        assert (len(data), data["V_1"].mean()) == (6001, pytest.approx(48, abs=0.5))
        assert list(data["label"]) == list(data.filter(like="true_fa_").abs().sum(axis=1) > 0)
