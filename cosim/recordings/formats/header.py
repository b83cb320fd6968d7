"""Where the numbers of a text file or a sheet begin, and what the rows above them say."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from cosim.recordings.formats.cells import Notation, RowParser, trimmed
from cosim.recordings.formats.stamps import stamp
from cosim.recordings.table import MOST_COLUMNS, Column, Unreadable
from cosim.recordings.units import bare, is_time_name, measure, split_unit

HEAD_ROWS = 1500
# Fewer rows of one number each are settings, and no channel.
FEWEST_VALUES = 20
STEP_KEYS = (
    "increment",
    "tinc",
    "xinc",
    "xincrement",
    "tinterval",
    "sampleinterval",
    "sampletime",
    "dt",
    "hresolution",
    "deltax",
    "deltat",
)
START_KEYS = ("start", "t0", "xorg", "tstart", "hoffset")
# Settings with one value for each channel, above that channel's column.
NAME_KEYS = ("tracename", "channelname", "signalname")
UNIT_KEYS = ("vunit", "verticalunits", "verticalunit", "yunitlabel", "yunit", "yunits", "unit", "units")
_DATE_OR_TIME = re.compile(r"\d+[:/-]\d+[:/-]\d+.*")
_QUANTITY = re.compile(r"([+-]?[0-9.,]+(?:[eE][+-]?[0-9]+)?)\s*(\S*)")

Cells = Sequence[str]


class NoTable(Unreadable):
    """There are no rows of numbers."""


@dataclass(frozen=True)
class Header:
    """`first` rows stand above the data. `start` and `step` are the clock that they state (s)."""

    columns: list[Column]
    first: int
    parser: RowParser
    start: float
    step: float | None


def read_header(rows: Sequence[Cells], notation: Notation, spaced: bool = False) -> Header:
    """Find the table in the first rows of a file. Where blanks part the cells, the file is `spaced`."""
    body = body_rows(rows, notation)
    if not body:
        raise NoTable(f"has no rows of numbers{f' in its first {len(rows)} rows' if len(rows) >= HEAD_ROWS else ''}")
    counts = Counter(j for row in body for j, cell in enumerate(row) if notation.holds_number(cell))
    numeric = sorted(j for j, count in counts.items() if 2 * count >= max(counts.values()))
    first = _first_data_row(rows, numeric, notation)
    above = [cells for row in rows[:first] if (cells := trimmed(row))]
    names, units = _names_and_units(above, numeric)
    cells_in_a_row = Counter(map(len, body)).most_common(1)[0][0]
    filled = Counter(len(trimmed(row)) for row in body).most_common(1)[0][0]
    stated = _stated(rows[: first + 20], names, units, notation)
    names = _without_clock(names, filled)
    if names and any(trimmed(row) == tuple(names) and len(row) == filled for row in rows[:first]):
        names = [*names, *[""] * (filled - len(names))]  # The last columns have no names.
    fits = numeric[-1] < len(names) <= cells_in_a_row
    if traces := _per_channel(above, NAME_KEYS, filled):
        names, units = traces, ()
    elif names and not fits and (spaced or len(names) > filled) and _may_be_a_title(names):
        names, units = (), ()
    elif names and not fits:
        raise Unreadable(
            f"row {first + 1}: has {filled} values under {len(names)} column names"
            + ("; a comma cannot be both the separator and the decimal mark" if filled > 1.5 * len(names) else "")
        )
    width = max(filled, len(names))
    listed_units = _per_channel(above, UNIT_KEYS, width)
    columns = [Column(_cell(names, j), _cell(units, j) or _cell(listed_units, j)) for j in range(width)]
    if not names or _has_side_settings(rows[first:], numeric):
        columns = [column if j in numeric else Column("", is_text=True) for j, column in enumerate(columns)]
    if not names and len(numeric) == 2 and numeric[0] > 1:  # Tektronix names its one channel among those settings.
        side = {bare(_cell(row, 0)): _cell(row, 1) for row in rows[:40]}
        columns[numeric[1]] = Column(side.get("source", ""), side.get("verticalunits", ""))
    stamped = frozenset(j for j in range(width) if 2 * sum(bool(stamp(_cell(row, j))) for row in body) > len(body))
    columns = [Column(_cell(names, j), is_stamp=True) if j in stamped else x for j, x in enumerate(columns)]
    parser = RowParser(notation, [column.name for column in columns], width, frozenset(above), stamped)
    return Header(columns, first, parser, *stated_clock(stated))


def one_column_header(rows: Sequence[Cells], notation: Notation) -> Header | None:
    """The header of a file that holds one channel and no time; None for any other file."""
    filled = {k: cells for k, row in enumerate(rows) if (cells := trimmed(row))}
    values = [k for k in filled if len(rows[k]) == 1 and notation.holds_number(rows[k][0])]
    if len(values) < FEWEST_VALUES or any(len(rows[k]) > 1 for k in filled if k > values[FEWEST_VALUES - 1]):
        return None
    # A setting may be a lone number too, but words follow it.
    words = [k for k, cells in filled.items() if k < values[FEWEST_VALUES - 1] and notation.number(cells[0]) is None]
    first = next(k for k in filled if k > max(words, default=-1))
    above = [cells for k, cells in filled.items() if k < first]
    titles = [cells[0] for cells in above[-2:] if len(cells) == 1 and notation.number(cells[0]) is None]
    unit = titles.pop() if len(titles) == 2 and _are_units(titles[1:]) else ""
    column = Column(_cell(titles[-1:], 0), unit or _cell(_per_channel(above, UNIT_KEYS, 1), 0))
    parser = RowParser(notation, [column.name], 1, frozenset(above))
    return Header([column], first, parser, *stated_clock(_stated(above, (), (), notation)))


def body_rows(rows: Sequence[Cells], notation: Notation) -> list[Cells]:
    """A sample of the rows that are mostly numbers, from the end."""
    body: list[Cells] = []
    for row in reversed(rows):
        if len(row) > MOST_COLUMNS:
            raise Unreadable(f"has {len(row)} columns, more than the limit of {MOST_COLUMNS}")
        numbers = sum(map(notation.holds_number, row))
        words = sum(notation.number(cell) is None for cell in row)
        if numbers == words == 1 and stamp(row[0]):  # One channel, after its time.
            numbers, words = 2, 0
        time_alone = numbers == 1 and not words and len(row) > 2 and notation.holds_number(row[0])
        if time_alone or (numbers >= 2 and 2 * numbers >= words):
            body.append(row)
        if len(body) >= max(3, min(40, 4000 // (len(row) + 1))):
            break
    return body


def stated_clock(stated: Mapping[str, float]) -> tuple[float, float | None]:
    """The start and the step among a file's settings, which are keyed by their bare names."""
    start = next((stated[key] for key in START_KEYS if key in stated), 0.0)
    return start, next((stated[key] for key in STEP_KEYS if stated.get(key, 0) > 0), None)


