"""The files of one capture, read into one table of times and values."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from itertools import compress

import numpy as np

from cosim.recordings.align import Part, join
from cosim.recordings.columns import Selection
from cosim.recordings.loading import ClocksDiffer, load
from cosim.recordings.lookup import Lookup, Source
from cosim.recordings.spool import Spool
from cosim.recordings.table import ReadOptions, Unreadable, in_file, listed
from cosim.recordings.timing.calendar import Calendar

# A column with values in at most this share of the rows may have a slower clock of its own.
SPARSE = 0.55


def load_capture(
    lookup: Lookup,
    chosen: Selection,
    options: ReadOptions,
    block: int,
    advance: Callable[[float], None],
) -> tuple[Spool, Spool, list[str]]:
    """The times, the values and notes. The caller closes the spools, whose blocks have `block` rows."""
    used = sorted({source.file for source in chosen.signals.values()})
    notes = [f"No signal is taken from {path.name}." for k, path in enumerate(lookup.paths) if k not in used]
    with ExitStack() as stack:
        reader = _Reader(lookup, chosen, options, block, advance, stack)
        parts = [part for k in used for part in reader.parts(k)]
        notes += [*dict.fromkeys(reader.notes), *reader.calendar.notes()]
        if len(parts) == 1:
            times, values = parts[0].times, parts[0].values
        else:
            times, values = reader.spools(len(chosen.signals))
            notes += join(parts, list(chosen.signals), times, values)
        return times.moved(), values.moved(), notes


class _Reader:
    """Reads each file as one part for each of its clocks. The `stack` closes their spools."""

    def __init__(
        self,
        lookup: Lookup,
        chosen: Selection,
        options: ReadOptions,
        block: int,
        advance: Callable[[float], None],
        stack: ExitStack,
    ) -> None:
        self._lookup, self._chosen, self._options = lookup, chosen, options
        self._block, self._advance, self._stack = block, advance, stack
        self.calendar, self.notes = Calendar(), list[str]()

    def spools(self, width: int) -> tuple[Spool, Spool]:
        times, values = (self._stack.enter_context(closing(Spool(n, self._block))) for n in (1, width))
        return times, values

    def parts(self, file: int) -> list[Part]:
        lookup, clocks = self._lookup, self._chosen.times[file]
        names = [name for name, source in self._chosen.signals.items() if source.file == file]
        with in_file(lookup.paths[file]):
            if not clocks and lookup.tables[file].step is None and self._options.sample_time is None:
                raise Unreadable(
                    f"has no time column; the columns found are {lookup.listing()}. "
                    "Name it with --map time=COLUMN, or give the rows' spacing in seconds with --sample-time"
                )
            try:
                parts = [self._load(file, clocks, names, lookup.paths[file].name)]
            except ClocksDiffer:
                if not (groups := self._by_clock(file, clocks, names)):
                    raise
                parts = [self._load(file, [clock], own, listed(own, 4), alone=False) for clock, own in groups.items()]
            return [piece for part in parts for piece in self._by_rate(part)]

    def _load(self, file: int, clocks: Sequence[Source], names: list[str], title: str, alone: bool = True) -> Part:
        table, sources = self._lookup.tables[file], [self._chosen.signals[name] for name in names]
        spools = self.spools(len(names))
        said = load(table, clocks, sources, self._options, *spools, self._advance, self.calendar, alone)
        prefix = f"{self._lookup.paths[file].name}: " if len(self._lookup.paths) > 1 else ""
        self.notes += [prefix + note for note in (*said, *table.notes)]
        return Part(title, names, *spools)

    def _by_clock(self, file: int, clocks: Sequence[Source], names: list[str]) -> dict[Source, list[str]]:
        """The format says whose each clock is, or else the columns' order. Empty if that leaves it open."""
        columns, at = self._lookup.tables[file].columns, {clock.position: clock for clock in clocks}
        take_turns = not any((j + 1) % len(columns) in at for j in at)
        groups: dict[Source, list[str]] = {}
        for name in names:
            position = self._chosen.signals[name].position
            clock = columns[position].clock
            if clock is None and self._lookup.tables[file].ordered and take_turns:
                before, after = [j for j in at if j < position], [j for j in at if j > position]
                is_last = max(at) == len(columns) - 1 and min(at) > 0
                clock = min(after, default=None) if is_last else max(before, default=None)
            if clock is None or clock not in at:
                return {}
            groups.setdefault(at[clock], []).append(name)
        return groups

    def _by_rate(self, part: Part) -> list[Part]:
        """A column that is filled in every few rows only is a part of its own."""
        known = np.sum([(~np.isnan(part.values.read(*span))).sum(axis=1) for span in part.values.spans()], axis=0)
        slow = []
        for name in compress(part.names, (known >= 2) & (known <= SPARSE * part.times.rows)):
            with suppress(Unreadable):  # Its rows are all at one instant.
                own = self._excerpt(part, [name], name, filled_only=True)
                slow += [own] if own.step > 1.5 * part.step else []
        rest = [name for name in part.names if not any(name in own.names for own in slow)]
        if not slow or not rest:
            return slow or [part]
        return [self._excerpt(part, rest, listed(rest, 4), filled_only=False), *slow]

    def _excerpt(self, part: Part, names: list[str], title: str, filled_only: bool) -> Part:
        times, values = self.spools(len(names))
        for span in part.times.spans():
            block = part.values.read(*span)[[part.names.index(name) for name in names]]
            kept = ~(np.isnan(block[0]) & filled_only)
            times.append(part.times.read(*span)[:, kept])
            values.append(block[:, kept])
        return Part(title, names, times, values)
