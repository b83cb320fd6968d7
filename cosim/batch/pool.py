"""Where the runs are done: the interface, and the pool of local processes."""

import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, Protocol

from cosim.batch.worker import Workers

Job = Callable[[int], Any]


class Executor(Protocol):
    def map(self, job: Job, runs: Iterable[int]) -> Iterator[tuple[int, Any]]:
        """Each run with `job(run)`, or with None if it crashed, as they end. Only a few are under way at a time."""
        ...

    def close(self) -> None:
        """Stop what is under way."""
        ...


class LocalPool:
    """`workers` processes on this machine, by default one for each core. They start when they get work."""

    def __init__(self, workers: int | None = None) -> None:
        self._size = workers or usable_cores()
        self._threads, self._workers = ThreadPoolExecutor(self._size), Workers()

    def map(self, job: Job, runs: Iterable[int]) -> Iterator[tuple[int, Any]]:
        pickled, waiting = pickle.dumps(job), iter(runs)
        under_way: dict[Future[Any], int] = {}
        while True:
            for run in islice(waiting, 2 * self._size - len(under_way)):
                under_way[self._threads.submit(self._workers.run, pickled, run)] = run
            if not under_way:
                return
            # Without a timeout, Windows would hold Ctrl-C back until a run ends.
            for future in wait(under_way, timeout=1, return_when=FIRST_COMPLETED).done:
                yield under_way.pop(future), future.result()

    def close(self) -> None:
        self._workers.close()
        self._threads.shutdown(cancel_futures=True)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
