"""The files of one capture, read into one table of times and values."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from cosim.recordings.columns import Selection
from cosim.recordings.loading import load
from cosim.recordings.lookup import Lookup
from cosim.recordings.quality.flaws import moment
from cosim.recordings.spool import Spool
from cosim.recordings.table import ReadOptions, Unreadable, in_file
from cosim.recordings.timing.clock import INSTANT, JITTER, typical_step
from diag.block import Array


def load_capture(
    lookup: Lookup,
    chosen: Selection,
    options: ReadOptions,
    times: Spool,
    values: Spool,
    advance: Callable[[float], None],
) -> list[str]:
    """Fill the spools, and return notes. The first file that holds a signal gives the clock."""
    sources = list(chosen.signals.values())
    used = sorted({source.file for source in sources})
    notes = [f"No signal is taken from {path.name}." for k, path in enumerate(lookup.paths) if k not in used]

    def load_file(k: int, times: Spool, values: Spool) -> None:
        table, own = lookup.tables[k], [source for source in sources if source.file == k]
        with in_file(lookup.paths[k]):
            if not chosen.times[k] and table.step is None and options.sample_time is None:
                raise Unreadable(
                    f"has no time column; the columns found are {lookup.listing()}. "
                    "Name it with --map time=COLUMN, or give the rows' spacing in seconds with --sample-time"
                )
            said = [*load(table, chosen.times[k], own, options, times, values, advance), *table.notes]
        notes.extend(said if len(lookup.paths) == 1 else (f"{lookup.paths[k].name}: {note}" for note in said))

    if len(used) == 1:
        load_file(used[0], times, values)
        return notes
    with ExitStack() as stack:
        parts = []
        for k in used:
            rows = [row for row, source in enumerate(sources) if source.file == k]
            spools = [stack.enter_context(closing(Spool(width, values.block))) for width in (1, len(rows))]
            load_file(k, *spools)
            parts.append(_Part(lookup.paths[k], rows, *spools))
        return notes + _join(parts, times, values)


class _Part:
    """One file's signals, which are `rows` of the capture's, read along the first file's clock."""

    def __init__(self, path: Path, rows: list[int], times: Spool, values: Spool) -> None:
        self.path, self.rows, self.times, self.values = path, rows, times, values
        with in_file(path):
            self.step = typical_step(times)
        self.start, self.stop = (float(times.read(k, k + 1)[0, 0]) for k in (0, times.rows - 1))
        self.cursor, self.matched, self.skew = 0, 0, 0.0

    def at(self, time: Array, first: int) -> Array:
        """Its values at the first file's `time`, which begins with row `first`; NaN where it has no row."""
        own = self.times.read(first, first + len(time))[0]
        if len(own) == len(time) and np.all(np.abs(own - time) <= INSTANT):
            self.cursor, self.matched = first + len(time), self.matched + len(time)
            return self.values.read(first, self.cursor)
        found, reach = np.full((len(self.rows), len(time)), np.nan), 0.501 * self.step
        for start, stop in self.times.spans(max(self.cursor - 1, 0)):
            own = self.times.read(start, stop)[0]
            nearest = np.searchsorted((own[1:] + own[:-1]) / 2, time + self.step / 1000)
            apart = np.abs(own[nearest] - time)
            near = apart <= reach
            found[:, near] = self.values.read(start, stop)[:, nearest[near]]
            self.matched, self.skew = self.matched + int(near.sum()), max(self.skew, apart[near].max(initial=0))
            self.cursor = start + int(nearest[-1])
            if own[-1] >= time[-1]:
                break
        return found


def _join(parts: Sequence[_Part], times: Spool, values: Spool) -> list[str]:
    lead, notes = parts[0], []
    for part in parts[1:]:
        if abs(part.step / lead.step - 1) > JITTER / 4:
            raise Unreadable(
                f"the rows of {lead.path.name} are {lead.step:.3g} s apart, and those of {part.path.name} "
                f"{part.step:.3g} s; the files of one capture must have one sample rate"
            )
    for first, stop in lead.times.spans():
        time, block = lead.times.read(first, stop), np.empty((values.width, stop - first))
        for part in parts:
            block[part.rows] = part.at(time[0], first)
        times.append(time)
        values.append(block)
    for part in parts[1:]:
        spans = " and ".join(f"{p.path.name} from {moment(p.start)} to {moment(p.stop)}" for p in (lead, part))
        if 2 * part.matched < min(lead.times.rows, part.times.rows):
            raise Unreadable(f"the files do not seem to be of one capture, as they run {spans}")
        if part.start < lead.start - lead.step or part.stop > lead.stop + lead.step:
            notes.append(f"The files run {spans}. Only the time of the first is diagnosed.")
        if part.skew > JITTER * lead.step:
            notes.append(
                f"The rows of {part.path.name} are up to {part.skew:.2g} s from those of {lead.path.name}, "
                "which is not corrected."
            )
    return notes
