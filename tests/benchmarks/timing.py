"""How the speed benchmarks take times, and a row of their table."""

import time
from typing import NamedTuple

from cosim.closed_loop.whole_run import simulate


class Row(NamedTuple):
    what: str
    measured: str


class Stopwatch:
    """A sink that times a run from its first chunk to its last, which leaves the start-up out."""

    def __init__(self, clock):
        self.clock, self.first, self.samples = clock, None, 0

    def add(self, chunk):
        self.last = self.clock()
        if self.first is None:
            self.first = self.last
        else:
            self.samples += len(chunk.time)


def seconds(job, repeats=1, clock=time.perf_counter):
    """The fastest of some runs."""
    times = []
    for _ in range(repeats):
        start = clock()
        job()
        times.append(clock() - start)
    return min(times)


def loop_time(scenario, repeats=3, clock=time.perf_counter, **options):
    """Seconds a sample of what `dcmg run --summary-only` does."""
    watches = [Stopwatch(clock) for _ in range(repeats)]
    for watch in watches:
        simulate(scenario, "switched", [watch], **options)
    return min((watch.last - watch.first) / watch.samples for watch in watches)


def in_turn(*jobs, repeats=4):
    """The least value of each job. They take turns, so that a busy machine slows all alike."""
    return map(min, zip(*([job() for job in jobs] for _ in range(repeats)), strict=True))
