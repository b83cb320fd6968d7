"""An FMU's Boolean, integer and 32-bit variables, made to look like 64-bit reals.

FMI has a pair of functions for each type, and FMI 2 numbers the variables of each type apart. So each such variable
gets a value reference that no real has, and a call that holds one is split by type. That runs in Python, and is slower.
"""

import ctypes
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any, TypeAlias

from fmpy.fmi1 import FMICallException
from fmpy.model_description import ModelVariable

REALS = ("Real", "Float64")
OTHER_NUMBERS = ("Float32", "Boolean", "Integer", *(f"{u}Int{bits}" for u in ("", "U") for bits in (8, 16, 32, 64)))
ERROR = 3
# The type and the FMU's own value reference, by the reference that stands for them.
Aliases: TypeAlias = dict[int, tuple[str, int]]
# FMI 3 passes the number of values too, which a C function may ignore.
_TRANSFER = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(ctypes.c_uint32), ctypes.c_size_t, ctypes.POINTER(ctypes.c_double)
)


def give_aliases(variables: Sequence[ModelVariable]) -> Aliases:
    """Change the value reference of each scalar number that is no 64-bit real."""
    taken = {variable.valueReference for variable in variables}
    free = (reference for reference in count(2**32 - 2, -1) if reference not in taken)
    aliases = {}
    for variable in (x for x in variables if x.type in OTHER_NUMBERS and not x.dimensions):
        aliases[alias := next(free)] = variable.type, variable.valueReference
        variable.valueReference = alias
    return aliases


class Numbers:
    """Sets and gets numbers of any type through FMPy's `fmu`. `addresses` are those of C functions that do the same."""

    def __init__(self, fmu: Any, version: int, aliases: Aliases) -> None:
        self._fmu, self._real, self._aliases = fmu, REALS[version - 2], aliases
        self._callbacks = [_TRANSFER(_with_status(function)) for function in (self._set_from, self._get_into)]
        self.addresses = [ctypes.cast(function, ctypes.c_void_p).value or 0 for function in self._callbacks]

    def any_alias(self, references: Iterable[int]) -> bool:
        return not self._aliases.keys().isdisjoint(references)

    def set(self, references: Sequence[int], values: Sequence[float]) -> None:
        for kind, (places, own) in self._by_type(references).items():
            getattr(self._fmu, f"set{kind}")(own, [_as_type(values[k], kind) for k in places])

    def get(self, references: Sequence[int]) -> list[float]:
        values = [0.0] * len(references)
        for kind, (places, own) in self._by_type(references).items():
            for k, value in zip(places, getattr(self._fmu, f"get{kind}")(own), strict=True):
                values[k] = float(bool(value) if kind == "Boolean" else value)
        return values

    def _by_type(self, references: Sequence[int]) -> dict[str, tuple[list[int], list[int]]]:
        groups: dict[str, tuple[list[int], list[int]]] = {}
        for k, reference in enumerate(references):
            kind, own = self._aliases.get(reference, (self._real, reference))
            places, owns = groups.setdefault(kind, ([], []))
            places.append(k)
            owns.append(own)
        return groups

    def _set_from(self, references: list[int], values: Any) -> None:
        self.set(references, values[: len(references)])

    def _get_into(self, references: list[int], values: Any) -> None:
        for k, value in enumerate(self.get(references)):
            values[k] = value


def _as_type(value: float, kind: str) -> float:
    if kind == "Boolean":
        return abs(value) >= 0.5
    return round(value) if "Int" in kind else value


def _with_status(transfer: Callable[[list[int], Any], None]) -> Callable[[int, Any, int, Any], int]:
    def function(instance: int, references: Any, n: int, values: Any) -> int:
        try:
            transfer(references[:n], values)
        except Exception as error:  # It cannot pass through the compiled loop.
            return int(error.status) if isinstance(error, FMICallException) else ERROR
        return 0

    return function
