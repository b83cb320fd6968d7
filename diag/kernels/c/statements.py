"""The body of a kernel as C statements."""

import ast
import builtins
from collections.abc import Callable
from types import FunctionType
from typing import Any

from diag.kernels.c.ctype import INT, VOID, CType, SubsetError, c_name, ctype, table_of
from diag.kernels.c.expressions import COMPARISON, Code, Context, Expressions, converted, literal

INDENT = "    "


class Body:
    """Translates one function. Its variables are declared at the top, as their scope in Python is the function."""

    def __init__(self, context: Context, function: FunctionType) -> None:
        self._context, self._function = context, function
        *arguments, (_, self._result) = ((name, context.use(ctype(x))) for name, x in function.__annotations__.items())
        self.arguments: dict[str, CType] = dict(arguments)
        self._local, self._views = dict(arguments), dict[str, CType]()
        self._code = Expressions(context, self._local, vars(builtins) | function.__globals__)
        self._temporaries = 0

    def lines(self, definition: ast.FunctionDef) -> list[str]:
        body = self._block(definition.body[ast.get_docstring(definition) is not None :])
        local = [kind.variable(c_name(name)) for name, kind in self._local.items() if name not in self.arguments]
        local += [f"{kind.name} {name}_view" for name, kind in self._views.items()]
        return [*(f"{INDENT}{declaration};" for declaration in local), *body]

    def _block(self, statements: list[ast.stmt]) -> list[str]:
        lines = []
        for statement in statements:
            translate: Callable[[Any], list[str]] | None = getattr(self, f"_{type(statement).__name__.lower()}", None)
            try:
                if translate is None:
                    raise SubsetError(f"{type(statement).__name__} is not in the subset")
                lines += [INDENT + line for line in translate(statement)]
            except ValueError as error:
                raise SubsetError(f"{self._place(statement)}: {error}") from None
            except SubsetError as error:
                is_placed = ".py:" in str(error)
                raise (error if is_placed else SubsetError(f"{self._place(statement)}: {error}")) from None
        return lines

    def _place(self, statement: ast.stmt) -> str:
        return f"{self._function.__code__.co_filename}:{statement.lineno}"

    def _temporary(self, value: Code) -> tuple[str, Code]:
        """A statement that keeps the value, and the variable that has it."""
        self._temporaries += 1
        variable = ast.Name(f"kept_{self._temporaries}")
        return self._store(variable, value), self._code(variable)

    def _store(self, target: ast.expr, value: Code) -> str:
        if isinstance(target, ast.Name) and target.id not in self._local:
            element = value.type.element
            self._local[target.id] = self._context.use(table_of(element) if element else value.type)
        place = self._code(target)
        if isinstance(target, ast.Name) and value.type.kind == "view" and not value.is_pointer:
            self._views[target.id] = value.type
            return f"{target.id}_view = {value.text}; {place.text} = &{target.id}_view;"
        if place.type.kind == "struct" and not isinstance(target, ast.Name):  # The struct itself is copied.
            converted(value, place.type)
            return f"{place.text} = {'*' * value.is_pointer}{value.text};"
        return f"{place.text} = {converted(value, place.type)};"

    def _assign(self, node: ast.Assign) -> list[str]:
        first = node.targets[0]
        if not isinstance(first, ast.Tuple):
            lines = [self._store(first, self._code(node.value))]
            return lines + [self._store(target, self._code(first)) for target in node.targets[1:]]
        if not isinstance(node.value, ast.Tuple):
            raise SubsetError("only a tuple can be unpacked")
        values = [self._code(value) for value in node.value.elts]
        if not _reads_earlier_targets(first.elts, node.value.elts):
            return [self._store(target, value) for target, value in zip(first.elts, values, strict=True)]
        kept = [self._temporary(value) for value in values]
        stores = [self._store(target, variable) for target, (_, variable) in zip(first.elts, kept, strict=True)]
        return [line for line, _ in kept] + stores

    def _augassign(self, node: ast.AugAssign) -> list[str]:
        value = self._code(ast.BinOp(node.target, node.op, node.value))
        place, sign = self._code(node.target), {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}.get(type(node.op))
        if sign is None or value.type != place.type:
            return [self._store(node.target, value)]
        return [f"{place.text} {sign}= {self._code(node.value).text};"]

    def _expr(self, node: ast.Expr) -> list[str]:
        return [f"{self._code(node.value).text};"]

    def _return(self, node: ast.Return) -> list[str]:
        if (node.value is None) != (self._result == VOID):
            raise SubsetError("the result does not fit the annotation")
        if node.value is None:
            return ["return;"]
        value = self._code(node.value)
        if value.type == self._result and value.type.kind == "view":  # It is returned as a copy.
            return [f"return {'*' * value.is_pointer}{value.text};"]
        return [f"return {converted(value, self._result)};"]

    def _break(self, node: ast.Break) -> list[str]:
        return ["break;"]

    def _continue(self, node: ast.Continue) -> list[str]:
        return ["continue;"]

    def _if(self, node: ast.If) -> list[str]:
        lines = [f"if ({self._code.condition(node.test).text}) {{", *self._block(node.body)]
        if len(node.orelse) == 1 and isinstance(node.orelse[0], ast.If):
            first, *rest = self._if(node.orelse[0])
            return [*lines, f"}} else {first}", *rest]
        return [*lines, *(["} else {", *self._block(node.orelse)] if node.orelse else []), "}"]

    def _while(self, node: ast.While) -> list[str]:
        return [f"while ({self._code.condition(node.test).text}) {{", *self._loop_body(node), "}"]

    def _loop_body(self, node: ast.For | ast.While) -> list[str]:
        if node.orelse:
            raise SubsetError("a loop has no else")
        return self._block(node.body)

    def _for(self, node: ast.For) -> list[str]:
        over, target = node.iter, node.target
        name = over.func.id if isinstance(over, ast.Call) and isinstance(over.func, ast.Name) else None
        if isinstance(over, ast.Call) and name == "range":
            return self._range(node, over.args)
        if isinstance(over, ast.Call) and name == "enumerate" and isinstance(target, ast.Tuple):
            over, (counter, target) = over.args[0], target.elts
        else:
            counter = ast.Name(f"{ast.unparse(target)}_number")
        before, table = [], self._code(over)
        if not isinstance(over, ast.Name | ast.Attribute):
            line, table = self._temporary(table)
            before.append(line)
        start, index = self._store(counter, literal(0)), self._code(counter).text
        take = self._store(target, self._code.element(table, index))
        head = f"for ({start} {index} < {self._code.length(table).text}; {index}++) {{"
        return [*before, head, INDENT + take, *self._loop_body(node), "}"]

    def _range(self, node: ast.For, arguments: list[ast.expr]) -> list[str]:
        """The end is worked out once. The counter must not be changed in the loop, or be read after it."""
        first, end, *step = map(self._code, [ast.Constant(0), *arguments] if len(arguments) == 1 else arguments)
        before = []
        if not end.text.replace(".length", "").replace("-", "").isalnum():
            line, end = self._temporary(end)
            before.append(line)
        converted(end, INT)
        start, index = self._store(node.target, first), self._code(node.target).text
        sign, advance = ">" if step and step[0].text[0] == "-" else "<", f" += {step[0].text}" if step else "++"
        head = f"for ({start} {index} {sign} {end.above(COMPARISON)}; {index}{advance}) {{"
        return [*before, head, *self._loop_body(node), "}"]


def _reads_earlier_targets(targets: list[ast.expr], values: list[ast.expr]) -> bool:
    """Whether `a, b = x, y` may differ from `a = x; b = y`. A call can read any field, and so can an alias."""
    for k, target in enumerate(targets):
        for node in (node for value in values[k + 1 :] for node in ast.walk(value)):
            if isinstance(target, ast.Name):
                is_read = isinstance(node, ast.Name) and node.id == target.id
            elif isinstance(target, ast.Attribute):
                is_read = isinstance(node, ast.Call) or (isinstance(node, ast.Attribute) and node.attr == target.attr)
            else:
                is_read = isinstance(node, ast.Call | ast.Subscript)
            if is_read:
                return True
    return False
