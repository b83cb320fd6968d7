"""The three protections as methods. Each loads its code only when it is made."""

from importlib import import_module

from diag.block import Block
from diag.grid import Grid
from diag.method import Method
from diag.settings import Settings
from diag.synthesis import DesignStore


def _relay(name: str, module: str, block: str) -> Method:
    def make(grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None) -> Block:
        made: Block = getattr(import_module(f"diag.protections.{module}"), block)(grid, sample_time, settings)
        return made

    return Method(name, make)


METHODS = (
    _relay("di-dt", "di_dt", "RateOfRise"),
    _relay("differential", "differential", "Differential"),
    _relay("overcurrent", "overcurrent", "Overcurrent"),
)
