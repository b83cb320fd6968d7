"""A program as C. Assignments of one form share a loop, so the code does not grow with the number of units."""

from itertools import pairwise

from cosim.builders.embedded.loops import Statement, loops
from cosim.builders.embedded.operators import TEMPLATES
from cosim.builders.embedded.program import FAILED, Program, by_family
from cosim.builders.embedded.solve import Assignments
from cosim.builders.expression import Expression, operands
from cosim.builders.netlist import Port
from cosim.builders.variables import RATE


def addresses(program: Program) -> dict[str, int]:
    """Each variable's place in the one array of values. It is also its value reference."""
    public = [name for section in program.sections.values() for name in section]
    internal = by_family([target for function in program.functions.values() for target in function])
    return {name: k for k, name in enumerate(dict.fromkeys([*public, *internal]))}


def model_header(program: Program, address: dict[str, int], ports: dict[str, Port]) -> str:
    """The file `model.h`. Of the user's text it holds only identifiers, and the messages of assertions as numbers."""
    lines, first = [], 0
    for section, names in program.sections.items():
        lines.append(f"enum {{ {section.upper()} = {first}, N_{section.upper()} = {len(names)} }};")
        first += len(names)
    settable = [name for key in ("parameters", "held_inputs", "direct_inputs") for name in program.sections[key]]
    lines += [
        f"enum {{ STEP_RATE = {address[RATE]}, FAILED_ASSERTION = {address[FAILED]}, N_VALUES = {len(address)} }};",
        f"static const Settable settables[] = {{{', '.join(_settable(ports[name]) for name in settable)}}};",
        _table("int", "clock_starts", [address[start] for start, _ in program.clocks] or [0]),
        _table("int", "clock_periods", [address[period] for _, period in program.clocks] or [0]),
        f"static const char *const assertions[] = {{{', '.join(map(_string, ['', *program.messages]))}}};",
    ]
    public = {name for section in program.sections.values() for name in section} | {RATE, FAILED}
    for name, assignments in program.functions.items():
        # Only what is held is kept for the other functions. Each of those computes all else that it needs.
        kept = set(assignments) if name == "hold" else public
        lines += [f"static void model_{name}(double *restrict v) {{", *_body(assignments, address, kept), "}"]
    return "\n".join(lines) + "\n"


def _body(assignments: Assignments, address: dict[str, int], kept: set[str]) -> list[str]:
    """Within a loop's turn, values stay in local variables. They are stored if they are `kept`, or read elsewhere."""
    made, stored = loops(assignments, address), set(kept)
    for loop in made:
        local = {statement.targets for statement in loop}
        stored.update(name for x in loop for column in x.operands if column not in local for name in column)
    return [line for loop in made for line in _loop(loop, address, stored)]


def _loop(loop: list[Statement], address: dict[str, int], stored: set[str]) -> list[str]:
    tables: dict[tuple[int, ...], str] = {}
    local: dict[tuple[str, ...], str] = {}

    def place(column: tuple[str, ...]) -> str:
        places = tuple(address[name] for name in column)
        strides = {after - before for before, after in pairwise(places)}
        if len(strides) > 1:
            return f"v[{tables.setdefault(places, f'at{len(tables)}')}[i]]"
        return f"v[{places[0]} + {strides.pop()} * i]" if strides else f"v[{places[0]}]"

    body = []
    for statement in loop:
        value = _code(statement.form, [local.get(column) or place(column) for column in statement.operands])
        name = local[statement.targets] = f"x{len(local)}"
        store = "" if stored.isdisjoint(statement.targets) else f" {place(statement.targets)} = {name};"
        body.append(f"        double {name} = {value};{store}")
    head = [f"        {_table('int', name, list(places))}" for places, name in tables.items()]
    return [f"    EACH(i, {len(loop[0].rows)}) {{", *head, *body, "    }"]


def _code(form: Expression, places: list[str]) -> str:
    if isinstance(form, int):
        return places[form]
    if form[0] == "number":
        return f"({form[1]})" if form[1].startswith("-") else form[1]
    return TEMPLATES[form[0]].format(*(_code(operand, places) for operand in operands(form)))


def _settable(port: Port) -> str:
    low, high = (repr(end).replace("inf", "DBL_MAX") for end in port.limits)
    return f'{{"{port.name}", {port.start!r}, {low}, {high}}}'


def _table(kind: str, name: str, values: list[int] | list[float]) -> str:
    return f"static const {kind} {name}[] = {{{', '.join(map(repr, values))}}};"


def _string(text: str) -> str:
    return '"' + "".join(f"\\{byte:03o}" for byte in text.encode()) + '"'
