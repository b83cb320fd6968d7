"""The [[mismatch]] tables: how the plant differs from its description."""

from dataclasses import replace

from cosim.scenario.hardware_tables import (
    CONVERTER_EFFECTS,
    SENSOR_EFFECTS,
    check_effects,
    converter_effects,
    sensor_effects,
)
from cosim.scenario.model import Mismatch
from cosim.scenario.table import Table
from diag.grid import Bus, Grid, Unit

OF_NODES = ("C_t", "V_offset", "V_gain", "R_esr", "skew", "It_gain", "It_offset", *SENSOR_EFFECTS)
OF_UNITS = ("V_dc", *CONVERTER_EFFECTS)
LONGEST_SKEW = 1.0


def read_mismatches(top: Table, grid: Grid) -> tuple[Mismatch, ...]:
    lines = {line.name for line in grid.lines}
    return tuple(_of_line(t, lines) if "line" in t else _of_node(t, grid) for t in top.tables("mismatch"))


def _of_line(table: Table, lines: set[str]) -> Mismatch:
    table.allow(("line", "R", "L"))
    R, L = table.number("R", 1.0, "positive"), table.number("L", 1.0, "positive")
    return Mismatch(line=table.choice("line", lines, "line"), R=R, L=L)


def _of_node(table: Table, grid: Grid) -> Mismatch:
    table.allow(("unit", "line", *OF_NODES, *OF_UNITS))
    name = table.choice("unit", grid.index, "unit")
    node = grid.nodes[grid.index[name]]
    for key in OF_UNITS:
        if key in table and isinstance(node, Bus):
            table.fail(key, f"{name!r} is a bus, which has no converter")
    converter = converter_effects(table)
    if isinstance(node, Unit) and node.converter:
        check_effects(table, replace(node.converter, **converter))
    R_esr, skew = table.number("R_esr", 0.0), table.number("skew", 0.0)
    if R_esr < -1:
        table.fail("R_esr", f"is a fraction (0.2 for 20 % more) and must be at least -1, not {R_esr:g}")
    if abs(skew) > LONGEST_SKEW:
        table.fail("skew", f"is in seconds and must be within ±{LONGEST_SKEW:g}, not {skew:g}")
    return Mismatch(
        unit=name,
        C_t=table.number("C_t", 1.0, "positive"),
        V_offset=table.number("V_offset", 0.0),
        V_gain=_small_error(table, "V_gain"),
        It_gain=_small_error(table, "It_gain"),
        It_offset=table.number("It_offset", 0.0),
        V_dc=_small_error(table, "V_dc"),
        R_esr=R_esr,
        skew=skew,
        converter=converter,
        sensors=sensor_effects(table),
    )


def _small_error(table: Table, key: str) -> float:
    """A fraction such as 0.002. Its neighbours in the table are factors, and 1.002 can mean nothing else."""
    value = table.number(key, 0.0)
    error = value - 1 if value > 0.5 else value
    if abs(error) >= 0.5:
        table.fail(key, f"is a fraction (0.002 for 0.2 % more) and must be within ±0.5, not {value:g}")
    return error
