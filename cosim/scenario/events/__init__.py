"""The kinds of `[[event]]`. Each module here declares one, as `KIND`."""

from cosim.scenario.events.base import Change, EventKind, Operation
from diag.registry import declared

__all__ = ["KINDS", "Change", "EventKind", "Operation"]

KINDS: dict[str, EventKind] = declared(__name__, "KIND")
