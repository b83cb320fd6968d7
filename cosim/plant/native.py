"""Calling a C function by its address from a compiled kernel. Unlike a ctypes object, an address can be cached."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

# An FMI status above this one (discard, error, fatal) ends a run.
WARNING = 1
DISCARD, FATAL = 2, 4


def _call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """`call(address, (a, b, ...))` returns the function's `int`. Pointers are passed as 64-bit integers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [builder.extract_value(values[1], k) for k in range(len(arguments))]
        function = ir.FunctionType(ir.IntType(32), [operand.type for operand in operands])
        return builder.call(builder.inttoptr(values[0], ir.PointerType(function)), operands)

    return types.int32(address, arguments), generate


def _doubles_at(typing_context: Any, address: Any) -> Any:
    """`doubles_at(address)` is a pointer, for `numba.carray`."""
    pointer = types.CPointer(types.float64)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(pointer))

    return pointer(address), generate


call: Any = intrinsic(_call)
doubles_at: Any = intrinsic(_doubles_at)