def _first_data_row(rows: Sequence[Cells], numeric: Sequence[int], notation: Notation) -> int:
    """The first row of numbers that is not one of the settings above a header."""
    first, run = None, 0
    for k, row in enumerate(rows):
        cells = [_cell(row, j) for j in numeric]
        values = [cell for cell in cells if notation.holds_number(cell)]
        words = [cell for cell in cells if notation.number(cell) is None]
        # A damaged row is data too, so that it is reported. `x-axis,1,2` is not.
        damaged = len(values) > len(words) and not all(cell.isdigit() for cell in values)
        if values and (damaged or not words) and not is_time_name(cells[0]):
            first, run = k if first is None else first, run + (not words)
            if run >= 5:
                break
        elif len(words) > 1 or (words and (values or is_time_name(words[0]))):
            first, run = None, 0
    if first is None:
        raise NoTable("has no rows of numbers under its header")
    return first


def _names_and_units(above: Sequence[Cells], numeric: Sequence[int]) -> tuple[Cells, Cells]:
    """Of the last rows that span the table, the one that names the time; else the last that is not of units."""
    over_data = slice(numeric[0] if numeric[0] > 1 else 0, None)  # Settings may stand to the left.
    headings = (row for row in above[-6:] if not any(map(_DATE_OR_TIME.fullmatch, row[over_data])))
    spanning = [row for row in headings if 2 * sum(map(bool, row[over_data])) >= max(len(numeric), 3)][-4:]
    named = [k for k, row in enumerate(spanning) if not _are_units(row[over_data])] or list(range(len(spanning)))
    if not named:
        return (), ()
    timed = [k for k in named if any(map(is_time_name, spanning[k][over_data]))]
    k = (timed or named)[-1]
    below = spanning[k + 1 :]
    names = [spanning[k][0].lstrip("#% "), *spanning[k][1:]]
    if not names[0] and spanning[k][0] and len(names) > numeric[-1] + 1:  # A comment sign, then a space.
        names = names[1:]
    # A row of units may be sparse, as in `ms,,,`.
    sparse = [row for row in above[-1:] if row is not spanning[k] and _are_units(row)]
    return names, next((row for row in [*below, *sparse] if _are_units(row[over_data])), below[-1] if below else ())


