"""Every sample around each event, kept in a fixed amount of memory."""

from collections import deque
from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from cosim.pipeline import Chunk
from cosim.results.decision import Decision
from cosim.results.traces import Sheet, columns_of
from cosim.scenario import ScenarioEvent
from cosim.scenario.events import KINDS
from diag.grid import Grid

# A close-up starts this long before its event (s), but within these numbers of samples. It ends twice as long after.
BEFORE, FEWEST_BEFORE, MOST_BEFORE = 5e-3, 150, 500
MOST_VALUES = 3_000_000
# The first close-ups take in this many nodes around the event. Later ones have only the event's own.
WIDE_ONES, WIDE_NODES, MOST_LINES = 12, 6, 12


class Rank(IntEnum):
    """When the memory is full, a close-up of a lower rank makes room."""

    OTHER = 0
    TRUE_FAULT = 1
    DECISION = 2


class CloseUp:
    """The samples from the index `start` up to `end`, of some columns."""

    def __init__(self, start: int, end: int, columns: list[str], rank: Rank) -> None:
        self.start, self.end, self.columns, self.rank = start, end, columns, rank
        self._time = np.empty(end - start)
        self._values = np.full((len(columns), end - start), np.nan, dtype=np.float32)
        self._filled = 0

    def add(self, chunk: Chunk, index: int) -> None:
        """Take the next chunk, whose first sample has this index."""
        first, last = max(self.start, index), min(self.end, index + len(chunk.time))
        if first >= last:
            return
        source, target = slice(first - index, last - index), slice(first - self.start, last - self.start)
        self._time[target], self._filled = chunk.time[source], target.stop
        columns = columns_of(chunk)
        with np.errstate(over="ignore"):
            for values, name in zip(self._values, self.columns, strict=True):
                if name in columns:
                    values[target] = columns[name][source]

    @property
    def size(self) -> int:
        return self._values.size

    def sheet(self) -> Sheet:
        rows = zip(self.columns, self._values[:, : self._filled], strict=True)
        return Sheet(self._time[: self._filled], {name: row for name, row in rows if not np.isnan(row).all()})


class CloseUps:
    """Starts a close-up at each event that a block decides, and at each of a scenario's `expected` events."""

    def __init__(self, grid: Grid, sample_time: float, expected: Iterable[ScenarioEvent] = ()) -> None:
        self._grid, self._sample_time = grid, sample_time
        self._before = min(max(round(BEFORE / sample_time), FEWEST_BEFORE), MOST_BEFORE)
        instants = ((time, event) for event in expected for time in (event.at, event.until) if time is not None)
        self._expected = deque(sorted(instants, key=lambda instant: instant[0]))
        self._kept: list[CloseUp] = []
        self._recent: deque[tuple[Chunk, int]] = deque()
        self._seen = 0

    def add(self, chunk: Chunk) -> None:
        if not len(chunk.time):
            return
        for event in chunk.events:
            decisive = Decision.of_event(event).is_alarm or event.kind == "trip"
            self._open(chunk, event.time, event.unit, event.line, Rank.DECISION if decisive else Rank.OTHER)
        while self._expected and self._expected[0][0] <= chunk.time[-1] + self._sample_time / 2:
            time, true = self._expected.popleft()
            self._open(chunk, time, true.unit, true.line, Rank.TRUE_FAULT if KINDS[true.kind].is_fault else Rank.OTHER)
        for close_up in self._kept:
            close_up.add(chunk, self._seen)
        self._recent.append((chunk, self._seen))
        self._seen += len(chunk.time)
        while len(self._recent) > 1 and self._seen - self._recent[1][1] >= self._before:
            self._recent.popleft()

    def sheets(self) -> list[Sheet]:
        """The close-ups, those of the highest rank first."""
        sheets = (close_up.sheet() for close_up in sorted(self._kept, key=lambda c: (-c.rank, c.start)))
        return [sheet for sheet in sheets if sheet.columns]

    def _open(self, chunk: Chunk, time: float, unit: str | None, line: str | None, rank: Rank) -> None:
        index = self._seen + int(np.searchsorted(chunk.time, time - self._sample_time / 2))
        own = self._columns(chunk, unit, line, nodes=1)
        for kept in self._kept:
            has_the_time = kept.start <= max(index - self._before // 2, 0) and index + self._before <= kept.end
            if has_the_time and set(own) <= set(kept.columns):
                kept.rank = max(kept.rank, rank)
                return
        columns = self._columns(chunk, unit, line, WIDE_NODES) if len(self._kept) < WIDE_ONES else own
        close_up = CloseUp(max(index - self._before, 0), index + 2 * self._before + 1, columns, rank)
        if self._make_room(close_up):
            for earlier, first in self._recent:
                close_up.add(earlier, first)
            self._kept.append(close_up)

    def _make_room(self, new: CloseUp) -> bool:
        """Drop close-ups of a lower rank, the latest first, until `new` fits. Say whether it does."""
        lower = sorted((kept for kept in self._kept if kept.rank < new.rank), key=lambda c: (-c.rank, c.start))
        excess = new.size + sum(kept.size for kept in self._kept) - MOST_VALUES
        while excess > 0 and lower:
            self._kept.remove(dropped := lower.pop())
            excess -= dropped.size
        return excess <= 0

    def _columns(self, chunk: Chunk, unit: str | None, line: str | None, nodes: int) -> list[str]:
        """Those of the event's place and the nodes nearest it, of their lines, and those that belong to no place."""
        grid = self._grid
        near = nearest_nodes(grid, unit, line, nodes)
        lines = dict.fromkeys(link.line.name for name in near for link in grid.links[grid.index[name]])
        wanted = {*near, line, *list(lines)[:MOST_LINES]}
        elsewhere = {*grid.index, *(other.name for other in grid.lines)} - wanted
        return [name for name in columns_of(chunk) if name.partition("_")[2] not in elsewhere]


def nearest_nodes(grid: Grid, unit: str | None, line: str | None, most: int) -> list[str]:
    """The node `unit` or both ends of `line`, and then their neighbours, until there are `most`."""
    ends = [end for other in grid.lines if other.name == line for end in (other.source, other.target)]
    found = ends or [unit if unit in grid.index else grid.nodes[0].name]
    for name in found:
        for link in grid.links[grid.index[name]]:
            if len(found) < most and (neighbour := grid.nodes[link.neighbour].name) not in found:
                found.append(neighbour)
    return found
