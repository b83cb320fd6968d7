"""The sorts of key that the [campaign] table has. An event kind declares its own with them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from cosim.scenario.table import Sign, Table

T = TypeVar("T")
Range = tuple[float, float]


class Scales(NamedTuple):
    """What default ranges follow, so that they fit any grid.

    Attributes
    ----------
    V : the units' mean reference (V)
    I : the largest current of a load or of generation (A)
    stop : the length of a run (s)
    """

    V: float
    I: float
    stop: float


@dataclass(frozen=True)
class Key(Generic[T]):
    """One key of [campaign].

    Attributes
    ----------
    read : gives its checked value, or its default
    always : whether a campaign takes and stores it even if its kind is not drawn, as format 1 does with five keys
    """

    name: str
    read: Callable[[Table, Scales], T]
    always: bool = False


class Values(dict[str, Any]):
    """The values of the event kinds' keys, by name."""

    def of(self, key: Key[T]) -> T:
        value: T = self[key.name]
        return value


def span(
    name: str,
    default: Callable[[Scales], Range],
    sign: Sign = "positive",
    refusal: Callable[[float, float], str | None] = lambda least, greatest: None,
    always: bool = False,
) -> Key[Range]:
    """A key that is `[least, greatest]`. `refusal` says what is wrong with a range, if anything."""

    def read(table: Table, scales: Scales) -> Range:
        found = read_range(table, name, default(scales), sign)
        if cause := refusal(*found):
            table.fail(name, cause)
        return found

    return Key(name, read, always)


def choices(name: str, options: tuple[str, ...], what: str) -> Key[tuple[str, ...]]:
    """A key that lists some of `options`, and all by default. Messages call one of them `what`."""
    return Key(name, lambda table, scales: read_names(table, name, options, what))


def read_range(table: Table, key: str, default: Range, sign: Sign = "positive") -> Range:
    """`[least, greatest]`, or one number for a value that is the same in every run."""
    if key not in table:
        return float(f"{default[0]:.3g}"), float(f"{default[1]:.3g}")
    is_list = isinstance(table.get(key), list | tuple)
    values = table.numbers(key, sign=sign) if is_list else (table.number(key, sign=sign),) * 2
    if len(values) != 2:
        table.fail(key, f"must be one number, or two as [least, greatest], not {len(values)}")
    if values[0] > values[1]:
        table.fail(key, f"must be [least, greatest], but {values[0]:g} is above {values[1]:g}")
    return values[0], values[1]


def read_share(table: Table, key: str, default: float) -> float:
    share = table.number(key, default, "non-negative")
    if share > 1:
        table.fail(key, f"is a share (0.25 for 25 %) and must be at most 1, not {share:g}")
    return share


def read_names(
    table: Table, key: str, known: Collection[str], what: str, default: tuple[str, ...] | None = None
) -> tuple[str, ...]:
    """A list of names, or a single one. A name that is given twice is drawn twice as often."""
    if key not in table:
        return default or tuple(known)
    given = table.get(key)
    entries = given if isinstance(given, list | tuple) else [given]
    if known and not entries:
        table.fail(key, f"must name at least one {what}")
    return tuple(Table({key: entry}, table.source, table.where).choice(key, known, what) for entry in entries)
