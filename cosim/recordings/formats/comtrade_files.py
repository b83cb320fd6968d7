"""COMTRADE (IEEE C37.111): a .cfg with its .dat, or both in one .cff."""

import re
from pathlib import Path
from typing import Any

import comtrade
import numpy as np

from cosim.recordings.formats.cells import Notation
from cosim.recordings.formats.comtrade_config import VALUE_BYTES, Config, read_config
from cosim.recordings.formats.dialect import detect_encoding
from cosim.recordings.table import (
    Column,
    ReadOptions,
    Table,
    Unreadable,
    array_reader,
    library_errors,
    read_whole,
    shown,
    sibling,
)
from diag.block import Array

KIND = "a COMTRADE recording"
_SECTION = re.compile(rb"^(?:\xef\xbb\xbf)?--- *file type: *([a-z]+)[^\r\n]*?--- *\r?\n", re.IGNORECASE | re.MULTILINE)
_PLAIN_ROW = re.compile(r"\d+,\d*(,-?\d+)*")
# Recorders fill their last block with these.
PADDING = b"\0\x1a\xff \r\n"


def open_comtrade(path: Path, options: ReadOptions) -> Table:
    """The analogue channels in primary values, then the status channels, on a clock that starts at the first sample."""
    raw, data = _sections(read_whole(path, KIND)) if path.suffix.lower() == ".cff" else _pair(path)
    config = read_config(raw.decode(detect_encoding(raw, options.encoding), "replace"))
    samples, count = _ascii_rows(data, config) if config.form == "ASCII" else _binary_rows(data, config)
    if count < max(config.samples, 1):  # The library would fill the rest with zeros.
        raise Unreadable(f"states {config.samples} samples, but its data holds {count}; is the file cut short?")
    with library_errors(KIND), np.errstate(invalid="ignore"):
        record = comtrade.Comtrade(use_double_precision=True, use_numpy_arrays=True, ignore_warnings=True)
        record.read(config.text(count), samples)
        channels = record.cfg.analog_channels
        arrays = [record.time, *map(_primary, channels, record.analog), *record.status]
    skews = list(dict.fromkeys(channel.skew for channel in channels if channel.skew))
    clock_of = {0.0: 0} | {skew: len(arrays) + k for k, skew in enumerate(skews)}
    columns = [Column("time", "s"), *(Column(x.name, x.uu, clock=clock_of[x.skew]) for x in channels)]
    columns += [Column(channel.name, clock=0) for channel in record.cfg.status_channels]
    columns += [Column(f"clock with a skew of {skew:g} µs", "s") for skew in skews]
    arrays += [record.time + skew * 1e-6 for skew in skews]
    notes = []
    if count > config.samples:
        notes.append(f"The file states {config.samples} samples, but its data holds {count}. All are read.")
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


def _binary_rows(data: bytes, config: Config) -> tuple[bytes, int]:
    """The rows without padding and numbered from 1, and how many they are."""
    size = 8 + config.analog * VALUE_BYTES[config.form] + 2 * -(-config.status // 16)
    count = min(len(data) // size, -(-len(data.rstrip(PADDING)) // size))
    rows = np.frombuffer(data, np.dtype([("number", "<u4"), ("rest", f"V{size - 4}")]), count).copy()
    numbers = rows["number"].astype(np.int64)
    if len(strays := np.flatnonzero(np.diff(numbers[max(config.samples, 1) - 1 :]) != 1)):
        if np.mean(np.diff(numbers) == 1) < 0.5:
            raise Unreadable(f"its data is not in rows of {size} bytes, as its channels and {config.form} make them")
        rows = rows[
            : max(config.samples, 1) + strays[0]
        ]  # What is past the stated end and does not count on is no sample.
    rows["number"] = _from_one(numbers[: len(rows)])
    return rows.tobytes(), len(rows)


def _ascii_rows(data: bytes, config: Config) -> tuple[list[str], int]:
    """The same for text, with a missing value spelled as the library expects."""
    width, missing = 2 + config.analog + config.status, "" if config.revision == "1991" else "99999"
    numbers, rows = [], []
    for number, line in enumerate(data.rstrip(PADDING).decode("utf-8-sig", "replace").replace(" ", "").split(), 1):
        cells = line.split(",")
        if len(cells) < width or any(cells[width:]):
            raise Unreadable(f"row {number} of the data: has {len(cells)} values, where {width} are stated")
        for cell in () if _PLAIN_ROW.fullmatch(line) else filter(None, cells):
            if not Notation().holds_number(cell):
                raise Unreadable(f"row {number} of the data: {shown(cell)} is not a number")
        numbers.append(float(cells[0] or 0))
        analog, status = cells[2 : 2 + config.analog], cells[2 + config.analog : width]
        if "9999" in line:  # The library would take any bare 99999 for missing.
            analog = ["" if not cell or float(cell) in config.missing else repr(float(cell)) for cell in analog]
        rows.append(",".join([cells[1], *(cell or missing for cell in analog), *(cell or "0" for cell in status)]))
    counted = _from_one(np.array(numbers)).tolist()
    return [f"{k:.0f},{row}" for k, row in zip(counted, rows, strict=True)], len(rows)


def _from_one(numbers: np.ndarray) -> np.ndarray:
    """The library times a sample by its number. Numbers that skip show lost samples; others only count rows."""
    return numbers - numbers[:1] + 1 if np.all(np.diff(numbers) > 0) else np.arange(1, len(numbers) + 1)


def _primary(channel: Any, values: Array) -> Array:
    """A channel marked S holds what its transducer puts out."""
    if channel.pors.upper() == "S" and channel.primary > 0 and channel.secondary > 0:
        return np.asarray(values) * (channel.primary / channel.secondary)
    return values
