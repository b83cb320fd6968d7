"""The command that a page gives for a run does repeat that run."""

import html
import re
import shlex

import pytest

from cosim import load_result
from tests.support.batches import in_process, rows
from tests.support.cases import dcmg, write_toml
from tests.support.detectors import write_alarm


@pytest.fixture
def repeat(tmp_path, monkeypatch, capsys):
    """Does a job, then the first command of its page. Gives that run's row and its summary."""

    def both(*arguments):
        in_process(monkeypatch)
        monkeypatch.chdir(tmp_path)
        dcmg(capsys, *arguments, "--plant", "averaged", "--out", "out")
        monkeypatch.chdir(out := tmp_path / "out")
        page = (out / "report.html").read_text(encoding="utf-8")
        assert 'href="runs.csv"' in page
        dcmg(capsys, *shlex.split(html.unescape(re.search("<code>dcmg (.*?)</code>", page)[1])))
        (folder,) = out.glob("run-*")
        return rows(out)[int(folder.name[4:])], load_result(folder).summary

    return both


def test_a_campaigns_run(repeat, tmp_path):
    write_toml(tmp_path / "s.toml", {"grid": "case1", "stop": 0.05, "campaign": {"healthy": 1}})
    row, summary = repeat(
        "campaign", "s.toml", "--runs", 2, "--seed", 5, "--method", write_alarm(tmp_path / "m.py", 0.02)
    )
    assert (summary["seed"], summary["method"], summary["plant"]["kind"]) == (int(row["seed"]), "Timer", "averaged")


def test_a_sweeps_worst_run(repeat, tmp_path):
    fault = {"kind": "line", "line": "1", "at": 0.025, "size": 1.0}
    write_toml(tmp_path / "s.toml", {"grid": "case1", "stop": 0.04, "event": [fault]})
    row, summary = repeat("sweep", "s.toml", "--over", "event.1.size=3,1.2345678e-5", "--method", "two-ended")
    assert (row["two_ended_outcome"], summary["scenario"]["event"][0]["size"]) == ("missed", 1.2345678e-5)
