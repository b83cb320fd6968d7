"""What a report keeps of the samples: the whole time thinned, the first carrier periods, and each event."""

from collections.abc import Collection, Iterable

from cosim.pipeline import Chunk
from cosim.results.close_ups import CloseUps
from cosim.results.traces import MOST_BINS, Envelope, Excerpt, Sheet
from cosim.scenario import ScenarioEvent
from diag.grid import Grid

RIPPLE_PERIODS, RIPPLE_COLUMNS = 6, ("signal:V_", "signal:It_", "signal:v_")
# The whole time takes at most this many values. A large grid gets fewer bins, and in the end fewer columns.
MOST_OVERVIEW, FEWEST_BINS = 450_000, 100


class Curves:
    """A sink of fixed size. `expected` are a scenario's events, which get close-ups as the decided ones do."""

    def __init__(self, grid: Grid, sample_time: float, expected: Iterable[ScenarioEvent] = ()) -> None:
        period = max((1 / unit.converter.f_sw for unit in grid.units if unit.converter), default=0.0)
        periods = max(round(RIPPLE_PERIODS * period / sample_time), 20)
        self._whole, self._ripple = Envelope(), Excerpt(0, periods + 1)
        self._close_ups = CloseUps(grid, sample_time, expected)
        self.ripple_time = periods * sample_time

    def add(self, chunk: Chunk) -> None:
        for sink in (self._whole, self._ripple, self._close_ups):
            sink.add(chunk)

    def sheets(self, places: list[str], shown: Collection[str]) -> list[Sheet]:
        """The sheets of a chart. `places` are the names of all nodes and lines, the most needed first."""
        order = {name: k for k, name in reversed(list(enumerate(places)))}
        columns = sorted(self._whole.known(), key=lambda column: order.get(_place(column), -1))
        if not columns:
            return []
        columns = columns[: MOST_OVERVIEW // (2 * FEWEST_BINS)]
        overview = self._whole.sheet(columns, min(MOST_OVERVIEW // (2 * len(columns)), MOST_BINS))
        if overview.width == 1:
            return [overview]
        own = [column for column in columns if _place(column) in shown]
        finer = self._whole.sheet(own)
        ripple = self._ripple.sheet([c for c in self._ripple.known() if c in own and c.startswith(RIPPLE_COLUMNS)])
        return [overview, ripple, *self._close_ups.sheets(), *([finer] if finer.width < overview.width else [])]


def _place(column: str) -> str:
    return column.partition("_")[2]
