"""PSCAD's output: numbers in NAME_01.out, NAME_02.out, ..., and the channels' names and units in NAME.inf."""

import re
from dataclasses import replace
from pathlib import Path

from cosim.recordings.table import Column, Table, read_whole, sibling
from cosim.recordings.units import is_time_name

CHANNELS_IN_A_FILE = 10
_CHANNEL = re.compile(r'PGB\((\d{1,6})\).*?Desc="([^"]*)"(?:.*?Units="([^"]*)")?')


def with_pscad_names(path: Path, table: Table) -> Table:
    """The table under the names of the .inf file beside it, if there is one."""
    part = re.fullmatch(r"(.+)_(\d{2,3})", path.stem)
    listing = sibling(path.with_stem(part[1]), ".inf") if part else None
    if part is None or listing is None:
        return _with_time_first(table)
    text = read_whole(listing, "a PSCAD .inf file").decode("cp1252", "replace")
    channels = {int(number): Column(name, unit) for number, name, unit in _CHANNEL.findall(text)}
    before = (int(part[2]) - 1) * CHANNELS_IN_A_FILE
    named = [channels.get(before + j, Column("")) for j in range(1, len(table.columns))]
    return replace(table, columns=[Column("time", "s"), *named])


def _with_time_first(table: Table) -> Table:
    """A title with as many words as there are columns passes for their names."""
    first, *others = table.columns
    if table.step is not None or any(is_time_name(column.name) for column in table.columns):
        return table
    return replace(table, columns=[Column("", first.unit, alias=first.name), *others])
