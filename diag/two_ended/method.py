"""The default method: the two ends of a line compare their current balances."""

from diag.block import Block
from diag.grid import Grid
from diag.method import Method
from diag.settings import Settings
from diag.synthesis import DesignStore


def _make(grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None, seed: int = 0) -> Block:
    from diag.two_ended.block import TwoEnded

    return TwoEnded(grid, sample_time, settings, seed)


METHODS = (Method("two-ended", _make, is_linked=True, actuators="own"),)
