"""Notes on where a recording has gaps, missing values and clipped stretches."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from diag.block import Array

MOST_SHOWN = 8
# Flaws closer than this (s) are told as one stretch.
JOINED = 0.5e-3


@dataclass
class Spans:
    """The first few stretches of time in which something is so, and how many there are."""

    shown: list[list[float]] = field(default_factory=list)
    count: int = 0
    last: float = -np.inf

    def add(self, starts: Array, ends: Array) -> None:
        if not len(starts):
            return
        fresh = starts - np.append(self.last, ends[:-1]) > JOINED
        closes = ends[np.append(fresh[1:], True)]
        if not fresh[0]:
            if self.count <= MOST_SHOWN:
                self.shown[-1][1] = float(closes[0])
            closes = closes[1:]
        room = MOST_SHOWN - len(self.shown)
        self.shown += np.column_stack([starts[fresh], closes])[:room].tolist()
        self.count, self.last = self.count + int(fresh.sum()), float(ends[-1])

    def add_where(self, time: Array, flagged: NDArray[np.bool_]) -> None:
        self.add(time[flagged], time[flagged])

    def __str__(self) -> str:
        told = [f"at {moment(a)}" if a == b else f"from {moment(a)} to {moment(b)}" for a, b in self.shown]
        more = self.count - len(self.shown)
        return ", ".join(told) + (f" and {more} more times up to {moment(self.last)}" if more else "")


def moment(time: float) -> str:
    """A time on the recording's clock, to the microsecond or better."""
    return f"{round(time * 1e3, 4) + 0.0:.10g} ms" if abs(time) < 10 else f"{time:.6f} s"
