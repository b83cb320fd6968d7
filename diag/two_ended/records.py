"""Running state lives in structured arrays. A kernel hands one record of them to a short function at no cost."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])
Indices: TypeAlias = NDArray[np.int64]
Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any


def record_type(floats: str, integers: str = "", **arrays: int | tuple[int, ...]) -> np.dtype[np.void]:
    """A structured type with the fields named in `floats` and `integers`, and arrays of floats of the given shapes."""
    fields: list[tuple[Any, ...]] = [(name, "f8") for name in floats.split()]
    fields += [(name, "i8") for name in integers.split()]
    return np.dtype(fields + [(name, "f8", shape) for name, shape in arrays.items()])


def inner(function: F) -> F:
    """A function that only kernels of its own file call. It is cached with them.

    Without an entry from Python or C, and without reference counts, it compiles sooner.
    """
    lean: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", **lean)(function))
