"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cosim.recordings.header import stated_clock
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
        if "dataInfo" in variables and "data_2" in variables:
            variables = _modelica_result(variables)
        if options.part is not None:
            if options.part not in variables:
                raise Unreadable(f"--part {options.part}: no such variable; found {listed([*map(shown, variables)])}")
            variables = {options.part: variables[options.part]}
        return _table([leaf for name, value in variables.items() for leaf in _leaves(name, value)])


def _table(leaves: list[tuple[str, Any]]) -> Table:
    arrays = [(name, np.squeeze(value)) for name, value in leaves if value is not OBJECT]
    length = max((max(array.shape) for _, array in arrays if array.ndim in (1, 2)), default=0)
    columns = [column for name, array in arrays for column in _columns(name, array, length)]
    if len(arrays) < len(leaves) and (length < 10 or len(columns) < 2):
        raise Unreadable(HOW_TO_SAVE)
    if length < 2:
        raise Unreadable("holds no vector or matrix of real numbers")
    if not any(is_time_name(name.rpartition(".")[2]) for name, _ in columns):
        # Simulink's To File block writes the time as the first row.
        firsts = {f"{name}(1)" for name, array in arrays if array.ndim == 2}
        clocks = {name for name, x in columns if name in firsts and x[-1] > x[0] and not np.any(x[1:] < x[:-1])}
        columns = [(f"{name[:-3]}.time" if name in clocks else name, values) for name, values in columns]
    scalars = {bare(name.rpartition(".")[2]): float(array) for name, array in arrays if array.ndim == 0}
    others = [shown(name) for name, array in arrays if array.size > length / 100 > 1 and length not in array.shape]
    notes = [f"Left out, as not {length} samples long: {listed(others)}."] if others else []
    read = array_reader([values for _, values in columns])
    return Table([Column(name) for name, _ in columns], read, *stated_clock(scalars), notes=notes)


def _columns(name: str, array: Array, length: int) -> list[tuple[str, Array]]:
    if array.ndim > 2 or length not in array.shape:
        return []
    if array.ndim == 1:
        return [(name, array)]
    rows = array if array.shape[1] == length else array.T
    if len(rows) > MOST_COLUMNS:
        raise Unreadable(f"{shown(name)} has {len(rows)} columns, more than the limit of {MOST_COLUMNS}")
    return [(f"{name}({k})", row) for k, row in enumerate(rows, 1)]


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The arrays within structs and cells, named as MATLAB would reach them, or by their Simulink label."""
    if isinstance(value, Mapping):
        if "values" in value and isinstance(value.get("label"), str) and value["label"]:
            yield from _leaves(value["label"], value["values"])
            return
        for key, member in value.items():
            yield from _leaves(f"{name}.{key}", member)
    elif isinstance(value, list):
        for k, member in enumerate(value, 1):
            yield from _leaves(f"{name}({k})", member)
    elif value is OBJECT or type(value).__name__ in ("MatlabOpaque", "MatlabObject"):
        yield name, OBJECT
    elif (array := np.asarray(value)).dtype.kind in "fiu":
        yield name, array


def _load_classic(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = loadmat(file, simplify_cells=True)
    if "__function_workspace__" in variables:
        variables["object"] = OBJECT
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _modelica_result(variables: dict[str, Any]) -> dict[str, Any]:
    """OpenModelica and Dymola keep names in `name`, and in `dataInfo` each one's signed row of `data_2`."""
    names, info, data = [str(name) for name in variables["name"]], variables["dataInfo"], variables["data_2"]
    if str(variables["Aclass"][-1]).startswith("binNormal"):
        info, data = info.T, data.T
    else:
        longest = max(map(len, names))
        names = ["".join(letters) for letters in zip(*(name.ljust(longest) for name in names), strict=True)]
    return {
        name.strip("\0 "): data[int(row) - 1] if row > 0 else -data[-int(row) - 1]
        for name, block, row in zip(names, info[0], info[1], strict=True)
        if block != 1
    }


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
    """HDF5 keeps Simulink's array of signals as one list for each field."""
    if isinstance(fields.get("values"), list) and isinstance(fields.get("label"), list):
        return [{"values": v, "label": label} for v, label in zip(fields["values"], fields["label"], strict=True)]
    return fields
