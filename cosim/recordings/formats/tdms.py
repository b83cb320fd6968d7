"""NI's TDMS files, through npTDMS, a block at a time."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from nptdms import TdmsChannel, TdmsFile
from nptdms.log import log_manager
from nptdms.timestamp import TimestampArray

from cosim.recordings.table import (
    MOST_TEXT_BYTES,
    Column,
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
from cosim.recordings.units import is_time_name
from diag.block import Array

KIND = "a TDMS file"
SECOND = np.timedelta64(1, "s")


class _Waveform(NamedTuple):
    """A channel's clock: sample k is at `start` + k·`step`, in `unit`."""

    start: float
    step: float
    unit: str


def open_tdms(path: Path, options: ReadOptions) -> Table:
    """The channels of all groups, or of the group `options.part`. After them come the waveforms' clocks."""
    with _opened(path) as file:
        groups = [group for group in file.groups() if options.part in (None, group.name)]
        if options.part is not None and not groups:
            found = listed([shown(group.name) for group in file.groups()])
            raise Unreadable(f"--part {options.part}: no such group; found {found}")
        channels = [c for group in groups for c in group.channels() if len(c) and c.dtype.kind in "fiubM"]
        if not channels:
            raise Unreadable("holds no channel of numbers")
        check_size(8 * max(map(len, channels)), MOST_TEXT_BYTES, KIND)
        waveforms = _waveforms(channels)
        clocks = list(dict.fromkeys(waveform for waveform in waveforms if waveform))
        counts = Counter(channel.name for channel in channels)
        columns = [
            Column(
                channel.name if counts[channel.name] == 1 else f"{channel.group_name}.{channel.name}",
                "s" if channel.dtype.kind == "M" else _unit(channel),
                len(channels) + clocks.index(waveform) if waveform else None,
            )
            for channel, waveform in zip(channels, waveforms, strict=True)
        ]
        columns += [Column(f"waveform clock {k}", clock.unit) for k, clock in enumerate(clocks, 1)]
        notes = ["The file breaks off within its last segment."] if file.file_status.incomplete_final_segment else []
    places = [(channel.group_name, channel.name) for channel in channels]

    def read(wanted: Sequence[int]) -> Iterator[Rows]:
        with _opened(path, raw_timestamps=True) as file:  # The library's dates are cut to microseconds.
            sources = [file[places[j][0]][places[j][1]] if j < len(places) else clocks[j - len(places)] for j in wanted]
            length = max((len(source) for source in sources if isinstance(source, TdmsChannel)), default=0)
            for first in range(0, length, size := block_rows(len(wanted))):
                rows = np.arange(first, min(first + size, length))
                yield Rows(rows + 1, np.array([_block(source, rows) for source in sources]))

    return Table(columns, read, notes=notes)


@contextmanager
def _opened(path: Path, raw_timestamps: bool = False) -> Iterator[TdmsFile]:
    log_manager.set_level(logging.ERROR)  # It would print its warnings.
    with path.open("rb") as raw, library_errors(KIND), TdmsFile.open(raw, raw_timestamps) as file:
        yield file


def _unit(channel: TdmsChannel) -> str:
    return str(channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription") or "")


def _waveforms(channels: Sequence[TdmsChannel]) -> list[_Waveform | None]:
    """A step of 1 is LabVIEW's default, and no clock. Nor does a waveform's count beside a channel of times."""
    timed = {channel.group_name for channel in channels if is_time_name(channel.name) and len(channel.name) > 1}
    origin = next((c.properties["wf_start_time"] for c in channels if "wf_start_time" in c.properties), None)
    waveforms: list[_Waveform | None] = []
    for channel in channels:
        stated = channel.properties
        step, start = float(stated.get("wf_increment", 1)), float(stated.get("wf_start_offset", 0))
        if "wf_start_time" in stated:
            start += (stated["wf_start_time"] - origin) / SECOND
        usable = step > 0 and step != 1 and channel.group_name not in timed
        waveforms.append(_Waveform(start, step, str(stated.get("wf_xunit_string") or "s")) if usable else None)
    return waveforms


def _block(source: TdmsChannel | _Waveform, rows: np.ndarray) -> Array:
    """A channel that ends early is missing from there. Time stamps count from the first."""
    if isinstance(source, _Waveform):
        return source.start + source.step * rows
    values = np.full(len(rows), np.nan)
    if rows[0] < len(source):
        found = source.read_data(int(rows[0]), len(rows))
        if isinstance(found, TimestampArray):
            first = source.read_data(0, 1)
            fractions = found.second_fractions / 2.0**64 - first.second_fractions / 2.0**64
            found = np.round(found.seconds - first.seconds + fractions, 9)
        values[: len(found)] = found
    return values
