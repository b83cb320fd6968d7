"""How a text file is written: its encoding, separator and decimal mark."""

import codecs
import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from cosim.recordings.formats.cells import Notation, detect_notation
from cosim.recordings.table import Unreadable, shown

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
# A word or a quoted name, with the unit that follows it.
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s)\]]*[)\]](?!\S)| / \S+)?)')
_COMMA_NUMBER = re.compile(r"([+-]?[0-9]+),[0-9]+(?:[eE][+-]?[0-9]+)?")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass(frozen=True)
class Dialect:
    """`separator` is one character; SPACES stands for any run of blanks."""

    separator: str
    notation: Notation

    def split(self, line: str) -> list[str]:
        """The cells of one line."""
        line = line.rstrip("\n\x1a\0")
        if self.separator == SPACES:
            if line.lstrip().startswith(("(", "[")):
                return line.split()
            return [quoted or plain for quoted, plain in _SPACED_CELL.findall(line)]
        if '"' not in line:
            return line.split(self.separator)
        try:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return [line]


def detect_encoding(head: bytes, stated: str | None) -> str:
    """A byte-order mark decides, then the user. Text that is not UTF-8 is taken for Windows' Latin-1."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if stated:
        try:
            b"0".decode(stated, "replace")
        except (LookupError, ValueError):
            raise Unreadable(f"--encoding {stated}: is no known text encoding") from None
        return stated
    even, odd = head[0:4000:2], head[1:4000:2]
    for high_bytes, encoding in ((odd, "utf-16-le"), (even, "utf-16-be")):
        if 4 * high_bytes.count(0) > 3 * len(high_bytes) and b"\0\0\0" not in head[:4000]:
            return encoding
    if b"\0" in head[:4000].rstrip(b"\0"):
        raise Unreadable("is a binary file of an unknown kind; save it as CSV, .mat, .xlsx, .tdms, .mf4 or COMTRADE")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def detect_dialect(lines: Sequence[str], decimal: str | None) -> Dialect:
    """The separator that cuts the last lines into the most numbers and the least text."""
    sample = [line[:2000] for line in lines if re.search("[0-9]", line)][-30:]

    def score(separator: str, mark: str) -> int:
        dialect = Dialect(separator, Notation(mark, stated=True))
        rows = [[dialect.notation.number(cell) for cell in dialect.split(line)] for line in sample]
        return sum(len(row) - row.count(None) for row in rows if len(row) > 1 + 1.5 * row.count(None))

    separator = max(_SEPARATORS, key=lambda separator: max(score(separator, mark) for mark in ".,"))
    if _is_one_column(lines, sample, decimal):
        separator = ";"
    cells = [Dialect(separator, Notation()).split(line) for line in (*lines[len(lines) // 2 :][:1], *sample)]
    return Dialect(separator, detect_notation(cells, decimal))


def _is_one_column(lines: Sequence[str], sample: Sequence[str], decimal: str | None) -> bool:
    """Whether rows such as `47,95` hold one number each. Under two names, or after a count, they hold two."""
    wholes = [found[1] for line in sample if (found := _COMMA_NUMBER.fullmatch(line.strip()))]
    if not sample or len(wholes) < len(sample) or decimal:
        return decimal == "," and len(wholes) == len(sample)
    named = any("," in line and not _COMMA_NUMBER.fullmatch(line.strip()) for line in lines)
    if named or len(set(wholes)) == len(wholes):
        return False
    raise Unreadable(
        f"{shown(sample[-1].strip())} may be one number or two; say which with --decimal comma or --decimal point"
    )
