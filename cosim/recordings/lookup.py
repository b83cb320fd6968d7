"""From a name, as a user or a grid spells it, to a column of a capture's files."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.recordings.table import Table, Unreadable, in_file, listed, shown
from cosim.recordings.units import Measure, bare, folded, measure, split_unit
from diag.block import Array

# Spellings of a column's name: whole, without its unit, in any letter case, without punctuation, and the last two
# for the end of a path such as `out.V_1`.
WHOLE, STEM, FOLDED, BARE, MEMBER, BARE_MEMBER = range(6)
EXACT, LOOSE = (WHOLE, STEM, MEMBER), (FOLDED, BARE, BARE_MEMBER)


@dataclass(frozen=True)
class Source:
    """A signal is `scale` × 10**`power` times the column at `position` of file number `file`.

    `label` names that column for --map. With `complement`, the signal is 1 less that value.
    A time that is `dated` is made to count from the first row.
    """

    file: int
    position: int
    label: str
    scale: float = 1.0
    power: int = 0
    complement: bool = False
    dated: bool = False


class Lookup:
    """The columns of all the files, numbered one after another.

    Attributes
    ----------
    of_file : the numbers of each file's columns
    names, labels : for each column, its name in its file, and the text by which --map finds it
    """

    def __init__(self, paths: Sequence[Path], tables: Sequence[Table]) -> None:
        self.paths, self.tables = paths, tables
        self.columns = [column for table in tables for column in table.columns]
        self.names = [unicodedata.normalize("NFC", column.name) for column in self.columns]
        ends = np.cumsum([len(table.columns) for table in tables]).tolist()
        self.of_file = [range(end - len(table.columns), end) for end, table in zip(ends, tables, strict=True)]
        self._file = [k for k, own in enumerate(self.of_file) for _ in own]
        self.labels: list[str] = []
        for own in self.of_file:
            counts = Counter(self.names[j] for j in own)
            unique = (bool(self.names[j]) and counts[self.names[j]] == 1 for j in own)
            self.labels += [
                self._prefix(j) + self.names[j] if u else self.place(j) for j, u in zip(own, unique, strict=True)
            ]
        self._spellings: dict[tuple[int, str], list[int]] = defaultdict(list)
        for j, name in enumerate(self.names):
            stem, member = split_unit(name)[0], split_unit(last_member(name))[0]
            for key in enumerate((name, stem, folded(stem), bare(stem), member, bare(member))):
                self._spellings[key].append(j)
            if self.columns[j].alias not in ("", name):
                self._spellings[WHOLE, self.columns[j].alias].append(j)

    def place(self, j: int) -> str:
        """A column by its position, as in `#3` or `C1.csv:#3`."""
        return f"{self._prefix(j)}#{j - self.of_file[self._file[j]].start + 1}"

    def source(self, j: int, scale: float, power: int) -> Source:
        return Source(self._file[j], j - self.of_file[self._file[j]].start, self.labels[j], scale, power)

    def listing(self) -> str:
        """The columns, as --map takes them."""
        told = (j for j, column in enumerate(self.columns) if not column.is_text)
        return listed([shown(self._prefix(j) + self.names[j]) if self.names[j] else self.place(j) for j in told])

    def matches(self, name: str, levels: Sequence[int] = range(6), among: range | None = None) -> list[int]:
        """The columns of this name, in the first spelling of `levels` that any has."""
        name = unicodedata.normalize("NFC", name).strip()
        keys = (name, name, folded(name), bare(name), name, bare(name))
        for level in (level for level in levels if keys[level]):
            if found := [j for j in self._spellings.get((level, keys[level]), ()) if among is None or j in among]:
                return found
        return []

    def split_file(self, text: str) -> tuple[int | None, str]:
        """`C1.csv:Ampl` as the number of a file and a column's name. A file's name alone leaves the column empty."""
        for spelling in (str, lambda path: path.name) if text not in self.names else ():
            files = [k for k, path in enumerate(self.paths) if f"{text}:".startswith(f"{spelling(path)}:")]
            if len(files) == 1:
                return files[0], text[len(spelling(self.paths[files[0]])) + 1 :].strip()
        return None, text

    def mapped(self, signal: str, name: str, file: int | None) -> int:
        """A name, `#3` for the third column, or `CH3` for Keysight's `3`. With `file`, only among its columns."""
        among = None if file is None else self.of_file[file]
        if (place := re.fullmatch(r"#([0-9]{1,9})", name)) and name not in self.names:
            files = self.of_file if among is None else [among]
            found = [own[int(place[1]) - 1] for own in files if 1 <= int(place[1]) <= len(own)]
        elif among is not None and not name:  # A file of one channel has it last, after the time.
            found = [j for j in among if not self.columns[j].is_text]
            found = found[-1:] if len(found) == 2 else found
        else:
            number = re.sub(r"(?i)^ch(annel)? *", "", name)
            found = self.matches(name, among=among) or self.matches(number, [STEM], among)
        if not found:
            where = "" if file is None or len(self.paths) == 1 else f" in {self.paths[file].name}"
            raise Unreadable(f"has no column {shown(name)}{where} for {signal}; the columns found are {self.listing()}")
        return self.only(signal, found)

    def only(self, signal: str, found: Sequence[int]) -> int:
        if len(found) > 1:
            places = listed([f"{self.place(j)} ({shown(self.names[j])})" for j in found])
            raise Unreadable(
                f"{signal} may be any of the columns {places}; "
                f"choose one, as in --map '{signal}={self.place(found[0])}'"
            )
        return found[0]

    def unit_text(self, j: int) -> str:
        """The unit beside the name, unless only the one within the name says anything."""
        beside, within = self.columns[j].unit, split_unit(self.names[j])[1]
        says_more = measure(within) not in (None, Measure("")) and measure(beside) in (None, Measure(""))
        return within if says_more or not beside else beside

    def measure(self, j: int) -> Measure | None:
        return measure(self.unit_text(j))

    def first_values(self, columns: Sequence[int]) -> dict[int, Array]:
        """The first block of rows of these columns."""
        values = dict.fromkeys(columns, np.empty(0))
        for path, table, own in zip(self.paths, self.tables, self.of_file, strict=True):
            if wanted := [j for j in values if j in own]:
                with in_file(path):
                    blocks = (rows.values for rows in table.read([j - own.start for j in wanted]) if len(rows.numbers))
                    values.update(zip(wanted, next(blocks, ()), strict=False))
        return values

    def _prefix(self, j: int) -> str:
        if len(self.paths) == 1:
            return ""
        path = self.paths[self._file[j]]
        return f"{path.name if sum(other.name == path.name for other in self.paths) == 1 else path}:"


def last_member(name: str) -> str:
    """The end of a path such as `out.V_1`."""
    return re.split("[.:]", name)[-1]
