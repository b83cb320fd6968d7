"""Work out what is constant when an FMU is built, so that a buck pays nothing for the terms of a boost."""

import operator
from collections.abc import Callable, Collection
from dataclasses import replace

from cosim.builders.embedded.flatten import Flat
from cosim.builders.expression import Expression, Formula, number, operands, substitute, value_of

ARITHMETIC: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "neg": operator.neg,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "min": min,
    "max": max,
    "abs": abs,
}


def folded(flat: Flat, free: Collection[str]) -> Flat:
    """The same equations, with numbers for the variables that are bound to constants and are not `free`."""
    constants: dict[str, Expression] = {}

    def fold(formula: Formula) -> Formula:
        return Formula.of(
            simplified(substitute(formula.form, lambda k: constants.get(formula.names[k], formula.names[k])))
        )

    bindings, found = flat.bindings, True
    while found:
        bindings = {name: fold(formula) for name, formula in bindings.items()}
        new = {name: f.form for name, f in bindings.items() if name not in free and value_of(f.form) is not None}
        found, constants = len(new) > len(constants), new
    return replace(
        flat,
        equations=list(map(fold, flat.equations)),
        initial=list(map(fold, flat.initial)),
        bindings=bindings,
        updates={name: fold(formula) for name, formula in flat.updates.items()},
        starts={name: fold(formula) for name, formula in flat.starts.items()},
    )


def simplified(expression: Expression) -> Expression:
    """Without operations on numbers alone, and without terms that are zero and factors that are one."""
    terms = [simplified(term) for term in operands(expression)]
    if not terms or not isinstance(expression, tuple):
        return expression
    name, values = expression[0], [value_of(term) for term in terms]
    if name in ARITHMETIC and None not in values:
        return number(ARITHMETIC[name](*values))
    match name, values:
        case "if", [float(condition), _, _]:
            return terms[1] if condition else terms[2]
        case ("*" | "and", [0, _] | [_, 0]) | ("/", [0, _]):
            return number(0)
        case "or", [1, _] | [_, 1]:
            return number(1)
        case ("+" | "-" | "or", [_, 0]) | ("*" | "/" | "and", [_, 1]):
            return terms[0]
        case ("+" | "or", [0, _]) | ("*" | "and", [1, _]):
            return terms[1]
        case ("-", [0, _]) | ("*", [-1, _]):
            return ("neg", terms[1])
    return (name, *terms)
