"""A program as C. Assignments of one form become one loop, so the code does not grow with the number of units."""

from collections import defaultdict
from itertools import pairwise

from cosim.builders.embedded.operators import TEMPLATES
from cosim.builders.embedded.program import FAILED, Program, by_family, family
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
    for name, assignments in program.functions.items():
        loops = (_loop(form, rows, address) for form, rows in _groups(assignments))
        lines += [f"static void model_{name}(double *restrict v) {{", *loops, "}"]
    return "\n".join(lines) + "\n"


def _groups(assignments: Assignments) -> list[tuple[Expression, list[tuple[str, ...]]]]:
    """Forms with their rows of (target, *operands). No row needs another of its own group, or of a later one."""
    depth: dict[str, int] = {}
    groups = defaultdict(list)
    for target, (form, names) in assignments.items():
        depth[target] = 1 + max((depth.get(name, 0) for name in names), default=0)
        groups[depth[target], family(target), form].append((target, *names))
    return [(key[2], groups[key]) for key in sorted(groups, key=lambda key: key[:2])]


def _loop(form: Expression, rows: list[tuple[str, ...]], address: dict[str, int]) -> str:
    tables: list[str] = []
    places: list[str] = []
    for column in zip(*sorted([address[name] for name in row] for row in rows), strict=True):
        strides = {after - before for before, after in pairwise(column)}
        if len(strides) > 1:
            places.append(f"v[at{len(tables)}[i]]")
            tables.append(_table("int", f"at{len(tables)}", list(column)) + " ")
        else:
            places.append(f"v[{column[0]} + {strides.pop()} * i]" if strides else f"v[{column[0]}]")
    return f"    {{ {''.join(tables)}EACH(i, {len(rows)}) {places[0]} = {_code(form, places[1:])}; }}"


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
