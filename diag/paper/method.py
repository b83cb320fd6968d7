"""The paper's method: each unit decides from its own end of its lines."""

from diag.block import Block
from diag.grid import Grid
from diag.method import Method
from diag.settings import Settings
from diag.synthesis import DesignStore


def _make(grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None) -> Block:
    from diag.paper.block import PaperLineBlock

    return PaperLineBlock(grid, sample_time, settings, store)


METHODS = (Method("paper", _make, actuators="filter"),)
