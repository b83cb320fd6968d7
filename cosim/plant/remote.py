"""An FMU's instance in a child process, so that a crash cannot take the run with it, and a hang can be ended."""

import atexit
import operator
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from cosim.plant.instance import Failure, Report, StartValues
from cosim.plant.native import FATAL
from cosim.plant.package import Binary

# How long an FMU may take to terminate (s).
CLOSING_TIME = 10.0
PROGRAM = """\
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
sys.path[:] = sys.argv[1:]
from cosim.plant.host import serve
serve()
"""

# A child takes a second or two to start, so one waits for the next FMU. The key is its parent, for a fork's sake.
_idle: dict[int, "_Child"] = {}


class _Child:
    """A process that runs `host.serve`. Ctrl-C reaches the parent alone, except on Windows."""

    def __init__(self) -> None:
        command = [sys.executable, "-u", "-c", PROGRAM, *(str(Path(entry).absolute()) for entry in sys.path)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        self._requests, self._answers = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, report: Report, *request: object) -> Any:
        """Raises Failure if the child ends. An interrupt ends it too, as its answer would come out of turn."""
        try:
            self._requests.write(pickle.dumps(request))
            self._requests.flush()
            while (answer := pickle.load(self._answers))[0] == "log":
                report(*answer[1])
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            self.stop()
            raise Failure(_ending(self._process.returncode)) from None
        except BaseException:
            self.stop()
            raise
        if answer[0] == "raise":
            raise answer[1]
        return answer[1]

    def kill(self) -> None:
        """With any programs that the FMU has started."""
        if self.alive and hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def stop(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in (self._requests, self._answers):
            with suppress(OSError):
                pipe.close()


class Remote:
    """Has the methods of `Instance`."""

    def __init__(self, binary: Binary, report: Report) -> None:
        self._binary, self._report = binary, report
        idle = _idle.pop(os.getpid(), None)
        self._child = idle if idle and idle.alive else _Child()
        self._tables: tuple = (None,)

    def start(self, values: StartValues, substeps: int) -> dict[int, float]:
        surroundings = Path.cwd(), dict(os.environ)
        return self._ask("start", self._binary, values, substeps, *surroundings, when="while it was initialised")

    def drive(self, first: int, step: float, *arguments: Any) -> tuple[int, int]:
        commanded, commands, *others, levels, noise, errors, cursor, signals, start, n = arguments
        tables, part = (commanded, *others), slice(cursor, cursor + n)
        changed = tables if any(map(operator.is_not, tables, self._tables)) else None
        self._tables, block = tables, (levels[:, part].copy(), noise[part].copy(), errors[part].copy())
        done, status, signals[:, start : start + n] = self._ask("drive", first, step, commands, changed, block, n)
        return done, status

    def save(self) -> None:
        self._ask("save", when="while it saved its state")

    def restore(self) -> None:
        self._ask("restore", when="while it went back to its saved state")

    def close(self, failed_with: int | None) -> None:
        child, overdue, reusable = self._child, threading.Event(), False

        def give_up() -> None:
            overdue.set()
            child.kill()

        timer = threading.Timer(CLOSING_TIME, give_up)
        try:
            with suppress(RuntimeError):  # No thread can start once Python is shutting down.
                timer.start()
            if child.alive and (failed_with or 0) < FATAL:
                reusable = self._ask("close", failed_with, when="while it was terminated")
        except Failure:
            if overdue.is_set():
                raise Failure(f"did not terminate within {CLOSING_TIME:g} s, and was stopped") from None
            raise
        finally:
            timer.cancel()
            if not reusable or _idle.setdefault(os.getpid(), child) is not child:
                child.stop()

    def _ask(self, *request: object, when: str = "") -> Any:
        try:
            return self._child.ask(self._report, *request)
        except Failure as failure:
            if self._child.alive or not when:
                raise
            raise Failure(f"{failure.what} {when}") from None


def _ending(code: int) -> str:
    """In words, from the exit code of a process."""
    if code >= 0:
        return f"ended its process (exit code {code})"
    with suppress(ValueError):
        return f"crashed ({signal.Signals(-code).name})"
    return f"crashed (signal {-code})"


@atexit.register
def _stop_idle() -> None:
    if child := _idle.pop(os.getpid(), None):
        child.stop()
