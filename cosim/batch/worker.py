"""Worker processes. A run steps native code, which can crash, so it never shares a process with its caller.

The local pool and Dask workers both call `Workers.run` from their threads. Messages are pickles on the child's
standard input and output: a job, answered when it is loaded, then one number and one answer for each run.
"""

import _thread
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from cosim.errors import InputError, PlantError

# A run is to blame for a crash only if it happens again in a new process.
ATTEMPTS = 2
# A process ends when it has had no work for IDLE, and takes at most GRACE to tidy up (s).
IDLE, GRACE = 60.0, 3.0
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers:
    """Starts a process for each thread that calls `run`, and keeps it for the next call."""

    def __init__(self) -> None:
        self._idle: list[_Process] = []
        self._busy: set[_Process] = set()
        self._lock, self._closed = threading.Lock(), False

    def run(self, job: bytes, run: int) -> Any:
        """`pickle.loads(job)(run)`, or None if that crashes. Raises PlantError if the job raises or cannot start."""
        for _ in range(ATTEMPTS):
            process = self._take()
            try:
                answer = process.run(job, run)
            except (EOFError, OSError, pickle.UnpicklingError):
                process.close()
                continue
            finally:
                self._give_back(process)
            if isinstance(answer, PlantError):
                raise answer
            return answer
        if process.job is None:
            raise PlantError(f"a worker process ended as it started, with {process.fate} (DCMG_DEBUG=1 shows more)")
        return None

    def close_idle(self) -> None:
        """End the processes that have no run."""
        with self._lock:
            idle, self._idle = self._idle, []
        _close_all(idle)

    def close(self) -> None:
        """End all processes, and start no more."""
        with self._lock:
            self._closed, processes = True, [*self._idle, *self._busy]
        _close_all(processes)

    def _take(self) -> "_Process":
        with self._lock:
            if self._closed:
                raise PlantError("the workers were stopped")
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().close()
            process = self._idle.pop() if self._idle else _Process()
            self._busy.add(process)
            return process

    def _give_back(self, process: "_Process") -> None:
        with self._lock:
            self._busy.remove(process)
            self._idle.append(process)


class _Process:
    """The caller's end of one process. It is in a group of its own, so Ctrl-C reaches only the caller."""

    def __init__(self) -> None:
        self.job: bytes | None = None
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("DCMG_DEBUG") else subprocess.DEVNULL,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": path},
            process_group=0,
        )
        self._requests, self._answers = cast(IO[bytes], self._child.stdin), cast(IO[bytes], self._child.stdout)

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    @property
    def fate(self) -> str:
        status = self._child.returncode
        return f"signal {-status}" if status < 0 else f"exit status {status}"

    def run(self, job: bytes, run: int) -> Any:
        if job != self.job:
            if refusal := self._ask(job):
                return refusal
            self.job = job
        return self._ask(run)

    def hang_up(self) -> None:
        with suppress(OSError):
            self._requests.close()

    def close(self) -> None:
        self.hang_up()
        try:
            self._child.wait(GRACE)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        self._answers.close()

    def _ask(self, request: bytes | int) -> Any:
        _send(self._requests, request)
        return pickle.load(self._answers)


def _close_all(processes: list[_Process]) -> None:
    for process in processes:
        process.hang_up()
    for process in processes:
        process.close()


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve() -> None:
    """The child's end. Whatever an FMU prints goes to standard error, and not among the answers."""
    incoming, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    requests: queue.SimpleQueue[bytes | int | None] = queue.SimpleQueue()
    job: Any = None
    with suppress(KeyboardInterrupt, BrokenPipeError, queue.Empty):
        threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
        while (request := requests.get(timeout=IDLE)) is not None:
            try:
                if isinstance(request, bytes):
                    job, answer = pickle.loads(request), None
                else:
                    answer = job(request)
            except Exception as error:
                cause = error if isinstance(error, InputError | PlantError) else f"{type(error).__name__}: {error}"
                answer = PlantError(f"a worker failed: {cause}")
            _send(answers, answer)
    gc.freeze()  # Spares the half second that collecting the compiler's objects would take at exit.


def _listen(incoming: IO[bytes], requests: "queue.SimpleQueue[bytes | int | None]") -> None:
    """Pass requests on. The pipe closes however the caller ends, even by SIGKILL, and then this process ends too."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(incoming))
    _thread.interrupt_main()
    requests.put(None)
    time.sleep(GRACE)
    os._exit(1)


if __name__ == "__main__":
    _serve()
