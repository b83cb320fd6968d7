"""The files of one diagnosis, of a run or of a recording."""

from dataclasses import dataclass
from pathlib import Path

from cosim.pipeline import Sink
from cosim.results.summary import Summary, write_summary
from cosim.results.traces import Envelope, Excerpt
from diag.grid import Grid

RIPPLE_PERIODS = 6


@dataclass(frozen=True)
class FileOptions:
    """Which files to write. `figures` is "pdf" or "svg", to save each of the report's figures too."""

    summary_only: bool = False
    figures: str | None = None


class ResultFiles:
    """Give `sinks` to the pipeline, then call `finish`. A recording is its own `signals.csv`: pass signals=False."""

    def __init__(
        self, folder: Path, grid: Grid, sample_time: float, options: FileOptions, *, signals: bool = True
    ) -> None:
        self.folder, self.options = folder, options
        self.whole, self.ripple = Envelope(), Excerpt(0, ripple_samples(grid, sample_time))
        self.sinks: list[Sink] = []
        if not options.summary_only:
            from cosim.results.tables import EstimatesTable, SignalsTable

            self.sinks = [self.whole, self.ripple, EstimatesTable(folder / "estimates.csv", sample_time)]
            self.sinks += [SignalsTable(folder / "signals.csv")] if signals else []

    def finish(self, summary: Summary) -> None:
        """Write the report and the summary."""
        if not self.options.summary_only:
            from cosim.report.diagnosis import diagnosis_page

            diagnosis_page(summary, self.whole, self.ripple).write(self.folder, self.options.figures)
        write_summary(self.folder, summary)


def ripple_samples(grid: Grid, sample_time: float) -> int:
    """Enough samples to show a few periods of the slowest carrier."""
    period = max((1 / unit.converter.f_sw for unit in grid.units if unit.converter), default=0.0)
    return max(round(RIPPLE_PERIODS * period / sample_time), 20) + 1
