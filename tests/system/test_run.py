"""`dcmg run`, and the Python interface behind it."""

import base64
import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest

from cosim import Plant, load_result, load_scenario, run_scenario
from cosim.cli import main
from cosim.scenario import scenario_from_dict
from diag import Diagnosis, Event, Output
from tests.support.cases import INCIPIENT, actuator, alarms, case, case1_tables, dcmg, load, write_toml

FILES = ["estimates.csv", "report.html", "signals.csv", "summary.json"]


@pytest.fixture(scope="module")
def case1(tmp_path_factory):
    out = tmp_path_factory.mktemp("case1")
    assert main(["run", "--method", "paper", "--out", str(out), "--quiet"]) == 0
    return out


def figure_texts(html):
    pictures = (base64.b64decode(data) for data in re.findall(r'base64,([^"]+)"', html))
    return {text for picture in pictures for text in ElementTree.fromstring(picture).itertext()}


def test_case_1_on_the_switched_plant(case1):
    result = load_result(case1)
    assert sorted(alarms(result.events)) == [("actuator_fault", "1"), ("line_fault", "1"), ("line_fault", "2")]
    assert all(0.080 < event.time < 0.087 for event in result.events if event.kind == "line_fault")
    assert np.ptp(result.signals["It_1"][:1000]) == pytest.approx(0.55, abs=0.03)
    assert (len(result.signals["time"]), result.signals["time"][-1]) == (20001, pytest.approx(0.2))
    assert all(np.isfinite(column).all() for column in result.estimates.values())
    # What the fault has grown to before the residual passes α = 20 stays in the load estimate: 0.03 A.
    assert result.estimates["fI_1"][-1] == pytest.approx(result.signals["fI_1"][-1], abs=0.05)
    assert result.summary["score"]["false_alarms"] == []
    assert re.fullmatch("[0-9a-f]{64}", result.summary["plant"]["sha256"])


def test_the_report_gives_the_verdict_first_and_needs_no_network(case1):
    html = (case1 / "report.html").read_text(encoding="utf-8")
    assert html.index("line fault seen at units 1 and 2") < html.index("<img")
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)"', html))
    assert {"Time (ms)", "Faulty line current (A)", "threshold", "truth"} <= figure_texts(html)


def test_the_same_seed_gives_the_same_files_and_another_does_not(case1, tmp_path, capsys):
    said = dcmg(capsys, "run", "--method", "paper", "--out", tmp_path)
    assert "actuator fault at unit 1" in said.out
    assert sorted(path.name for path in tmp_path.iterdir()) == FILES
    assert all((tmp_path / name).read_bytes() == (case1 / name).read_bytes() for name in FILES)
    dcmg(capsys, "run", "--method", "paper", "--seed", 1, "--summary-only", "--out", tmp_path / "other")
    assert [path.name for path in (tmp_path / "other").iterdir()] == ["summary.json"]
    assert load_result(tmp_path / "other").summary["final"] != load_result(case1).summary["final"]


def test_a_summary_repeats_its_run(case1, tmp_path, capsys):
    said = dcmg(capsys, "run", case1 / "summary.json", "--summary-only", "--quiet", "--out", tmp_path)
    assert (said.status, said.out, said.err) == (0, "", "")
    assert load_result(tmp_path).summary["score"] == load_result(case1).summary["score"]


def test_a_summary_is_repeated_on_its_own_plant(tmp_path, capsys):
    run_scenario(case(stop=0.01), "averaged", out=tmp_path)
    file, again = tmp_path / "summary.json", ("--summary-only", "--out", tmp_path / "again")
    assert dcmg(capsys, "run", file, *again).status == 0
    assert load_result(tmp_path / "again").summary["plant"]["kind"] == "averaged"
    file.write_text(file.read_text().replace('"kind": "averaged"', '"kind": "my.fmu"'))
    refused = dcmg(capsys, "run", file, *again)
    assert refused.status == 2 and "the FMU 'my.fmu'" in refused.err
    assert dcmg(capsys, "run", file, "--plant", "switched", *again).status == 0


def test_a_collapse_is_told_whether_or_not_a_fault_is_named():
    short = {"kind": "short", "line": "1", "at": 0.02, "R_f": 0.05}
    on_line, loaded = (case(event, stop=0.03, method="two-ended") for event in (short, load(8000)))
    rated = replace(loaded.grid, units=tuple(replace(unit, P_max=10e3) for unit in loaded.grid.units))
    on_line, overload = run_scenario(on_line), run_scenario(replace(loaded, grid=rated))
    assert str(overload).startswith("The voltage did not hold, but no fault could be named.")
    assert "No alarm explains it" in str(overload) and "No alarm explains it" not in str(on_line)
    assert "more than 10 % from its reference at units" in str(on_line)
    assert next(iter(on_line.summary["collapsed"].items())) == ("1", pytest.approx(0.02, abs=1e-4))
    assert run_scenario(case(load(600), stop=0.03)).summary["collapsed"] == {}


