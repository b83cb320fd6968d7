"""Typed access to one TOML table, with errors that name the file, the key and the cause."""

import math
from collections.abc import Collection, Mapping
from typing import Any, Literal, NoReturn

from cosim.errors import InputError
from cosim.scenario.homes import hint
from cosim.suggest import suggestion

__all__ = ["Sign", "Table", "suggestion"]

Sign = Literal["any", "positive", "non-negative"]

# Far beyond any grid, and small enough that products of a few values stay finite.
LARGEST, SMALLEST = 1e18, 1e-18


class Table:
    """A table of the file `source`, called `where` in messages. A default of None makes a key required."""

    def __init__(self, data: Mapping[str, Any], source: str, where: str = "") -> None:
        self.data, self.source, self.where = data, source, where

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def fail(self, key: str, cause: str) -> NoReturn:
        raise InputError(f"{self.source}: {self.where}{' ' if self.where else ''}{key}: {cause}")

    def allow(self, keys: Collection[str], of_kinds: Mapping[str, Collection[str]] | None = None) -> "Table":
        """Refuse every other key. `of_kinds` is as for `hint`."""
        for key in self.data:
            if key not in keys:
                self.fail(key, f"unknown key; {hint(key, keys, self.where, of_kinds or {})}")
        return self

    def get(self, key: str, default: Any = None) -> Any:
        if key not in self.data and default is None:
            self.fail(key, "is missing")
        return self.data.get(key, default)

    def number(self, key: str, default: float | None = None, sign: Sign = "any") -> float:
        return self._number(key, self.get(key, default), sign)

    def optional(self, key: str, sign: Sign = "any") -> float | None:
        """A number, or None if the key is left out."""
        return self.number(key, sign=sign) if key in self else None

    def numbers(self, key: str, default: Collection[float] | None = None, sign: Sign = "any") -> tuple[float, ...]:
        values = self.get(key, default)
        if not isinstance(values, list | tuple):
            self.fail(key, f"must be a list of numbers, not {values!r}")
        return tuple(self._number(key, value, sign) for value in values)

    def integer(self, key: str, default: int | None = None, least: int = 0, most: int = 2**63 - 1) -> int:
        value = self.get(key, default)
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, int):
            self.fail(key, f"must be a whole number, not {value!r}")
        if not least <= value <= most:
            self.fail(key, f"must be {f'at least {least}' if value < least else f'at most {most}'}, not {value}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        value = self.get(key, default)
        if not isinstance(value, bool):
            self.fail(key, f"must be true or false, not {value!r}")
        return value

    def text(self, key: str, default: str | None = None) -> str:
        value = self.get(key, default)
        if isinstance(value, int) and not isinstance(value, bool):
            return str(value)
        if not isinstance(value, str):
            self.fail(key, f"must be text in quotes, not {value!r}")
        if not value.strip():
            self.fail(key, "must not be empty")
        if any(ord(letter) < 32 or ord(letter) == 127 for letter in value):
            self.fail(key, f"must not hold a line break or another control character: {value!r}")
        return value

    def choice(self, key: str, options: Collection[str], what: str, default: str | None = None) -> str:
        value = self.text(key, default)
        if value not in options:
            self.fail(key, f"unknown {what} {value!r}; {suggestion(value, options)}")
        return value

    def table(self, key: str) -> "Table":
        """The table `[key]`, which may be absent."""
        value = self.data.get(key, {})
        if not isinstance(value, Mapping):
            self.fail(key, f"must be a table, written [{key}]")
        return Table(value, self.source, f"{self.where} {key}" if self.where else f"[{key}]")

    def tables(self, key: str) -> list["Table"]:
        """The tables `[[key]]`, each known by its name or else by its position."""
        rows = self.data.get(key, [])
        if not isinstance(rows, list) or not all(isinstance(row, Mapping) for row in rows):
            self.fail(key, f"must be a list of tables, each written [[{key}]]")
        named = key in ("unit", "bus", "line")
        labels = (repr(row["name"]) if named and "name" in row else f"no. {i}" for i, row in enumerate(rows, 1))
        return [Table(row, self.source, f"[[{key}]] {label}") for row, label in zip(rows, labels, strict=True)]

    def _number(self, key: str, value: Any, sign: Sign) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            self.fail(key, f"must be a number, not {value!r}")
        if isinstance(value, float) and not math.isfinite(value):
            self.fail(key, f"must be finite, not {value}")
        if sign == "positive" and value <= 0:
            self.fail(key, f"must be positive, not {value}")
        if sign == "non-negative" and value < 0:
            self.fail(key, f"must not be negative, not {value}")
        if abs(value) > LARGEST or (sign == "positive" and value < SMALLEST):
            self.fail(key, f"{value} is out of range; values are in SI units")
        return float(value)
