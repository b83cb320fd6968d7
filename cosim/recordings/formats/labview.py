"""LabVIEW measurement files (.lvm): text in segments, each with its own header."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from cosim.recordings.formats.cells import Notation, RowParser, detect_notation, trimmed
from cosim.recordings.formats.text import head_lines, read_line, text_encoding
from cosim.recordings.table import MOST_COLUMNS, Column, ReadOptions, Rows, Table, Unreadable, block_rows, shown

NAMES = "X_Value"
# A later segment must repeat these rows, or its columns mean something else.
FIXED = (NAMES, "Y_Unit_Label", "Delta_X")
DAY = 86_400.0

Settings = dict[str, list[str]]


def open_labview(path: Path, options: ReadOptions) -> Table:
    """Each channel's clock is the column X_Value before it. Where that is empty, X0 and Delta_X fill it."""
    encoding = text_encoding(path, options)
    with path.open(encoding=encoding, errors="replace") as file:
        lines = head_lines(file)
    first = next((k for k, line in enumerate(lines) if line.lstrip('"').startswith(NAMES)), None)
    if first is None:
        raise Unreadable(f"is a LabVIEW file without the row {NAMES}, which names its columns")
    separator = lines[first].replace('"', "")[len(NAMES) :].strip(" ")[:1] or "\t"
    rows = [_cells(line, separator) for line in lines[: first + 30]]
    settings = {row[0]: row for row in rows[: first + 1]}
    names = list(trimmed(settings.get(NAMES, ())))
    names = names[:-1] if names[-1:] == ["Comment"] else names
    if not 1 < len(names) <= MOST_COLUMNS:
        raise Unreadable(f"row {first + 1}: must name from 1 to {MOST_COLUMNS} channels")
    mark = options.decimal or _setting(settings, "Decimal_Separator", 1)
    known = mark in (".", ",") and (options.decimal or mark == ",")
    notation = Notation(mark) if known else detect_notation(rows[first + 1 :], None)
    clocks = np.maximum.accumulate([j * (name == NAMES) for j, name in enumerate(names)]).tolist()
    # With a time column for each channel, a channel's settings stand above that column.
    places = [clock + 1 if any(clocks) else j for j, clock in enumerate(clocks)]
    columns = [
        Column(name, "s") if name == NAMES else Column(name, _setting(settings, "Y_Unit_Label", place), clock)
        for name, place, clock in zip(names, places, clocks, strict=True)
    ]
    reader = _Reader(path, encoding, separator, RowParser(notation, names, len(names), frozenset()), settings, places)
    return Table(columns, reader.read, notes=reader.notes)


@dataclass
class _Reader:
    """`places` says, for each column, where its `settings` stand."""

    path: Path
    encoding: str
    separator: str
    parser: RowParser
    settings: Settings
    places: list[int]
    notes: list[str] = field(default_factory=list)

    def read(self, wanted: Sequence[int]) -> Iterator[Rows]:
        clocks = [k for k, j in enumerate(wanted) if self.parser.names[j] == NAMES]
        channels = [j for j in wanted if self.parser.names[j] != NAMES]
        place = self.places[channels[0]] if channels else 1
        step = self._number(self.settings, "Delta_X", place)
        if clocks:
            self._check_clocks(channels)
        rows = self._rows(place)
        while block := list(islice(rows, block_rows(len(wanted)) // 8)):
            parsed = self.parser.parse([(number, cells) for number, cells, _ in block], wanted)
            by_number = {number: timing for number, _, timing in block}
            start, shift, index = np.array([by_number[number] for number in parsed.numbers]).reshape(-1, 3).T
            for k in clocks:
                counted = np.isnan(parsed.values[k]) & (_setting(self.settings, "X_Columns", 1) == "No")
                parsed.values[k] = shift + np.where(counted, start + index * step, parsed.values[k])
                if counted.any():
                    self._note_rounding(_setting(self.settings, "Delta_X", place))
            yield parsed

    def _rows(self, place: int) -> Iterator[tuple[int, list[str], tuple[float, float, int]]]:
        """Each row of data with its number, and with its segment's X0, its segment's shift, and its index there."""
        segment: Settings = {}
        start, shift, index, number = 0.0, 0.0, -1, 0
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            while line := read_line(file, number := number + 1):
                cells = _cells(line, self.separator)
                if re.match(r"[A-Za-z*]", cells[0]) and self.parser.notation.number(cells[0]) is None:
                    if cells[0] in FIXED and trimmed(cells) != trimmed(self.settings.get(cells[0], ())):
                        raise Unreadable(f"row {number}: this segment has another {cells[0]} than the first")
                    segment[cells[0]] = cells
                    if cells[0] == NAMES:
                        start, shift, index = self._number(segment, "X0", place), self._shift(segment, place), 0
                elif index >= 0 and any(cells):
                    yield number, cells[: self.parser.width], (start, shift, index)
                    index += 1

    def _shift(self, segment: Settings, place: int) -> float:
        """Segments that each count from the same X0 are set apart by their times of day."""
        if _setting(segment, "X0", place) != _setting(self.settings, "X0", place):
            return 0.0
        return (_time_of_day(segment, place) - _time_of_day(self.settings, place)) % DAY

    def _check_clocks(self, channels: Sequence[int]) -> None:
        mode = _setting(self.settings, "X_Columns", 1)
        places = [*([1] if mode == "One" else []), *(self.places[j] for j in channels)]
        for key in ("X0", "Delta_X") if mode != "Multi" else ():
            if len(stated := {_setting(self.settings, key, place) for place in places} - {""}) > 1:
                raise Unreadable(f"its channels are on different clocks, with the {key} {' and '.join(sorted(stated))}")
        if (dimension := _setting(self.settings, "X_Dimension", 1)) not in ("", "Time"):
            raise Unreadable(f"its X_Dimension is {shown(dimension)}, not Time")

    def _note_rounding(self, step: str) -> None:
        """Older versions write Delta_X with six decimals."""
        note = f"Its Delta_X of {step} s may be rounded. If the rate was another, add --sample-time."
        if re.fullmatch(r"0[.,]0000\d\d", step) and note not in self.notes:
            self.notes.append(note)

    def _number(self, settings: Settings, key: str, place: int) -> float:
        text = _setting(settings, key, place) or "0"
        value = Notation().number(text.replace(",", "."))
        if value is None:
            raise Unreadable(f"its {key}, {shown(text)}, is not a number")
        return value


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip(' "\n\x1a') for cell in line.split(separator)]


def _setting(settings: Settings, key: str, place: int) -> str:
    row = settings.get(key, ())
    return row[place] if place < len(row) else ""


def _time_of_day(settings: Settings, place: int) -> float:
    found = re.fullmatch(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)", _setting(settings, "Time", place))
    return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3].replace(",", ".")) if found else 0.0
