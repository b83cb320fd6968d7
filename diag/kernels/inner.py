"""Compiled functions without reference counts, which would cost a third of the time in a loop over small slices."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from diag.kernels.jit import kernel

F = TypeVar("F", bound=Callable[..., Any])


def lean_kernel(function: F) -> F:
    """A `kernel` that cannot make an array."""
    compiled: Any = kernel(function)
    compiled.targetoptions["_nrt"] = False
    return cast(F, compiled)


def inner(function: F) -> F:
    """Compile `function` as a part of each kernel that calls it. It cannot make an array."""
    return _compiled(function, forceinline=False)


def inlined(function: F) -> F:
    """The same for one that is copied into its caller, as it does little beside passing its arguments."""
    return _compiled(function, forceinline=True)


def _compiled(function: F, forceinline: bool) -> F:
    lean: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "no_rewrites": True}
    lean["fastmath"] = {"arcp", "contract", "nsz"}  # NaN keeps its meaning.
    compiled: Any = numba.njit(error_model="numpy", pipeline_class=_Part, forceinline=forceinline, **lean)(function)
    template = compiled.get_call_template
    # Numba would compile it anew for each constant that it is called with.
    compiled.get_call_template = lambda args, keywords: template(tuple(map(numba.types.unliteral, args)), keywords)
    return cast(F, compiled)


class _Part(Compiler):
    """Stops at LLVM's code. Numba would optimise it and make machine code again with each caller above."""

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _Unfinished(state.targetctx.codegen(), func.__qualname__)
        # Numba finds a function by its entry point, which must be a built-in one of its own. It is never called.
        with _no_collection():
            result = super().compile_extra(func)._replace(entry_point=[func].count)
        state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class _Unfinished(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects that stay alive, and the garbage collector would keep visiting them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
