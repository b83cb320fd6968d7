import json
import pickle
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from cosim import InputError, PlantError, run_scenario
from cosim.user_code import load_method, load_methods
from diag import Event, Output
from tests.support.cases import case, dcmg, write_toml
from tests.support.detectors import write_alarm

FAULT = {"kind": "line", "line": "1", "at": 0.005, "size": 2.0}
SHORT_RUN = {"grid": "case1", "stop": 0.01, "event": [FAULT]}
ROOT = Path(__file__).parents[3]


def giving(step):
    class Mine:
        def __init__(self, grid, sample_time, settings):
            self.step = step

    return Mine


def test_a_file_takes_the_place_of_the_line_method(tmp_path, capsys):
    method, scenario = write_alarm(tmp_path / "mine.py", 0.007), write_toml(tmp_path / "s.toml", SHORT_RUN)
    said = dcmg(capsys, "run", scenario, "--method", method, "--out", tmp_path / "out")
    assert (said.status, "1 of 1 fault found" in said.out) == (0, True)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["method"], summary["score"]["faults"][0]["delay"]) == ("Timer", 0.002)
    header = (tmp_path / "out" / "estimates.csv").read_text().splitlines()[0].split(",")
    assert {"drop_1", "fa_1"} <= set(header)
    assert "fI_1" not in header


def test_a_module_of_the_current_folder(tmp_path, monkeypatch):
    write_alarm(tmp_path / "module_of_mine.py", 0.006)
    monkeypatch.chdir(tmp_path)
    result = run_scenario(SHORT_RUN, method="module_of_mine:Timer")
    assert [(event.kind, event.time) for event in result.events] == [("line_fault", pytest.approx(0.006))]


def test_no_scenario_or_summary_loads_code(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("trap.py").write_text("open('sprung', 'w')")
    Path("Trap.mo").write_text("not even Modelica")
    write_toml(Path("method.toml"), SHORT_RUN | {"diagnosis": {"method": "trap.py:Trap"}})
    write_toml(Path("module.toml"), SHORT_RUN | {"diagnosis": {"method": "trap:Trap"}})
    write_toml(Path("modelica.toml"), SHORT_RUN | {"modelica": "Trap.mo"})
    stored = {"format": 1, "method": "Trap", "method_file": "trap.py", "scenario": SHORT_RUN}
    Path("used.json").write_text(json.dumps(stored))
    Path("named.json").write_text(
        json.dumps({"format": 1, "scenario": {"grid": "case1", "diagnosis": {"method": "trap:Trap"}}})
    )
    for source in ("method.toml", "module.toml", "modelica.toml", "used.json", "named.json"):
        said = dcmg(capsys, "run", source)
        assert (said.status, "--method" in said.err or "--modelica" in said.err) == (2, True), said.err
    assert not Path("sprung").exists()


def test_an_exception_names_the_file_the_line_and_the_time(tmp_path, capsys):
    method = write_alarm(tmp_path / "mine.py", 0.008)
    text = (tmp_path / "mine.py").read_text().replace("Event(late[0]", "Event(int(late[0]) // 0")
    (tmp_path / "mine.py").write_text(text)
    said = dcmg(capsys, "run", write_toml(tmp_path / "s.toml", SHORT_RUN), "--method", method, "--out", tmp_path / "o")
    assert said.status == 1
    assert "mine.py, line 14: Timer failed at t = 0.00768 s to 0.01 s: ZeroDivisionError" in said.err
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (lambda s: None, "must return a diag.Output"),
        (lambda s: sys.exit(0), "SystemExit"),
        (lambda s: Output([]), "events=["),
        (lambda s: Output({"r_1": 0.0}), "one value a sample"),
        (lambda s: Output({"=cmd_1": s.time}), "<quantity>_<node or line>"),
        (lambda s: Output({"r_1": s.time} if s.time[0] else {}), "in every step"),
        (lambda s: Output(events=[Event(s.time[0], "linefault", line="1")]), "did you mean 'line_fault'"),
        (lambda s: Output(events=[Event(s.time[0], "line_fault")]), "must name its line"),
        (lambda s: Output(events=[Event(s.time[0], "line_fault", line=1)]), "unknown line 1"),
        (lambda s: Output(events=[Event(s.time[0], "trip", line="1")]), "only the breakers"),
        (lambda s: Output(events=[Event(0.0, "line_fault", line="1")]), "sample which decided it"),
        (lambda s: Output(events=[Event(s.time[0], "cleared", line="1", details={"a": {1}})]), "details"),
    ],
)
def test_what_a_block_must_not_give(step, cause):
    with pytest.raises(PlantError) as error:
        run_scenario(SHORT_RUN, method=giving(step))
    assert cause in str(error.value)
    assert "test_user_methods.py" in str(error.value)


