"""A grid as a top-level model: components of the DCMicrogrid package, their connections, and the FMU's variables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from cosim.builders.expression import Expression, balanced, number
from cosim.builders.variables import (
    ANY,
    HEADROOM,
    LEAST_RATE,
    LIMITS,
    NO_DUTY_LIMIT,
    RATE,
    SLOT,
    SLOT_START,
    Causality,
    Quantity,
    line_quantities,
    node_quantities,
    tags,
)
from cosim.scenario.controllers import CONTROLLERS, controller_kind
from diag.grid import Bus, Grid, Node

PACKAGE = "DCMicrogrid"
# A short's current may lag by so much that the charge that it misplaces moves the smaller bus capacitor by this (V).
SLACK = 1e-3


@dataclass(frozen=True)
class Port:
    """A variable of the FMU. An output has a `definition`, and the others a `start` value."""

    name: str
    causality: Causality
    unit: str
    description: str
    start: float = 0.0
    definition: Expression | None = None
    restless: bool = False

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest value that it can be set to."""
        return LIMITS.get(self.name.partition("_")[0], ANY)


@dataclass(frozen=True)
class Component:
    """One instance of a `model` of the package.

    Attributes
    ----------
    modifiers : members that follow the FMU's variables
    constants : members that are fixed when the FMU is built
    controller : the class that takes the place of its controller
    """

    name: str
    model: str
    modifiers: dict[str, Expression]
    constants: dict[str, float] = field(default_factory=dict)
    controller: str | None = None


@dataclass(frozen=True)
class Netlist:
    """The top-level model `name`.

    Attributes
    ----------
    nodes : the connectors that are joined at each bus
    units, lines : the tag of each node's and each line's name, in the grid's order
    stop, step : the default experiment (s)
    modelica : the user's files and packages that it needs
    detailed : whether it has the variables and equations that a plain grid does without
    """

    name: str
    plant: str
    ports: list[Port]
    components: list[Component]
    nodes: list[list[str]]
    units: dict[str, str]
    lines: dict[str, str]
    stop: float
    step: float
    modelica: tuple[Path, ...] = ()
    detailed: bool = False

    @property
    def description(self) -> str:
        return f"A DC microgrid of {len(self.units)} {self.plant} nodes and {len(self.lines)} lines"


def make_netlist(
    grid: Grid,
    plant: str,
    starts: Mapping[str, float] | None = None,
    stop: float = 0.2,
    step: float = 1e-5,
    modelica: tuple[Path, ...] = (),
    detailed: bool = False,
) -> Netlist:
    """The model of the grid's structure. `starts` has the values of its parameters and inputs, where they matter."""
    starts = starts or {}
    nodes, lines = tags(list(grid.index)), tags([line.name for line in grid.lines])
    components, ports, joined = [], [], []
    for node, links in zip(grid.nodes, grid.links, strict=True):
        quantities, tag = node_quantities(node, plant, detailed), nodes[node.name]
        components.append(component := _node(node, tag, plant, quantities, detailed))
        ends = [(f"line_{lines[link.line.name]}", "a" if link.sign > 0 else "b") for link in links]
        joined.append([f"{component.name}.bus", *(f"{line}.{end}" for line, end in ends)])
        ports += [_port(quantity, component.name, node.name, starts) for quantity in quantities]
        ports.append(_faulty_current(component.name, node.name, ends))
    rates = [f"line_{tag}.rate" for tag in lines.values()] or [f"{component.name}.bus.rate" for component in components]
    quantities = line_quantities(detailed)
    for line in grid.lines:
        components.append(component := _line(lines[line.name], nodes[line.source], nodes[line.target], quantities))
        ports += [_port(quantity, component.name, line.name, starts) for quantity in quantities]
    ports += _shared_ports(plant, starts, rates)
    ports = [replace(port, start=max(port.start, port.limits[0])) for port in ports]
    name = f"{plant.capitalize()}Grid"
    return Netlist(name, plant, ports, components, joined, nodes, lines, stop, step, modelica, detailed)


