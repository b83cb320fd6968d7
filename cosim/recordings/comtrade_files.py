"""COMTRADE (IEEE C37.111): a .cfg with its .dat, or both in one .cff."""

import re
from pathlib import Path
from typing import Any

import comtrade
import numpy as np

from cosim.recordings.dialect import detect_encoding
from cosim.recordings.table import (
    MOST_COLUMNS,
    Column,
    ReadOptions,
    Table,
    Unreadable,
    array_reader,
    library_errors,
    read_whole,
    sibling,
)
from diag.block import Array

KIND = "a COMTRADE recording"
_SECTION = re.compile(rb"^(?:\xef\xbb\xbf)?--- *file type: *([a-z]+)[^\r\n]*?--- *\r?\n", re.IGNORECASE | re.MULTILINE)
_VALUE_BYTES = {"BINARY": 2, "BINARY32": 4, "FLOAT32": 4}


def open_comtrade(path: Path, options: ReadOptions) -> Table:
    """The analogue channels in primary values, on a clock that starts at the first sample."""
    raw, data = _sections(read_whole(path, KIND)) if path.suffix.lower() == ".cff" else _pair(path)
    text = raw.decode(detect_encoding(raw, options.encoding), "replace").replace("\r\n", "\n")
    with library_errors(KIND):
        if max(map(int, re.findall(r"\d+", text.split("\n")[1]))) > MOST_COLUMNS:
            raise Unreadable(f"row 2: states more channels than the limit of {MOST_COLUMNS}")
        cfg = comtrade.Cfg(ignore_warnings=True)
        cfg.read(text)
        record = comtrade.Comtrade(use_double_precision=True, use_numpy_arrays=True, ignore_warnings=True)
        record.read(text, _checked(data, cfg))
        channels = cfg.analog_channels
        arrays = [record.time, *map(_primary, channels, record.analog)]
    columns = [Column("time", "s"), *(Column(channel.name, channel.uu) for channel in channels)]
    skew = max((abs(channel.skew) for channel in channels), default=0)
    notes = [f"The channels are skewed by up to {skew:g} µs, which is not corrected."] if skew else []
    return Table(columns, array_reader(arrays), notes=notes)


def _pair(path: Path) -> tuple[bytes, bytes]:
    cfg, dat = sibling(path, ".cfg"), sibling(path, ".dat")
    if cfg is None or dat is None:
        raise Unreadable(f"its data file {path.stem}.dat is not beside it")
    return read_whole(cfg, KIND), read_whole(dat, KIND)


def _sections(content: bytes) -> tuple[bytes, bytes]:
    """The configuration of a .cff file, and its data, which is the last section."""
    cfg, previous = None, None
    for mark in _SECTION.finditer(content):
        if previous and previous[1].upper() == b"CFG":
            cfg = content[previous.end() : mark.start()]
        if cfg and mark[1].upper() == b"DAT":
            return cfg, content[mark.end() :]
        previous = mark
    raise Unreadable("lacks the section '--- file type: CFG ---' or '--- file type: DAT ... ---'")


def _checked(data: bytes, cfg: Any) -> bytes | list[str]:
    """The data as the library takes it. It would fill a file that is cut short with zeros."""
    stated, rows = cfg.sample_rates[-1][1], _ascii_rows(data, cfg) if cfg.ft.upper() == "ASCII" else None
    row_bytes = 8 + cfg.analog_count * _VALUE_BYTES.get(cfg.ft.upper(), 2) + 2 * -(-cfg.status_count // 16)
    found = len(data) // row_bytes if rows is None else len(rows)
    if found != stated:
        raise Unreadable(f"states {stated} samples, but its data holds {found}; is the file cut short?")
    return data if rows is None else rows


def _ascii_rows(data: bytes, cfg: Any) -> list[str]:
    """Rows without padding, and with a missing value spelled as the library expects."""
    width, missing = 2 + cfg.analog_count + cfg.status_count, "" if cfg.rev_year == "1991" else "99999"
    rows = []
    for number, line in enumerate(data.decode("utf-8-sig", "replace").replace(" ", "").strip("\x1a\r\n").split(), 1):
        cells = line.split(",")
        if len(cells) < width or any(cells[width:]):
            raise Unreadable(f"row {number} of the data: has {len(cells)} values, where {width} are stated")
        rows.append(",".join(cells[:2] + [cell or missing for cell in cells[2:width]]))
    return rows


def _primary(channel: Any, values: Array) -> Array:
    """A channel marked S holds what its transducer puts out."""
    if channel.pors.upper() == "S" and channel.primary > 0 and channel.secondary > 0:
        return np.asarray(values) * (channel.primary / channel.secondary)
    return values
