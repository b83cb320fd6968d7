"""The tables that describe the grid: its nodes and lines, and the tables that they share."""

from dataclasses import asdict
from typing import Any

from cosim.scenario.controllers import CONTROLLERS, controller_kind, is_class_name
from cosim.scenario.hardware_tables import CONVERTER_KEYS, SENSOR_KEYS, read_converter, read_sensors
from cosim.scenario.table import Table, suggestion
from cosim.suggest import meant
from diag.grid import Bus, Communication, Converter, Grid, Line, Noise, Probe, Tolerance, Unit
from diag.probes import MOST_TONES
from diag.topologies import TOPOLOGIES

SHARED_TABLES = ("converter", "noise", "tolerance", "sensors", "link", "probe")
GRID_KEYS = (*SHARED_TABLES, "unit", "bus", "line")
NODE_KEYS = ("name", "C_t", "V_ref", "P", "G", "I", "P_max", "sensors", *SENSOR_KEYS)
MOST_NODES, MOST_LINES = 2000, 6000
LARGEST_PROBE = 0.1
# A node keeps all its values until its neighbours' have come, so memory grows with the links' times (s).
SLOWEST_LINK = 1.0


def read_grid(top: Table) -> Grid:
    converter = read_converter(top.table("converter").allow(CONVERTER_KEYS), Converter(), whole=False)
    unit_tables, bus_tables, line_tables = top.tables("unit"), top.tables("bus"), top.tables("line")
    node_tables = unit_tables + bus_tables
    if not unit_tables:
        top.fail("unit", "the grid has no units; add a [[unit]] table, or name a grid with the key 'grid'")
    if len(node_tables) > MOST_NODES:
        top.fail("unit", f"{len(node_tables)} units and buses are more than the limit of {MOST_NODES}")
    if len(line_tables) > MOST_LINES:
        top.fail("line", f"{len(line_tables)} lines are more than the limit of {MOST_LINES}")
    units = tuple(_unit(table, converter) for table in unit_tables)
    buses = tuple(_bus(table, converter) for table in bus_tables)
    names = _unique_names(node_tables)
    lines = tuple(_line(table, names) for table in line_tables)
    _unique_names(line_tables)
    noise = Noise(**_levels(top, "noise", Noise()))
    sensors = read_sensors(top.table("sensors").allow(SENSOR_KEYS))
    grid = Grid(units, lines, noise, _tolerance(top), buses, sensors, _link(top), _probe(top))
    _check_connected(grid, node_tables)
    return grid


def _unit(table: Table, converter: Converter) -> Unit:
    control = _control(table)
    kind = controller_kind(control)
    for other in CONTROLLERS.values():
        for key in other.keys:
            if key in table and key not in kind.keys:
                if control not in CONTROLLERS and meant(control, CONTROLLERS):
                    table.fail("control", f"{control!r} is no built-in controller; {suggestion(control, CONTROLLERS)}")
                owners = " or ".join(repr(name) for name, owner in CONTROLLERS.items() if key in owner.keys)
                table.fail(key, f"belongs to control = {owners}, but this unit's control is {control!r}")
    table.allow((*NODE_KEYS, "R_t", "L_t", "topology", "control", "probe_frequencies", *kind.keys, *CONVERTER_KEYS))
    return Unit(
        R_t=table.number("R_t", sign="non-negative"),
        L_t=table.number("L_t", sign="positive"),
        converter=read_converter(table, converter),
        topology=table.choice("topology", TOPOLOGIES, "topology", "buck"),
        control=control,
        probe_frequencies=_probe_frequencies(table),
        **{"K": None, **kind.read(table), **_node(table)},
    )


def _control(table: Table) -> str:
    control = table.text("control", Unit.control)
    if control not in CONTROLLERS and (not is_class_name(control) or control.replace("_", "-") in CONTROLLERS):
        table.fail("control", f"{control!r} is no controller and no Modelica name; {suggestion(control, CONTROLLERS)}")
    return control


def _bus(table: Table, converter: Converter) -> Bus:
    table.allow((*NODE_KEYS, "R_esr", "measured"))
    R_esr = table.number("R_esr", converter.R_esr, "non-negative")
    return Bus(R_esr=R_esr, measured=table.flag("measured", True), **_node(table))


