"""The interface of every diagnosis block: a chunk of samples in, estimates and events out."""

from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
EventKind: TypeAlias = Literal[
    "actuator_fault", "line_fault", "bus_fault", "sensor_fault", "parameter_fault", "load_change", "cleared", "trip"
]
Detail: TypeAlias = float | bool | str | list[str] | list[dict[str, Any]] | None


@dataclass(frozen=True)
class Samples:
    """Evenly spaced measurements: all that a diagnosis is ever given while it runs.

    NaN marks a value that is unknown: not recorded, missing or clipped. A block holds its estimates
    through NaN, raises no alarm because of it, and carries on when the data returns.

    Attributes
    ----------
    time : shape (n,), in seconds. It may start anywhere, and jumps only within a run of NaN.
    V, It, v : shape (nodes, n), in the order of `Grid.nodes`: bus voltage, filter current, and the integrator
        of the paper's controller. A bus has NaN for the last two.
    d, Vdc : the same shape, or None where no node has them: the duty that was asked for in the carrier period up to
        the sample, and the source's voltage
    Ia, Ib : shape (lines, n), or None: a line's current at its `source` and its `target`, both positive from the one
        to the other
    trip : shape (lines, n), or None: 1 while a line's breakers are open, else 0
    compensation : shape (units, n), or None: what the protection subtracted from u up to the sample. `d` has it too.
    on : shape (nodes, n), or None if that is not recorded: 1 while a unit's gates run up to the sample, and 0 while it
        is stopped. A bus has NaN.
    probe : shape (nodes, n), or None without probes: the volts that are added to a unit's reference from the sample on.
        A bus has NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from diag import Samples
    >>> ones = np.ones((2, 100))  # two nodes
    >>> samples = Samples(np.arange(100) * 1e-5, V=48 * ones, It=2 * ones, v=np.nan * ones)
    >>> len(samples[:10]), samples[:10].V.shape
    (10, (2, 10))
    """

    time: Array
    V: Array
    It: Array
    v: Array
    d: Array | None = None
    Vdc: Array | None = None
    Ia: Array | None = None
    Ib: Array | None = None
    trip: Array | None = None
    compensation: Array | None = None
    on: Array | None = None
    probe: Array | None = None

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, span: slice) -> "Samples":
        rows = {name: None if x is None else x[..., span] for name, x in vars(self).items()}
        return Samples(**rows)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Event:
    """Something that a block decided, at the `time` of the sample that settled it.

    Attributes
    ----------
    kind : "line_fault", "actuator_fault", "bus_fault", "sensor_fault" or "parameter_fault" for an alarm; "cleared" for
        its end; "load_change"; or "trip", when a line's breakers open
    unit, line : the name of the node or of the line. A line fault with only `unit` is on some line of that node.
    details : JSON values that a method adds. A line fault has its `type`: "short", "series" or "open". With `or_loads`
        it is only a doubt. A sensor fault has `signal` and `size`, and a parameter fault `name` and `factor`.

    Examples
    --------
    >>> from diag import Event
    >>> Event(0.03, "line_fault", line="2", details={"type": "short"}).as_dict()
    {'time': 0.03, 'kind': 'line_fault', 'unit': None, 'line': '2', 'type': 'short'}
    """

    time: float
    kind: EventKind
    unit: str | None = None
    line: str | None = None
    details: dict[str, Detail] = field(default_factory=dict)

    def as_dict(self) -> dict[str, Detail]:
        """The event as `summary.json` holds it."""
        return {"time": self.time, "kind": self.kind, "unit": self.unit, "line": self.line, **self.details}


@dataclass(frozen=True)
class Output:
    """What a block made of one chunk.

    Attributes
    ----------
    estimates : one value a sample, held between updates and NaN until known, under `<quantity>_<name>`.
        A quantity has no underscore, so that any unit's or line's name can follow it.
    events : decided within this chunk
    notes : sentences for the user, each given once

    Examples
    --------
    >>> from diag import Event, Output
    >>> Output(events=[Event(0.03, "load_change", unit="1")]).estimates
    {}
    """

    estimates: dict[str, Array] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Block(Protocol):
    """Anything with `step`. How the samples are cut into chunks never changes the result.

    Examples
    --------
    >>> from cosim import run_scenario
    >>> from diag import Output
    >>> class Highest:
    ...     def step(self, samples):
    ...         return Output({"highest_V": samples.V.max(axis=0)})
    >>> print(run_scenario({"grid": "case1", "stop": 0.02}, blocks=[Highest()]).estimates["highest_V"][-1].round())
    48.0
    """

    def step(self, samples: Samples) -> Output:
        """Take the next chunk, which may be a single sample."""
        ...


class DesignError(ValueError):
    """A block cannot be designed because of the setting `key`.

    Examples
    --------
    >>> from cosim import load_scenario
    >>> from diag import Diagnosis, Settings
    >>> Diagnosis(load_scenario("case1").grid, 1e-5, Settings(method="magic"))
    Traceback (most recent call last):
    DesignError: method: unknown method 'magic'...
    """

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"