def _per_channel(above: Sequence[Cells], keys: Sequence[str], width: int) -> Cells:
    """The values of a setting such as `VUnit,V,A`, by column. Its key stands above the time, if there is one."""
    row = next((row for row in reversed(above) if bare(row[0]) in keys and 1 < len(row) <= width + 1), None)
    if row is None:
        return ()
    values = [re.sub(r"^CH\d+:", "", cell) for cell in row[1:]]
    return values if len(row) > width else ["", *values]


def _may_be_a_title(names: Cells) -> bool:
    """A row that names a time or a unit is a header, and what it says must not be lost."""
    units = (measure(split_unit(name)[1]) for name in names)
    return not any(name and is_time_name(name) for name in names[:1]) and not any(unit and unit.base for unit in units)


def _has_side_settings(data: Sequence[Cells], numeric: Sequence[int]) -> bool:
    """Some scopes keep their settings in columns to the left of the data, which are empty further down."""
    last = next((row for row in reversed(data) if any(row)), ())
    return numeric[0] > 1 and not trimmed(last[: numeric[0]])


def _are_units(row: Cells) -> bool:
    words = [cell for cell in row if cell and not _QUANTITY.fullmatch(cell)]
    known = sum(measure(cell) is not None or cell[0] + cell[-1] in ("()", "[]") for cell in words)
    return 3 * known >= 2 * len(words) > 0


def _without_clock(names: Cells, filled: int) -> Cells:
    """Rigol ends its header with `Start,Increment` or `t0=…,tInc=…`, which have no columns."""
    clock = all(bare(name.partition("=")[0]) in (*STEP_KEYS, *START_KEYS, "") for name in names[filled:])
    return names[:filled] if clock else names


def _stated(rows: Sequence[Cells], names: Cells, units: Cells, notation: Notation) -> dict[str, float]:
    """Settings in seconds: `key,value[,unit]`, `key=value`, or a value under its key."""
    pairs = list(zip(names, units, strict=False))
    for row in (trimmed(row[:200]) for row in rows):
        for j, (key, text) in enumerate(pairwise(row)):
            unit_text = _cell(row, j + 2)
            pairs.append((key, text if notation.holds_number(unit_text) else text + unit_text))
        pairs += [(found[1], found[2]) for cell in row if (found := re.fullmatch(r"([^=:]+)[=:](.+)", cell))]
    stated: dict[str, float] = {}
    for key, text in pairs:
        if found := _QUANTITY.fullmatch(text.strip()):
            value, unit = notation.number(found[1]), measure(found[2])
            if value is not None and unit and unit.base in ("s", ""):
                stated.setdefault(bare(key), value * 10.0**unit.power)
    return stated


def _cell(row: Cells, position: int) -> str:
    return row[position].strip() if position < len(row) else ""
