"""Typed records, to and from the plain dicts and lists of JSON.

A record is a dataclass, and its fields are its keys. A field with another key, such as `from`, has that as the "key" of
its metadata.
"""

import math
import types
from dataclasses import MISSING, Field, dataclass, field, fields, is_dataclass
from functools import cache
from numbers import Integral, Real
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

T = TypeVar("T")
# The metadata of a field that has no key while it is None.
OPTIONAL = {"optional": True}
KINDS: dict[type, tuple[str, Any]] = {
    float: ("a number", Real),
    int: ("a whole number", Integral),
    bool: ("true or false", bool),
    str: ("text", str),
    list: ("a list", list | tuple),
    dict: ("an object", dict),
}


class Malformed(ValueError):
    """The value at `key`, such as "score.faults.1.at", does not fit its record."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}" if key else cause)


@dataclass(frozen=True, kw_only=True)
class View:
    """A record of keys that another part decides. It names those that are read, and is written as it was `given`."""

    given: dict[str, Any] = field(repr=False)


def plain(value: Any) -> Any:
    """A copy that holds dicts in place of records."""
    if isinstance(value, View):
        return plain(value.given)
    if is_dataclass(value):
        pairs = ((part, getattr(value, part.name)) for part in fields(value))
        return {_key(part): plain(x) for part, x in pairs if x is not None or "optional" not in part.metadata}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def parsed(kind: type[T], value: Any, key: str = "") -> T:
    """`value` as a `kind`, such as a record or `list[Record]`. Raises Malformed.

    A key that is missing gets its field's default, which is how earlier formats are read. Unknown keys are passed over.
    JSON has null for NaN. A class with the method `of_json` reads itself.
    """
    return cast(T, _parsed(kind, value, key))


def _parsed(kind: Any, value: Any, key: str) -> Any:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if kind is Any:
        return value
    if origin in (Union, types.UnionType):  # Only X | None.
        return None if value is None else _parsed(parts[0], value, key)
    if origin is Literal:
        if value not in parts:
            raise Malformed(key, f"must be one of {', '.join(parts)}, not {value!r}")
        return value
    if kind is float and value is None:
        return math.nan
    words, accepted = KINDS.get(origin, KINDS[dict])
    if not isinstance(value, accepted):
        raise Malformed(key, f"must be {words}, not {value!r:.60}")
    if origin is list:
        return [_parsed(parts[0], item, _below(key, number)) for number, item in enumerate(value, 1)]
    if origin is dict:
        return {name: _parsed(parts[1], item, _below(key, name)) for name, item in value.items()}
    if hasattr(kind, "of_json"):
        return kind.of_json(value, key)
    return _record(kind, value, key) if is_dataclass(kind) else value


def _record(kind: Any, given: dict[str, Any], key: str) -> Any:
    values: dict[str, Any] = {"given": given} if issubclass(kind, View) else {}
    for part, hint in _typed_fields(kind):
        if _key(part) in given:
            values[part.name] = _parsed(hint, given[_key(part)], _below(key, _key(part)))
        elif part.default is MISSING and part.default_factory is MISSING:
            raise Malformed(_below(key, _key(part)), "is missing")
    return kind(**values)


@cache
def _typed_fields(kind: Any) -> list[tuple["Field[Any]", Any]]:
    hints = get_type_hints(kind)
    return [(part, hints[part.name]) for part in fields(kind) if part.name != "given"]


def _key(part: "Field[Any]") -> str:
    return str(part.metadata.get("key", part.name))


def _below(key: str, name: object) -> str:
    return f"{key}.{name}" if key else str(name)
