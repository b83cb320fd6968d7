"""A user's method, and the error that it ends in when it fails."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeAlias

from cosim.errors import PlantError

if TYPE_CHECKING:
    from diag import Block, Grid, Settings

Factory: TypeAlias = Callable[["Grid", float, "Settings"], "Block"]
LONGEST_CAUSE = 400


class MethodError(PlantError):
    """A user's method raised, or gave what a block must not. The message names its file and the time.

    Examples
    --------
    >>> from cosim import run_scenario
    >>> class Broken:
    ...     def __init__(self, grid, sample_time, settings): ...
    ...     def step(self, samples):
    ...         return None
    >>> run_scenario("case1", method=Broken)
    Traceback (most recent call last):
    MethodError: ... step must return a diag.Output, not NoneType
    """


class Code(Protocol):
    """Where a method's class comes from. It can be pickled, and then loads on another machine."""

    @property
    def digest(self) -> str:
        """Changes when the code does."""
        ...

    def factory(self) -> Factory: ...


@dataclass(frozen=True)
class UserMethod:
    """A class that is made as `CLASS(grid, sample_time, settings)`, and takes the place of the line method.

    Attributes
    ----------
    name : in scores, columns and reports
    file : where it is written, for messages
    """

    name: str
    file: str
    code: Code

    def error(self, when: str, cause: BaseException | str) -> MethodError:
        """`when` completes "failed ...". An exception also gives its last line in the method's file."""
        if isinstance(cause, str):
            return MethodError(f"{self.file}: {self.name} failed {when}: {cause}")
        return MethodError(f"{place_of(cause, self.file)}: {self.name} failed {when}: {described(cause)}")


def place_of(error: BaseException, file: str) -> str:
    """`file`, with the innermost line of it that `error` passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename).name == Path(file).name]
    return f"{file}, line {lines[-1]}" if lines else file


def described(error: BaseException) -> str:
    """An exception on one line."""
    text = " ".join(str(error).split())
    text = text if len(text) <= LONGEST_CAUSE else f"{text[:LONGEST_CAUSE]}…"
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
