"""Current differential protection, on the measured currents at a line's two ends."""

from diag.block import Block
from diag.grid import Grid
from diag.methods.base import Method
from diag.settings import Settings
from diag.synthesis import DesignStore


def _make(grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None) -> Block:
    from diag.protections.differential import Differential

    return Differential(grid, sample_time, settings)


METHOD = Method("differential", _make)
