"""Signals that have clocks of their own, put onto one of them."""

from collections.abc import Sequence

import numpy as np

from cosim.recordings.quality.flaws import moment
from cosim.recordings.spool import Spool
from cosim.recordings.table import Unreadable, listed
from cosim.recordings.timing.clock import INSTANT, JITTER, typical_step
from cosim.recordings.timing.held import HELD
from diag.block import Array

# What the balances are made of. Values between its samples cannot be made up, so the slowest of it gives the clock.
MEASURED = ("V_", "It_", "v_", "Ia_", "Ib_")
# A measurement that is slower than the fastest converter's by more than this factor is left out.
SLOWEST_MEASURED = 10.5
# A duty is interpolated over at most so many samples. A slower one would miss what the controller does at a load step.
SLOWEST_DUTY = 4.5


class Part:
    """The signals `names`, which share the clock `times`. `title` names them in a message."""

    def __init__(self, title: str, names: list[str], times: Spool, values: Spool) -> None:
        self.title, self.names, self.times, self.values = title, names, times, values
        self.step = typical_step(times)
        self.start, self.stop = (float(times.read(k, k + 1)[0, 0]) for k in (0, times.rows - 1))
        self.matched, self.skew, self._cursor = 0, 0.0, 0

    def has(self, prefixes: str | tuple[str, ...]) -> bool:
        return any(name.startswith(prefixes) for name in self.names)

    def at(self, time: Array, first: int, step: float) -> Array:
        """Its values at `time`, which is from row `first` on of a clock with this `step`; NaN where it has none."""
        own = self.times.read(first, first + len(time))[0]
        if len(own) == len(time) and np.all(np.abs(own - time) <= INSTANT):
            self._cursor, self.matched = first + len(time), self.matched + len(time)
            return self.values.read(first, self._cursor)
        found, done = np.full((len(self.names), len(time)), np.nan), 0
        for start, stop in self.times.spans(max(min(self._cursor - 1, self.times.rows - 2), 0), self.times.rows - 1):
            own = self.times.read(start, stop + 1)[0]
            end = len(time) if stop == self.times.rows - 1 else int(np.searchsorted(time, own[-1], side="right"))
            if end > done:
                found[:, done:end] = self._between(time[done:end], own, self.values.read(start, stop + 1), step)
            self._cursor, done = start + max(int(np.searchsorted(own, time[-1])) - 1, 0), max(done, end)
            if done == len(time):
                break
        return found

    def _between(self, time: Array, own: Array, values: Array, step: float) -> Array:
        """A straight line between two rows, but never across a gap. At its ends, a row counts for half a sample."""
        row = np.clip(np.searchsorted(own, time, side="right") - 1, 0, len(own) - 2)
        width = own[row + 1] - own[row]
        share = (time - own[row]) / np.maximum(width, INSTANT)
        nearest = row + (share > 0.499)
        apart = np.abs(own[nearest] - time)
        within = (share >= 0) & (share <= 1) & (width < 1.6 * max(self.step, step))
        near = apart <= 0.501 * min(self.step, step)
        found = np.where(near | within, values[:, nearest], np.nan)
        is_off = within & (apart > JITTER * min(self.step, step))
        for j, name in enumerate(self.names):
            if name.startswith(HELD) and not name.startswith("d_"):  # A state holds until its next row.
                found[j] = np.where(near, found[j], np.where(share < 0, np.nan, values[j, row + (share >= 1)]))
            elif self.is_too_slow(name, step):
                found[j] = np.nan
            else:
                before, after = values[j, row], values[j, row + 1]
                with np.errstate(invalid="ignore"):
                    found[j, is_off] = (before + share * (after - before))[is_off]
        self.matched += int((near | within).sum())
        self.skew = max(self.skew, apart[is_off].max(initial=0))
        return found

    def is_too_slow(self, name: str, step: float) -> bool:
        most = SLOWEST_DUTY if name.startswith("d_") else 1.5 if name.startswith((*MEASURED, "probe_")) else np.inf
        return self.step > most * step


def join(parts: Sequence[Part], names: Sequence[str], times: Spool, values: Spool) -> list[str]:
    """Fill the spools with the signals `names` on one clock, and give notes."""
    lead, (start, stop) = _lead(parts), _shared_time(parts)
    for first, end in lead.times.spans():
        time, block = lead.times.read(first, end), np.empty((len(names), end - first))
        for part in parts:
            block[[names.index(name) for name in part.names]] = part.at(time[0], first, lead.step)
        kept = (time[0] > start - 0.501 * lead.step) & (time[0] < stop + 0.501 * lead.step)
        times.append(time[:, kept])
        values.append(block[:, kept])
    notes = []
    for part in (part for part in parts if part is not lead):
        spans = " and ".join(f"{p.title} from {moment(p.start)} to {moment(p.stop)}" for p in (lead, part))
        shortest = min(lead.stop - lead.start, part.stop - part.start)
        if times.rows < 2 or (part.has(MEASURED) and 2 * part.matched * lead.step < shortest):
            raise Unreadable(f"the signals do not seem to be of one capture, as they run {spans}")
        if max(abs(part.start - lead.start), abs(part.stop - lead.stop)) > 1.01 * max(lead.step, part.step):
            notes.append(f"The signals run {spans}. They are aligned by their clocks.")
        notes += _rate_notes(part, lead)
    return notes if len(notes) <= 6 else [*notes[:5], f"{len(notes) - 5} more signals are aligned in these ways."]


def _rate_notes(part: Part, lead: Part) -> list[str]:
    if abs(part.step / lead.step - 1) <= JITTER / 4:
        moved = (
            f"The rows of {part.title} are up to {part.skew:.2g} s from those of {lead.title}, and are interpolated."
        )
        return [moved] if part.skew else []
    rates = f"The rows of {part.title} are {part.step:.2g} s apart, and those of {lead.title} {lead.step:.2g} s."
    if slow := [name for name in part.names if part.is_too_slow(name, lead.step)]:
        return [f"{rates} That is too slow for {listed(slow, 6)}, which is left out."]
    return [f"{rates} They are resampled to the latter."]


def _lead(parts: Sequence[Part]) -> Part:
    """Of those with the same rate, the first."""
    steps = {name: part.step for part in parts for name in part.names}
    units = [max(step, steps.get(f"V_{name[3:]}", np.inf)) for name, step in steps.items() if name.startswith("It_")]
    usable = [x for x in parts if x.has(MEASURED) and x.step <= SLOWEST_MEASURED * min(units, default=np.inf)]
    slowest = max(part.step for part in usable)
    return next(part for part in usable if part.step >= slowest * (1 - JITTER / 4))


def _shared_time(parts: Sequence[Part]) -> tuple[float, float]:
    """Nothing can be diagnosed without a voltage and a current."""
    holders = [[part for part in parts if part.has(prefix)] for prefix in ("V_", "It_")]
    return max(min(x.start for x in some) for some in holders), min(max(x.stop for x in some) for some in holders)
