"""Expressions as nested tuples.

A variable is its name, a number is `("number", text)`, and anything else is `(operator, *operands)`.
A *form* has slots (integers) in place of names. All units share a few forms, so work on a form is done once.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

Expression: TypeAlias = str | int | tuple[Any, ...]


class Formula(NamedTuple):
    """A form, and the variable in each of its slots."""

    form: Expression
    names: tuple[str, ...]

    @classmethod
    def of(cls, expression: Expression) -> "Formula":
        slots = {name: k for k, name in enumerate(dict.fromkeys(leaves(expression)))}
        return cls(substitute(expression, slots.__getitem__), tuple(slots))

    def renamed(self, rename: Callable[[str], str]) -> "Formula":
        return Formula(self.form, tuple(map(rename, self.names)))


def number(value: float) -> Expression:
    return ("number", repr(float(value)))


def operands(expression: Expression) -> tuple[Expression, ...]:
    return expression[1:] if isinstance(expression, tuple) and expression[0] != "number" else ()


def leaves(expression: Expression) -> Iterator[Any]:
    """Each use of a name or slot, from left to right."""
    if not isinstance(expression, tuple):
        yield expression
    for operand in operands(expression):
        yield from leaves(operand)


def substitute(expression: Expression, replace: Callable[[Any], Expression]) -> Expression:
    """The expression with `replace` applied to each name or slot."""
    if not isinstance(expression, tuple):
        return replace(expression)
    if expression[0] == "number":
        return expression
    return (expression[0], *(substitute(operand, replace) for operand in expression[1:]))


def value_of(expression: Expression) -> float | None:
    """None unless the expression is a number."""
    return float(expression[1]) if isinstance(expression, tuple) and expression[0] == "number" else None


def balanced(operator: str, terms: list[Expression]) -> Expression:
    """The sum, or the maximum, of `terms` as a shallow tree. It is zero without terms."""
    if len(terms) <= 1:
        return terms[0] if terms else number(0)
    half = (len(terms) + 1) // 2
    return (operator, balanced(operator, terms[:half]), balanced(operator, terms[half:]))
