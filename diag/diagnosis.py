"""A whole grid's diagnosis: the actuator estimators beside one of the line methods."""

from typing import Any

from diag.actuator import ActuatorEstimator
from diag.block import Block, DesignError, Output, Samples
from diag.grid import Grid
from diag.local import merge
from diag.methods import METHODS
from diag.settings import Settings
from diag.synthesis import DesignStore

# The bilinear rule keeps a pole within 2 % while pole × sample time is below this.
FASTEST_POLE = 0.5


class Diagnosis:
    """The block that `dcmg run` and `dcmg diagnose` step. Raises DesignError for settings that cannot work.

    Parameters
    ----------
    grid : the grid as it is known; `grid.averaged()` for data without switching. Its loads are not read.
    sample_time : of the samples to come (s)
    store : keeps filter designs, which take a solver to make
    """

    def __init__(
        self, grid: Grid, sample_time: float, settings: Settings | None = None, store: DesignStore | None = None
    ) -> None:
        settings = settings or Settings()
        grid = grid.without_loads()
        self._lines = _line_block(grid, sample_time, settings, store)
        if max(settings.poles) * sample_time > FASTEST_POLE:
            raise DesignError(
                "sample_time",
                f"{sample_time:g} s is too coarse for poles up to {max(settings.poles):g} rad/s; "
                f"at most {FASTEST_POLE / max(settings.poles):g} s",
            )
        self._actuators = ActuatorEstimator(grid, sample_time, settings, store)

    def step(self, samples: Samples) -> Output:
        """Take the next chunk, which may be a single sample."""
        return merge([self._actuators.step(samples), self._lines.step(samples)])

    def lines(self) -> dict[str, dict[str, Any]]:
        """What the two-ended method knows of each line by now: `smallest_fault`, and its `faults` as they settled."""
        summary = getattr(self._lines, "summary", None)
        return summary() if summary else {}


def _line_block(grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None) -> Block:
    if settings.method not in METHODS:
        raise DesignError("method", f"unknown method {settings.method!r}; known: {', '.join(METHODS)}")
    return METHODS[settings.method].make(grid, sample_time, settings, store)
