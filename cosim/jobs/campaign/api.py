"""A campaign from Python, and what its result shares with a sweep's."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.batch.batch import MethodChoices, Options
from cosim.batch.rows import Row
from cosim.closed_loop import Controller
from cosim.errors import InputError
from cosim.jobs.campaign.runner import campaign_into
from cosim.jobs.campaign.summary import CampaignSummary
from cosim.jobs.campaign.verdict import campaign_verdict
from cosim.results.records import parsed, plain
from cosim.scenario import Scenario, load_scenario

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class ManyRuns:
    """The result of a job of many runs. `print` shows the verdict, and so does a notebook."""

    summary: dict[str, Any] = field(repr=False)
    rows: list[Row] = field(repr=False)

    def to_frame(self) -> "pandas.DataFrame":
        """The rows as a DataFrame, indexed by the run's number."""
        import pandas

        return pandas.DataFrame(self.rows).set_index("run")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.summary['source']!r}: {len(self.rows)} runs>"

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(str(self))}</pre>'


class CampaignResult(ManyRuns):
    """What a campaign gave. `print` shows the verdict, and so does a notebook.

    Attributes
    ----------
    summary : the content of `summary.json`, with each method's figures under `rates`
    rows : a dict for each run, with the columns of `runs.csv`

    Examples
    --------
    >>> from cosim import run_campaign
    >>> campaign = run_campaign({"grid": "case1", "stop": 0.05, "campaign": {"healthy": 1}}, runs=2)
    >>> campaign.to_frame()["fault"].tolist()
    ['none', 'none']
    """

    def plot(self) -> "Figure":
        """Detection and delay against the fault's size; without faults, the false alarms. A pyplot figure."""
        from matplotlib import pyplot

        from cosim.jobs.campaign.figures import false_alarm_figure, kinds_by_figure, size_figure

        rates = parsed(CampaignSummary, self.summary).rates
        kinds = [kind for group in kinds_by_figure(rates) for kind in group]
        if kinds:
            panels = size_figure(rates, kinds, ["detection", "delay"], pyplot.figure())
        else:
            panels = false_alarm_figure(rates, pyplot.figure())
        panels.add_legend()
        return panels.figure

    def __str__(self) -> str:
        return str(campaign_verdict(parsed(CampaignSummary, self.summary)))


def run_campaign(
    scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any] = "case1",
    plant: str = "switched",
    *,
    runs: int | None = None,
    methods: MethodChoices = (),
    controllers: Sequence[Controller] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    dataset: bool = False,
    out: str | os.PathLike[str] | None = None,
) -> CampaignResult:
    """`dcmg campaign`: many random runs, and each method's rates. Raises InputError or PlantError.

    Parameters
    ----------
    scenario : a scenario, its file, a built-in name, or a dict. Its `[campaign]` table has the ranges.
    plant : "switched" or "averaged"
    runs : in place of the table's
    methods : built-in names, your classes, or "FILE.py:CLASS". The keys of a dict name them.
        The default is two-ended, and paper on a grid that it covers.
    controllers : as in `run_scenario`. Each run gets a fresh copy of them.
    workers : the number of local processes; one for each core by default
    scheduler : the address of a Dask cluster, which then does the runs
    dataset : also write the labelled samples, into the folder `dataset` of `out`
    out : a folder for the files. The same call then resumes the campaign, or opens it if it is complete.

    Examples
    --------
    >>> from cosim import run_campaign
    >>> campaign = run_campaign({"grid": "case1", "stop": 0.05, "campaign": {"healthy": 1}}, runs=2)
    >>> campaign.summary["rates"]["two-ended"]["false_alarm"]["of"]
    2
    """
    if dataset and out is None:
        raise InputError("dataset: needs a folder; give out=")
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    options = Options(
        runs, plant, methods, workers, scheduler, dataset=dataset, report=out is not None, controllers=controllers
    )
    rows: list[Row] = []
    with folder_or_scratch(out) as folder:
        return CampaignResult(plain(campaign_into(folder, scenario, options, rows=rows)), rows)


@contextmanager
def folder_or_scratch(out: str | os.PathLike[str] | None) -> Iterator[Path]:
    if out is not None:
        yield Path(out)
        return
    with tempfile.TemporaryDirectory(prefix="dcmg-") as scratch:
        yield Path(scratch)
