"""From the cells of a text file or a sheet to numbers."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.recordings.formats.stamps import stamp
from cosim.recordings.table import Rows, Unreadable, shown

_MISSING = {"", "-", "--", "---", "?", "na", "n/a", "#n/a", "null", "none", "missing", "nan", "-nan", "+nan"}
_MISSING |= {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "-nan(ind)", "-1.#ind", "1.#qnan", "1.#ind"}
_OVER_RANGE = re.compile(r"[+-]?(inf|infinity|∞|1\.#inf|over|ovld|overload|overflow|ol)")
_PLAIN = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([, '’][0-9]{3})+(\.[0-9]*)?")
_SWAP_MARKS = str.maketrans(".,", ",.")
_COMMENT = ("#", "%", "//", "```", "---", "===")


@dataclass(frozen=True)
class Notation:
    """How numbers are written. `1.234` among decimal commas is a thousand only if the user `stated` the mark."""

    decimal: str = "."
    stated: bool = False

    def number(self, cell: str) -> float | None:
        """The value of a cell: NaN if it is missing, infinite if out of range, None if it is text."""
        text = cell.strip().lower()
        if not text.isascii():
            text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
        if text in _MISSING:
            return math.nan
        plain = text.translate(_SWAP_MARKS) if self.decimal == "," else text
        if _PLAIN.fullmatch(plain):
            return float(plain)
        if _GROUPED.fullmatch(plain) and (self.stated or "." in plain or "," not in plain):
            return float(re.sub("[, '’]", "", plain))
        return math.inf if _OVER_RANGE.fullmatch(text) else None

    def holds_number(self, cell: str) -> bool:
        """Whether the cell has a value."""
        value = self.number(cell)
        return value is not None and not math.isnan(value)


def detect_notation(rows: Sequence[Sequence[str]], stated: str | None) -> Notation:
    """The decimal mark that makes numbers of most cells."""
    if stated:
        return Notation(stated, stated=True)
    cells = [cell.strip() for row in rows for cell in row]
    point, comma = ([c for c in cells if mark in c and Notation(mark).holds_number(c)] for mark in ".,")
    if len(comma) <= len(point):
        return Notation(".")
    if all(_GROUPED.fullmatch(cell) for cell in comma):
        raise Unreadable(
            f"the comma in {shown(comma[0])} may be a decimal mark or may group thousands; "
            "say which with --decimal comma or --decimal point"
        )
    return Notation(",")


@dataclass(frozen=True)
class RowParser:
    """Reads rows cell by cell. A row of `width` cells is whole, and one that is in `preamble` is a repeated header.

    The columns `stamped` hold dates or times of day.
    """

    notation: Notation
    names: Sequence[str]
    width: int
    preamble: frozenset[tuple[str, ...]]
    stamped: frozenset[int] = frozenset()

    def parse(self, rows: Iterable[tuple[int, Sequence[str]]], wanted: Sequence[int]) -> Rows:
        """The `wanted` columns of numbered rows. Empty rows and comments are passed over."""
        numbers, values = [], []
        for number, cells in rows:
            filled = trimmed(cells)
            if filled and not self._is_remark(filled):
                numbers.append(number)
                values.append(self._values(number, cells, len(filled), wanted))
        return Rows(np.array(numbers, dtype=np.int64), np.array(values, dtype=float).reshape(-1, len(wanted)).T)

    def _is_remark(self, cells: tuple[str, ...]) -> bool:
        if self.notation.number(cells[0]) is not None and cells not in self.preamble:
            return False
        lone_words = len(cells) == 1 and not any(map(str.isdigit, cells[0]))
        return lone_words or cells in self.preamble or cells[0].startswith(_COMMENT)

    def _values(self, number: int, cells: Sequence[str], filled: int, wanted: Sequence[int]) -> list[float]:
        if filled > self.width:
            raise Unreadable(f"row {number}: has {filled} values, where the other rows have {self.width}")
        if len(cells) < self.width:  # There is no telling which cell was lost.
            return [math.nan] * len(wanted)
        return [self._value(number, cells[j], j) for j in wanted]

    def _value(self, number: int, cell: str, position: int) -> float:
        value = stamp(cell) if position in self.stamped else None
        if value is not None or (value := self.notation.number(cell)) is not None:
            return value
        mend = "correct it, or empty the cell"
        if any(Notation(mark, stated=True).holds_number(cell) for mark in ".,"):
            mend = "the file mixes points and commas; --decimal says which is the decimal mark"
        elif re.search(r"\d:\d\d", cell):
            mend = "a time is read in the forms 2025-03-04 10:00:00.000050 and 10:00:00.000050"
        column = shown(self.names[position]) if self.names[position] else f"#{position + 1}"
        raise Unreadable(f"row {number}, column {column}: {shown(cell.strip())} is not a number; {mend}")


def trimmed(cells: Sequence[str]) -> tuple[str, ...]:
    """The cells without their padding, up to the last that is not empty."""
    stripped = [cell.strip() for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return tuple(stripped)
