"""The child process that runs an FMU for `remote.Remote`, one instance after another.

It reads pickled requests, `(method, *arguments)`, from standard input. It answers each on standard output with
`("return", value)` or `("raise", error)`, and sends the FMU's messages as they come, as `("log", message)`.
"""

import os
import pickle
import queue
import shutil
import sys
import threading
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cosim.errors import InputError
from cosim.plant.instance import Failure, Instance, Report, StartValues
from cosim.plant.package import Binary
from diag.block import Array


class Host:
    """Its public methods are the requests."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self.scratch: Path | None = None

    def start(
        self, binary: Binary, values: StartValues, substeps: int, folder: Path, environment: dict[str, str]
    ) -> dict[int, float]:
        """The FMU meets the working `folder` and the `environment` that the parent has now."""
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        self.scratch, self._search_path = None if binary.keep else binary.folder, list(sys.path)
        self._once = binary.once
        self._instance = Instance(binary, self._report, alone=True)
        return self._instance.start(values, substeps)

    def drive(
        self, first: int, step: float, commands: Array, tables: tuple | None, block: tuple, n: int
    ) -> tuple[int, int, Array]:
        """`tables` is None while they stay the same."""
        if tables:
            self._commanded, *self._tables = tables
        signals = np.empty((len(self._tables[-1]), n))
        taps = (self._commanded, commands, *self._tables)
        return *self._instance.drive(first, step, *taps, *block, 0, signals, 0, n), signals

    def save(self) -> None:
        self._instance.save()

    def restore(self) -> None:
        self._instance.restore()

    def close(self, failed_with: int | None) -> bool:
        """Returns whether the process can take another FMU. One in Python leaves its modules behind."""
        self._instance.close(failed_with)
        self.scratch = None
        os.chdir(Path.cwd().anchor)
        return sys.path == self._search_path and not self._once


def serve() -> None:
    requests, answers = _take_streams()
    sending = threading.Lock()  # An FMU may log from threads of its own.

    def send(kind: str, content: object) -> None:
        with sending:
            answers.write(pickle.dumps((kind, content)))
            answers.flush()

    host, waiting = Host(lambda *message: send("log", message)), queue.SimpleQueue[Any]()
    threading.Thread(target=_listen, args=(requests, waiting, host), daemon=True).start()
    while True:
        method, *arguments = waiting.get()
        try:
            send("return", getattr(host, method)(*arguments))
        except (Failure, InputError) as error:
            send("raise", error)


def _take_streams() -> tuple[BinaryIO, BinaryIO]:
    """Keep the pipes from the FMU. What it prints goes to standard error."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, answers


def _listen(requests: BinaryIO, waiting: queue.SimpleQueue[Any], host: Host) -> None:
    """The pipe ends when the parent does, however that came about. Then nothing stays, not even a hung FMU."""
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        if host.scratch:
            shutil.rmtree(host.scratch, ignore_errors=True)
        os._exit(0)
