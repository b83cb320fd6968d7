"""The front end's expressions and statements as formulas. Functions are inlined, and algorithms run symbolically."""

from collections.abc import Callable
from typing import Any, TypeAlias

from cosim.builders.embedded.operators import FUNCTIONS, OPERATORS, refusal
from cosim.builders.expression import Expression, number

# A piece of rumoca's flat tree: a dict with one key, its kind.
Syntax: TypeAlias = dict[str, Any]
# The value so far of each variable that statements have assigned.
Scope: TypeAlias = dict[str, Expression]
DEEPEST_CALL = 20


class Translator:
    """`functions` are those of the flat tree. `clock(start, period)` gives the variable in which a `sample` ticks."""

    def __init__(self, functions: Syntax, clock: Callable[[Expression, Expression], str]) -> None:
        self._functions, self._clock, self._depth = functions, clock, 0

    def expression(self, node: Syntax, scope: Scope | None = None) -> Expression:
        """A relation is evaluated at each stage of the solver, as within noEvent()."""
        scope = scope or {}
        ((kind, body),) = node.items()
        if kind == "VarRef" and not body.get("subscripts"):
            return scope.get(body["name"]["name"], body["name"]["name"])
        if kind == "Literal" and "String" not in body["value"]:
            return number(*body["value"].values())
        if kind == "BuiltinCall":
            return self._builtin(body["function"].lower(), body.get("args", []), scope)
        if kind == "FunctionCall":
            return self._inline(body["name"]["name"], [self.expression(argument, scope) for argument in body["args"]])
        if kind == "If":
            result = self.expression(body["else_branch"], scope)
            for condition, value in reversed(body["branches"]):
                result = ("if", self.expression(condition, scope), self.expression(value, scope), result)
            return result
        if kind == "Unary" and body["op"] == "Plus":
            return self.expression(body["rhs"], scope)
        if kind not in ("Binary", "Unary") or body["op"] not in OPERATORS:
            raise refusal(
                "arrays" if kind in ("VarRef", "Array", "Index") else f"the expression {body.get('op', kind)}"
            )
        return (OPERATORS[body["op"]], *(self.expression(body[side], scope) for side in ("lhs", "rhs") if side in body))

    def condition(self, node: Syntax) -> Expression:
        """Of a `when`: `sample`, `change`, `initial` or a list of them, which hold for an instant only."""
        if elements := node.get("Array", {}).get("elements"):
            result, *others = map(self.condition, elements)
            for other in others:
                result = ("or", result, other)
            return result
        call = node.get("BuiltinCall", {})
        match call.get("function"), [self.expression(argument) for argument in call.get("args", ())]:
            case "Sample", [start, period]:
                return self._clock(start, period)
            case "Change", [str(name)]:
                return ("!=", name, f"{name}'pre")
            case "Initial", []:
                return number(0)
        raise refusal("a when condition other than sample(start, period), change(x) and initial()")

    def run(self, statements: list[Syntax], scope: Scope) -> Scope:
        """The scope after these statements."""
        scope = dict(scope)
        for statement in statements:
            ((kind, body),) = statement.items() if isinstance(statement, dict) else ((statement, {}),)
            if kind == "Assignment":
                scope[assigned_name(body)] = self.expression(body["value"], scope)
            elif kind == "If":
                result = self.run(body.get("else_block") or [], scope)
                for block in reversed(body["cond_blocks"]):
                    result = either(self.expression(block["cond"], scope), self.run(block["stmts"], scope), result)
                scope = result
            elif kind == "When":
                result = scope
                for block in reversed(body["blocks"]):
                    result = either(self.condition(block["cond"]), self.run(block["stmts"], scope), result)
                scope = result
            else:
                raise refusal(f"the statement {kind.lower()}")
        return scope

    def _builtin(self, function: str, nodes: list[Syntax], scope: Scope) -> Expression:
        if function == "pre" and "VarRef" in nodes[0]:
            return f"{nodes[0]['VarRef']['name']['name']}'pre"
        arguments = [self.expression(node, scope) for node in nodes]
        match function, arguments:
            case ("noevent", [value]) | ("smooth", [_, value]) | ("homotopy", [value, _]):
                return value
            case "der", [str(name)]:
                return f"{name}'der"
        if function not in FUNCTIONS or (function in ("min", "max") and len(arguments) != 2):
            raise refusal(f"the function {function}")
        return (function, *arguments)

    def _inline(self, name: str, arguments: list[Expression]) -> Expression:
        function = self._functions.get(name)
        if function and function.get("external") and (plain := name.rpartition(".")[2]) in FUNCTIONS:
            return (plain, *arguments)
        if not function or function.get("external") or not function.get("outputs") or self._depth > DEEPEST_CALL:
            raise refusal(f"the function {name}, which is external, recursive or without a result")
        scope: Scope = {x["name"]: value for x, value in zip(function["inputs"], arguments, strict=True)}
        self._depth += 1
        for variable in (*function["outputs"], *(function.get("locals") or ())):
            scope[variable["name"]] = (
                self.expression(variable["default"], scope) if variable.get("default") else number(0)
            )
        result = self.run(function["body"], scope)[function["outputs"][0]["name"]]
        self._depth -= 1
        return result


def assigned_name(assignment: Syntax) -> str:
    return ".".join(part["ident"] for part in assignment["comp"]["parts"])


def either(condition: Expression, taken: Scope, other: Scope) -> Scope:
    """The scope after two branches. Both have the same variables."""
    return {
        name: value if value == other[name] else ("if", condition, value, other[name]) for name, value in taken.items()
    }
