"""What is declared of a method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from diag.block import Block
    from diag.grid import Grid
    from diag.settings import Settings
    from diag.synthesis import DesignStore


@dataclass(frozen=True)
class Method:
    """A way to diagnose lines.

    Attributes
    ----------
    name : its value of `[diagnosis] method` and `--method`
    make : gives its block from (grid, sample time, settings, design store). Raises DesignError for what it cannot take.
    """

    name: str
    make: Callable[["Grid", float, "Settings", "DesignStore | None"], "Block"]
