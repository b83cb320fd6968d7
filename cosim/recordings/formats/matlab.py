"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cosim.recordings.formats.header import stated_clock
from cosim.recordings.formats.modelica_results import is_modelica_result, modelica_table
from cosim.recordings.table import (
    MOST_BINARY_BYTES,
    MOST_COLUMNS,
    Column,
    ReadOptions,
    Table,
    Unreadable,
    array_reader,
    check_size,
    library_errors,
    listed,
    shown,
)
from cosim.recordings.units import bare, is_time_name
from diag.block import Array

KIND = "a .mat file"
HDF5 = b"\x89HDF"
OBJECT = object()  # Stands for a timeseries, a table or another object, which only MATLAB can decode.
HOW_TO_SAVE = (
    "holds a MATLAB object such as a timeseries, which only MATLAB can decode; save plain arrays instead: "
    "time = ts.Time; data = ts.Data; save('run.mat', 'time', 'data'), or set the To File block's format to Array"
)


def open_matlab(path: Path, options: ReadOptions) -> Table:
    """Every vector, and every row or column of a matrix, that is as long as the longest becomes a column."""
    check_size(path.stat().st_size, MOST_BINARY_BYTES, KIND)
    with path.open("rb") as file:
        head = file.read(516)
    with library_errors(KIND):
        variables = _load_hdf5(path) if HDF5 in (head[:4], head[512:]) else _load_classic(path)
        if is_modelica_result(variables):
            return modelica_table(variables)
        if options.part is not None:
            if options.part not in variables:
                raise Unreadable(f"--part {options.part}: no such variable; found {listed([*map(shown, variables)])}")
            variables = {options.part: variables[options.part]}
        if captures := [name for name, value in variables.items() if _is_dspace(value)]:
            if len(captures) > 1:
                raise Unreadable(f"holds the captures {listed([*map(shown, captures)])}; choose one with --part")
            return _dspace_table(captures[0], variables[captures[0]])
        return _table([leaf for name, value in variables.items() for leaf in _leaves(name, value)])


def _is_dspace(value: Any) -> bool:
    """ControlDesk saves a struct with the clocks in X and the signals in Y."""
    axes = [_members(value.get(axis)) for axis in "XY"] if isinstance(value, Mapping) else [[]]
    return all(axis and all(isinstance(entry, Mapping) and "Data" in entry for entry in axis) for axis in axes)


def _dspace_table(variable: str, capture: Mapping[str, Any]) -> Table:
    """Signals that share a name, as Simulink's ports do, go by their path in the model."""
    clocks, signals = _members(capture["X"]), _members(capture["Y"])
    counts = Counter(_text(signal, "Name") for signal in signals)
    columns = [Column(_text(clock, "Name") or "time", _text(clock, "Unit") or "s") for clock in clocks]
    for signal in signals:
        name, path, clock = _text(signal, "Name"), _text(signal, "Path"), int(np.squeeze(signal.get("XIndex", 1))) - 1
        name = f"{path}/{name}" if path and counts[name] > 1 else name
        columns.append(Column(name, _text(signal, "Unit"), range(len(clocks))[clock]))
    arrays = [np.ravel(entry["Data"]).astype(float) for entry in (*clocks, *signals)]
    fields = [
        f"{variable}.{axis}{f'({k})' if len(entries) > 1 else ''}.Data"
        for axis, entries in (("X", clocks), ("Y", signals))
        for k in range(1, len(entries) + 1)
    ]
    columns = [column._replace(alias=alias) for column, alias in zip(columns, fields, strict=True)]
    return Table(columns, array_reader(arrays), ordered=False)


def _members(value: Any) -> list[Any]:
    """An array of one struct is loaded as that struct."""
    return value if isinstance(value, list) else [value]


def _text(struct: Mapping[str, Any], *keys: str) -> str:
    """The first of these fields that holds text, in any letter case."""
    fields = {key.lower(): value for key, value in struct.items()}
    return next((text.strip() for key in keys if isinstance(text := fields.get(key.lower()), str) and text), "")


