"""From when each unit was watched by one of the paper's blocks, and when it was not."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from diag.block import Array
from diag.kernels.kernel_data import Codes

WATCHED = 0
# Blind stretches of one cause that are closer than this count as one, and those that end this early as the start (s).
JOINED = 0.01


class BlindTimes:
    """Follows one code for each unit and sample: `WATCHED`, or a key of `causes`."""

    def __init__(self, names: Sequence[str], causes: Mapping[int, str]) -> None:
        self._causes, self._start = causes, math.inf
        self._codes = dict.fromkeys(names, -1)
        self._watched_from: dict[str, float | None] = dict.fromkeys(names)
        self._stretches: dict[str, list[dict[str, Any]]] = {name: [] for name in names}

    def update(self, time: Array, codes: Codes) -> None:
        """Take the first chunk, and each later one in which a code changes."""
        self._start = min(self._start, float(time[0]))
        for (name, before), row in zip(self._codes.items(), codes, strict=True):
            for k in np.flatnonzero(np.diff(row, prepend=before)):
                self._change(name, float(time[k]), int(row[k]))

    def findings(self, now: float) -> dict[str, Any]:
        """The keys `units` and `unwatched` of a summary. The time before a unit is first watched is no stretch."""
        unwatched = [
            stretch | {"to": float(now)} if stretch["to"] is None else dict(stretch)
            for stretches in self._stretches.values()
            for stretch in stretches
        ]
        units = {name: {"watched_from": time} for name, time in self._watched_from.items()}
        return {"units": units, "unwatched": sorted(unwatched, key=lambda stretch: stretch["from"])}

    def _change(self, name: str, time: float, code: int) -> None:
        stretches, self._codes[name] = self._stretches[name], code
        if stretches and stretches[-1]["to"] is None:
            stretches[-1]["to"] = time
        if code == WATCHED:
            if self._watched_from[name] is None or time < self._start + JOINED:
                self._watched_from[name] = time
                stretches.clear()
        elif stretches and stretches[-1]["cause"] == self._causes[code] and time - stretches[-1]["to"] < JOINED:
            stretches[-1]["to"] = None
        else:
            stretches.append({"unit": name, "from": time, "to": None, "cause": self._causes[code]})
