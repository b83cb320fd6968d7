"""The result files of Dymola and OpenModelica, which are .mat files of version 4 with a layout of their own."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.recordings.table import Column, Table, array_reader

# A description ends with the unit, and perhaps with another for display: "Voltage [V|kV]".
_UNIT = re.compile(r"\[([^\[\]|:]*)(?:[|:][^\[\]]*)?\]$")
CONSTANTS = 1


def is_modelica_result(variables: Mapping[str, Any]) -> bool:
    return "Aclass" in variables and ({"dataInfo", "data_2"} <= {*variables} or {"names", "data"} <= {*variables})


def modelica_table(variables: Mapping[str, Any]) -> Table:
    """The trajectories. The first stored is the time, whatever its name.

    Version 1.0 has `names` and `data`. Version 1.1 has in `dataInfo` each name's signed row of `data_2`.
    """
    transposed = str(variables["Aclass"][-1]).startswith("binTrans")
    if "dataInfo" not in variables:
        names, data = _texts(variables["names"], transposed), variables["data"]
        descriptions, blocks, rows = [], [2] * len(names), range(1, len(names) + 1)
    else:
        names, data = _texts(variables["name"], transposed), variables["data_2"]
        descriptions = _texts(variables.get("description", []), transposed)
        blocks, rows = (variables["dataInfo"] if transposed else variables["dataInfo"].T)[:2].tolist()
    data = data if transposed else data.T
    units = [found[1] if (found := _UNIT.search(text)) else "" for text in descriptions]
    units = units if len(units) == len(names) else [""] * len(names)
    columns, arrays = [Column(names[0], "s")], [data[0]]
    for name, unit, block, row in list(zip(names, units, blocks, rows, strict=True))[1:]:
        if block != CONSTANTS:
            columns.append(Column(name, unit, clock=0))
            arrays.append(data[int(row) - 1] if row > 0 else -data[-int(row) - 1])
    return Table(columns, array_reader(arrays), ordered=False, simulated=True)


def _texts(matrix: Any, transposed: bool) -> list[str]:
    """The rows of a matrix of characters, or its columns."""
    rows = [str(row) for row in np.atleast_1d(matrix)]
    if transposed:
        longest = max(map(len, rows), default=0)
        rows = ["".join(letters) for letters in zip(*(row.ljust(longest) for row in rows), strict=True)]
    return [row.strip("\0 ") for row in rows]
