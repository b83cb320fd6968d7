"""Notes on where a recording has gaps, and values that are missing, stalled or clipped."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cosim.recordings.table import listed
from diag.block import Array

MOST_SHOWN = 8
# Flaws closer than this (s) are told as one stretch.
JOINED = 0.5e-3
# From this share of the recording on, the user is told how much of it is flawed.
MUCH = 0.2


@dataclass
class Spans:
    """The first few stretches of time in which something is so, and how many there are."""

    shown: list[list[float]] = field(default_factory=list)
    count: int = 0
    last: float = -np.inf
    duration: float = 0.0

    def add(self, starts: Array, ends: Array) -> None:
        if not len(starts):
            return
        pauses = starts - np.append(self.last, ends[:-1])
        fresh = pauses > JOINED
        self.duration += float((ends - starts).sum() + pauses[~fresh].sum())
        closes = ends[np.append(fresh[1:], True)]
        if not fresh[0]:
            if self.count <= MOST_SHOWN:
                self.shown[-1][1] = float(closes[0])
            closes = closes[1:]
        room = MOST_SHOWN - len(self.shown)
        self.shown += np.column_stack([starts[fresh], closes])[:room].tolist()
        self.count, self.last = self.count + int(fresh.sum()), float(ends[-1])

    def __str__(self) -> str:
        told = [f"at {moment(a)}" if a == b else f"from {moment(a)} to {moment(b)}" for a, b in self.shown]
        more = self.count - len(self.shown)
        return ", ".join(told) + (f" and {more} more times up to {moment(self.last)}" if more else "")


class Flaws:
    """Collects the flaws of the signals `names`, a block of rows at a time."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names, self.known = names, np.zeros(len(names), dtype=bool)
        self.gaps, self.bridged = Spans(), Spans()
        self._missing: dict[int, Spans] = defaultdict(Spans)
        self._stalled: dict[int, Spans] = defaultdict(Spans)
        self._clipped: dict[int, Spans] = defaultdict(Spans)

    def add(self, time: Array, values: Array, clipped: NDArray[np.bool_], stalled: NDArray[np.bool_]) -> None:
        self.known |= np.isfinite(values).any(axis=1)
        for spans, flagged in ((self._missing, np.isnan(values)), (self._clipped, clipped), (self._stalled, stalled)):
            for j in np.flatnonzero(flagged.any(axis=1)).tolist():
                spans[j].add(time[flagged[j]], time[flagged[j]])

    def notes(self, rails: Sequence[Sequence[float]], duration: float) -> list[str]:
        """`rails` holds the levels at which each signal is clipped."""
        notes = [f"There is a gap in the recording {self.gaps}. Nothing is diagnosed there."] if self.gaps.count else []
        if self.bridged.count:
            notes.append(f"Rows are lost so often that short gaps are interpolated: {self.bridged}.")
        notes += [f"Values of {names} are missing {where}." for where, names in self._together(self._missing)]
        for when, names in self._together(self._stalled):
            notes.append(f"Values of {names} repeat {when}, as if the logger had stalled. They are left out.")
        for j, where in sorted(self._clipped.items()):
            levels = " and ".join(f"{level:.6g}" for level in rails[j])
            how = f"clipped at {levels}" if levels else "clipped (out of range)"
            notes.append(f"{self.names[j]} is {how} {where}. Those values are left out.")
        if (share := self.unknown_time() / duration) >= MUCH:
            notes.append(f"That touches {share * 100:.0f} % of the recording. A fault there can have been missed.")
        return notes

    def unknown_time(self) -> float:
        """How long the worst flaw lasts in all (s). A signal without any value counts as not recorded."""
        kinds = (self._missing, self._stalled, self._clipped)
        of_signals = (where for kind in kinds for j, where in kind.items() if self.known[j])
        return max(where.duration for where in (self.gaps, *of_signals))

    def _together(self, spans: dict[int, Spans]) -> list[tuple[str, str]]:
        """When, and the signals that share those times."""
        together = defaultdict(list)
        for j, where in sorted(spans.items()):
            together[str(where) if self.known[j] else "throughout"].append(self.names[j])
        return [(where, listed(names)) for where, names in together.items()]


def moment(time: float) -> str:
    """A time on the recording's clock, to the microsecond or better."""
    return f"{round(time * 1e3, 4) + 0.0:.10g} ms" if abs(time) < 10 else f"{time:.6f} s"
