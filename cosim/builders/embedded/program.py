"""The functions that the C runtime calls, each as a list of assignments."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

from cosim.builders.embedded.flatten import Flat
from cosim.builders.embedded.operators import refusal
from cosim.builders.embedded.solve import Assignments, needed_for, solve, without_aliases
from cosim.builders.expression import Expression, Formula, balanced, leaves, number, operands, substitute
from cosim.builders.netlist import Port
from cosim.builders.variables import RATE

FAILED = "'failed"


@dataclass(frozen=True)
class Program:
    """A model as `fmu/runtime/solver.h` wants it.

    Attributes
    ----------
    sections : the variables that the runtime knows of, in the order in which they are stored
    functions : the assignments of each function
    clocks : the variables that hold each clock's start and period
    messages : of the model's assertions. The variable `FAILED` holds 1 plus the index of one that fails, or else 0.
    """

    sections: dict[str, list[str]]
    functions: dict[str, Assignments]
    clocks: list[tuple[str, str]]
    messages: list[str]


def make_program(flat: Flat, ports: list[Port]) -> Program:
    parameters, inputs, outputs = (
        by_family([p.name for p in ports if p.causality == c]) for c in ("parameter", "input", "output")
    )
    formulas = (*flat.equations, *flat.bindings.values())
    derivatives = by_family([name for formula in formulas for name in formula.names if name.endswith("'der")])
    states, given = [name.removesuffix("'der") for name in derivatives], {*parameters, *inputs}
    messages = list(dict.fromkeys(flat.assertions.values()))
    bindings = flat.bindings | _failure(flat.assertions, messages)

    known = {*given, "time", *states, *(f"{name}'pre" for name in flat.updates), *(f"{c}'tick" for c in flat.clocks)}
    running = solve(flat.equations, bindings | flat.updates, known)
    running, aliases = without_aliases(running, {*derivatives, *outputs, *flat.updates, FAILED})
    running, clocks = _merge_clocks(running, flat.clocks, aliases)
    held, moving = _hoist(running, given - {port.name for port in ports if port.restless})
    if RATE not in held:
        raise refusal(f"a {RATE} that depends on more than parameters and inputs")
    if any(name not in held and name not in given for pair in clocks.values() for name in pair):
        raise refusal("a sample() whose start or period is not a parameter")

    live = _live(moving, {*flat.updates, *states}, [*outputs, FAILED])
    discretes, states = by_family(list(live & flat.updates.keys())), [name for name in states if name in live]
    derivatives = [f"{name}'der" for name in states]
    between_events = {target: formula for target, formula in moving.items() if target not in flat.updates}
    functions = {
        "derivatives": needed_for(between_events, derivatives),
        "outputs": needed_for(between_events, [*outputs, FAILED]),
        "events": needed_for(moving, discretes),
    }
    used = {name for function in functions.values() for formula in function.values() for name in formula.names}
    timing = [name for pair in clocks.values() for name in pair]
    functions["hold"] = needed_for(held, {*used, *timing, *outputs, *derivatives, FAILED})
    functions["initialize"] = _initialize(flat, given, states, discretes)
    feeding = {name for formula in functions["hold"].values() for name in formula.names}
    sections = {
        "states": states,
        "derivatives": derivatives,
        "discretes": discretes,
        "previous": [f"{name}'pre" for name in discretes],
        "ticks": list(clocks),
        "time": ["time"],
        "outputs": outputs,
        "parameters": parameters,
        "held_inputs": [name for name in inputs if name in feeding],
        "direct_inputs": [name for name in inputs if name not in feeding],
    }
    return Program(sections, functions, list(clocks.values()), messages)


def _initialize(flat: Flat, given: set[str], states: list[str], discretes: list[str]) -> Assignments:
    """At the start, each discrete variable equals its previous value."""

    def now(formula: Formula) -> Formula:
        return Formula.of(substitute(formula.form, lambda slot: formula.names[slot].removesuffix("'pre")))

    def timeless(formulas: list[Formula]) -> list[Formula]:
        return [now(f) if any(name.endswith("'pre") for name in f.names) else f for f in formulas]

    bindings = dict(zip(flat.bindings, timeless(list(flat.bindings.values())), strict=True))
    solved = solve(timeless(flat.equations + flat.initial), bindings, {*given, "time"}, flat.starts)
    solved, _ = without_aliases(solved, {*states, *discretes})
    return needed_for(solved, {*states, *discretes}) | {f"{name}'pre": Formula(0, (name,)) for name in discretes}


def _failure(assertions: dict[str, str], messages: list[str]) -> Assignments:
    codes = {
        f"{name}'code": Formula.of(("if", name, number(0), number(1 + messages.index(message))))
        for name, message in assertions.items()
    }
    return codes | {FAILED: Formula.of(balanced("max", list(codes)))}


def _merge_clocks(
    running: Assignments, names: list[str], aliases: dict[str, str]
) -> tuple[Assignments, dict[str, tuple[str, str]]]:
    """One clock for all that tick alike, such as every unit's slots. Gives each tick's start and period."""
    ticks: dict[tuple[Formula | str, ...], str] = {}
    clocks: dict[str, tuple[str, str]] = {}
    same: dict[str, str] = {}
    for name in by_family(names):
        start, period = (aliases.get(f"{name}'{part}", f"{name}'{part}") for part in ("start", "period"))
        first = ticks.setdefault((running.get(start, start), running.get(period, period)), f"{name}'tick")
        clocks.setdefault(first, (start, period))
        same[f"{name}'tick"] = first
    return {target: formula.renamed(lambda name: same.get(name, name)) for target, formula in running.items()}, clocks


def _live(moving: Assignments, stored: Collection[str], targets: list[str]) -> set[str]:
    """The states and discrete variables that the `targets` depend on, now or later. A part not in use has none."""
    live: set[str] = set()
    while True:
        needed = needed_for(moving, [*targets, *live, *(f"{name}'der" for name in live)])
        read = {name.removesuffix("'pre") for formula in needed.values() for name in formula.names}
        if not (more := {name for name in (*read, *targets) if name in stored} - live):
            return live
        live |= more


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
