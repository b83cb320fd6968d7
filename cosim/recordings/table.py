"""What every file format is read into: named columns of numbers, a block of rows at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from diag.block import Array

MOST_COLUMNS = 20_000
MOST_TEXT_BYTES = 100 * 10**9
# A .mat, .xlsx or COMTRADE file is held in memory, whole or in part.
MOST_BINARY_BYTES = 2 * 10**9
BLOCK_VALUES = 2**18


class Unreadable(ValueError):
    """Why a recording cannot be read. `open_recording` adds the name of the `file`, or of all if none is to blame."""

    file: Path | None = None


@dataclass(frozen=True)
class ReadOptions:
    """What settles an ambiguous file. Each is a flag of `dcmg diagnose`.

    Attributes
    ----------
    sample_time : the rows are this far apart (s), whatever a time column says
    part : a workbook's sheet, a .mat file's variable, a TDMS group, or the number of an MDF group or a SPICE run
    encoding : of a text file without a byte-order mark
    decimal : "." or ","
    keep_flat : take flat stretches as measured, never as clipped

    Examples
    --------
    >>> from cosim import ReadOptions, diagnose_recording, run_scenario
    >>> signals = run_scenario({"grid": "case1", "stop": 0.02}).to_frame()["signals"]
    >>> signals.to_csv("no-clock.csv", index=False)
    >>> diagnose_recording("no-clock.csv", "case1", reading=ReadOptions(sample_time=1e-5)).summary["samples"]
    2001
    """

    sample_time: float | None = None
    part: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    keep_flat: bool = False


class Column(NamedTuple):
    """A column's name and the unit that the file gives beside it. Either may be empty.

    `clock` is the position of its time column, where the format states that. `is_text` marks a column of no numbers.
    `alias` is a second name, such as a struct's field that holds a signal with a stored name.
    `is_stamp` marks dates or times of day, which are read as seconds since 1970.
    """

    name: str
    unit: str = ""
    clock: int | None = None
    is_text: bool = False
    alias: str = ""
    is_stamp: bool = False


class Rows(NamedTuple):
    """`values` has the shape (columns, rows). `numbers` says where each row stands in the file."""

    numbers: NDArray[np.int64]
    values: Array


@dataclass(frozen=True)
class Table:
    """A file, opened.

    Attributes
    ----------
    read : yields the columns at the given positions, from the first row on
    start, step : the clock that the file states apart from its columns (s)
    notes : sentences for the user; reading may add to them
    ordered : whether the columns stand in an order, in which the time is usually first
    simulated : whether only a solver writes this format, so that nothing in it is lost, stalled or clipped
    """

    columns: Sequence[Column]
    read: Callable[[Sequence[int]], Iterator[Rows]]
    start: float = 0.0
    step: float | None = None
    notes: list[str] = field(default_factory=list)
    ordered: bool = True
    simulated: bool = False


def array_reader(arrays: Sequence[Array]) -> Callable[[Sequence[int]], Iterator[Rows]]:
    """`Table.read` for columns that are in memory. One that ends before the others is missing from there."""

    def read(wanted: Sequence[int]) -> Iterator[Rows]:
        size, length = block_rows(len(wanted)), max(len(arrays[j]) for j in wanted)
        for first in range(0, length, size):
            values = np.full((len(wanted), min(size, length - first)), np.nan)
            for row, piece in zip(values, (arrays[j][first : first + size] for j in wanted), strict=True):
                with np.errstate(invalid="ignore"):  # A signalling NaN is as missing as any other.
                    row[: len(piece)] = piece
            yield Rows(first + 1 + np.arange(values.shape[1]), values)

    return read


def block_rows(width: int) -> int:
    """How many rows of `width` columns are handled at once."""
    return max(BLOCK_VALUES // max(width, 8), 512)


def check_size(size: int, most: int, kind: str) -> None:
    """Refuse `size` bytes of data if they are more than `most`."""
    if size > most:
        raise Unreadable(f"holds {size / 1e9:.3g} GB, more than the limit of {most / 1e9:g} GB for {kind}")


def read_whole(path: Path, kind: str) -> bytes:
    """A binary file's content, if it is within the limit."""
    check_size(path.stat().st_size, MOST_BINARY_BYTES, kind)
    return path.read_bytes()


def sibling(path: Path, suffix: str) -> Path | None:
    """The file of the same name with `suffix`, in either letter case."""
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """The libraries for binary formats meet a damaged file with an exception of any type, whose text helps no user."""
    try:
        yield
    except Unreadable:
        raise
    except Exception as error:
        raise Unreadable(f"is damaged or cut short, or is not {kind}") from error


@contextmanager
def in_file(path: Path) -> Iterator[None]:
    """Blame this file for what goes wrong."""
    try:
        yield
    except (Unreadable, UnicodeError, OSError) as error:
        blamed = Unreadable(f"cannot be read: {error.strerror}" if isinstance(error, OSError) else str(error))
        blamed.file = path
        raise blamed from error


def listed(names: Sequence[str], most: int = 40) -> str:
    """Names for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def shown(text: str) -> str:
    """A piece of the file, quoted and cut short, for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
