"""The tables that describe the grid: [converter], [noise], [tolerance], [[unit]] and [[line]]."""

from dataclasses import asdict

from cosim.scenario.table import Table
from diag.grid import Converter, Grid, Line, Noise, Tolerance, Unit

GRID_KEYS = ("converter", "noise", "tolerance", "unit", "line")
CONVERTER_KEYS = tuple(asdict(Converter()))
MOST_UNITS, MOST_LINES = 2000, 6000


def read_grid(top: Table) -> Grid:
    converter = _converter(top.table("converter").allow(CONVERTER_KEYS), Converter())
    unit_tables, line_tables = top.tables("unit"), top.tables("line")
    if not unit_tables:
        top.fail("unit", "the grid has no units; add a [[unit]] table, or name a grid with the key 'grid'")
    for key, count, most in (("unit", len(unit_tables), MOST_UNITS), ("line", len(line_tables), MOST_LINES)):
        if count > most:
            top.fail(key, f"{count} {key}s are more than the limit of {most}")
    units = tuple(_unit(table, converter) for table in unit_tables)
    names = _unique_names(unit_tables)
    lines = tuple(_line(table, names) for table in line_tables)
    _unique_names(line_tables)
    grid = Grid(units, lines, Noise(**_levels(top, "noise", Noise())), _tolerance(top))
    _check_connected(grid, unit_tables)
    return grid


def _converter(table: Table, base: Converter) -> Converter:
    converter = Converter(
        V_dc=table.number("V_dc", base.V_dc, "positive"),
        f_sw=table.number("f_sw", base.f_sw, "positive"),
        R_on=table.number("R_on", base.R_on, "non-negative"),
        t_dead=table.number("t_dead", base.t_dead, "non-negative"),
        R_esr=table.number("R_esr", base.R_esr, "non-negative"),
    )
    if converter.t_dead * converter.f_sw > 0.1:
        table.fail("t_dead", f"{converter.t_dead:g} s is more than a tenth of the carrier period 1/f_sw")
    return converter


def _unit(table: Table, converter: Converter) -> Unit:
    table.allow(("name", "R_t", "L_t", "C_t", "K", "V_ref", "P", "G", "I", *CONVERTER_KEYS))
    K = table.numbers("K")
    if len(K) != 3:
        table.fail("K", f"must hold three gains, for V, I_t and v, not {len(K)}")
    return Unit(
        name=table.text("name"),
        R_t=table.number("R_t", sign="non-negative"),
        L_t=table.number("L_t", sign="positive"),
        C_t=table.number("C_t", sign="positive"),
        K=(K[0], K[1], K[2]),
        V_ref=table.number("V_ref", sign="positive"),
        P=table.number("P", 0.0, "non-negative"),
        G=table.number("G", 0.0, "non-negative"),
        I=table.number("I", 0.0, "non-negative"),
        converter=_converter(table, converter),
    )


def _line(table: Table, units: dict[str, None]) -> Line:
    table.allow(("name", "from", "to", "R", "L"))
    source, target = table.choice("from", units, "unit"), table.choice("to", units, "unit")
    if source == target:
        table.fail("to", f"the line joins unit {source!r} to itself")
    R, L = table.number("R", sign="positive"), table.number("L", sign="positive")
    return Line(table.text("name"), source, target, R, L)


def _unique_names(tables: list[Table]) -> dict[str, None]:
    names: dict[str, None] = {}
    for table in tables:
        name = table.text("name")
        if name in names:
            table.fail("name", f"the name {name!r} is used twice")
        names[name] = None
    return names


def _levels(top: Table, key: str, defaults: Noise | Tolerance) -> dict[str, float]:
    table = top.table(key).allow(asdict(defaults))
    return {name: table.number(name, value, "non-negative") for name, value in asdict(defaults).items()}


def _tolerance(top: Table) -> Tolerance:
    levels = _levels(top, "tolerance", Tolerance())
    for key in ("R", "L", "C_t"):
        if levels[key] >= 1:
            top.table("tolerance").fail(key, f"is a fraction (0.05 for 5 %) and must be below 1, not {levels[key]:g}")
    return Tolerance(**levels)


def _check_connected(grid: Grid, unit_tables: list[Table]) -> None:
    reached, frontier = {0}, [0]
    while frontier:
        new = {link.neighbour for link in grid.links[frontier.pop()]} - reached
        reached |= new
        frontier += new
    for i, table in enumerate(unit_tables):
        if i not in reached:
            table.fail("name", f"the grid is not connected: no lines lead here from unit {grid.units[0].name!r}")