def test_a_method_cannot_change_the_samples_or_reach_the_truth():
    def step(samples):
        assert samples.V.base is None
        samples.V[:] = 0
        return Output(events=[Event(samples.time[0], "load_change", "1", details={"size": np.float32(2)})])

    result = run_scenario(SHORT_RUN, method=giving(step))
    assert result.signals["V_1"].min() > 40
    assert json.dumps(result.summary["events"][0]["size"]) == "2.0"


def test_an_alarm_that_is_given_at_every_sample_counts_once():
    def step(samples):
        times = samples.time[(samples.time < 0.003) | (samples.time > 0.005995)]
        alarms = [Event(t, "line_fault", line="1", details={"size": t}) for t in times]
        shorts = [Event(t, "line_fault", line="1", details={"type": "short"}) for t in times[times > 0.007995]]
        return Output(events=alarms + shorts, notes=["Tuned for 48 V."])

    result = run_scenario(SHORT_RUN, method=giving(step))
    assert [event.time for event in result.events] == pytest.approx([0, 0.006, 0.008])
    assert result.summary["notes"].count("Tuned for 48 V.") == 1


def test_names_that_clash_are_refused(tmp_path):
    mine = giving(lambda samples: Output({"fa_1": samples.time}))
    with pytest.raises(InputError, match="'fa_1' of Mine clashes"):
        run_scenario(SHORT_RUN, method=mine)
    with pytest.raises(InputError, match="'fa_1' of Mine clashes"):
        run_scenario(case(stop=0.01), blocks=[mine(None, None, None)])
    with pytest.raises(InputError, match="clashes with a built-in"):
        load_method(write_alarm(tmp_path / "a.py", 0, name="two_ended"))
    with pytest.raises(InputError, match="two methods"):
        load_methods([write_alarm(tmp_path / "a.py", 0), write_alarm(tmp_path / "b.py", 1)])


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ("two_ended", "did you mean 'two-ended'"),
        ("mine.py", "mine.py:CLASS; known: 'Timer'"),
        ("mine.py:Timr", "did you mean 'Timer'"),
        ("mine.py:AT", "is no class"),
        ("mien.py:Timer", "did you mean 'mine.py'"),
        ("broken.py:X", "broken.py, line 2: cannot be loaded: NameError"),
        ("no_such_module:X", "no such module"),
        (giving(print)(None, None, None), "give the class Mine"),
    ],
)
def test_what_names_no_method(choice, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_alarm(Path("mine.py"), 0)
    Path("broken.py").write_text("\nnothing\n")
    with pytest.raises(InputError) as error:
        load_method(choice)
    assert cause in str(error.value)


def test_a_method_loads_where_its_files_are_not(tmp_path):
    folder = tmp_path / "mine"
    folder.mkdir()
    (folder / "limits_of_mine.py").write_text("LIMIT = 7\n")
    (folder / "det.py").write_text("from limits_of_mine import LIMIT\n\nclass Det:\n    step = LIMIT\n")
    methods = [load_method(f"{folder / 'det.py'}:Det"), load_method(giving(8))]
    shutil.rmtree(folder)
    there = "import pickle, sys; a, b = (method.code.factory() for method in pickle.load(sys.stdin.buffer))\n"
    there += "print(a.step, b(0, 0, 0).step)"
    done = subprocess.run([sys.executable, "-c", there], input=pickle.dumps(methods), capture_output=True, cwd=ROOT)
    assert done.stdout.split() == [b"7", b"8"], done.stderr


def test_the_digest_follows_the_code_and_its_values():
    digests = [load_method(made).code.digest for made in (giving(1), giving(1), giving(2), partial(giving(1), 3))]
    assert digests[0] == digests[1]
    assert len(set(digests)) == 3
