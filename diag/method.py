"""What is declared of a method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from diag.block import Block


@dataclass(frozen=True)
class Method:
    """A way to diagnose lines.

    Attributes
    ----------
    name : its value of `[diagnosis] method` and `--method`
    make : gives its block from (grid, sample time, settings, design store). Raises DesignError for what it cannot take.
    is_linked : its nodes exchange messages, so `make` also takes the links' `seed`
    actuators : what watches them. By default that is the default method beside this one, where a unit has its duty, and
        else the paper's filter. "own" is this method's block in the default's place, and "filter" the filter alone.
    """

    name: str
    make: Callable[..., "Block"]
    is_linked: bool = False
    actuators: Literal["beside", "own", "filter"] = "beside"
