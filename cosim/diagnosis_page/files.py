"""The files of one diagnosis, of a run or of a recording."""

from pathlib import Path

from cosim.pipeline import Sink
from cosim.results.files import FileOptions, ripple_samples
from cosim.results.summary import Summary, write_summary
from cosim.results.traces import Envelope, Excerpt
from diag.grid import Grid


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
            from cosim.diagnosis_page.page import diagnosis_page

            diagnosis_page(summary, self.whole, self.ripple).write(self.folder, self.options.figures)
        write_summary(self.folder, summary)
