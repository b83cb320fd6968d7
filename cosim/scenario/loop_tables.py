"""The tables that close a loop around the plant: [protection] and [secondary]."""

from dataclasses import asdict

from cosim.scenario.model import Protection, Secondary
from cosim.scenario.table import Table
from diag.grid import Grid

TRIPS = ("short", "series", "open", "arc", "bus")


def read_protection(table: Table, grid: Grid) -> Protection:
    table.allow(asdict(Protection()))
    given = table.get("trip", [])
    entries = (Table({"trip": x}, table.source, table.where) for x in (given if isinstance(given, list) else [given]))
    V_clamp, highest = table.optional("V_clamp", "positive"), max(node.V_ref for node in grid.nodes)
    if V_clamp is not None and V_clamp <= highest:
        table.fail("V_clamp", f"{V_clamp:g} V cannot stop a short's current; it must be above the grid's {highest:g} V")
    trip = tuple(entry.choice("trip", TRIPS, "type of fault") for entry in entries)
    if "backup" in table and not trip:
        table.fail("backup", "counts only with trip, which says what opens a line in the first place")
    return Protection(
        trip=trip,
        delay=table.number("delay", 0.0, "non-negative"),
        V_clamp=V_clamp,
        compensate_actuator=table.flag("compensate_actuator", False),
        backup=table.optional("backup", "positive"),
    )


def read_secondary(table: Table, grid: Grid, sample_time: float) -> Secondary:
    table.allow(asdict(Secondary(0.0)))
    period = table.number("period", max(grid.link.period, sample_time, 1e-3), "positive")
    if period < sample_time:
        table.fail("period", f"{period:g} s is shorter than sample_time = {sample_time:g} s")
    shares = None
    if "shares" in table:
        given = table.table("shares").allow([unit.name for unit in grid.units])
        shares = {unit.name: given.number(unit.name, sign="positive") for unit in grid.units}
    k_share, k_voltage = (table.optional(key, "non-negative") for key in ("k_share", "k_voltage"))
    return Secondary(period, k_share, k_voltage, shares)
