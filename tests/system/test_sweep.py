"""`dcmg sweep` and `run_sweep`."""

import pickle

import numpy as np
import pytest

from cosim import InputError, load_scenario, run_scenario, run_sweep
from cosim.jobs.sweep.points import Points
from cosim.scenario.changes import parse_values
from cosim.scenario.reader import Unchecked
from tests.support.batches import in_process, rows
from tests.support.cases import actuator, case1_tables, dcmg, write_toml
from tests.support.detectors import write_alarm

FAULT = {"kind": "line", "line": "1", "at": 0.015, "size": 1.0}
TABLES = {"grid": "case1", "stop": 0.03, "event": [FAULT]}


@pytest.fixture(autouse=True)
def pool(monkeypatch):
    return in_process(monkeypatch)


def test_each_combination_is_the_run_that_set_gives(tmp_path, capsys):
    scenario, method = write_toml(tmp_path / "s.toml", TABLES), write_alarm(tmp_path / "mine.py", 0.02)
    over = ["--over", "event.1.size=1e-5,3", "--over", "event.1.at=0.015,0.025"]
    said = dcmg(capsys, "sweep", scenario, *over, "--method", "two-ended", "--method", method, "--out", tmp_path)
    table = rows(tmp_path)
    assert [
        (row["event.1.size"], row["event.1.at"], row["two_ended_outcome"], row["Timer_outcome"]) for row in table
    ] == [
        ("1e-05", "0.015", "missed", "found"),
        ("1e-05", "0.025", "missed", "masked"),
        ("3", "0.015", "found", "found"),
        ("3", "0.025", "found", "masked"),
    ]
    alone = run_scenario(load_scenario(TABLES, changes={"event.1.size": 3, "event.1.at": 0.025}))
    assert float(table[3]["two_ended_delay"]) == alone.summary["score"]["faults"][0]["delay"]
    assert "two-ended found the fault in 2 of 4" in said.out
    assert "Timer" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_it_resumes_and_refuses_other_values(tmp_path, pool):
    over, pool.interrupt_at = {"seed": np.arange(3)}, 2
    with pytest.raises(KeyboardInterrupt):
        run_sweep(TABLES, over, methods="two-ended", out=tmp_path)
    pool.interrupt_at = None
    frame = run_sweep(TABLES, over, methods="two-ended", out=tmp_path).to_frame()
    assert (pool.runs, list(frame["seed"])) == ([0, 1, 2], [0, 1, 2])
    with pytest.raises(InputError, match=r"over seed changed from \[0, 1, 2\] to \[0, 1, 5\]"):
        run_sweep(TABLES, {"seed": [0, 1, 5]}, methods="two-ended", out=tmp_path)


def test_a_value_that_makes_the_grid_unstable_fails_that_run_alone():
    result = run_sweep(load_scenario(TABLES), {"unit.2.K.3": [-50, 50]})
    assert [(row["status"], row["paper_outcome"] is None) for row in result.rows] == [("failed", True), ("ok", False)]
    assert "not stable" in str(result)


def test_of_several_faults_the_swept_one_is_judged_or_else_the_worst():
    tables = TABLES | {"event": [actuator(1e-4), FAULT | {"within": 1e-6}]}
    (swept,) = run_sweep(tables, {"event.2.size": [3]}, methods="two-ended").rows
    (worst,) = run_sweep(tables, {"seed": [1]}, methods="two-ended").rows
    assert (swept["two_ended_outcome"], swept["two_ended_late"], worst["two_ended_outcome"]) == ("found", 1, "missed")


def test_a_worker_needs_no_grid_file(tmp_path):
    grid = write_toml(tmp_path / "grid.toml", case1_tables())
    tables = Unchecked.read(write_toml(tmp_path / "s.toml", TABLES | {"grid": "grid.toml"}))
    points = pickle.loads(pickle.dumps(Points.of(tables, {"line.1.R": [0.1, 0.2]}, {"stop": 0.02})))
    grid.unlink()
    assert (points.scenario(1).grid.lines[0].R, points.scenario(1).stop, len(points.scenario(1).events)) == (
        0.2,
        0.02,
        1,
    )


def test_values_between_commas():
    assert parse_values('.5,a b,[1,2],"c,d",none') == [0.5, "a b", [1, 2], "c,d", None]


def test_the_plot_has_the_delays_and_tells_keys_of_one_name_apart():
    result = run_sweep(TABLES, {"event.1.size": [3, 2], "line.1.R": [0.05], "line.2.R": [0.07]}, methods="two-ended")
    figure = result.plot()
    (curve,) = figure.axes[1].lines
    assert list(curve.get_xydata().flat) == [
        x for k in (1, 0) for x in (3 - k, 1e3 * result.rows[k]["two_ended_delay"])
    ]
    assert [text.get_text() for text in figure.legends[0].texts] == ["found", "1.R 0.05, 2.R 0.07"]
