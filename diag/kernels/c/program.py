"""A kernel and all that it calls, as one file of C."""

import ast
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

from diag.kernels.c.ctype import REAL, CType, Declarations, SubsetError, c_name, comment, ctype
from diag.kernels.c.expressions import PRELUDE, Code, literal
from diag.kernels.c.statements import Body

HEAD = """#include <math.h>
#include <stdbool.h>
#include <stdint.h>

typedef double real;
"""


class Program:
    """Collects the types, constants and functions that some kernels need. All functions are static."""

    def __init__(self) -> None:
        self._types = Declarations()
        self._constants: dict[str, str] = {}
        self._names: dict[FunctionType, str] = {}
        self._functions: list[str] = []

    def use(self, used: CType) -> CType:
        return self._types.use(used)

    def constant(self, name: str, value: Any) -> Code:
        if isinstance(value, tuple):
            code = Code(name, CType("array", REAL.name, element=REAL, length=len(value)))
            text = f"static const real {name}[] = {{{', '.join(literal(float(x)).text for x in value)}}};"
        else:
            code, text = Code(name, literal(value).type), f"#define {name} {literal(value).above(8)}"
        if self._constants.setdefault(name, text) != text:
            raise SubsetError(f"two constants have the name {name}")
        return code

    def function(self, function: FunctionType) -> str:
        """Its name in C. It is translated after the functions that it calls."""
        if function not in self._names:
            name = f"{function.__module__.rpartition('.')[2]}_{function.__name__.lstrip('_')}"
            if name in self._names.values():
                raise SubsetError(f"two kernels have the name {name}")
            self._names[function] = name
            definition, body = _definitions(function.__code__.co_filename)[function.__name__], Body(self, function)
            arguments = ", ".join(kind.variable(c_name(key)) for key, kind in body.arguments.items()) or "void"
            result = ctype(function.__annotations__["return"])
            head = f"{result.name} {'*' * (result.kind == 'struct')}{name}({arguments})"
            lines = body.lines(definition)
            self._functions += [*comment(ast.get_docstring(definition)), f"static {head}", "{", *lines, "}", ""]
        return self._names[function]

    def text(self) -> str:
        return "\n".join([HEAD, *self._constants.values(), "", *self._types.lines, PRELUDE, "", *self._functions])


@cache
def _definitions(file: str) -> dict[str, ast.FunctionDef]:
    module = ast.parse(Path(file).read_text(encoding="utf-8"))
    return {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}
