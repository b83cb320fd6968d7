"""The one pass over a file: its chosen columns, in SI, into spools."""

from collections.abc import Callable, Sequence

import numpy as np

from cosim.recordings.lookup import Source
from cosim.recordings.spool import Spool
from cosim.recordings.table import ReadOptions, Rows, Table, Unreadable, listed
from cosim.recordings.timing.calendar import Calendar
from cosim.recordings.timing.clock import INSTANT
from cosim.recordings.units import bare
from diag.block import Array

# Instruments write 9.9e37 for a value out of range. Nothing real comes near this.
OUT_OF_RANGE = 1e15
# But a time may be in nanoseconds since 1970.
LATEST_TIME = 1e19


class ClocksDiffer(Unreadable):
    """The time columns do not agree."""


def load(
    table: Table,
    clock_columns: Sequence[Source],
    signals: Sequence[Source],
    options: ReadOptions,
    times: Spool,
    values: Spool,
    advance: Callable[[float], None],
    calendar: Calendar,
    alone: bool = True,
) -> list[str]:
    """Fill the spools, and return notes. A row without a time is left out.

    Unless its clock is `alone` in the file, an empty row is only another clock's.
    """
    sources, clocks = [*clock_columns, *signals], len(clock_columns)
    limits = [LATEST_TIME] * clocks + [OUT_OF_RANGE] * len(signals)
    start, step = _stated_clock(table, clock_columns, options)
    untimed: list[str] = []
    lost, latest = 0, -np.inf
    for rows in table.read([source.position for source in sources]):
        data = np.array(list(map(_in_si, rows.values, sources, limits)))
        time = (
            _agreed_time(data[:clocks], rows, clock_columns)
            if clocks
            else times.rows + np.arange(len(rows.numbers), dtype=float)
        )
        time = time if step is None else start + time * step
        if clocks and clock_columns[0].dated:
            time = calendar.since_start(time, latest)
        timed = np.abs(time) < OUT_OF_RANGE
        dropped = ~timed & (alone | ~np.isnan(data[clocks:]).all(axis=0))
        untimed += map(str, rows.numbers[dropped][: 8 - len(untimed)])
        lost += int(dropped.sum())
        if timed.any():
            time = _in_order(time[timed], latest, rows.numbers[timed])
            times.append(time[None])
            values.append(data[clocks:, timed])
            latest = time[-1]
        advance(len(timed))
    if times.rows < 2:
        raise Unreadable("has fewer than two rows of numbers with a time")
    more = f" and {lost - len(untimed)} more" if lost > len(untimed) else ""
    return [f"Left out, as cut short or with the time missing: row {listed(untimed)}{more}."] if lost else []


def _stated_clock(table: Table, columns: Sequence[Source], options: ReadOptions) -> tuple[float, float | None]:
    """The start and step by which to turn a count of rows into time. No step: the time column holds seconds."""
    if options.sample_time is not None:
        return 0.0, options.sample_time
    if not columns:
        return table.start, table.step
    if bare(table.columns[columns[0].position].unit) != "sequence" or columns[0].scale != 1:
        return 0.0, None
    if table.step is None:
        raise Unreadable("counts its samples, but states no Increment; give it in seconds with --sample-time")
    return table.start, table.step


def _in_si(column: Array, source: Source, limit: float) -> Array:
    """Dividing by a power of ten, unlike multiplying by its inverse, gives the double nearest the decimal value."""
    column = np.where(np.abs(column) >= limit, np.inf, column)
    scaled = (column * 10.0**source.power if source.power >= 0 else column / 10.0**-source.power) * source.scale
    return 1 - scaled if source.complement else scaled


def _agreed_time(clocks: Array, rows: Rows, columns: Sequence[Source]) -> Array:
    for other, source in zip(clocks[1:], columns[1:], strict=True):
        differs = ~np.isclose(other, clocks[0], rtol=1e-15, atol=1e-9, equal_nan=True)
        if differs.any():
            first = columns[0].label
            raise ClocksDiffer(
                f"row {rows.numbers[differs][0]}: the time columns {first} and {source.label} differ. Put each before "
                "its own signals, or if one holds for all signals, name it with --map time=COLUMN"
            )
    return clocks[0]


def _in_order(time: Array, latest: float, numbers: np.ndarray) -> Array:
    """Refuse a clock that goes back by more than a solver's rounding."""
    reached = np.maximum.accumulate(np.append(latest, time))
    back = np.flatnonzero(time < reached[:-1] - INSTANT)
    if len(back):
        k = back[0]
        raise Unreadable(
            f"row {numbers[k]}: the time goes back, from {reached[k]:.10g} s to {time[k]:.10g} s; "
            "sort the rows by time, or keep one capture in a file"
        )
    return reached[1:]
