"""A grid as a top-level model: components of the DCMicrogrid package, their connections, and the FMU's variables."""

from dataclasses import dataclass

from cosim.builders.expression import Expression, balanced, number
from cosim.builders.variables import HEADROOM, LINE, RATE, SLOT, Causality, Quantity, slot_length, tags, unit_quantities
from diag.grid import Grid, Line, Unit

PACKAGE = "DCMicrogrid"
UNIT_MODELS = {"switched": "SwitchedUnit", "averaged": "AveragedUnit"}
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


@dataclass(frozen=True)
class Component:
    name: str
    model: str
    modifiers: dict[str, Expression]


@dataclass(frozen=True)
class Netlist:
    """The top-level model `name`.

    Attributes
    ----------
    nodes : the connectors that are joined at each bus
    units, lines : the tag of each name, in the grid's order
    stop, step : the default experiment (s)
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

    @property
    def description(self) -> str:
        return f"A DC microgrid of {len(self.units)} {self.plant} units and {len(self.lines)} lines"


def make_netlist(grid: Grid, plant: str, stop: float = 0.2, step: float = 1e-5) -> Netlist:
    """The model whose start values are those of `grid`."""
    units, lines = tags([unit.name for unit in grid.units]), tags([line.name for line in grid.lines])
    shared = _shared_parameters(grid, step) if plant == "switched" else {}
    components = [
        Component(
            f"unit_{tag}",
            UNIT_MODELS[plant],
            _modifiers(unit_quantities(plant), tag) | {member: port.name for member, port in shared.items()},
        )
        for tag in units.values()
    ] + [_line(lines[line.name], units[line.source], units[line.target]) for line in grid.lines]
    ends = [[(f"line_{lines[link.line.name]}", "a" if link.sign > 0 else "b") for link in at] for at in grid.links]
    nodes = [
        [f"unit_{tag}.bus", *(f"{line}.{end}" for line, end in at)]
        for tag, at in zip(units.values(), ends, strict=True)
    ]
    ports = [
        *(_port(q, "unit", unit, units[unit.name]) for q in unit_quantities(plant) for unit in grid.units),
        *(_port(q, "line", line, lines[line.name]) for q in LINE for line in grid.lines),
        *(_faulty_current(name, tag, at) for (name, tag), at in zip(units.items(), ends, strict=True)),
        *shared.values(),
        _rate(units, lines),
    ]
    return Netlist(f"{plant.capitalize()}Grid", plant, ports, components, nodes, units, lines, stop, step)


def _shared_parameters(grid: Grid, step: float) -> dict[str, Port]:
    slot = slot_length(grid, step)
    return {
        "T_slot": Port(SLOT, "parameter", "s", "Currents are exact at multiples of this time", slot),
        "headroom": Port(HEADROOM, "parameter", "1", "How far the duty may leave [0, 1]"),
    }


def _modifiers(quantities: tuple[Quantity, ...], tag: str) -> dict[str, Expression]:
    return {q.member: f"{q.name}_{tag}" for q in quantities if q.causality != "output"}


def _line(tag: str, source: str, target: str) -> Component:
    derived: dict[str, Expression] = {
        "dV_start": ("-", f"Vref_{source}", f"Vref_{target}"),
        "C_slack": ("*", ("/", number(SLACK), f"Vref_{source}"), ("min", f"Ct_{source}", f"Ct_{target}")),
    }
    return Component(f"line_{tag}", "Line", _modifiers(LINE, tag) | derived)


def _port(quantity: Quantity, kind: str, part: Unit | Line, tag: str) -> Port:
    definition = f"{kind}_{tag}.{quantity.member}" if quantity.causality == "output" else None
    description = f"{quantity.description}, {kind} {_printable(part.name)}"
    start = quantity.start_of(part)
    return Port(f"{quantity.name}_{tag}", quantity.causality, quantity.unit, description, start, definition)


def _faulty_current(name: str, tag: str, ends: list[tuple[str, str]]) -> Port:
    total = balanced("+", [f"{line}.fI_{end}" for line, end in ends])
    return Port(f"fI_{tag}", "output", "A", f"Faulty line current, unit {_printable(name)}", definition=total)


def _rate(units: dict[str, str], lines: dict[str, str]) -> Port:
    rates: list[Expression] = [f"line_{tag}.rate" for tag in lines.values()]
    fastest = balanced("max", rates or [f"unit_{tag}.bus.rate" for tag in units.values()])
    return Port(RATE, "output", "1/s", "Runge-Kutta steps a second that the grid needs", definition=fastest)


def _printable(name: str) -> str:
    """XML has no way to hold control characters."""
    return "".join(character if character.isprintable() else " " for character in name)
