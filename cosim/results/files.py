"""Which files a job writes."""

from dataclasses import dataclass

from diag.grid import Grid

RIPPLE_PERIODS = 6


@dataclass(frozen=True)
class FileOptions:
    """Which files to write. `figures` is "pdf" or "svg", to save each of the report's figures too."""

    summary_only: bool = False
    figures: str | None = None


def ripple_samples(grid: Grid, sample_time: float) -> int:
    """Enough samples to show a few periods of the slowest carrier."""
    period = max((1 / unit.converter.f_sw for unit in grid.units if unit.converter), default=0.0)
    return max(round(RIPPLE_PERIODS * period / sample_time), 20) + 1
