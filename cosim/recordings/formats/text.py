"""CSV and other text, read in blocks so that memory does not grow with the file."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow
import pyarrow.csv

from cosim.recordings.formats.dialect import SPACES, Dialect, detect_dialect, detect_encoding
from cosim.recordings.formats.header import HEAD_ROWS, Header, one_column_header, read_header
from cosim.recordings.formats.interleaved import interleaved
from cosim.recordings.table import MOST_TEXT_BYTES, ReadOptions, Rows, Table, Unreadable, check_size

BLOCK_CHARACTERS = 2**20
LONGEST_LINE = 2**20
HEAD_CHARACTERS = 2**22
# LTspice puts this line before each run of a stepped simulation.
_STEP = "Step Information"
_STEP_LINE = re.compile(rf"^({_STEP}.*)\n?", re.MULTILINE)
_STEP_COUNT = re.compile(r"\((?:Run|Step): *\d+/(\d{1,9})\)")


def open_text(path: Path, options: ReadOptions) -> Table:
    """Read the header of a text file."""
    encoding = text_encoding(path, options)
    with path.open(encoding=encoding, errors="replace") as file:
        lines = head_lines(file)
    dialect = detect_dialect(lines, options.decimal)
    rows = [[] if line.startswith(_STEP) else dialect.split(line) for line in lines]
    lone = one_column_header(rows, dialect.notation)
    header = lone or read_header(rows, dialect.notation, dialect.separator == SPACES)
    run = _chosen_run([line for line in lines[: header.first] if line.startswith(_STEP)], options.part)
    text = _Text(path, encoding, dialect, header, run)
    table = Table(header.columns, text.read, header.start, header.step)
    return interleaved(table, lines[: header.first]) if lone else table


def text_encoding(path: Path, options: ReadOptions) -> str:
    """The encoding of a text file that is within the size limit."""
    check_size(path.stat().st_size, MOST_TEXT_BYTES, "a text file")
    with path.open("rb") as raw:
        return detect_encoding(raw.read(2**16), options.encoding)


def head_lines(file: TextIO) -> list[str]:
    """The lines within which the table must begin."""
    lines: list[str] = []
    size = 0
    while len(lines) < HEAD_ROWS and size < HEAD_CHARACTERS and (line := read_line(file, len(lines) + 1)):
        lines.append(line)
        size += len(line)
    return lines


def read_line(file: TextIO, number: int) -> str:
    """The next line, which is row `number`."""
    line = file.readline(LONGEST_LINE)
    if len(line) == LONGEST_LINE:
        raise Unreadable(f"row {number}: is longer than the limit of {LONGEST_LINE} characters")
    return line


def _chosen_run(step_lines: Sequence[str], part: str | None) -> int:
    """Which run of a stepped export to read. A plain file is its own first run."""
    count = _STEP_COUNT.search(step_lines[0]) if step_lines else None
    runs = int(count[1]) if count else None if step_lines else 1
    if part is None and runs not in (1, None):
        raise Unreadable(f"is a stepped simulation of {runs} runs; choose one with --part 1 to --part {runs}")
    if part is not None and not (part.isdecimal() and 1 <= int(part) <= (runs or math.inf)):
        raise Unreadable(f"--part {part}: is not the number of a run; the file holds {runs or 'several'}")
    return int(part or 0)


@dataclass(frozen=True)
class _Text:
    """`run` is the run that the user chose, or 0."""

    path: Path
    encoding: str
    dialect: Dialect
    header: Header
    run: int

    def read(self, wanted: Sequence[int]) -> Iterator[Rows]:
        for number, block in self._blocks_of_run():
            rows = self._quickly(number, block, wanted) or self._cell_by_cell(number, block, wanted)
            if not block.endswith("\n") and self.header.parser.width - 1 in wanted:
                self._drop_cut_value(block, rows.values[list(wanted).index(self.header.parser.width - 1)])
            yield rows

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """Whole lines of data, with the number of the first."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            for _ in range(self.header.first):
                file.readline()
            number = self.header.first + 1
            while block := file.read(BLOCK_CHARACTERS):
                lines = block.count("\n")
                rest = read_line(file, number + lines)
                yield number, block + rest
                number += lines + 1

    def _blocks_of_run(self) -> Iterator[tuple[int, str]]:
        run = 1
        for number, block in self._blocks():
            for piece in _STEP_LINE.split(block) if _STEP in block else [block]:
                if piece.startswith(_STEP):
                    if not self.run:
                        raise Unreadable(f"row {number}: another run of a stepped simulation begins; use --part")
                    run, number = run + 1, number + 1
                elif piece:
                    if run == max(self.run, 1):
                        yield number, piece
                    number += piece.count("\n")
            if run > max(self.run, 1):
                return

    def _quickly(self, number: int, block: str, wanted: Sequence[int]) -> Rows | None:
        """Parse a block in which every line is a whole row of plain numbers; None for any other."""
        separator, width = self.dialect.separator, self.header.parser.width
        if separator == SPACES:
            separator, block = "\t", "".join("\t".join(line.split()) + "\n" for line in block.splitlines())
        names = [str(j) for j in range(max(block.partition("\n")[0].count(separator) + 1, width))]
        # Columns past the table's width, which trailing separators make, must be empty.
        types = {names[j]: pyarrow.float64() for j in wanted} | dict.fromkeys(names[width:], pyarrow.null())
        try:
            table = pyarrow.csv.read_csv(
                pyarrow.py_buffer(block.encode(errors="replace")),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=16 * BLOCK_CHARACTERS),
                pyarrow.csv.ParseOptions(delimiter=separator),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=[""],
                    decimal_point=self.dialect.notation.decimal,
                ),
                memory_pool=pyarrow.system_memory_pool(),
            )
        except pyarrow.ArrowInvalid:
            return None
        values = np.array([table[names[j]].to_numpy() for j in wanted])
        if table.num_rows != block.count("\n") + (not block.endswith("\n")) or np.isnan(values).all(axis=0).any():
            return None
        return Rows(number + np.arange(table.num_rows), values)

    def _cell_by_cell(self, number: int, block: str, wanted: Sequence[int]) -> Rows:
        return self.header.parser.parse(enumerate(map(self.dialect.split, block.split("\n")), number), wanted)

    def _drop_cut_value(self, block: str, column: np.ndarray) -> None:
        """A file that breaks off within its last number leaves one that is shorter than, and unlike, those above."""
        lengths = [len(cells[-1]) for line in block.rsplit("\n", 21)[1:] if (cells := self.dialect.split(line))]
        above = column[-21:-1]
        if len(lengths) > 2 and len(above) and lengths[-1] < min(lengths[:-1]):
            spread = above.max() - above.min()
            if not above.min() - spread <= column[-1] <= above.max() + spread:
                column[-1] = np.nan
