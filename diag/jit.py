"""Compiled kernels, cached on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])
# The kernels for whose code no folder can be written. Every process compiles them.
UNCACHED: list[str] = []


def kernel(function: F) -> F:
    """Compile `function` on first use. Division by zero gives inf or NaN, as in NumPy.

    Numba keeps the code beside the source, or in the user's cache folder where that is read-only.
    It notices a change in this function's own file only, so a kernel calls kernels of its own file.
    """
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        UNCACHED.append(function.__name__)
        return cast(F, numba.njit(error_model="numpy")(function))
