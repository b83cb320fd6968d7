"""The [[event]] tables. What each kind takes is declared in `cosim.scenario.events`."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from cosim.scenario.events import KINDS, EventKind
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Table
from diag.grid import Bus, Grid

FIELDS = {field.name for field in fields(ScenarioEvent)}


def read_events(top: Table, grid: Grid, stop: float) -> tuple[ScenarioEvent, ...]:
    lines = dict.fromkeys(line.name for line in grid.lines)
    events: list[ScenarioEvent] = []
    for table in top.tables("event"):
        kind = KINDS[table.choice("kind", KINDS, "kind")]
        event = _event(table, kind, grid, lines, stop)
        kind.check(table, event, grid)
        if other := next((other for other in events if clash(event, other)), None):
            held = KINDS[other.kind].words
            article = "an" if held[0] in "aeiou" else "a"
            where = f"{kind.place} {event.line or event.unit!r}"
            table.fail("at", f"{where} already has {article} {held} then; a {kind.place} takes one at a time")
        events.append(event)
    return tuple(events)


def _event(table: Table, kind: EventKind, grid: Grid, lines: dict[str, None], stop: float) -> ScenarioEvent:
    _check_place(table, kind)
    table.allow(
        ("kind", "at", "until", kind.place, *_own_keys(kind)), {name: _own_keys(k) for name, k in KINDS.items()}
    )
    values: dict[str, Any] = {**kind.defaults, **_times(table, stop), "within": table.optional("within", "positive")}
    values[kind.place] = name = table.choice(kind.place, lines if kind.place == "line" else grid.index, kind.place)
    if kind.needs_converter and isinstance(grid.nodes[grid.index[name]], Bus):
        table.fail("unit", f"{name!r} is a bus, and an event of the kind {kind.name!r} needs a converter")
    if "until" not in table and (late := [key for key in kind.after_until if key in table]):
        table.fail("until", f"is missing; {late[0]} acts from then on")
    for key, rule in (kind.required | {key: rule for key, rule in kind.optional.items() if key in table}).items():
        values[key] = table.choice(key, rule, key) if isinstance(rule, tuple) else table.number(key, sign=rule)
    return with_keys(ScenarioEvent(kind.name, values["at"]), values)


def with_keys(event: ScenarioEvent, keys: Mapping[str, Any]) -> ScenarioEvent:
    """The event with these keys set. Those that it has no field for go into `more`."""
    more = {key: value for key, value in keys.items() if key not in FIELDS and value is not None}
    return replace(event, **{key: value for key, value in keys.items() if key in FIELDS}, more=event.more | more)


def _own_keys(kind: EventKind) -> tuple[str, ...]:
    return (*kind.required, *kind.optional, *["within"] * kind.is_fault)


def _times(table: Table, stop: float) -> dict[str, float | None]:
    at, until = table.number("at"), table.optional("until")
    if not 0 <= at <= stop:
        table.fail("at", f"{at:g} s is outside the run, which lasts from 0 to stop = {stop:g} s")
    if until is not None and until <= at:
        table.fail("until", f"must be later than at = {at:g} s, not {until:g}")
    if until is not None and until > stop:
        table.fail("until", f"{until:g} s is outside the run, which ends at stop = {stop:g} s")
    return {"at": at, "until": until}


def _check_place(table: Table, kind: EventKind) -> None:
    """A line's event that names a node, or the reverse, was probably meant to be of another kind."""
    for wrong in ("unit", "bus", "line"):
        if wrong == kind.place or wrong not in table:
            continue
        if wrong == "bus" and kind.place == "unit":
            table.fail(wrong, "unknown key; write unit = ..., which names a unit or a bus")
        place = "a line" if kind.place == "line" else "a unit or bus"
        hint = f"; did you mean kind = {kind.elsewhere!r}?" if kind.elsewhere else f"; write {kind.place} = ..."
        table.fail(wrong, f"an event of the kind {kind.name!r} is on {place}{hint}")


def clash(event: ScenarioEvent, other: ScenarioEvent) -> bool:
    """Whether both want the same line or unit for themselves at the same time."""
    exclusive = KINDS[event.kind].exclusive and KINDS[other.kind].exclusive
    same_place = (other.line, other.unit) == (event.line, event.unit)
    return exclusive and same_place and max(event.at, other.at) < min(event.until or math.inf, other.until or math.inf)
