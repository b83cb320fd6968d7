"""A user's method inside a diagnosis. What it gives is checked, so that a mistake never becomes a result."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, get_args

import numpy as np

from cosim.errors import InputError
from cosim.scenario.table import suggestion
from cosim.user_code.user import UserMethod
from diag.block import Array, DesignError, Event, EventKind, Output, Samples
from diag.diagnosis import Diagnosis
from diag.grid import Grid
from diag.settings import Settings
from diag.synthesis import DesignStore

# The method gets at most this many samples at a time, so that an error can say closely when it happened.
PIECE = 256
# Many detectors give their alarm at every sample while it lasts. A repeat within this time is the same alarm (s).
SAME_ALARM = 1e-3
# The details that tell two alarms of one kind and place apart.
TELLING = ("type", "or_loads", "signal", "name")
ESTIMATE_NAME = re.compile(r"[^\W\d_][^\W_]*_[^\x00-\x1f]+")
EVENT_KEYS, KINDS = ("time", "kind", "unit", "line"), get_args(EventKind)


class UserDiagnosis(Diagnosis):
    """A diagnosis with `method` as its line method. Raises MethodError, or InputError for a name that clashes."""

    def __init__(
        self,
        method: UserMethod,
        grid: Grid,
        sample_time: float,
        settings: Settings,
        store: DesignStore | None = None,
        seed: int = 0,
    ) -> None:
        self._guard = guard = Guard(method)
        super().__init__(grid, sample_time, replace(settings, method=method.name), store, method=guard.start, seed=seed)

    def step(self, samples: Samples) -> Output:
        output, method = super().step(samples), self._guard.method
        for name in self._guard.estimates:
            if name in output.estimates:
                raise InputError(
                    f"{method.file}: the estimate {name!r} of {method.name} clashes with one of the diagnosis "
                    f"beside it; rename it, for example to {name.replace('_', 'Own_', 1)!r}"
                )
        own = set(map(id, self._guard.events))
        events = [e if id(e) in own else replace(e, details=e.details | {"built_in": True}) for e in output.events]
        return replace(output, estimates=output.estimates | self._guard.estimates, events=events)


class Guard:
    """Steps the method on copies of the samples. It gives the events, and keeps the chunk's `estimates` aside."""

    def __init__(self, method: UserMethod) -> None:
        self.method = method
        self.estimates: dict[str, Array] = {}
        self.events: list[Event] = []
        self._names: list[str] | None = None
        self._noted: set[str] = set()
        self._last_given: dict[tuple[str | None, str | None], dict[str, float]] = {}

    def start(self, grid: Grid, sample_time: float, settings: Settings) -> "Guard":
        """Make the method's block."""
        self._sample_time = sample_time
        self._places = {"unit": grid.index, "line": dict.fromkeys(line.name for line in grid.lines)}
        factory = self.method.code.factory()
        when = f"when it was made as {self.method.name}(grid, sample_time, settings)"
        try:
            self._block = factory(grid, sample_time, settings)
        except DesignError:
            raise
        except (Exception, SystemExit) as error:
            raise self.method.error(when, error) from error
        if not callable(getattr(self._block, "step", None)):
            raise self.method.error(when, "it has no method step(samples)")
        return self

    def step(self, samples: Samples) -> Output:
        outputs = [self._piece(samples[start : start + PIECE]) for start in range(0, len(samples), PIECE)]
        self.estimates = {
            name: np.concatenate([output.estimates[name] for output in outputs] or [np.empty(0)])
            for name in self._names or ()
        }
        events = sorted((event for output in outputs for event in output.events), key=lambda event: event.time)
        self.events = [event for event in events if not self._is_repeat(event)]
        return Output({}, self.events, self._new_notes(outputs))

    def _new_notes(self, outputs: list[Output]) -> list[str]:
        notes = dict.fromkeys(note for output in outputs for note in output.notes if note not in self._noted)
        self._noted.update(notes)
        return list(notes)

    def _is_repeat(self, event: Event) -> bool:
        """Whether `event` only prolongs an alarm. The events must come in the order of their times."""
        at_its_place = self._last_given.setdefault((event.unit, event.line), {})
        if event.kind == "cleared":
            at_its_place.clear()
            return False
        alarm = repr([event.kind, *map(event.details.get, TELLING)])
        before, at_its_place[alarm] = at_its_place.get(alarm, -math.inf), event.time
        return event.time - before < max(SAME_ALARM, 1.5 * self._sample_time)

    def _piece(self, samples: Samples) -> Output:
        copies = {name: rows.copy() for name, rows in vars(samples).items() if rows is not None}
        try:
            output = self._block.step(Samples(**copies))
        except (Exception, SystemExit) as error:
            raise self.method.error(_when(samples), error) from error
        try:
            if not isinstance(output, Output):
                raise TypeError(f"step must return a diag.Output, not {type(output).__name__}")
            estimates = self._estimates(output.estimates, len(samples))
            events = [self._event(event, samples.time) for event in _listed(output.events, "events")]
            return Output(estimates, events, [str(note) for note in _listed(output.notes, "notes")])
        except (TypeError, ValueError) as error:
            raise self.method.error(_when(samples), str(error)) from None

    def _estimates(self, given: Any, n: int) -> dict[str, Array]:
        if not isinstance(given, Mapping):
            raise TypeError("an Output takes a dict of estimates first; give events as Output(events=[...])")
        if self._names is None:
            self._names = list(given)
            for name in given:
                if not (isinstance(name, str) and ESTIMATE_NAME.fullmatch(name)):
                    raise ValueError(f"the estimate {name!r} must be named <quantity>_<node or line>, as in 'r_1'")
        for name in given.keys() ^ set(self._names):
            raise ValueError(f"the estimate {name!r} must be given in every step, with NaN while it is not known")
        return {name: _column(name, values, n) for name, values in given.items()}

    def _event(self, event: Any, time: Array) -> Event:
        if not isinstance(event, Event):
            raise TypeError(f"an event must be a diag.Event, not {event!r}")
        if event.kind not in KINDS:
            raise ValueError(f"unknown kind of event {event.kind!r}; {suggestion(str(event.kind), KINDS)}")
        if event.kind == "trip":
            raise ValueError("only the breakers give 'trip'; give a 'line_fault' of a type that [protection] trips")
        slack = 1.5 * self._sample_time
        if not isinstance(event.time, Real) or not time[0] - slack <= event.time <= time[-1] + slack:
            raise ValueError(f"an event's time must be that of the sample which decided it, not {event.time}")
        if event.unit is None and (event.line is None or event.kind not in ("line_fault", "cleared")):
            raise ValueError(f"an event {event.kind!r} must name its {'line' if 'line' in event.kind else 'unit'}")
        for key, known in self._places.items():
            if (name := getattr(event, key)) is not None and name not in known:
                raise ValueError(f"an event names the unknown {key} {name!r}; {suggestion(str(name), known)}")
        return replace(event, time=float(event.time), details=_details(event.details))


