"""How a long job tells its caller what it is doing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Monitor:
    """Hears nothing and shows nothing. The command line has one that prints."""

    def notify(self, text: str) -> None:
        """Something slow begins, or the user should know something."""

    @contextmanager
    def task(self, what: str, total: float | None, unit: str, done: float = 0) -> Iterator[Callable[[float], None]]:
        """A stretch of work. The function that it gives takes the amount just finished."""
        yield lambda amount: None


SILENT = Monitor()
