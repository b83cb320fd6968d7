"""Python expressions as C expressions."""

import ast
import math
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any, NamedTuple, Protocol

from diag.kernels.c.ctype import BOOL, INT, REAL, WORD, CType, SubsetError, c_name, ctype, table_of
from diag.kernels.structs import Word

MATH = dict.fromkeys((math.sqrt, math.log, math.exp, math.pow, math.sin, math.cos), REAL)
MATH |= {math.isnan: BOOL, math.isfinite: BOOL}
# Python's meaning, where C has another: NaN in min and max, and the floor of a negative quotient.
PRELUDE = """static inline real min_real(real a, real b) { return b < a ? b : a; }
static inline real max_real(real a, real b) { return b > a ? b : a; }
static inline int64_t min_int(int64_t a, int64_t b) { return b < a ? b : a; }
static inline int64_t max_int(int64_t a, int64_t b) { return b > a ? b : a; }
static inline int64_t abs_int(int64_t a) { return a < 0 ? -a : a; }
static inline int64_t floor_div(int64_t a, int64_t b) { return a / b - (a % b != 0 && (a < 0) != (b < 0)); }
static inline int64_t floor_mod(int64_t a, int64_t b) { return a - b * floor_div(a, b); }"""
# For each operator its sign and how tightly it binds. Bit operators get brackets all round, as compilers ask.
ATOM, UNARY, BITS, COMPARISON, LOGIC, CHOICE = 9, 8, 4, 3, 2, 1
ARITHMETIC = {ast.Mult: ("*", 7), ast.Div: ("/", 7), ast.Add: ("+", 6), ast.Sub: ("-", 6)}
BITWISE = {ast.LShift: "<<", ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
FLOORED = {ast.FloorDiv: "floor_div", ast.Mod: "floor_mod"}
COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


class Code(NamedTuple):
    """A C expression. A struct is a pointer, or else an object whose address can be taken."""

    text: str
    type: CType
    binding: int = ATOM
    is_pointer: bool = False

    def above(self, binding: int) -> str:
        """The text, in brackets unless it binds more tightly."""
        return self.text if self.binding > binding else f"({self.text})"


class Context(Protocol):
    """What an expression needs of the whole program."""

    def use(self, used: CType) -> CType: ...
    def constant(self, name: str, value: Any) -> Code: ...
    def function(self, function: FunctionType) -> str: ...


def literal(value: Any) -> Code:
    if isinstance(value, bool):
        return Code(str(value).lower(), BOOL)
    if isinstance(value, int):
        return Code(f"UINT64_C({value:#x})", WORD) if value >= 2**63 else Code(str(value), INT, ATOM - (value < 0))
    if not isinstance(value, float):
        raise SubsetError(f"{value!r} is no number")
    text = "NAN" if math.isnan(value) else repr(float(value)).replace("inf", "INFINITY")
    return Code(text, REAL, ATOM - (value < 0))


def converted(code: Code, wanted: CType) -> str:
    """The text of `code` where a value of the type `wanted` belongs."""
    given = code.type
    if wanted.kind == "table" and given.kind == "array" and given.element == wanted.element:
        return f"({wanted.name}){{{code.text}, {given.length}}}"
    if given == wanted:
        return f"&{code.text}" if given.is_reference and not code.is_pointer else code.text
    if (given, wanted) in ((BOOL, INT), (BOOL, REAL), (INT, REAL), (INT, WORD)):
        return code.text
    raise SubsetError(f"a {given.name} stands where a {wanted.name} belongs")


def _widest(*parts: Code) -> CType:
    if any(part.type.kind != "scalar" for part in parts):
        raise SubsetError("an operand is no number")
    return next((wide for wide in (REAL, WORD) if any(part.type == wide for part in parts)), INT)


class Expressions:
    """Translates within one function, whose local variables are `local`."""

    def __init__(self, context: Context, local: dict[str, CType], names: dict[str, Any]) -> None:
        self._context, self._local, self._names = context, local, names

    def __call__(self, node: ast.expr) -> Code:
        translate: Callable[[Any], Code] | None = getattr(self, f"_{type(node).__name__.lower()}", None)
        if translate is None:
            raise SubsetError(f"{ast.unparse(node)} is not in the subset")
        return translate(node)

    def condition(self, node: ast.expr) -> Code:
        if (code := self(node)).type != BOOL:
            raise SubsetError(f"{ast.unparse(node)} is no bool")
        return code

    def length(self, table: Code) -> Code:
        return Code(str(table.type.length) if table.type.kind == "array" else f"{table.text}.length", INT)

    def element(self, table: Code, index: str) -> Code:
        if table.type.element is None:
            raise SubsetError(f"{table.text} is no table")
        return Code(f"{table.text}{'.at' * (table.type.kind == 'table')}[{index}]", table.type.element)

    def _global(self, node: ast.expr) -> Any:
        """The object that a name stands for, perhaps within a module. None if it is a variable."""
        if isinstance(node, ast.Name) and node.id not in self._local:
            if node.id not in self._names:
                raise SubsetError(f"{node.id} is used before it has a value")
            return self._names[node.id]
        if isinstance(node, ast.Attribute) and isinstance(module := self._global(node.value), ModuleType):
            return getattr(module, node.attr)
        return None

    def _constant(self, node: ast.Constant) -> Code:
        return literal(node.value)

    def _name(self, node: ast.Name) -> Code:
        if node.id not in self._local:
            return self._context.constant(node.id, self._global(node))
        return Code(c_name(node.id), self._local[node.id], is_pointer=self._local[node.id].is_reference)

    def _attribute(self, node: ast.Attribute) -> Code:
        if (value := self._global(node)) is not None:
            return self._context.constant(node.attr, value) if node.attr.isupper() else literal(value)
        owner = self(node.value)
        if not owner.type.is_reference or (field := owner.type.fields().get(node.attr)) is None:
            raise SubsetError(f"a {owner.type.name} has no field {node.attr}")
        text = f"{owner.above(UNARY)}{'->' if owner.is_pointer else '.'}{c_name(node.attr)}"
        return Code(text, field, is_pointer=owner.type.kind == "view" and field.is_reference)

    def _subscript(self, node: ast.Subscript) -> Code:
        table, part = self(node.value), node.slice
        if not isinstance(part, ast.Slice):
            return self.element(table, converted(self(part), INT))
        start = self(part.lower) if part.lower else literal(0)
        end = self(part.upper) if part.upper else self.length(table)
        first = self.element(table, start.text)
        sliced = self._context.use(table_of(first.type))
        return Code(f"({sliced.name}){{&{first.text}, {end.above(5)} - {start.above(6)}}}", sliced)

    def _unaryop(self, node: ast.UnaryOp) -> Code:
        if isinstance(node.op, ast.Not):
            return Code(f"!{self.condition(node.operand).above(UNARY)}", BOOL, UNARY)
        operand = self(node.operand)
        if not isinstance(node.op, ast.USub):
            raise SubsetError(f"{ast.unparse(node)} is not in the subset")
        return Code(f"-{operand.above(UNARY)}", _widest(operand), UNARY)

    def _binop(self, node: ast.BinOp) -> Code:
        left, right, kind = self(node.left), self(node.right), type(node.op)
        wide = _widest(left, right)
        if kind in ARITHMETIC:
            sign, binding = ARITHMETIC[kind]
            if kind is ast.Div and wide != REAL:
                left, wide = Code(f"(real){left.above(UNARY)}", REAL, UNARY), REAL
            return Code(f"{left.above(binding - 1)} {sign} {right.above(binding)}", wide, binding)
        if kind in BITWISE and wide != REAL:
            return Code(f"{left.above(UNARY - 1)} {BITWISE[kind]} {right.above(UNARY - 1)}", wide, BITS)
        if kind in FLOORED and wide == INT:
            return Code(f"{FLOORED[kind]}({left.text}, {right.text})", INT)
        raise SubsetError(f"{ast.unparse(node)} is not in the subset")

    def _boolop(self, node: ast.BoolOp) -> Code:
        sign = " && " if isinstance(node.op, ast.And) else " || "
        return Code(sign.join(self.condition(value).above(LOGIC) for value in node.values), BOOL, LOGIC)

    def _compare(self, node: ast.Compare) -> Code:
        operands = [self(operand) for operand in (node.left, *node.comparators)]
        _widest(*operands)
        if any(type(op) not in COMPARISONS for op in node.ops):
            raise SubsetError(f"{ast.unparse(node)} is not in the subset")
        pairs = [
            f"{left.above(BITS)} {COMPARISONS[type(op)]} {right.above(BITS)}"
            for left, op, right in zip(operands, node.ops, operands[1:], strict=False)
        ]
        return Code(" && ".join(pairs), BOOL, COMPARISON if len(pairs) == 1 else LOGIC)

    def _ifexp(self, node: ast.IfExp) -> Code:
        test, yes, no = self.condition(node.test), self(node.body), self(node.orelse)
        both = yes.type if yes.type == no.type else _widest(yes, no)
        first, second = (converted(x, both) if both.is_reference else x.above(CHOICE) for x in (yes, no))
        return Code(f"{test.above(LOGIC)} ? {first} : {second}", both, CHOICE, both.is_reference)

    def _call(self, node: ast.Call) -> Code:
        callee, given = self._global(node.func), [self(argument) for argument in node.args]
        if node.keywords:
            raise SubsetError("arguments are given by position")
        if isinstance(callee, FunctionType):
            *hints, result = map(ctype, callee.__annotations__.values())
            arguments = ", ".join(converted(code, hint) for code, hint in zip(given, hints, strict=True))
            return Code(f"{self._context.function(callee)}({arguments})", result, is_pointer=result.kind == "struct")
        if isinstance(callee, type) and issubclass(callee, tuple):
            view = self._context.use(ctype(callee))
            members = (converted(code, field) for code, field in zip(given, view.fields().values(), strict=True))
            return Code(f"({view.name}){{{', '.join(members)}}}", view)
        return self._built_in(callee, given)

    def _built_in(self, callee: Any, given: list[Code]) -> Code:
        if callee is len:
            return self.length(given[0])
        wide = _widest(*given)
        if callee in MATH:
            call = f"{callee.__name__}({', '.join(code.text for code in given)})"
            return Code(f"{call} != 0", BOOL, COMPARISON) if MATH[callee] == BOOL else Code(call, REAL)
        if callee in (int, float, Word):
            return Code(f"({ctype(callee).name}){given[0].above(UNARY)}", ctype(callee), UNARY)
        if callee is abs:
            return Code(f"{'fabs' if wide == REAL else 'abs_int'}({given[0].text})", wide)
        if callee not in (min, max):
            raise SubsetError(f"{callee} cannot be called")
        text = given[0].text
        for code in given[1:]:
            text = f"{callee.__name__}_{'real' if wide == REAL else 'int'}({text}, {code.text})"
        return Code(text, wide)
