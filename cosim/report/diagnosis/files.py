"""The files of one diagnosis, of a run or of a recording."""

from collections.abc import Iterable
from pathlib import Path

from cosim.pipeline import Sink
from cosim.report.diagnosis.curves import Curves
from cosim.results.files import FileOptions
from cosim.results.summary import Summary
from cosim.results.summary_file import write_summary
from cosim.scenario import ScenarioEvent
from diag.grid import Grid


class ResultFiles:
    """Give `sinks` to the pipeline, then call `finish`.

    A run passes its scenario's events as `expected`. A recording is its own `signals.csv`, and passes signals=False.
    """

    def __init__(
        self,
        folder: Path,
        grid: Grid,
        sample_time: float,
        options: FileOptions,
        *,
        expected: Iterable[ScenarioEvent] = (),
        signals: bool = True,
    ) -> None:
        self.folder, self.options = folder, options
        self._curves = Curves(grid, sample_time, expected)
        self.sinks: list[Sink] = []
        if not options.summary_only:
            from cosim.results.tables import EstimatesTable, SignalsTable

            self.sinks = [self._curves, EstimatesTable(folder / "estimates.csv", sample_time)]
            self.sinks += [SignalsTable(folder / "signals.csv")] if signals else []

    def finish(self, summary: Summary) -> None:
        """Write the report and the summary."""
        if not self.options.summary_only:
            from cosim.report.diagnosis.page import diagnosis_page

            diagnosis_page(summary, self._curves).write(self.folder, self.options.figures)
        write_summary(self.folder, summary)
