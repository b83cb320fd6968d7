"""A whole grid's diagnosis: the actuator estimators beside one of the line methods."""

from collections.abc import Callable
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
    method : makes a block from (grid, sample_time, settings), which takes the place of the line method
    seed : decides the links' jitter and loss
    """

    def __init__(
        self,
        grid: Grid,
        sample_time: float,
        settings: Settings | None = None,
        store: DesignStore | None = None,
        *,
        method: Callable[[Grid, float, Settings], Block] | None = None,
        seed: int = 0,
    ) -> None:
        settings = settings or Settings()
        self._grid = grid = grid.without_loads()
        self._lines = method(grid, sample_time, settings) if method else _line_block(grid, sample_time, settings, store)
        if max(settings.poles) * sample_time > FASTEST_POLE:
            raise DesignError(
                "sample_time",
                f"{sample_time:g} s is too coarse for poles up to {max(settings.poles):g} rad/s; "
                f"at most {FASTEST_POLE / max(settings.poles):g} s",
            )
        self._actuators = [ActuatorEstimator(grid, sample_time, settings, store)] if grid.as_in_paper else []

    def step(self, samples: Samples) -> Output:
        """Take the next chunk, which may be a single sample."""
        return merge([block.step(samples) for block in (*self._actuators, self._lines)])

    def lines(self) -> dict[str, dict[str, Any]]:
        """What the two-ended method knows of each line by now: `smallest_fault`, and its `faults` as they settled."""
        summary = getattr(self._lines, "summary", None)
        return {name: {"watched_from": None, **line} for name, line in summary().items()} if summary else {}

    def findings(self) -> dict[str, Any]:
        """What was watched and how closely, as the keys `lines`, `units`, `unwatched` and `absurd_loads`."""
        limits = ("watched_from", "smallest_actuator_fault", "smallest_V_error", "smallest_It_error")
        units = {node.name: dict.fromkeys(limits) for node in self._grid.nodes}
        return {"lines": self.lines(), "units": units, "unwatched": [], "absurd_loads": []}


def _line_block(grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None) -> Block:
    if settings.method not in METHODS:
        raise DesignError("method", f"unknown method {settings.method!r}; known: {', '.join(METHODS)}")
    return METHODS[settings.method].make(grid, sample_time, settings, store)
