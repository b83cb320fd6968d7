"""Which column holds a file's time.

A name such as `time` settles it. A name such as `x` or `T` is a state or a temperature as often, so such a column
counts only if its values run like a clock, and nothing better is there.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from cosim.recordings.lookup import Lookup, Source, last_member
from cosim.recordings.table import Unreadable, shown
from cosim.recordings.timing.calendar import epoch_power
from cosim.recordings.units import Measure, bare, is_time_name, split_unit
from diag.block import Array

DOUBTFUL = ("t", "x", "timestamp")
# Each doubtful column costs a look at its values, so only the first few get one.
MOST_TRIED = 8
_TIME_WORD = re.compile(r"(?<![a-z])(?i:time|zeit)(?![a-z])|(?<=[a-z])Time(?![a-z])")


def find_clocks(lookup: Lookup, file: int, free: Sequence[int], notes: list[str]) -> list[int]:
    """The time columns among the `free` ones of a file, which must agree; none if its rows are only counted."""
    table = lookup.tables[file]
    stems = {j: split_unit(lookup.names[j])[0] for j in free}
    members = {j: split_unit(last_member(lookup.names[j]))[0] for j in free}
    in_seconds = [j for j in free if (lookup.measure(j) or Measure("")).base == "s"]
    counted = [j for j in free if bare(lookup.unit_text(j)) == "sequence"]

    @cache
    def values(j: int) -> Array:
        return _first_values(lookup, j)

    def running(candidates: Sequence[int]) -> list[int]:
        runs = (j for j in candidates[:MOST_TRIED] if _advances(values(j)))
        return [j for j in runs if j in in_seconds or not _counts(values(j))][:1]

    whole, within = ([j for j in free if _is_certain(names[j])] for names in (stems, members))
    certain = whole or within
    stated = [j for j in certain if j in in_seconds] or running([j for j in in_seconds if is_time_name(stems[j])])
    if found := stated or certain or counted[:1] or running([j for j in free if stems[j] == "t"]):
        return found
    worded = [j for j in free if _TIME_WORD.search(stems[j]) or bare(stems[j]) == "timestamp" or members[j] == "t"]
    if found := running(in_seconds) or running(worded) or running([j for j in free if not stems[j]]):
        return found
    if found := running([j for j in free if lookup.columns[j].is_stamp]):
        return found
    for j in running([j for j in free if bare(members[j]) in DOUBTFUL]):
        x, leads = values(j), table.ordered and j == lookup.of_file[file].start
        if table.step is not None:
            return [j] if abs(np.median(np.diff(x)) / table.step - 1) < 0.01 else []
        if leads and x[0] <= 0:
            return [j]
        if leads or x[0] == 0:
            notes.append(f"The column {shown(lookup.labels[j])} is taken for the time in seconds.")
            return [j]
    # Reading it will show what is wrong with it.
    flawed = [j for j in free if stems[j] == "t"] or [j for j in worded[:1] if not len(values(j))]
    return flawed[:1] if table.step is None else []


def time_source(lookup: Lookup, j: int, scale: float = 1.0) -> Source:
    """Column `j` as a time in seconds."""
    stated, text, label = lookup.measure(j), lookup.unit_text(j), lookup.labels[j]
    # A time since 1970 shows its unit by its size. One in seconds, or stated to be in ms, keeps its own zero.
    if abs(scale) == 1 and len(first := _first_values(lookup, j)) and (power := epoch_power(first[0])) is not None:
        told = stated.power if stated else 0
        if told in (0, power):
            is_dated = lookup.columns[j].is_stamp or (power != 0 and told != -3)
            return replace(lookup.source(j, scale, power), dated=is_dated)
    if stated and stated.base in ("s", ""):
        return lookup.source(j, scale, stated.power)
    if abs(scale) == 1 and not text.casefold().startswith("time"):
        raise Unreadable(
            f"the time column {label} is in {shown(text)}, which is no known unit of time; "
            f"give the seconds in one, as in --map 'time={label}*60' for minutes"
        )
    return lookup.source(j, scale, 0)


def _first_values(lookup: Lookup, j: int) -> Array:
    try:
        x = lookup.first_values([j])[j]
    except Unreadable:
        return np.empty(0)
    return x[np.isfinite(x)]


def _is_certain(stem: str) -> bool:
    return is_time_name(stem) and bare(stem) not in DOUBTFUL


def _advances(x: Array) -> bool:
    """A few steps back are a clock's flaw, which reading it will name."""
    return len(x) > 1 and x.max() > x[0] and bool(np.mean(np.diff(x) < 0) < 0.1)


def _counts(x: Array) -> bool:
    """An index, as pandas writes it before the columns."""
    return bool(np.all(x == np.rint(x))) and epoch_power(x[0]) is None
