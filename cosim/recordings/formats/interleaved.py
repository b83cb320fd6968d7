"""Text with one value on each line, and the channels in turn, as some controllers dump a capture."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from cosim.recordings.table import Column, Rows, Table, Unreadable

_NAMES = re.compile(r"#((?: *[^\W\d][^,=:]*,){2,})\s*")


def interleaved(table: Table, above: Sequence[str]) -> Table:
    """The `table` of one column as several, if a line `above` it lists them, as in `#V_1,It_1,`."""
    found = next(filter(None, map(_NAMES.fullmatch, reversed(above))), None)
    if found is None:
        return table
    names = [name.strip() for name in found[1].split(",")[:-1]]

    def read(wanted: Sequence[int]) -> Iterator[Rows]:
        numbers, values = np.empty(0, np.int64), np.empty(0)
        for rows in table.read([0]):
            numbers, values = np.append(numbers, rows.numbers), np.append(values, rows.values[0])
            whole = len(values) - len(values) % len(names)
            yield Rows(numbers[: whole : len(names)], values[:whole].reshape(-1, len(names)).T[list(wanted)])
            numbers, values = numbers[whole:], values[whole:]
        if len(values):
            raise Unreadable(
                f"row {numbers[0]}: the last sample has {len(values)} of its {len(names)} values. If the file is cut "
                "short, delete the rows from this one on. If a line was lost before, the channels are mixed from there"
            )

    return Table([Column(name) for name in names], read, table.start, table.step, table.notes)
