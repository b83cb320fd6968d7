"""Excel workbooks."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from cosim.recordings.formats.cells import Notation, detect_notation
from cosim.recordings.formats.header import HEAD_ROWS, Header, NoTable, read_header
from cosim.recordings.table import (
    MOST_BINARY_BYTES,
    ReadOptions,
    Rows,
    Table,
    Unreadable,
    block_rows,
    check_size,
    library_errors,
    listed,
    shown,
)
from cosim.recordings.units import folded, is_time_name

KIND = "an .xlsx workbook"


def open_excel(path: Path, options: ReadOptions) -> Table:
    """Read the header of the sheet that holds the recording."""
    with _workbook(path) as book:
        sheets = [sheet for sheet in book.worksheets if folded(options.part or sheet.title) == folded(sheet.title)]
        if not sheets:
            raise Unreadable(f"--part {options.part}: no such sheet; found {listed(list(map(shown, book.sheetnames)))}")
        title, header = _only_table({sheet.title: _header(sheet, options.decimal) for sheet in sheets})
    width, decimal = header.parser.width, header.parser.notation.decimal

    def read(wanted: Sequence[int]) -> Iterator[Rows]:
        with _workbook(path) as book:
            cells = (_cells(row, decimal, width) for row in _rows(book[title]))
            rows = islice(enumerate(cells, 1), header.first, None)
            while block := list(islice(rows, block_rows(width) // 8)):
                yield header.parser.parse(block, wanted)

    return Table(header.columns, read, header.start, header.step)


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    with path.open("rb") as file, library_errors(KIND), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # Of styles and extensions, which are not read.
        with zipfile.ZipFile(file) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), MOST_BINARY_BYTES, KIND)
        yield openpyxl.load_workbook(file, read_only=True, data_only=True)


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    return sheet.iter_rows(values_only=True)


def _header(sheet: Any, decimal: str | None) -> Header | None:
    rows = list(islice(_rows(sheet), HEAD_ROWS))
    typed = [[cell for cell in row if isinstance(cell, str)] for row in rows[-30:]]
    notation: Notation = detect_notation(typed, decimal)
    width = max(map(len, rows), default=0)
    try:
        return read_header([_cells(row, notation.decimal, width) for row in rows], notation)
    except NoTable:
        return None


def _cells(row: Sequence[Any], decimal: str, width: int) -> list[str]:
    """A row as a text file with the mark `decimal` would hold it, so that numbers kept as text are read too."""
    cells = [
        repr(cell).replace(".", decimal) if isinstance(cell, float) else "" if cell is None else str(cell)
        for cell in row
    ]
    return cells + [""] * (width - len(cells))


def _only_table(headers: dict[str, Header | None]) -> tuple[str, Header]:
    tables = {title: header for title, header in headers.items() if header}
    timed = {title: h for title, h in tables.items() if any(is_time_name(column.name) for column in h.columns)}
    if not tables:
        raise Unreadable("has no sheet with rows of numbers; a formula counts once a spreadsheet has saved its value")
    if len(timed or tables) > 1:
        raise Unreadable(f"has tables on the sheets {listed(list(map(shown, timed or tables)))}; choose with --part")
    return next(iter((timed or tables).items()))
