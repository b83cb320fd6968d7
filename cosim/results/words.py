"""Numbers, names and events as short phrases."""

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple, Protocol, TypeGuard

from cosim.results.decision import Decision
from cosim.results.stored_scenario import StoredScenario, TrueEvent
from cosim.scenario.events import KINDS


class Located(Protocol):
    """Anything that is at a node, on a line, or at neither."""

    @property
    def unit(self) -> str | None: ...

    @property
    def line(self) -> str | None: ...


class At(NamedTuple):
    """A place by itself."""

    unit: str | None = None
    line: str | None = None


FAULT_NAMES = {name: kind.words for name, kind in KINDS.items() if kind.is_fault}
LINE_FAULT_NAMES = {"series": "series fault", "short": "short", "open": "break", "arc": "arc"}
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


def grid_size(scenario: StoredScenario) -> str:
    """Such as "2 units, 1 bus, 2 lines"."""
    parts = {"unit": len(scenario.units), "bus": len(scenario.buses), "line": len(scenario.lines)}
    return ", ".join(count(n, part) for part, n in parts.items() if n)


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


def either_line(event: Decision) -> str:
    """An event's line, and those that it cannot be told from."""
    return " or ".join([str(event.line), *event.or_lines])


def place(event: Located, buses: Collection[str] = ()) -> str:
    """Where an event or a true fault is."""
    if event.line is not None:
        return f"on line {either_line(event) if isinstance(event, Decision) else event.line}"
    return "in the grid" if event.unit is None else f"at {named_nodes([event.unit], buses)}"


def true_fault(fault: TrueEvent, buses: Collection[str] = ()) -> str:
    """An entry of a score's `faults`, or any other event of a scenario."""
    return f"{KINDS[fault.kind].words} {place(fault, buses)} at {clock(fault.at)}"


def kind_name(event: Decision) -> str:
    """What an event is, such as "short" or "V sensor fault"."""
    kind = event.kind.replace("_", " ")
    if event.kind == "line_fault":
        return LINE_FAULT_NAMES.get(str(event.type), kind)
    part = {"sensor_fault": event.signal, "parameter_fault": event.name}.get(event.kind)
    return f"{SIGNAL_NAMES.get(part, part)} {kind}" if part else kind


def alarm_name(alarm: Decision, buses: Collection[str] = ()) -> str:
    """An event as a phrase, such as "series fault on line 1"."""
    return f"{'possible ' if alarm.is_doubt else ''}{kind_name(alarm)} {place(alarm, buses)}"
