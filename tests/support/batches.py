"""Campaigns and sweeps with their runs done in the test's own process."""

import csv

from cosim.batch import batch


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


def in_process(monkeypatch):
    executor = InProcess()
    monkeypatch.setattr(batch, "LocalPool", lambda workers: executor)
    return executor


def rows(folder):
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
