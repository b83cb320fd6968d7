"""A netlist as Modelica source."""

import math

from cosim.builders.expression import Expression
from cosim.builders.netlist import PACKAGE, Component, Netlist, Port


def modelica_source(netlist: Netlist) -> str:
    connections = [f"  connect({bus}, {end});" for bus, *ends in netlist.nodes for end in ends]
    outputs = [f"  {port.name} = {_text(port.definition)};" for port in netlist.ports if port.definition is not None]
    lines = [
        f"model {netlist.name} {_string(netlist.description)}",
        *map(_declaration, netlist.ports),
        "protected",
        *map(declaration, netlist.components),
        "equation",
        *connections,
        *outputs,
        f"  annotation (experiment(StopTime={netlist.stop!r}, Interval={netlist.step!r}));",
        f"end {netlist.name};",
    ]
    return "\n".join(lines) + "\n"


def _declaration(port: Port) -> str:
    start = f", start={port.start!r}" if port.causality == "input" else ""
    binding = f" = {port.start!r}" if port.causality == "parameter" else ""
    limits = "".join(f", {key}={x!r}" for key, x in zip(("min", "max"), port.limits, strict=True) if math.isfinite(x))
    attributes = f'unit="{port.unit}"{limits}{start}'
    return f"  {port.causality} Real {port.name}({attributes}){binding} {_string(port.description)};"


def declaration(component: Component) -> str:
    """The component, with the modifiers of each of its parts gathered."""
    values = {member: _literal(x) for member, x in component.constants.items()}
    values |= {member: _text(x) for member, x in component.modifiers.items()}
    parts: dict[str, list[str]] = {"controller": []} if component.controller else {}
    own: list[str] = []
    for member, text in values.items():
        part, _, name = member.rpartition(".")
        (parts.setdefault(part, []) if part else own).append(f"{name}={text}")
    for part, modifiers in parts.items():
        replaced = f"redeclare {component.controller} " if part == "controller" else ""
        own.append(f"{replaced}{part}({', '.join(modifiers)})")
    return f"  {PACKAGE}.{component.model} {component.name}({', '.join(own)});"


def _literal(value: float) -> str:
    """A whole number is written as one, which suits both a Real and an Integer."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(int(value)) if float(value).is_integer() and abs(value) < 1e9 else repr(float(value))


def _text(expression: Expression) -> str:
    if not isinstance(expression, tuple):
        return str(expression)
    if expression[0] == "number":
        return expression[1]
    operator, left, right = expression[0], _text(expression[1]), _text(expression[2])
    return f"{operator}({left}, {right})" if operator.isalpha() else f"({left} {operator} {right})"


def _string(text: str) -> str:
    """A string literal. OpenModelica copies descriptions into C comments, which `*/` would end."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("*/", "* /") + '"'