@pytest.mark.parametrize("faulty", ["1", "spare"])
def test_parallel_lines_are_blamed_together_and_once(faulty):
    tables = case1_tables() | {"stop": 0.04, "event": [{"kind": "line", "line": faulty, "at": 0.02, "size": 1.0}]}
    tables["line"].append({"name": "spare", "from": "2", "to": "1", "R": 0.08, "L": 2e-6})
    result = run_scenario(scenario_from_dict(tables))
    assert str(result).startswith("Found: line fault on line 1 or spare.")
    assert "1 of 1 fault found; no false alarm" in str(result)
    assert [event.details["or_lines"] for event in result.events] == [["spare"]]
    assert result.estimates["fI_1"][-1] == pytest.approx(result.signals["fI_1"][-1], abs=0.1)


def test_the_files_hold_the_arrays_bit_for_bit(case1):
    in_memory, stored = run_scenario(load_scenario().with_diagnosis(method="paper")), load_result(case1)
    assert in_memory.events == stored.events
    for name, column in in_memory.signals.items():
        np.testing.assert_array_equal(stored.signals[name], column)


@pytest.mark.parametrize("method", ["paper", "two-ended"])
def test_one_sample_at_a_time_gives_the_same_numbers(method):
    scenario = case(load(300, at=0.002), actuator(20, at=0.001), INCIPIENT | {"at": 0.007}, stop=0.014, method=method)
    whole, diagnosis = run_scenario(scenario), Diagnosis(scenario.grid, scenario.sample_time, scenario.diagnosis)
    with Plant(scenario) as plant:
        outputs = [diagnosis.step(plant.advance()[0]) for _ in range(scenario.n_samples)]
    assert [event for output in outputs for event in output.events] == whole.events != []
    for name in outputs[0].estimates:
        np.testing.assert_array_equal([output.estimates[name][0] for output in outputs], whole.estimates[name])


def test_a_block_of_ones_own_joins_the_result(tmp_path):
    class Power:
        def step(self, samples):
            events = [Event(0.0, "load_change", unit="3")] if samples.time[0] == 0 else []
            return Output({"out_1": samples.V[0] * samples.It[0]}, events)

    result = run_scenario(case(stop=0.05), blocks=[Power()], out=tmp_path)
    np.testing.assert_array_equal(result.estimates["out_1"], result.signals["V_1"] * result.signals["It_1"])
    assert "out_1" in load_result(tmp_path).estimates
    assert load_result(tmp_path).events == [Event(0.0, "load_change", unit="3")]


@pytest.mark.parametrize("method", ["paper", "two-ended"])
def test_six_units(method):
    score = run_scenario(load_scenario("six-units").with_diagnosis(method=method)).summary["score"]
    assert {fault["outcome"] for fault in score["faults"]} == {"found"}
    assert method == "paper" or score["false_alarms"] == []


def test_names_stay_text(tmp_path, capsys):
    names = {"1": '=cmd|"x", é', "2": "<script>alert(1)</script>", "3": r"$\a_b$ */ 中"}
    tables = case1_tables() | {"stop": 0.13}
    for row in (*tables["unit"], *tables["line"], *tables["event"]):
        row.update({key: names[row[key]] for key in ("name", "from", "to", "unit", "line") if key in row})
    file, out = write_toml(tmp_path / "my grid é.toml", tables), tmp_path / "out é"
    assert dcmg(capsys, "run", file, "--out", out, "--figures", "pdf").status == 0
    with (out / "signals.csv").open(encoding="utf-8", newline="") as table:
        assert next(csv.reader(table))[1:4] == [f"V_{name}" for name in names.values()]
    html = (out / "report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in html and "&lt;script&gt;alert" in html
    assert {f"Unit {names['1']}", f"Unit {names['3']}"} <= figure_texts(html)
    assert alarms(load_result(out).events) == [("actuator_fault", names["1"]), ("line_fault", names["1"])]
    assert (out / "figures" / "signals.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("stop", [1e-5, 0.003])
def test_a_single_unit_and_a_very_short_run(tmp_path, stop, capsys):
    file = write_toml(tmp_path / "one.toml", {"stop": stop, "unit": case1_tables()["unit"][:1]})
    said = dcmg(capsys, "run", file, "--out", tmp_path)
    assert (said.status, said.out.splitlines()[0]) == (0, "No fault found.")


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_an_interrupted_run_leaves_earlier_results_whole(tmp_path, name):
    out, scratch = tmp_path / "out", tmp_path / "tmp"
    out.mkdir()
    scratch.mkdir()
    (out / "summary.json").write_text(json.dumps("earlier"))
    file = write_toml(tmp_path / "long.toml", {"grid": "case1", "stop": 1000})
    command = [sys.executable, "-m", "cosim", "run", file, "--overwrite", "--out", out, "--quiet"]
    number, env = getattr(signal, name), os.environ | {"TMPDIR": str(scratch)}
    heeded = partial(signal.signal, number, signal.SIG_DFL)  # The tests may run under nohup.
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=env, preexec_fn=heeded) as job:
        while not list(out.glob("*/signals.csv")) and job.poll() is None:
            time.sleep(0.05)
        job.send_signal(number)
        assert (job.stderr.read(), job.wait()) == ("dcmg: interrupted\n", 130)
    assert [path.read_text() for path in out.iterdir()] == ['"earlier"']
    assert list(scratch.iterdir()) == []
