"""What an FMU has logged: the last lines for an error, and the warnings for the notes."""

import re
from collections import Counter, deque

from cosim.plant.native import WARNING

STATUSES = ("ok", "warning", "discard", "error", "fatal")
MOST_LINES, MOST_WARNINGS, MOST_CHARACTERS = 20, 10, 500
# Categories in which an FMU reports every call, event or iteration.
TRACING = re.compile("call|trace|debug|event|nonlinear|selection", re.IGNORECASE)
NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")


def categories_without_tracing(declared: list[str]) -> list[str]:
    """The categories to ask for. Empty if logging is to stay on for all."""
    tracing = [name for name in declared if TRACING.search(name)]
    rest = [name for name in declared if name not in tracing and name != "logAll"]
    return rest if tracing and any("error" in name.lower() for name in rest) else []


class Log:
    """Its size is bounded. Warnings that differ only in their numbers count as one."""

    def __init__(self) -> None:
        self.lines = deque[str](maxlen=MOST_LINES)
        self._first: dict[str, tuple[int, int, str]] = {}
        self._counts = Counter[str]()
        self._others = 0

    def add(self, status: int, sample: int, text: str) -> None:
        """`sample` is the one that the FMU was stepping to. A warning without a text is a status that it returned."""
        text = " ".join("".join(c if c.isprintable() else " " for c in text[: 2 * MOST_CHARACTERS]).split())
        if not text and (status < WARNING or self._first):
            return
        text = text[:MOST_CHARACTERS] or "It returned this status, and logged no cause"
        self.lines.append(text)
        if status < WARNING:
            return
        kind = NUMBER.sub("#", text)
        if kind in self._first or len(self._first) < MOST_WARNINGS:
            self._first.setdefault(kind, (status, sample, text))
            self._counts[kind] += 1
        else:
            self._others += 1

    def notes(self, origin: int, step: float) -> list[str]:
        """A sentence for each warning. The run's time is zero at the FMU's sample `origin`."""
        notes = []
        for kind, (status, sample, text) in self._first.items():
            when = f"at t = {(sample - origin) * step:.6g} s" if sample > origin else "at the start"
            again = f" (the first of {self._counts[kind]})" if self._counts[kind] > 1 else ""
            what = "a warning" if status == WARNING else "an error"
            notes.append(f"The FMU gave {what} {when}{again}: {text.rstrip('.')}.")
        if self._others:
            notes.append(f"The FMU gave {self._others} more warnings.")
        return notes
