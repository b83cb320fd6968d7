"""ASAM's MDF (.mf4 and .mdf), through asammdf, a block at a time. Each group of channels has its own clock."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.recordings.table import (
    MOST_COLUMNS,
    MOST_TEXT_BYTES,
    Column,
    ReadOptions,
    Rows,
    Table,
    Unreadable,
    block_rows,
    check_size,
    library_errors,
)
from diag.block import Array

KIND = "an MDF file"
# MDF 4 says what a group's master channel counts. It may also be an angle, a distance or an index.
TIME_MASTER = 1


class _Place(NamedTuple):
    """A channel of a group, or with None the group's clock."""

    group: int
    channel: int | None


def open_mdf(path: Path, options: ReadOptions) -> Table:
    """The channels of numbers, of all groups or of the group number `options.part`. After them come the clocks."""
    with _opened(path) as file:
        lengths = [group.channel_group.cycles_nr for group in file.groups]
        groups = [k for k, length in enumerate(lengths) if length and options.part in (None, str(k + 1))]
        if options.part is not None and not groups:
            raise Unreadable(f"--part {options.part}: is not the number of a group; the file holds {len(lengths)}")
        if sum(len(file.groups[k].channels) for k in groups) > MOST_COLUMNS:
            raise Unreadable(f"has more channels than the limit of {MOST_COLUMNS}; choose a group with --part")
        check_size(8 * max(lengths, default=0), MOST_TEXT_BYTES, KIND)
        found = {place: signal for k in groups for place, signal in _numbers(file, k)}
        if not found:
            raise Unreadable("holds no channel of numbers; the frames of a CAN log must first be decoded with its DBC")
        clocks = [_Place(k, None) for k in dict.fromkeys(place.group for place in found) if _is_timed(file, k)]
    places, counts = [*found, *clocks], Counter(signal.name for signal in found.values())
    clock_of = {clock.group: len(found) + k for k, clock in enumerate(clocks)}
    columns = [
        Column(x.name if counts[x.name] == 1 else f"group{at.group + 1}.{x.name}", x.unit, clock_of.get(at.group))
        for at, x in found.items()
    ]
    columns += [Column(f"clock of group {clock.group + 1}", "s") for clock in clocks]

    def read(wanted: Sequence[int]) -> Iterator[Rows]:
        with _opened(path) as file:
            length = max(lengths[places[j].group] for j in wanted)
            for first in range(0, length, size := block_rows(len(wanted))):
                values = np.full((len(wanted), min(size, length - first)), np.nan)
                for row, place in zip(values, (places[j] for j in wanted), strict=True):
                    if (count := min(size, lengths[place.group] - first)) > 0:
                        row[:count] = _block(file, place, first, count)
                yield Rows(first + 1 + np.arange(values.shape[1]), values)

    return Table(columns, read, ordered=False)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        from asammdf import MDF
    except ImportError:
        raise Unreadable("is an MDF file, which needs an optional extra: pip install 'dcmg-cosim[mdf]'") from None
    logging.getLogger("asammdf").setLevel(logging.CRITICAL + 1)  # It would print its warnings.
    with path.open("rb") as raw, library_errors(KIND), MDF(raw) as file:
        yield file


def _numbers(file: Any, group: int) -> Iterator[tuple[_Place, Any]]:
    """Each scalar channel of numbers, with its first sample."""
    for index in range(len(file.groups[group].channels)):
        if index != file.masters_db.get(group):
            signal = _signal(file, _Place(group, index), 0, 1)
            if signal.samples.ndim == 1 and signal.samples.dtype.kind in "fiub":
                yield _Place(group, index), signal


def _is_timed(file: Any, group: int) -> bool:
    master = file.masters_db.get(group)
    return master is not None and getattr(file.groups[group].channels[master], "sync_type", TIME_MASTER) == TIME_MASTER


def _signal(file: Any, place: _Place, first: int, count: int) -> Any:
    """In physical values. A state that has a text for each value keeps its number."""
    part = {"record_offset": first, "record_count": count}
    signal = file.get(group=place.group, index=place.channel, raw=True, ignore_invalidation_bits=True, **part)
    return signal.physical(ignore_value2text_conversions=True)


def _block(file: Any, place: _Place, first: int, count: int) -> Array:
    """A sample that is marked invalid is missing."""
    if place.channel is None:
        return np.asarray(file.get_master(place.group, record_offset=first, record_count=count), float)
    signal = _signal(file, place, first, count)
    values = np.array(signal.samples, float)
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits, bool)] = np.nan
    return values
