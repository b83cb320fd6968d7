"""The functions that the C runtime calls, each as a list of assignments."""

from dataclasses import dataclass
from functools import cache

from cosim.builders.embedded.flatten import Flat
from cosim.builders.embedded.solve import Assignments, needed_for, solve, without_aliases
from cosim.builders.expression import Expression, Formula, leaves, number, operands
from cosim.builders.netlist import Port
from cosim.builders.variables import RATE
from cosim.errors import PlantError


@dataclass(frozen=True)
class Program:
    """A model as `fmu/runtime/solver.h` wants it.

    Attributes
    ----------
    sections : the variables that the runtime knows of, in the order in which they are stored
    functions : the assignments of each function
    periods : the variable that holds each clock's period
    """

    sections: dict[str, list[str]]
    functions: dict[str, Assignments]
    periods: list[str]


def make_program(flat: Flat, ports: list[Port]) -> Program:
    parameters, inputs, outputs = (
        by_family([p.name for p in ports if p.causality == c]) for c in ("parameter", "input", "output")
    )
    derivatives = by_family([name for f in flat.equations for name in f.names if name.endswith("'der")])
    states, discretes = [name.removesuffix("'der") for name in derivatives], by_family(list(flat.updates))
    clocks = by_family(list(flat.clocks))
    previous, ticks = [f"{name}'pre" for name in discretes], [f"{period}'tick" for period in clocks]
    given = {*parameters, *inputs}

    initial = solve(flat.equations + flat.initial, flat.bindings | flat.starts, {*given, "time"})
    initial, _ = without_aliases(initial, {*states, *discretes})
    running = solve(flat.equations, flat.bindings | flat.updates, {*given, "time", *states, *previous, *ticks})
    running, aliases = without_aliases(running, {*derivatives, *outputs, *discretes})
    held, moving = _hoist(running, given)
    if RATE not in held:
        raise PlantError(f"the embedded builder needs {RATE} to depend on parameters and inputs alone")

    between_events = {target: formula for target, formula in moving.items() if target not in flat.updates}
    functions = {
        "derivatives": needed_for(between_events, derivatives),
        "outputs": needed_for(between_events, outputs),
        "events": needed_for(moving, discretes),
    }
    periods = [aliases.get(period, period) for period in clocks]
    used = {name for function in functions.values() for formula in function.values() for name in formula.names}
    functions["hold"] = needed_for(held, {*used, *periods, *outputs, *derivatives})
    functions["initialize"] = needed_for(initial, {*states, *discretes})
    feeding = {name for formula in functions["hold"].values() for name in formula.names}
    sections = {
        "states": states,
        "derivatives": derivatives,
        "discretes": discretes,
        "previous": previous,
        "ticks": ticks,
        "time": ["time"],
        "outputs": outputs,
        "parameters": parameters,
        "held_inputs": [name for name in inputs if name in feeding],
        "direct_inputs": [name for name in inputs if name not in feeding],
    }
    return Program(sections, functions, periods)


def family(name: str) -> str:
    """What the same variable of every unit, or of every line, has in common."""
    component, _, member = name.partition(".")
    return f"{component.partition('_')[0]}.{member}"


def by_family(names: list[str]) -> list[str]:
    """The distinct names, each family side by side, so that loops over units run through memory in order."""
    return sorted(set(names), key=lambda name: (family(name), name.partition(".")[0]))


def _hoist(assignments: Assignments, given: set[str]) -> tuple[Assignments, Assignments]:
    """Split off all that depends on parameters and inputs alone. It is held while they are, not computed each step."""
    constant = set(given)
    held: Assignments = {}
    moving: Assignments = {}
    for target, formula in assignments.items():
        mask = tuple(name in constant for name in formula.names)
        if all(mask):
            held[target] = formula
            constant.add(target)
            continue
        rest, parts = _split(formula.form, mask)
        names = (*formula.names, *(f"{target}'{k}" for k in range(len(parts))))
        for name, (form, slots) in zip(names[len(mask) :], parts, strict=True):
            held[name] = Formula(form, tuple(names[slot] for slot in slots))
        moving[target] = Formula(rest[0], tuple(names[slot] for slot in rest[1]))
    return held, moving


@cache
def _split(form: Expression, constant: tuple[bool, ...]) -> tuple[tuple, list[tuple]]:
    """The form with a new slot for each of its constant parts, and those parts. A constant divisor becomes a factor."""
    parts: dict[Expression, int] = {}

    def is_constant(node: Expression) -> bool:
        return all(constant[slot] for slot in leaves(node))

    def visit(node: Expression) -> Expression:
        if not isinstance(node, tuple) or not list(leaves(node)):
            return node
        if is_constant(node):
            return parts.setdefault(node, len(constant) + len(parts))
        if node[0] == "/" and is_constant(node[2]):
            return ("*", visit(node[1]), visit(("/", number(1), node[2])))
        return (node[0], *map(visit, operands(node)))

    return Formula.of(visit(form)), [Formula.of(part) for part in parts]
