"""What is declared of an event kind."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple, TypeAlias

from cosim.scenario.events.drawing import Draw, Size
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Sign, Table
from diag.grid import Grid

# A key is a number of this sign, or one of these words.
Rule: TypeAlias = Sign | tuple[str, ...]


class Operation(IntEnum):
    """How a change acts on its signal. Changes of one signal are applied in this order."""

    REPLACE = 0
    ADD = 1
    MULTIPLY = 2
    WANDER = 3  # Adds a random signal with the standard deviation `size` and the correlation time `tau`.


class Change(NamedTuple):
    """What an event does to one of the plant's inputs, or to a sensor's error: `Verror_<node>` or `Iterror_<unit>`.

    It sets in with the event's `tau`, or as a sinusoid with its `omega`.

    Attributes
    ----------
    at, until : its own times (s), if they are not the event's
    tau : the correlation time of a random signal (s), if that is not the event's `tau`
    """

    signal: str
    operation: Operation
    size: float
    at: float | None = None
    until: float | None = None
    tau: float | None = None


@dataclass(frozen=True)
class EventKind:
    """One value of an event's `kind`.

    Attributes
    ----------
    words : what a report calls it
    place : the key that says where it happens. "unit" takes a unit or a bus.
    changes : what it does to the plant, whose true grid it is given
    required, optional, defaults : its other keys
    alarms : the kinds of alarm that find it. It is a fault if there are any.
    line_types : the types that a right `line_fault` may give it
    needs_converter : a bus cannot have it
    exclusive : a line or a unit takes one such event at a time
    elsewhere : the kind to suggest when a node is given for a line, or the reverse
    check : fails on the table for anything else that cannot be
    draw : how a campaign draws it, if it can
    size : how large a fault of this kind is, if it has a size
    from_start : as a step at 0 s, it is in place before the run, and the plant starts at rest with it
    after_until : its keys that say what happens at `until`, and so need it
    shorts_node : it drains or floods its node, so that opening the node's lines is right
    """

    name: str
    words: str
    place: Literal["unit", "line"]
    changes: Callable[[ScenarioEvent, Grid], list[Change]]
    required: dict[str, Rule] = field(default_factory=dict)
    optional: dict[str, Rule] = field(default_factory=dict)
    defaults: dict[str, float] = field(default_factory=dict)
    alarms: tuple[str, ...] = ()
    line_types: tuple[str, ...] = ()
    needs_converter: bool = False
    exclusive: bool = False
    elsewhere: str | None = None
    check: Callable[[Table, ScenarioEvent, Grid], None] = lambda table, event, grid: None
    draw: Draw | None = None
    size: Size | None = None
    from_start: bool = False
    after_until: tuple[str, ...] = ()
    shorts_node: bool = False

    @property
    def is_fault(self) -> bool:
        return bool(self.alarms)
