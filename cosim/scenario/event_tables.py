"""The tables that only the plant reads: [[event]] and [[mismatch]]."""

from typing import Any

from cosim.scenario.model import Mismatch, ScenarioEvent
from cosim.scenario.table import Sign, Table
from diag.grid import Grid

# For each kind: its required keys, then its optional ones.
KINDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "load": (("unit", "P"), ("tau",)),
    "load_sine": (("unit", "amplitude", "omega"), ()),
    "actuator": (("unit", "size"), ("tau",)),
    "line": (("line", "size"), ("tau",)),
    "line_resistance": (("line", "factor"), ("tau",)),
    "short": (("line", "R_f"), ("position",)),
    "sensor": (("unit", "signal", "size"), ("omega",)),
    "parameter": (("unit", "name", "factor"), ()),
}
SIGNS: dict[str, Sign] = {
    "P": "non-negative",
    "amplitude": "non-negative",
    "size": "any",
    **dict.fromkeys(("tau", "omega", "factor", "R_f", "position"), "positive"),
}


def read_events(top: Table, grid: Grid, stop: float) -> tuple[ScenarioEvent, ...]:
    choices = {
        "unit": list(grid.index),
        "line": [line.name for line in grid.lines],
        "signal": ["V", "It"],
        "name": ["R_t", "L_t", "C_t"],
    }
    events: list[ScenarioEvent] = []
    for table in top.tables("event"):
        event = _event(table, choices, stop)
        if event.kind == "short" and any(_shorts_overlap(event, other) for other in events):
            table.fail("at", f"line {event.line!r} already has a short then; a line takes one at a time")
        events.append(event)
    return tuple(events)


def _event(table: Table, choices: dict[str, list[str]], stop: float) -> ScenarioEvent:
    kind = table.choice("kind", KINDS, "kind")
    required, optional = KINDS[kind]
    table.allow(("kind", "at", "until", *required, *optional))
    at = table.number("at")
    if not 0 <= at <= stop:
        table.fail("at", f"{at:g} s is outside the run, which lasts from 0 to stop = {stop:g} s")
    values: dict[str, Any] = {"position": 0.5} if kind == "short" else {}
    if "until" in table:
        values["until"] = until = table.number("until")
        if until <= at:
            table.fail("until", f"must be later than at = {at:g} s, not {until:g}")
        if until > stop:
            table.fail("until", f"{until:g} s is outside the run, which ends at stop = {stop:g} s")
    for key in (*required, *(key for key in optional if key in table)):
        values[key] = table.choice(key, choices[key], key) if key in choices else table.number(key, sign=SIGNS[key])
    if values.get("position", 0) >= 1:
        table.fail("position", f"is a fraction of the line, above 0 and below 1, not {values['position']:g}")
    return ScenarioEvent(kind, at, **values)


def _shorts_overlap(short: ScenarioEvent, other: ScenarioEvent) -> bool:
    same_line = other.kind == "short" and other.line == short.line
    return same_line and max(short.at, other.at) < min(short.until or float("inf"), other.until or float("inf"))


def read_mismatches(top: Table, grid: Grid) -> tuple[Mismatch, ...]:
    lines = {line.name for line in grid.lines}
    return tuple(_mismatch(table, grid, lines) for table in top.tables("mismatch"))


def _mismatch(table: Table, grid: Grid, lines: set[str]) -> Mismatch:
    if "line" in table:
        table.allow(("line", "R", "L"))
        R, L = table.number("R", 1.0, "positive"), table.number("L", 1.0, "positive")
        return Mismatch(line=table.choice("line", lines, "line"), R=R, L=L)
    table.allow(("unit", "line", "C_t", "V_offset"))
    C_t, V_offset = table.number("C_t", 1.0, "positive"), table.number("V_offset", 0.0)
    return Mismatch(unit=table.choice("unit", grid.index, "unit"), C_t=C_t, V_offset=V_offset)
