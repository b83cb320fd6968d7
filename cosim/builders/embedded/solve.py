"""From equations to assignments: match, sort, solve, and remove aliases."""

from collections import defaultdict, deque
from collections.abc import Iterable
from functools import cache
from typing import TypeAlias

from cosim.builders.embedded.operators import refusal
from cosim.builders.expression import Expression, Formula, leaves, number, operands
from cosim.errors import PlantError

# Each variable's formula, in an order in which they can be evaluated.
Assignments: TypeAlias = dict[str, Formula]


def solve(
    equations: list[Formula], bindings: Assignments, known: set[str], fallbacks: Assignments | None = None
) -> Assignments:
    """Solve for every variable that is not `known`. `fallbacks` serve for those that the equations leave open.

    Without algebraic loops there is always an equation with just one unknown left, which matches and sorts at once.
    """
    solved, stuck = _match(equations, bindings, known)
    if fallbacks and (needed := {name: formula for name, formula in fallbacks.items() if name not in solved}):
        solved, stuck = _match(equations, bindings | needed, known)
    if stuck:
        own = [name for name in stuck if ".controller." in name] or stuck
        raise refusal(f"algebraic loops, or an equation is missing: {', '.join(own[:8])}")
    return solved


def _match(equations: list[Formula], bindings: Assignments, known: set[str]) -> tuple[Assignments, list[str]]:
    """What can be solved, and the variables that cannot."""
    pending = [*equations, *(Formula(_residual(f.form, len(f.names)), (*f.names, x)) for x, f in bindings.items())]
    unknowns = [set(equation.names) - known for equation in pending]
    users = defaultdict(list)
    for k, names in enumerate(unknowns):
        for name in names:
            users[name].append(k)
    ready = deque(k for k, names in enumerate(unknowns) if len(names) <= 1)
    solved: Assignments = {}
    while ready:
        k = ready.popleft()
        if not unknowns[k]:
            raise PlantError(f"the model has one equation too many among {', '.join(pending[k].names)}")
        (target,) = unknowns[k]
        solved[target] = _solved_for(pending[k], target)
        for user in users[target]:
            unknowns[user].discard(target)
            if len(unknowns[user]) == 1:
                ready.append(user)
    return solved, sorted(users.keys() - solved.keys())


def without_aliases(assignments: Assignments, keep: set[str]) -> tuple[Assignments, dict[str, str]]:
    """Drop each `x = y`, unless x is to be kept. Also returns what stands for each variable that was dropped."""
    aliases: dict[str, str] = {}
    result: Assignments = {}
    for target, formula in assignments.items():
        formula = formula.renamed(lambda name: aliases.get(name, name))
        if formula.form == 0 and target not in keep:
            aliases[target] = formula.names[0]
        else:
            result[target] = formula
    return result, aliases


def needed_for(assignments: Assignments, targets: Iterable[str]) -> Assignments:
    """Those assignments that the `targets` depend on."""
    needed = set(targets)
    for target, formula in reversed(assignments.items()):
        if target in needed:
            needed.update(formula.names)
    return {target: formula for target, formula in assignments.items() if target in needed}


def _residual(form: Expression, slot: int) -> Expression:
    return ("-", slot, form)


def _solved_for(equation: Formula, target: str) -> Formula:
    isolated = _isolate(equation.form, equation.names.index(target))
    if isolated is None:
        raise refusal(f"implicit equations: it cannot solve for {target}, which is not used once and linearly")
    form, slots = isolated
    return Formula(form, tuple(equation.names[slot] for slot in slots))


@cache
def _isolate(residual: Expression, slot: int) -> tuple[Expression, tuple] | None:
    """The form of the value of `slot`, and the old slots of that form."""
    value = _undone(residual, number(0), slot)
    return None if value is None else Formula.of(value)


def _undone(left: Expression, right: Expression, slot: int) -> Expression | None:
    """Solve `left = right` by undoing the operations on the way down to `slot`, in each branch of an `if`."""
    if not isinstance(left, tuple):
        return right if left == slot else None
    terms = operands(left)
    uses = [slot in leaves(term) for term in terms]
    if left[0] == "if" and uses == [False, True, True]:
        branches = [_undone(branch, right, slot) for branch in terms[1:]]
        return None if None in branches else ("if", terms[0], *branches)
    if sum(uses) != 1:
        return None
    inverse = _inverse(left[0], uses[0], right, terms[-1] if uses[0] else terms[0])
    return None if inverse is None else _undone(terms[uses.index(True)], inverse, slot)


def _inverse(operator: str, first: bool, result: Expression, other: Expression) -> Expression | None:
    """x, where `x operator other = result` if x is the `first` operand, and else `other operator x = result`."""
    zero = result == number(0)
    match operator, first:
        case "neg", _:
            return ("neg", result)
        case "+", _:
            return ("neg", other) if zero else ("-", result, other)
        case "-", _:
            return other if zero else ("+" if first else "-", other, result)
        case "*", _:
            return ("/", result, other)
        case "/", _:
            return ("*", result, other) if first else ("/", other, result)
    return None
