"""One run of a campaign: draw it, and put it on the bench."""

from dataclasses import dataclass
from functools import cached_property

from cosim.batch.bench import Bench, attempt, failure
from cosim.batch.rows import Row, drawn_row, faults_of
from cosim.jobs.campaign.dataset import DATA, RunData
from cosim.jobs.campaign.draws import draw_scenario
from cosim.scenario import Scenario
from cosim.scenario.campaign_table import Ranges


@dataclass(frozen=True)
class Campaign:
    """All that a worker needs. Call it with a run's number to get that run's row.

    Attributes
    ----------
    dataset : the mark of the data set, if there is one. A row then brings its samples along, under `DATA`.
    """

    scenario: Scenario
    ranges: Ranges
    bench: Bench
    dataset: str | None = None

    def __call__(self, run: int) -> Row:
        bench, drawn = self._checked_bench, draw_scenario(self.scenario, self.ranges, run)
        data = [RunData(drawn, run, self.dataset)] if self.dataset else []
        row = drawn_row(run, drawn) | attempt(lambda: bench.results(drawn, faults_of(drawn), data))
        return row | {DATA: data[0].content()} if data and row["status"] == "ok" else row

    def failed(self, run: int, cause: str) -> Row:
        return drawn_row(run, draw_scenario(self.scenario, self.ranges, run)) | failure(cause)

    @cached_property
    def _checked_bench(self) -> Bench:
        self.bench.check_machine(self.scenario)
        return self.bench
