"""`dcmg check` and `check_scenario`."""

from pathlib import Path
from xml.etree import ElementTree

import fmpy
import pytest

from cosim import CheckError, check_scenario, run_sweep
from tests.support.batches import in_process
from tests.support.cases import dcmg, write_toml
from tests.support.detectors import write_alarm

FAULT = {"kind": "line", "line": "1", "at": 0.005, "size": 2.0}


def scenario(path, *events):
    path.parent.mkdir(exist_ok=True)
    return write_toml(path, {"grid": "case1", "stop": 0.01, "event": list(events)})


def cases(out):
    suite = ElementTree.parse(out / "junit.xml").find("testsuite")
    return suite.attrib, [
        [(part.tag, part.get("message")) for part in case if part.tag != "system-out"] for case in suite
    ]


def test_each_way_to_fail_exits_3_and_is_a_failed_test_case(tmp_path, capsys):
    files = [
        scenario(tmp_path / "in-time.toml", FAULT | {"within": 0.002}),
        scenario(tmp_path / "late" / "s.toml", FAULT | {"within": 0.0019}),
        scenario(tmp_path / "other" / "s.toml", FAULT, FAULT | {"line": "2"}),
        scenario(tmp_path / "a<&\x01.toml"),
    ]
    flags = ["--method", write_alarm(tmp_path / "mine.py", 0.007), "--summary-only", "--out", tmp_path / "out"]
    said = dcmg(capsys, "check", *files, *flags)
    totals, results = cases(tmp_path / "out")
    assert (said.status, totals["tests"], totals["failures"], totals["errors"]) == (3, "4", "3", "0")
    assert results == [
        [],
        [("failure", "Series fault on line 1 at 5.00 ms was found late: after 2 ms, with within = 1.9 ms.")],
        [("failure", "Series fault on line 2 at 5.00 ms was missed.")],
        [("failure", "False alarm at 7.00 ms: series fault on line 1.")],
    ]
    assert "1 passed, 3 failed." in said.out
    assert len(list((tmp_path / "out").glob("s*/summary.json"))) == 2
    assert dcmg(capsys, "check", files[0], *flags).status == 0


def test_a_scenario_that_cannot_run_is_an_error_and_stops_no_other(tmp_path, capsys):
    coarse = write_toml(tmp_path / "coarse.toml", {"grid": "case1", "sample_time": 0.002})
    said = dcmg(capsys, "check", coarse, scenario(tmp_path / "s.toml"), "--summary-only", "--out", tmp_path / "out")
    totals, ((error,), passed) = cases(tmp_path / "out")
    assert (said.status, totals["errors"], error[0], passed) == (2, "1", "error", [])
    assert "sample_time" in said.err


def test_the_same_inside_pytest(tmp_path):
    assert check_scenario(scenario(tmp_path / "s.toml")).events == []
    with pytest.raises(CheckError, match="was missed"):
        check_scenario(scenario(tmp_path / "s.toml", FAULT | {"size": 1e-6}))


@pytest.mark.skipif(fmpy.platform_tuple != "x86_64-linux", reason="the stored FMU has no binary for this platform")
def test_every_way_in_says_that_an_earlier_release_built_the_fmu(tmp_path, monkeypatch, capsys):
    fmu, path = Path(__file__).parents[1] / "data/format-1/fmu/SwitchedGrid.fmu", scenario(tmp_path / "s.toml")
    with pytest.warns(UserWarning, match="SwitchedGrid.fmu is stale"):
        check_scenario(path, fmu)
    assert "is stale" in dcmg(capsys, "check", path, "--plant", fmu, "--summary-only", "--out", tmp_path / "out").err
    assert "is stale" in (tmp_path / "out" / "junit.xml").read_text(encoding="utf-8")
    in_process(monkeypatch)
    assert "is stale" in str(run_sweep(path, {"seed": [1]}, fmu, methods="two-ended"))
