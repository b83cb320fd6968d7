"""Rate-of-rise protection, on measured line currents."""

from diag.block import Block
from diag.grid import Grid
from diag.methods.base import Method
from diag.settings import Settings
from diag.synthesis import DesignStore


def _make(grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None) -> Block:
    from diag.protections.di_dt import RateOfRise

    return RateOfRise(grid, sample_time, settings)


METHOD = Method("di-dt", _make)
