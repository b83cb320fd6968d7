"""What a command prints: results on stdout, progress and notices on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from numba.core import event
from tqdm import tqdm

from cosim.monitor import Monitor
from diag.kernels.jit import UNCACHED


class Console(Monitor):
    """Prints each notice once. A task shows its progress when it has lasted a second."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self._told: set[str] = set()

    def say(self, text: object) -> None:
        """Print a result."""
        if not self.quiet:
            print(text)

    def wrote(self, out: Path, summary_only: bool = False) -> None:
        """Say where the results are."""
        self.say(f"Summary: {out / 'summary.json'}" if summary_only else f"Report: {out / 'report.html'}")

    def notify(self, text: str) -> None:
        if not self.quiet and text not in self._told:
            self._told.add(text)
            tqdm.write(text, file=sys.stderr)

    @contextmanager
    def task(self, what: str, total: float | None, unit: str, done: float = 0) -> Iterator[Callable[[float], None]]:
        terminal = sys.stderr.isatty()
        with tqdm(
            desc=what,
            total=total,
            initial=done,
            unit=f" {unit}",
            unit_scale=total is None or total > 10_000,
            delay=1,
            mininterval=0.2 if terminal else 2,
            leave=not terminal,
            disable=self.quiet,
        ) as bar:
            yield bar.update


class _CompileNotice(event.Listener):
    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor

    def on_start(self, _: object) -> None:
        kept = (
            "To keep the code, set NUMBA_CACHE_DIR to a writable folder"
            if UNCACHED
            else "The code is kept for later runs"
        )
        self.monitor.notify(f"Compiling the inner loops with Numba. {kept}.")

    def on_end(self, _: object) -> None:
        """Nothing to say."""


@contextmanager
def console(quiet: bool) -> Iterator[Console]:
    """A console that also says when the wait is for the compiler."""
    opened = Console(quiet)
    with event.install_listener("numba:compile", _CompileNotice(opened)):
        yield opened
