"""Jobs for worker processes, which import this module."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Squares:
    """Gives (run², process id). `crashes` always kills its process, and `unlucky` only the first time."""

    folder: Path
    crashes: int = -1
    unlucky: int = -1
    raises: int = -1
    hangs: int = -1

    def __call__(self, run):
        os.write(1, b"an FMU that prints\n")
        first_time = not (self.folder / str(run)).exists()
        (self.folder / str(run)).write_text(str(os.getpid()))
        if run == self.crashes or (run == self.unlucky and first_time):
            os.kill(os.getpid(), signal.SIGKILL)
        if run == self.raises:
            raise OSError(28, "No space left on device")
        if run == self.hangs:
            time.sleep(600)
        return run * run, os.getpid()


class DiesOnArrival:
    def __reduce__(self):
        return os._exit, (7,)