def _table(leaves: list[tuple[str, Any, Column]]) -> Table:
    arrays = [(name, np.squeeze(value)) for name, value, _ in leaves if value is not OBJECT]
    stored = {name: column for name, _, column in leaves}
    length = max((max(array.shape) for _, array in arrays if array.ndim in (1, 2)), default=0)
    columns = [column for name, array in arrays for column in _columns(name, array, length)]
    if len(arrays) < len(leaves) and (length < 10 or len(columns) < 2):
        raise Unreadable(HOW_TO_SAVE)
    if length < 2:
        raise Unreadable("holds no vector or matrix of real numbers")
    if not any(is_time_name(name.rpartition(".")[2]) and name[-1] not in "xXT" for name, _ in columns):
        # Simulink's To File block writes the time as the first row.
        firsts = {f"{name}(1)" for name, array in arrays if array.ndim == 2}
        clocks = {name for name, x in columns if name in firsts and x[-1] > x[0] and not np.any(x[1:] < x[:-1])}
        columns = [(f"{name[:-3]}.time" if name in clocks else name, values) for name, values in columns]
    scalars = {bare(name.rpartition(".")[2]): float(array) for name, array in arrays if array.ndim == 0}
    others = [shown(name) for name, array in arrays if array.size > length / 100 > 1 and length not in array.shape]
    notes = [f"Left out, as not {length} samples long: {listed(others)}."] if others else []
    read = array_reader([values for _, values in columns])
    described = [stored.get(name) or _of_matrix(name, stored) for name, _ in columns]
    return Table(described, read, *stated_clock(scalars), notes=notes, ordered=False)


def _of_matrix(name: str, stored: Mapping[str, Column]) -> Column:
    """The column `name`, as in `ans(2)`, of a matrix that may have a stored name and unit."""
    matrix, _, index = name.rpartition("(")
    whole = stored.get(matrix)
    return Column(name) if whole is None else Column(f"{whole.name}({index}", whole.unit, alias=name)


def _columns(name: str, array: Array, length: int) -> list[tuple[str, Array]]:
    if array.ndim > 2 or length not in array.shape:
        return []
    if array.ndim == 1:
        return [(name, array)]
    rows = array if array.shape[1] == length else array.T
    if len(rows) > MOST_COLUMNS:
        raise Unreadable(f"{shown(name)} has {len(rows)} columns, more than the limit of {MOST_COLUMNS}")
    return [(f"{name}({k})", row) for k, row in enumerate(rows, 1)]


def _leaves(name: str, value: Any, label: str = "", unit: str = "") -> Iterator[tuple[str, Any, Column]]:
    """The arrays within structs and cells: how MATLAB would reach each, the array, and its stored name and unit."""
    if isinstance(value, Mapping):
        stored = _text(value, "label", "name"), _text(value, "unit", "units")
        for key, member in value.items():
            yield from _leaves(f"{name}.{key}", member, *(stored if key.lower() in ("values", "data") else ()))
    elif isinstance(value, list):
        for k, member in enumerate(value, 1):
            yield from _leaves(f"{name}({k})", member, label and f"{label}({k})", unit)
    elif value is OBJECT or type(value).__name__ in ("MatlabOpaque", "MatlabObject"):
        yield name, OBJECT, Column(name)
    elif (array := np.asarray(value)).dtype.kind in "fiu":
        yield name, array, Column(label or name, unit, alias=name)


def _load_classic(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = loadmat(file, simplify_cells=True)
    if "__function_workspace__" in variables:
        variables["object"] = OBJECT
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _load_hdf5(path: Path) -> dict[str, Any]:
    import h5py

    size = 0

    def decode(node: Any) -> Any:
        nonlocal size
        kind = node.attrs.get("MATLAB_class", b"")
        if "MATLAB_object_decode" in node.attrs or kind in (b"timeseries", "timeseries"):
            return OBJECT
        if isinstance(node, h5py.Group):
            own = [key for key in node if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink)]
            return _struct({key: decode(node[key]) for key in own})
        size += node.nbytes
        check_size(size, MOST_BINARY_BYTES, KIND)
        if node.attrs.get("MATLAB_empty") or node.external or node.is_virtual:
            return ""
        if h5py.check_ref_dtype(node.dtype):
            return [decode(node.file[reference]) for reference in node[()].ravel()]
        return "".join(map(chr, node[()].ravel())) if kind in (b"char", "char") else np.transpose(node[()])

    with h5py.File(path, "r", locking=False) as file:
        return decode(file)


def _struct(fields: dict[str, Any]) -> Any:
    """HDF5 keeps an array of structs, such as Simulink's signals, as one list for each field."""
    lists = {key: value for key, value in fields.items() if isinstance(value, list)}
    if {"values", "label"} <= {*lists} or {"Data", "Name"} <= {*lists}:
        return [dict(zip(lists, members, strict=True)) for members in zip(*lists.values(), strict=True)]
    return fields
