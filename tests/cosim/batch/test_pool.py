"""The local pool, with real processes."""

import itertools
from contextlib import closing

import psutil
import pytest

from cosim.batch import worker
from cosim.batch.pool import LocalPool
from cosim.errors import PlantError
from tests.cosim.batch.jobs import DiesOnArrival, Squares


def results(job, runs, workers=2):
    with closing(LocalPool(workers)) as pool:
        return dict(pool.map(job, range(runs)))


def test_processes_are_reused_and_then_gone(tmp_path):
    answers = results(Squares(tmp_path), 30)
    assert {run: square for run, (square, _) in answers.items()} == {run: run * run for run in range(30)}
    processes = {pid for _, pid in answers.values()}
    assert len(processes) == 2
    assert not any(map(psutil.pid_exists, processes))


def test_a_crash_costs_only_the_run_that_repeats_it(tmp_path):
    answers = results(Squares(tmp_path, crashes=3, unlucky=6), 10)
    assert answers.pop(3) is None
    assert {run: square for run, (square, _) in answers.items()} == {run: run * run for run in range(10) if run != 3}


def test_a_failing_machine_stops_the_campaign(tmp_path):
    with pytest.raises(PlantError, match="No space left on device"):
        results(Squares(tmp_path, raises=2), 10)


def test_a_worker_that_cannot_start_is_not_blamed_on_the_runs():
    with pytest.raises(PlantError, match="ended as it started, with exit status 7"):
        results(DiesOnArrival(), 10)


def test_runs_are_taken_as_needed_and_closing_ends_a_stuck_one(tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "GRACE", 0.2)
    runs, taken = itertools.count(), 0
    with closing(LocalPool(2)) as pool:
        for _ in pool.map(Squares(tmp_path, hangs=0), runs):
            taken += 1
            if (tmp_path / "0").exists() and (stuck := (tmp_path / "0").read_text()):
                break
    assert next(runs) <= taken + 4
    assert not psutil.pid_exists(int(stuck))
