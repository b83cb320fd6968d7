"""Campaigns and sweeps whose methods or controllers act on the plant."""

import pickle

import pytest

from cosim import InputError, load_scenario, run_campaign, run_scenario, run_sweep
from cosim.batch.bench import Bench
from cosim.jobs.campaign.draws import campaign_ranges, draw_scenario
from tests.support.batches import in_process
from tests.support.detectors import write_alarm
from tests.support.loops import ring

DRAWS = {"healthy": 0.3, "faults": ["short", "line"], "lines": "2", "R_f": 1, "at": 0.02, "load_changes": 0}


@pytest.fixture(autouse=True)
def pool(monkeypatch):
    return in_process(monkeypatch)


def test_the_rates_of_protection(tmp_path):
    """The timer opens the healthy line 1 in every run, and never the faulty one."""
    scenario, timer = ring(campaign=DRAWS), write_alarm(tmp_path / "mine.py", 0.03, type="short")
    result = run_campaign(scenario, runs=6, methods=["differential", timer], out=tmp_path / "out")
    kinds = [row["fault"] for row in result.rows]
    assert set(kinds) == {"none", "line", "short"}
    relay, timed = (result.summary["rates"][method]["protection"] for method in ("differential", "Timer"))
    assert (relay["to_clear"]["cleared"]["value"], relay["to_clear"]["cleared"]["of"]) == (1, kinds.count("short"))
    assert (relay["faults"]["line"]["cleared"]["value"], timed["to_clear"]["cleared"]["value"]) == (0, 0)
    assert [own["faults"]["short"]["recovered"]["value"] for own in (relay, timed)] == [1, 0]
    assert [own["healthy"]["healthy_lines_tripped"]["value"] for own in (relay, timed)] == [0, 1]
    assert "What protection achieved" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")

    row = result.rows[kinds.index("short")]
    alone = run_scenario(draw_scenario(scenario, campaign_ranges(scenario), row["run"]), method="differential")
    (fault,) = alone.summary["protection"]["faults"]
    for key in ("time_to_clear", "peak_current", "I2t"):
        assert row[f"differential_{key}"] == pytest.approx(fault[key], rel=1e-5)
    assert row["true_size"] > 50  # That of the short which nothing clears.


class Opener:
    """Opens line 2 at its `at`-th step, which it does only if it starts afresh."""

    period = 1e-3

    def __init__(self, at):
        self.left = at

    def step(self, measured):
        self.left -= 1
        return {"trip_2": 1} if self.left == -1 else None


def test_each_run_gets_fresh_controllers_and_other_ones_do_not_resume(tmp_path):
    scenario, opener = ring(protection__trip=["open"]), Opener(21)
    flags = {"methods": "differential", "out": tmp_path}
    rows = run_sweep(scenario, {"seed": [1, 2]}, controllers=[opener], **flags).rows
    assert [row["differential_time_to_clear"] for row in rows] == pytest.approx([1e-3] * 2, abs=2e-4)
    with pytest.raises(InputError, match="code of the controllers changed"):
        run_sweep(scenario, {"seed": [1, 2]}, controllers=[Opener(22)], **flags)
    travelled = pickle.loads(pickle.dumps(Bench.of(scenario, "switched", [], [opener])))
    assert travelled.controllers.factory()()[0].left == 21


def test_a_duty_that_nothing_sets_is_named():
    changes = {"unit.2.control": "external", "unit.2.K": None}
    scenario = load_scenario({"grid": "case1", "stop": 0.01}, changes=changes)
    assert "No controller sets duty_2" in str(run_campaign(scenario, "averaged", runs=1))
