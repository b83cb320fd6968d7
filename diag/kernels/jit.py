"""Compiled kernels, cached on disk under a hash of all that they read."""

import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])
# The kernels for whose code no folder can be written. Every process compiles them.
UNCACHED: list[str] = []


def kernel(function: F) -> F:
    """Compile `function` on first use. Division by zero gives inf or NaN, as in NumPy.

    Other threads run meanwhile: the other half of the loop, or one that ends an FMU that hangs.
    Numba keeps the code beside the source, or in the user's cache folder where that is read-only.
    """
    compiled: Any = numba.njit(error_model="numpy", nogil=True)(function)
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:
        UNCACHED.append(function.__name__)
    return cast(F, compiled)


class _Cache(FunctionCache):
    """Numba's own key has the kernel's file alone, although it compiles in constants and kernels of other files.

    This file counts too, as it sets the compiler's options.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """A file that is cut short or damaged fails in any way. Its kernel is compiled again."""
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """A full disk costs only the time to compile again."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        read = [_text(__file__), *_inputs(cast(FunctionType, self._py_func), set()), *_fields(sig)]
        return (*super()._index_key(sig, codegen), hashlib.sha256("\0".join(read).encode()).hexdigest())


def _inputs(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    """The function's source file, the value of each global that it names, and the same of each function among them."""
    if function in seen:
        return
    seen.add(function)
    yield _text(function.__code__.co_filename)
    names = sorted(set(_names(function.__code__)))
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        if module.__name__.partition(".")[0] not in ("math", "numpy", "numba"):
            values += [vars(module)[name] for name in names if name in vars(module)]
    for value in values:
        body = getattr(value, "py_func", None) or getattr(value, "_defn", None) or value  # A kernel, or an intrinsic.
        if isinstance(body, FunctionType):
            yield from _inputs(body, seen)
        elif not isinstance(value, ModuleType):
            yield _constant(value)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _constant(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    if inspect.isclass(value):  # A named tuple, or an enumeration.
        return f"{value.__qualname__} {getattr(value, '_fields', '')} {getattr(value, '__members__', '')}"
    return repr(value) if isinstance(value, int | float | str | tuple | np.generic | np.dtype) else type(value).__name__


def _fields(types: Iterable[Any]) -> Iterator[str]:
    """The fields of the named tuples among the arguments. Numba's key lacks their order."""
    for argument in types:
        if hasattr(argument, "instance_class") and hasattr(argument, "types"):
            yield repr(argument.fields)
            yield from _fields(argument.types)


@cache
def _text(file: str) -> str:
    try:
        return Path(file).read_text(encoding="utf-8")
    except OSError:
        return file
