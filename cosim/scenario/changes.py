"""`--set`: values that replace those of a scenario's tables, before the tables are checked."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from cosim.errors import InputError
from cosim.scenario.table import suggestion

# Where a name is looked for. As in an event, `unit` also finds a bus.
NAMED = {"unit": ("unit", "bus"), "bus": ("bus",), "line": ("line",)}
NUMBERED, MAPS = ("event", "mismatch"), ("map", "fmu_map")


def parse_value(text: str) -> Any:
    """A value as TOML has it, or any number. Other text needs no quotes, and `none` is None."""
    with suppress(ValueError, RecursionError):
        parsed = tomllib.loads(f"value = {text}")
        if len(parsed) == 1:
            return parsed["value"]
    with suppress(ValueError):
        if not text.strip().isdecimal():  # Such as the name 007.
            return float(text)
    return {"none": None, "true": True, "false": False}.get(text.strip().lower(), text.strip())


def parse_values(text: str) -> list[Any]:
    """Values between commas. A comma in brackets or quotes belongs to its value."""
    with suppress(ValueError, RecursionError):
        return list(tomllib.loads(f"values = [{text}]")["values"])
    return [parse_value(part) for part in re.findall(r'(?:"[^"]*"|\[[^]]*]|[^,])+', text)]


def plain(value: Any) -> Any:
    """A deep copy in TOML's types. It takes tuples and NumPy's values too, and leaves out keys that are None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def set_value(tables: dict[str, Any], key: str, value: Any) -> None:
    """Put `value` at `key`, such as `stop`, `unit.dg1.C_t` or `event.1.size`. None restores the default.

    `*` in place of a name or number means all. Whether the last key exists is left to the check of the tables.
    """
    head, _, rest = key.partition(".")
    if head in MAPS and rest:
        _put(tables, [head, rest], "none" if value is None else value, key)
    elif head in (*NAMED, *NUMBERED) and rest:
        for row, inner in _rows(tables, head, rest, key):
            _put(row, inner.split("."), value, key)
    else:
        _put(tables, key.split("."), value, key)


def _rows(tables: dict[str, Any], head: str, rest: str, key: str) -> list[tuple[dict[str, Any], str]]:
    """The tables that `rest` starts with, each with what follows. A name may hold dots, so the longest one counts."""
    rows = [row for kind in NAMED.get(head, (head,)) for row in _list_of(tables, kind)]
    labels = {str(row.get("name") if head in NAMED else i): row for i, row in enumerate(rows, 1)}
    if fitting := [label for label in labels if rest.startswith(f"{label}.")]:
        label = max(fitting, key=len)
        return [(labels[label], rest[len(label) + 1 :])]
    label, _, inner = rest.partition(".")
    if label == "*" and inner and _list_of(tables, head):
        return [(row, inner) for row in _list_of(tables, head)]
    if not labels or (label == "*" and inner):
        raise InputError(f"{key}: the scenario has no [[{head}]]")
    if rest in labels or not inner:
        example = f"{head}.{rest}.KEY" if rest in labels else f"{head}.{next(iter(labels))}.{rest}"
        raise InputError(f"{key}: must name one [[{head}]] and one of its keys, as in {example}")
    if head in NUMBERED:
        raise InputError(f"{key}: there is no [[{head}]] no. {label}; they count from 1 to {len(rows)}")
    raise InputError(f"{key}: there is no {head} {label!r}; {suggestion(label, labels)}")


def _list_of(tables: dict[str, Any], kind: str) -> list[dict[str, Any]]:
    rows = tables.get(kind)
    return [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []


def _put(place: Any, path: list[str], value: Any, key: str) -> None:
    name, *inner = path
    if isinstance(place, list) and name.isdecimal() and 1 <= int(name) <= len(place) and not inner:
        place[int(name) - 1] = plain(value)
    elif isinstance(place, list):
        raise InputError(f"{key}: {name!r} is no place in a list of {len(place)} values, which count from 1")
    elif not isinstance(place, dict) or not name:
        raise InputError(f"{key}: is no key of a scenario; keys look like stop, converter.f_sw or unit.NAME.C_t")
    elif inner:
        _put(place.setdefault(name, {}), inner, value, key)
    elif value is not None:
        place[name] = plain(value)
    elif name in place:
        del place[name]
    elif place:
        raise InputError(f"{key}: is not set, so it cannot be removed; {suggestion(name, place)}")
    else:
        raise InputError(f"{key}: is not set, so it cannot be removed")