def _node(node: Node, tag: str, plant: str, quantities: tuple[Quantity, ...], detailed: bool) -> Component:
    modifiers = _modifiers(quantities, tag) | {"V_start": _start_voltage(tag)}
    constants: dict[str, float] = {"steadyState": False, "detailed": detailed}
    if isinstance(node, Bus):
        return Component(f"bus_{tag}", "Bus", modifiers, constants | ({} if plant == "switched" else {"R_esr": 0}))
    constants |= {f"topology.{key}": x for key, x in node.circuit._asdict().items() if key != "name"}
    if node.control not in CONTROLLERS:
        constants |= {f"controller.{key}": x for key, x in node.parameters.items()}
    if plant == "switched":
        modifiers |= {"T_slot": SLOT, "t_slots": SLOT_START, "headroom": HEADROOM}
    elif node.as_in_paper:
        constants["headroom"] = NO_DUTY_LIMIT
    model = f"{plant.capitalize()}Converter"
    return Component(f"unit_{tag}", model, modifiers, constants, controller_kind(node.control).model)


def _line(tag: str, source: str, target: str, quantities: tuple[Quantity, ...]) -> Component:
    derived: dict[str, Expression] = {
        "dV_start": ("-", _start_voltage(source), _start_voltage(target)),
        "V_nom": f"Vref_{source}",
        "C_slack": ("*", ("/", number(SLACK), f"Vref_{source}"), ("min", f"Ct_{source}", f"Ct_{target}")),
    }
    return Component(f"line_{tag}", "Line", _modifiers(quantities, tag) | derived, {"steadyState": False})


def _start_voltage(tag: str) -> Expression:
    return ("+", f"Vref_{tag}", f"dVstart_{tag}")


def _modifiers(quantities: tuple[Quantity, ...], tag: str) -> dict[str, Expression]:
    return {q.member: f"{q.name}_{tag}" for q in quantities if q.member and q.causality != "output"}


def _port(quantity: Quantity, component: str, name: str, starts: Mapping[str, float]) -> Port:
    kind, _, tag = component.partition("_")
    return Port(
        f"{quantity.name}_{tag}",
        quantity.causality,
        quantity.unit,
        f"{quantity.description}, {kind} {_printable(name)}",
        starts.get(f"{quantity.name}_{name}", 0.0),
        f"{component}.{quantity.member}" if quantity.causality == "output" else None,
        quantity.restless,
    )


def _faulty_current(component: str, name: str, ends: list[tuple[str, str]]) -> Port:
    kind, _, tag = component.partition("_")
    total = balanced("+", [f"{line}.fI_{end}" for line, end in ends])
    return Port(f"fI_{tag}", "output", "A", f"Faulty line current, {kind} {_printable(name)}", definition=total)


def _shared_ports(plant: str, starts: Mapping[str, float], rates: list[str]) -> list[Port]:
    fastest = ("max", LEAST_RATE, balanced("max", list(rates)))
    ports = [
        Port(LEAST_RATE, "parameter", "1/s", "The fewest Runge-Kutta steps a second", starts.get(LEAST_RATE, 0.0)),
        Port(RATE, "output", "1/s", "Runge-Kutta steps a second that the grid needs", definition=fastest),
    ]
    if plant == "switched":
        ports.append(Port(SLOT, "parameter", "s", "A bridge applies its mean over this time", starts.get(SLOT, 0.0)))
        ports.append(Port(SLOT_START, "parameter", "s", "Start of the first slot"))
        ports.append(Port(HEADROOM, "parameter", "1", "How far the duty may leave [0, 1]"))
    return ports


def _printable(name: str) -> str:
    """XML has no way to hold control characters."""
    return "".join(character if character.isprintable() else " " for character in name)
