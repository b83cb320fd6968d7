"""`signals.csv` and `estimates.csv`, written a chunk at a time. Every number reads back bit for bit."""

import csv
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.csv

from cosim.pipeline import Chunk
from diag.block import Array

# Estimates move slowly, so a row is kept every 0.1 ms. Rows in which the blocks are still starting are left out.
ESTIMATE_STEP, START_UP = 1e-4, 2e-3


class SignalsTable:
    """One row a sample."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def add(self, chunk: Chunk) -> None:
        _append(self.path, {"time": chunk.time, **chunk.signals})


class EstimatesTable:
    """One row for every few samples."""

    def __init__(self, path: Path, sample_time: float) -> None:
        self.path, self.seen = path, 0
        self.stride, self.start_up = max(1, round(ESTIMATE_STEP / sample_time)), round(START_UP / sample_time)

    def add(self, chunk: Chunk) -> None:
        rows = np.arange(-self.seen % self.stride, len(chunk.time), self.stride)
        if self.seen < self.start_up:
            unknown = np.isnan([column[rows] for column in chunk.estimates.values()]).any(axis=0)
            rows = rows[~unknown | (self.seen + rows >= self.start_up)]
        self.seen += len(chunk.time)
        _append(self.path, {name: column[rows] for name, column in {"time": chunk.time, **chunk.estimates}.items()})


def read_table(path: Path) -> dict[str, Array]:
    """The columns of a table that one of the classes above wrote."""
    with path.open(encoding="utf-8", newline="") as file:
        names = next(csv.reader(file))
    types = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.float64()))
    table = pyarrow.csv.read_csv(path, pyarrow.csv.ReadOptions(block_size=1 << 24), convert_options=types)
    return {name: table[name].to_numpy() for name in names}


def _append(path: Path, columns: dict[str, Array]) -> None:
    """A column's name starts with its quantity, so no spreadsheet takes a unit's name for a formula."""
    if not path.exists():
        with path.open("w", encoding="utf-8", newline="") as header:
            csv.writer(header, lineterminator="\n").writerow(columns)
    arrays = [np.ascontiguousarray(column, dtype=float) for column in columns.values()]
    # Wrapping the buffers spares the import of pandas that `pyarrow.array` sets off where it is installed.
    wrapped = [pyarrow.Array.from_buffers(pyarrow.float64(), len(a), [None, pyarrow.py_buffer(a)]) for a in arrays]
    with path.open("ab") as file:
        batch = pyarrow.RecordBatch.from_arrays(wrapped, list(columns))
        pyarrow.csv.write_csv(batch, file, pyarrow.csv.WriteOptions(include_header=False, batch_size=256))
