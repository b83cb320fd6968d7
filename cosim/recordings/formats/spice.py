"""The raw files of LTspice, ngspice, Xyce and QSPICE: a header in text, then the values in binary or in text.

No library reads them here: spicelib is under the GPL, and ltspice fails on LTspice's binary files with NumPy 2.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.recordings.table import (
    MOST_COLUMNS,
    Column,
    ReadOptions,
    Table,
    Unreadable,
    array_reader,
    library_errors,
    listed,
    read_whole,
    shown,
)
from diag.block import Array

KIND = "a SPICE raw file"
_UNITS = {"time": "s", "voltage": "V", "current": "A", "device_current": "A", "subckt_current": "A"}


@dataclass(frozen=True)
class _Plot:
    """One analysis. `settings` are its header's lines by their keys in lower case, and `data` is what follows them."""

    settings: dict[str, str]
    columns: list[Column]
    binary: bool
    encoding: str
    data: memoryview


def open_spice(path: Path, options: ReadOptions) -> Table:
    """The transient analysis. Of several, or of the runs of a `.step`, `options.part` chooses one."""
    notes: list[str] = []
    with library_errors(KIND):
        plots = list(_plots(read_whole(path, KIND)))
        transient = [plot for plot in plots if plot.columns[0].unit == "s"]
        if not transient:
            found = listed([shown(plot.settings.get("plotname", "")) for plot in plots], 5)
            raise Unreadable(f"holds no transient analysis, only {found}; simulate with .tran")
        runs = [(plot, run) for plot in transient for run in _runs(_values(plot, notes))]
    part = options.part
    if part is None and len(runs) > 1:
        raise Unreadable(f"is a stepped simulation of {len(runs)} runs; choose one with --part 1 to --part {len(runs)}")
    if part is not None and not (part.isdecimal() and 1 <= int(part) <= len(runs)):
        raise Unreadable(f"--part {part}: is not the number of a run; the file holds {len(runs)}")
    plot, arrays = runs[int(part or 1) - 1]
    columns = [plot.columns[0], *(column._replace(clock=0) for column in plot.columns[1:])]
    return Table(columns, array_reader(arrays), notes=notes, simulated=True)


def _plots(content: bytes) -> Iterator[_Plot]:
    """ngspice writes one analysis after another, each with a header."""
    encoding = "utf-16-le" if b"\0" in content[:4] else "latin-1"
    title, newline = "Title:".encode(encoding), "\n".encode(encoding)
    last_line = re.compile(b"|".join(f"\n{word}:".encode(encoding) for word in ("Binary", "Values")))
    start = content.find(title)
    while start >= 0:
        end = last_line.search(content, start)
        if end is None:
            raise Unreadable("its header ends before the line 'Binary:' or 'Values:'; is the file cut short?")
        first = content.index(newline, end.end()) + len(newline)
        head, _, variables = content[start : end.start()].decode(encoding).partition("\nVariables:")
        settings = {key.lower(): value.strip() for key, _, value in (line.partition(":") for line in head.split("\n"))}
        described = [line.split() for line in variables.split("\n") if line.strip()]
        if not len(described) == int(settings["no. variables"]) <= MOST_COLUMNS:
            raise Unreadable(f"lists {len(described)} variables, where it states {settings['no. variables']}")
        columns = [Column(name, _UNITS.get(kind, "")) for _, name, kind, *_ in described]
        start = content.find(title, first)
        data = memoryview(content)[first : start if start >= 0 else None]
        yield _Plot(settings, columns, "Binary".encode(encoding) in end[0], encoding, data)


def _values(plot: _Plot, notes: list[str]) -> list[Array]:
    """One array for each variable. LTspice marks points by the sign of their time, and counts from an offset."""
    stated = int(plot.settings["no. points"])
    time, *others = _binary(plot, stated) if plot.binary else _text(plot, stated)
    if len(time) < stated:
        notes.append(f"The file states {stated} points, but holds {len(time)}, as if the simulation was stopped.")
    return [np.abs(time) + float(plot.settings.get("offset", 0)), *others]


def _binary(plot: _Plot, stated: int) -> list[Array]:
    """LTspice alone writes all but the time in single precision, and can write one variable after another."""
    flags, count = plot.settings.get("flags", "").lower().split(), len(plot.columns)
    ltspice = "forward" in flags or "ltspice" in plot.settings.get("command", "").lower()
    single = ltspice and "double" not in flags and not 0 < 8 * count * stated == len(plot.data)
    types = ["<f8", *["<f4" if single else "<f8"] * (count - 1)]
    if "fastaccess" in flags:
        record = np.frombuffer(plot.data, [(str(j), kind, stated) for j, kind in enumerate(types)], 1)[0]
        return [record[str(j)] for j in range(count)]
    row = np.dtype([(str(j), kind) for j, kind in enumerate(types)])
    held = len(plot.data) // row.itemsize
    records = np.frombuffer(plot.data, row, min(held, stated or held))
    return [records[str(j)] for j in range(count)]


def _text(plot: _Plot, stated: int) -> list[Array]:
    """Each point is its index and then its values."""
    words, width = str(plot.data, plot.encoding).split(), len(plot.columns) + 1
    held = len(words) // width
    points = np.array(words[: min(held, stated or held) * width], dtype=float).reshape(-1, width)
    if len(wrong := np.flatnonzero(points[:, 0] != np.rint(points[:, 0]))):
        raise Unreadable(f"point {wrong[0] - 1}: has not one value for each of its {width - 1} variables")
    return list(points.T[1:])


def _runs(arrays: list[Array]) -> Iterator[list[Array]]:
    """The time starts again with each run of a `.step`."""
    time = arrays[0]
    with np.errstate(invalid="ignore"):
        starts = [0, *(np.flatnonzero(time[1:] < (time[:-1] + time[:1]) / 2) + 1).tolist()]
    for first, stop in zip(starts, [*starts[1:], len(time)], strict=True):
        yield [x[first:stop] for x in arrays]
