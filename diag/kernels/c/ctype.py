"""The types of the subset, and their declarations in C."""

from dataclasses import dataclass
from typing import Annotated, Any, get_args, get_origin

from diag.kernels.structs import Struct, Table, Word

_KEYWORDS = """auto case char const default do double enum extern far float goto inline int long near real register
restrict short signed sizeof static struct switch typedef union unsigned void volatile"""
KEYWORDS = frozenset(_KEYWORDS.split())


class SubsetError(TypeError):
    """A kernel uses something that cannot become C."""


@dataclass(frozen=True)
class CType:
    """`kind` is "scalar", "struct", "view", "table", or "array" for a field of so many elements."""

    kind: str
    name: str
    source: Any = None
    element: "CType | None" = None
    length: int = 0

    @property
    def is_reference(self) -> bool:
        return self.kind in ("struct", "view")

    def variable(self, name: str) -> str:
        """The declaration of an argument or a local variable."""
        return f"{'const ' * (self.kind == 'view')}{self.name} {'*' * self.is_reference}{name}"

    def fields(self) -> dict[str, "CType"]:
        return {name: ctype(hint) for name, hint in self.source.__annotations__.items()}


REAL, INT, BOOL, WORD, VOID = (CType("scalar", name) for name in ("real", "int64_t", "bool", "uint64_t", "void"))
SCALARS = {float: REAL, int: INT, bool: BOOL, Word: WORD, None: VOID}


def ctype(hint: Any) -> CType:
    """From an annotation."""
    if get_origin(hint) is Annotated:
        table, length = get_args(hint)
        element = ctype(get_args(table)[0])
        return CType("array", element.name, element=element, length=length)
    if get_origin(hint) is Table:
        return table_of(ctype(get_args(hint)[0]))
    if hint in SCALARS:
        return SCALARS[hint]
    if isinstance(hint, type) and issubclass(hint, Struct | tuple):
        return CType("struct" if issubclass(hint, Struct) else "view", hint.__name__, hint)
    raise SubsetError(f"{hint} is no type of the subset")


def table_of(element: CType) -> CType:
    return CType("table", f"{element.name.removesuffix('_t')}_table", element=element)


def c_name(name: str) -> str:
    return f"{name}_" if name in KEYWORDS else name


def comment(text: str | None, indent: str = "") -> list[str]:
    """A docstring as the lines of a C comment."""
    lines = (text or "").replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").splitlines()
    if len(lines) < 2:
        return [f"{indent}/* {line} */" for line in lines]
    return [f"{indent}/* {lines[0]}", *(f"{indent} * {line}".rstrip() for line in lines[1:]), f"{indent} */"]


class Declarations:
    """The typedefs of all types that are used, each after those that it needs."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._known: dict[str, CType] = {}

    def use(self, used: CType) -> CType:
        if used.element is not None:
            self.use(used.element)
        if used.kind in ("scalar", "array") or self._known.get(used.name) == used:
            return used
        if used.name in self._known:
            raise SubsetError(f"two types have the name {used.name}")
        self._known[used.name] = used
        if used.element is not None:
            self.lines += [f"typedef struct {{ {used.element.name} *at; int64_t length; }} {used.name};", ""]
            return used
        members = [self._member(used, c_name(name), self.use(field)) for name, field in used.fields().items()]
        self.lines += [*comment(used.source.__doc__), "typedef struct {", *members, f"}} {used.name};", ""]
        return used

    @staticmethod
    def _member(owner: CType, name: str, field: CType) -> str:
        if owner.kind == "view":
            return f"    {field.variable(name)};"
        return f"    {field.name} {name}{f'[{field.length}]' * (field.kind == 'array')};"
