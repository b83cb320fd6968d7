"""The forms in which the paper's blocks hand data to their kernels.

A call into compiled code costs time for each argument. So a block keeps the design and the state of all its units in
one array of records, and passes the samples as one array.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from diag.block import Array, Samples

# One element of `Records`. In a kernel its fields are attributes.
Record: TypeAlias = Any
Records: TypeAlias = NDArray[np.void]
Codes: TypeAlias = NDArray[np.int8]

NO_ROWS = np.empty((0, 0))


def records(fields: np.dtype[np.void], rows: Sequence[Mapping[str, Any]]) -> Records:
    """One record for each row. A field that the row does not name is zero."""
    made = np.zeros(len(rows), fields)
    for index, row in enumerate(rows):
        for name, value in row.items():
            made[name][index] = value
    return made


def measurements(samples: Samples, units: int) -> Array:
    """V, I_t and v as one array of shape (3, units, n). A kernel checks no index, so the shape is checked here."""
    y = np.array((samples.V, samples.It, samples.v), float, order="C")
    if y.ndim != 3 or y.shape[1] < units or y.shape[2] != len(samples.time):
        raise ValueError(f"V, It and v must have the shape {(units, len(samples.time))}, not {y.shape[1:]}")
    return y


def breakers(samples: Samples, lines: int) -> Array:
    """`samples.trip`, checked likewise. It has no rows where no line has breakers."""
    return _optional("trip", samples.trip, (lines, len(samples.time)))


def compensations(samples: Samples, units: int) -> Array:
    """`samples.compensation`, checked likewise. It has no rows where nothing is subtracted."""
    return _optional("compensation", samples.compensation, (units, len(samples.time)))


def _optional(name: str, given: Array | None, shape: tuple[int, int]) -> Array:
    if given is None:
        return NO_ROWS
    rows = np.array(given, float, order="C")
    if rows.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {rows.shape}")
    return rows
