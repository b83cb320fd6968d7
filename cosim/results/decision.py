"""An event of a diagnosis, as a summary holds it."""

import math
import sys
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, cast

from cosim.results.records import Malformed, View, parsed
from diag.block import Event, EventKind

FIXED = ("time", "kind", "unit", "line")
NUMBERS = ("size", "factor", "R_f", "position", "R_extra", "drop", "heat")
TEXTS = ("type", "signal", "name", "of", "because")


class Cause(NamedTuple):
    """A cause that was weighed for an alarm. Its `score` is the logarithm of its odds against no change."""

    cause: str
    unit: str | None
    line: str | None
    score: float | None


@dataclass(frozen=True, kw_only=True)
class Residual:
    """One that decided an alarm, in its own unit.

    Attributes
    ----------
    residual : "w" is a node's current balance (A), "r" its inductor's voltage balance (V), and "line" a line's
        measured current less its model (A)
    seen, deviation : its value, and its standard deviation without an event
    fitted : what each of the alarm's `causes` would have given
    """

    residual: str
    unit: str | None = None
    line: str | None = None
    seen: float
    deviation: float
    fitted: list[float]


@dataclass(frozen=True, kw_only=True)
class Decision(View):
    """A `diag.Event`, with a field for each detail that the reports know.

    A user's method may give anything as a detail. One of another type counts as absent here, and is still written.

    Attributes
    ----------
    time : when it was decided (s)
    type : of a line fault: "short", "series", "open" or "arc"
    size : a line's or a node's fault current (A), or a sensor's error (V or A)
    R_f, position : of a short (Ω; a fraction of the line)
    R_extra, drop, heat : of a series fault (Ω, V, W)
    signal, name, factor : which sensor or parameter is faulty, and that parameter's multiple of its stated value
    of : of a `cleared`, the kind of alarm that ends
    is_doubt : `or_loads`: loads that changed together would look the same
    or_lines, or_causes : the other lines, and the other causes in words, that would look the same
    because, causes : the reason in words, and the causes that were weighed, best first
    residuals : those that decided
    built_in : it was decided beside a user's method, and not by it
    revised_at : when a later alarm took its place (s). It is worked out by `settled_alarms`, and never stored.
    """

    time: float
    kind: str
    unit: str | None
    line: str | None
    type: str | None
    size: float | None
    R_f: float | None
    position: float | None
    R_extra: float | None
    drop: float | None
    heat: float | None
    signal: str | None
    name: str | None
    factor: float | None
    of: str | None
    is_doubt: bool
    or_lines: list[str]
    or_causes: list[str]
    because: str | None
    causes: list[Cause]
    residuals: list[Residual]
    built_in: bool
    revised_at: float | None = None

    @classmethod
    def of_event(cls, event: Event) -> "Decision":
        return cls.of_json(event.as_dict())

    @classmethod
    def of_json(cls, given: dict[str, Any], key: str = "event") -> "Decision":
        known: dict[str, Any] = {name: _number(given.get(name)) for name in NUMBERS}
        known |= {name: _text(given.get(name)) for name in TEXTS}
        heading, causes = parsed(_Heading, given, key), given.get("causes")
        return cls(
            given=given,
            time=heading.time,
            kind=heading.kind,
            unit=_text(given.get("unit")),
            line=_text(given.get("line")),
            is_doubt=bool(given.get("or_loads")),
            or_lines=_texts(given.get("or_lines")),
            or_causes=_texts(given.get("or_causes")),
            causes=[_cause(x) for x in causes if isinstance(x, dict)] if isinstance(causes, list | tuple) else [],
            residuals=_residuals(given.get("residuals")),
            built_in=given.get("built_in") is True,
            **known,
        )

    @property
    def is_alarm(self) -> bool:
        return self.kind.endswith("_fault")

    def as_event(self) -> Event:
        details = {key: value for key, value in self.given.items() if key not in FIXED}
        return Event(self.time, cast(EventKind, self.kind), self.given.get("unit"), self.given.get("line"), details)


@dataclass(frozen=True)
class _Heading:
    time: float
    kind: str


def _number(given: Any) -> float | None:
    return float(given) if isinstance(given, Real) and abs(cast(float, given)) <= sys.float_info.max else None


def _text(given: Any) -> str | None:
    return None if given is None else str(given)


def _texts(given: Any) -> list[str]:
    return [str(item) for item in given] if isinstance(given, list | tuple) else [str(given)] if given else []


def _cause(given: dict[str, Any]) -> Cause:
    return Cause(
        str(given.get("cause")), _text(given.get("unit")), _text(given.get("line")), _number(given.get("score"))
    )


def _residuals(given: Any) -> list[Residual]:
    try:
        residuals = parsed(list[Residual], given or [])
    except Malformed:
        return []
    return [
        x for x in residuals if x.deviation > 0 and all(math.isfinite(v / x.deviation) for v in (x.seen, *x.fitted))
    ]