def _node(table: Table) -> dict[str, Any]:
    """What units and buses have in common. A node's sensor keys stand among its others, or in a table `sensors`."""
    own = table.table("sensors").allow(SENSOR_KEYS).data
    return {
        "name": table.text("name"),
        "C_t": table.number("C_t", sign="positive"),
        "V_ref": table.number("V_ref", sign="positive"),
        "P": table.number("P", 0.0),
        "G": table.number("G", 0.0, "non-negative"),
        "I": table.number("I", 0.0),
        "P_max": table.optional("P_max", "non-negative"),
        "sensors": read_sensors(Table({**table.data, **own}, table.source, table.where)),
    }


def _line(table: Table, units: dict[str, None]) -> Line:
    table.allow(("name", "from", "to", "R", "L", "measured"))
    source, target = table.choice("from", units, "unit"), table.choice("to", units, "unit")
    if source == target:
        table.fail("to", f"the line joins unit {source!r} to itself")
    R, L = table.number("R", sign="positive"), table.number("L", sign="positive")
    measured = table.get("measured", False)
    if measured in ("from", "to"):
        return Line(table.text("name"), source, target, R, L, measured_at=measured)
    if not isinstance(measured, bool):
        table.fail("measured", f'must be true or false, or "from" or "to" for one end, not {measured!r}')
    return Line(table.text("name"), source, target, R, L, measured)


def _unique_names(tables: list[Table]) -> dict[str, None]:
    names: dict[str, None] = {}
    for table in tables:
        name = table.text("name")
        if name in names:
            table.fail("name", f"the name {name!r} is used twice")
        names[name] = None
    return names


def _levels(top: Table, key: str, defaults: Noise | Tolerance | Communication) -> dict[str, float]:
    table = top.table(key).allow(asdict(defaults))
    return {name: table.number(name, value, "non-negative") for name, value in asdict(defaults).items()}


def _tolerance(top: Table) -> Tolerance:
    levels = _levels(top, "tolerance", Tolerance())
    for key in ("R", "L", "C_t", "V_gain", "It_gain", "V_dc"):
        if levels[key] >= 1:
            top.table("tolerance").fail(key, f"is a fraction (0.05 for 5 %) and must be below 1, not {levels[key]:g}")
    return Tolerance(**levels)


def _link(top: Table) -> Communication:
    link = Communication(**_levels(top, "link", Communication()))
    if link.loss >= 1:
        top.table("link").fail("loss", f"is a share (0.05 for 5 %) and must be below 1, not {link.loss:g}")
    for key in ("period", "delay", "jitter"):
        if (seconds := getattr(link, key)) > SLOWEST_LINK:
            top.table("link").fail(key, f"{seconds:g} s is more than the limit of {SLOWEST_LINK:g} s (1 ms is 1e-3)")
    return link


def _probe(top: Table) -> Probe:
    table = top.table("probe").allow(asdict(Probe()))
    amplitude = table.number("amplitude", 0.0, "non-negative")
    if amplitude > LARGEST_PROBE:
        table.fail(
            "amplitude", f"is a share of V_ref (0.01 for 1 %) and must be at most {LARGEST_PROBE}, not {amplitude:g}"
        )
    return Probe(amplitude)


def _probe_frequencies(table: Table) -> tuple[float, ...] | None:
    if "probe_frequencies" not in table:
        return None
    frequencies = table.numbers("probe_frequencies", sign="positive")
    if len(set(frequencies)) < len(frequencies):
        table.fail("probe_frequencies", "holds a frequency twice")
    if len(frequencies) > MOST_TONES:
        table.fail("probe_frequencies", f"{len(frequencies)} frequencies are more than the limit of {MOST_TONES}")
    return frequencies


def _check_connected(grid: Grid, node_tables: list[Table]) -> None:
    reached = grid.reached_from([0])
    for i, table in enumerate(node_tables):
        if i not in reached:
            table.fail("name", f"the grid is not connected: no lines lead here from unit {grid.units[0].name!r}")
