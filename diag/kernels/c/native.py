"""Calling a kernel from Python: compiled, or with DCMG_INTERPRET=1 in the interpreter."""

import ctypes
import os
from collections.abc import Callable
from functools import cache
from typing import Any, cast

import numpy as np

from diag.kernels.c.ctype import INT, ctype
from diag.kernels.c.library import load
from diag.kernels.c.program import Program
from diag.kernels.structs import fields

EXPORT = """#ifdef _WIN32
__declspec(dllexport)
#endif
"""


class Call:
    """A kernel `function(view, *tables, *ints) -> int`, bound to its first argument: a named tuple of tables.

    Every table is a NumPy array in one piece. The tables of the view must stay where they are.
    """

    def __init__(self, function: Callable[..., int], view: tuple[Any, ...]) -> None:
        self._function, self._view = function, view
        self._is_interpreted = os.environ.get("DCMG_INTERPRET") == "1"
        self._tables = np.array([(table.ctypes.data, table.size) for table in view], np.int64)
        self._address = self._tables.ctypes.data

    def bind(self, *tables: np.ndarray) -> Callable[..., int]:
        """The function of the ints that are left. It keeps the `tables` alive."""
        if self._is_interpreted:
            view = type(self._view)(*map(fields, self._view))

            def interpreted(*ints: int) -> int:
                with np.errstate(all="ignore"):
                    return self._function(view, *(table.reshape(-1) for table in tables), *ints)

            return interpreted
        compiled, arguments = _compiled(self._function), [x for t in tables for x in (t.ctypes.data, t.size)]
        return lambda *ints, alive=(self, tables): compiled(self._address, *arguments, *ints)


@cache
def _compiled(function: Any) -> Callable[..., int]:
    program = Program()
    name = program.function(function)
    view, *others, _ = map(ctype, function.__annotations__.values())
    declared, passed, types = [view.variable("view")], ["view"], cast(list[Any], [ctypes.c_void_p])
    for k, kind in enumerate(others):
        is_table = kind.kind == "table"
        declared.append(f"void *at_{k}, int64_t length_{k}" if is_table else INT.variable(f"int_{k}"))
        passed.append(f"({kind.name}){{at_{k}, length_{k}}}" if is_table else f"int_{k}")
        types += [*[ctypes.c_void_p] * is_table, ctypes.c_int64]
    entry = f"{EXPORT}int64_t entry({', '.join(declared)}) {{ return {name}({', '.join(passed)}); }}\n"
    compiled = load(program.text() + entry).entry
    compiled.argtypes, compiled.restype = types, ctypes.c_int64
    return compiled
