"""Runs on a Dask cluster. Each task carries its job and returns its row, so no disk is shared."""

import logging
import math
import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib import metadata
from itertools import islice
from typing import Any

from cosim.batch.pool import Job
from cosim.batch.worker import Workers
from cosim.errors import InputError, PlantError
from cosim.monitor import Monitor
from cosim.results.summary_file import versions

# How long to wait for the scheduler's answer, for a first or another worker, and between looks at the cluster (s).
CONNECT, PATIENCE, LOOK = 10.0, 60.0, 1.0
TASKS_PER_THREAD = 4
INSTALL = "pip install 'dcmg-cosim[dask]'"
LOST = object()

# On a Dask worker: the processes to which its threads hand their runs.
_workers = Workers()


class DaskCluster:
    """A client of the scheduler at `address`. Workers may come and go while it runs."""

    def __init__(self, address: str, monitor: Monitor) -> None:
        self._address, self._monitor = address, monitor
        self._client = _connect(address)
        self._checked: set[str] = set()
        try:
            with self._reporting():
                self._check("the scheduler", self._ask_scheduler())
                self._threads()
        except BaseException:
            self.close()
            raise

    def map(self, job: Job, runs: Iterable[int]) -> Iterator[tuple[int, Any]]:
        """Dask also blames the runs that only waited on a worker that died, so those get a second round."""
        task = partial(_run, pickle.dumps(job), environment())
        lost: list[int] = []
        with self._reporting():
            for run, answer in self._round(task, runs):
                if answer is LOST:
                    lost.append(run)
                else:
                    yield run, answer
            for run, answer in self._round(task, lost):
                yield run, None if answer is LOST else answer

    def close(self) -> None:
        """Leave the cluster running, without this campaign's tasks and idle processes."""
        with suppress(Exception):
            self._client.run(_close_idle, on_error="ignore", callback_timeout=CONNECT)
        with suppress(Exception):
            self._client.close(timeout=CONNECT)

    def _round(self, task: Job, runs: Iterable[int]) -> Iterator[tuple[int, Any]]:
        """Keep a few tasks for each thread under way."""
        from distributed import KilledWorker

        name, waiting = f"dcmg-{uuid.uuid4().hex}", iter(runs)
        ended: queue.SimpleQueue[int] = queue.SimpleQueue()
        under_way: dict[int, Any] = {}
        room, next_look = 0, -math.inf
        while True:
            if time.monotonic() > next_look:
                room, next_look = TASKS_PER_THREAD * self._threads(), time.monotonic() + LOOK
            for run in islice(waiting, max(room - len(under_way), 0)):
                under_way[run] = self._client.submit(task, run, key=(name, run))
                under_way[run].add_done_callback(lambda future: ended.put(future.key[1]))
            if not under_way:
                return
            try:
                run = ended.get(timeout=LOOK)
                answer = under_way[run].result(timeout=PATIENCE)
            except KilledWorker:
                answer = LOST
            except queue.Empty:
                continue
            except TimeoutError:
                if under_way[run].status == "error":
                    raise
                ended.put(run)  # Its worker has left with the result, and Dask is computing it again.
                continue
            del under_way[run]
            yield run, answer

    def _threads(self) -> int:
        """The number of threads in the cluster, once there are any. New workers are checked."""
        deadline = time.monotonic() + PATIENCE
        while not (threads := self._client.nthreads()):
            self._monitor.notify(f"Waiting for a worker. Start one with: dask worker {self._address}")
            if time.monotonic() > deadline:
                raise PlantError(
                    f"{self._address}: the Dask scheduler has had no worker for {PATIENCE:g} s; "
                    f"start one with: dask worker {self._address}"
                )
            time.sleep(LOOK / 4)
        if new := sorted(threads.keys() - self._checked):
            for worker, found in self._client.run(environment, workers=new, on_error="return").items():
                if not isinstance(found, OSError):  # It has left again.
                    self._check(f"the worker {worker}", found)
            self._checked.update(new)
        return sum(threads.values())

    def _ask_scheduler(self) -> Any:
        try:
            return self._client.run_on_scheduler(environment)
        except ImportError as error:
            return error

    def _check(self, who: str, found: Any) -> None:
        if isinstance(found, Exception):
            raise PlantError(f"{self._address}: {who} cannot load dcmg-cosim ({found}); install it there: {INSTALL}")
        if differences := _differences(found, environment()):
            raise PlantError(f"{self._address}: {who} {differences}")

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except PlantError:
            raise
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise PlantError(f"{self._address}: Dask failed: {type(error).__name__}: {error}") from None
            raise PlantError(f"{self._address}: the connection to the Dask scheduler was lost") from None


@cache
def environment() -> dict[str, str]:
    """The versions that must agree for pickles to load, and for a row not to depend on its worker."""
    found = versions() | {"distributed": metadata.version("distributed")}
    del found["cvxpy"]  # Only the client designs filters.
    return found | {"python": found["python"].rpartition(".")[0]}


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(f"--scheduler needs Dask, which is an optional extra: {INSTALL}") from None
    for name in ("distributed", "distributed.client"):  # What they log, with tracebacks, comes back as an exception.
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        _, location = distributed.comm.parse_address(address)
        host, port = distributed.comm.parse_host_port(location)
        if not host or not 0 < port < 2**16:
            raise ValueError("the host or the port is missing or out of range")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=CONNECT, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler: {address!r} is no address such as tcp://HOST:8786: {error}") from None
    except OSError:
        raise PlantError(
            f"{address}: no Dask scheduler answered within {CONNECT:g} s; check the address, "
            "or start one with: dask scheduler"
        ) from None


def _differences(theirs: dict[str, str], ours: dict[str, str]) -> str:
    other = [f"{name} {theirs.get(name)} (here {ours[name]})" for name in ours if theirs.get(name) != ours[name]]
    return f"has other versions than this machine: {', '.join(other)}; install the same on both" if other else ""


def _run(job: bytes, wanted: dict[str, str], run: int) -> Any:
    """A task. A worker that has only just joined gets tasks before the client has checked it."""
    if differences := _differences(environment(), wanted):
        raise PlantError(f"a Dask worker {differences}")
    return _workers.run(job, run)


def _close_idle() -> None:
    _workers.close_idle()
