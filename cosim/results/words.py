"""Numbers, names and events as short phrases."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias, TypeGuard

from cosim.scenario.events import KINDS

# An event, a true fault or an unwatched stretch, as `summary.json` holds it.
Entry: TypeAlias = Mapping[str, Any]

FAULT_NAMES = {name: kind.words for name, kind in KINDS.items() if kind.is_fault}
LINE_FAULT_NAMES = {"series": "series fault", "short": "short", "open": "break"}
SIGNAL_NAMES = {"It": "I_t"}


def clock(time: float) -> str:
    """An instant or a delay, to 10 µs."""
    return f"{time * 1e3:.2f} ms" if abs(time) < 10 else f"{time:.5f} s"


def amount(value: float, unit: str) -> str:
    """A value to three digits, without an exponent where it is large."""
    return f"{value:.0f} {unit}" if abs(value) >= 999.5 else f"{value:.3g} {unit}"


def count(n: int, noun: str) -> str:
    return f"{n or 'no'} {plural(noun) if n > 1 else noun}"


def plural(noun: str) -> str:
    return f"{noun}es" if noun.endswith("s") else f"{noun}s"


def listed(names: list[str], most: int = 8) -> str:
    """Names as a phrase, such as "1, 2 and 3"."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_article(name: str) -> str:
    return f"{'an' if name[:1] in 'aeiouI' else 'a'} {name}"


def is_number(value: object) -> TypeGuard[float]:
    """Whether a value of a summary is known."""
    return isinstance(value, int | float) and math.isfinite(value)


def texts(event: Entry, key: str) -> list[str]:
    """A detail that should be a list of texts. A user's method may give anything."""
    given = event.get(key)
    return [str(item) for item in given] if isinstance(given, list | tuple) else [str(given)] if given else []


def bus_names(summary: Entry) -> frozenset[str]:
    """The nodes that have no converter."""
    return frozenset(bus["name"] for bus in summary["scenario"].get("bus", ()))


def named(noun: str, names: list[str]) -> str:
    """Such as "line 1" or "buses a and b"."""
    return f"{plural(noun) if len(names) > 1 else noun} {listed(names)}"


def named_nodes(names: Iterable[str], buses: Collection[str]) -> str:
    """Such as "units 1 and 3, and bus 2"."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault("bus" if name in buses else "unit", []).append(name)
    joint = ", and " if any(len(group) > 1 for group in groups.values()) else " and "
    return joint.join(named(noun, group) for noun, group in groups.items())


def either_line(event: Entry) -> str:
    """An event's line, and those that it cannot be told from."""
    return " or ".join([event["line"], *texts(event, "or_lines")])


def place(event: Entry, buses: Collection[str] = ()) -> str:
    """Where an event or a true fault is."""
    if event["line"] is not None:
        return f"on line {either_line(event)}"
    return "in the grid" if event["unit"] is None else f"at {named_nodes([event['unit']], buses)}"


def true_fault(fault: Entry, buses: Collection[str] = ()) -> str:
    """An entry of a score's `faults`, or any other event of a scenario."""
    return f"{KINDS[fault['kind']].words} {place(fault, buses)} at {clock(fault['at'])}"


def kind_name(event: Entry) -> str:
    """What an event is, such as "short" or "V sensor fault"."""
    kind = str(event["kind"]).replace("_", " ")
    if event["kind"] == "line_fault":
        return LINE_FAULT_NAMES.get(str(event.get("type")), kind)
    part = {"sensor_fault": event.get("signal"), "parameter_fault": event.get("name")}.get(event["kind"])
    return f"{SIGNAL_NAMES.get(str(part), part)} {kind}" if part else kind


def alarm_name(alarm: Entry, buses: Collection[str] = ()) -> str:
    """An event as a phrase, such as "series fault on line 1"."""
    return f"{'possible ' if alarm.get('or_loads') else ''}{kind_name(alarm)} {place(alarm, buses)}"