def _when(samples: Samples) -> str:
    first, last = samples.time[0], samples.time[-1]
    return f"at t = {first:.9g} s" if first == last else f"at t = {first:.9g} s to {last:.9g} s"


def _listed(given: Any, what: str) -> list[Any] | tuple[Any, ...]:
    if not isinstance(given, list | tuple):
        raise TypeError(f"an Output's {what} must be a list, not {type(given).__name__}")
    return given


def _column(name: str, values: Any, n: int) -> Array:
    try:
        column = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise TypeError(f"the estimate {name!r} must be an array of numbers") from None
    if column.shape != (n,):
        raise ValueError(f"the estimate {name!r} must have one value a sample, the shape ({n},), not {column.shape}")
    return column


def _details(given: Any) -> dict[str, Any]:
    """As `summary.json` will hold them. NumPy's values become Python's."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise TypeError(f"an event's details must be numbers, text or lists, not {type(value).__name__}")

    if not isinstance(given, dict) or any(key in given for key in EVENT_KEYS):
        raise TypeError(f"an event's details must be a dict without the keys {', '.join(EVENT_KEYS)}")
    details: dict[str, Any] = json.loads(json.dumps(given, default=plain))
    return {key: None if isinstance(x, float) and not math.isfinite(x) else x for key, x in details.items()}
