"""A sweep from Python."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from cosim.batch.batch import MethodChoices, Options
from cosim.closed_loop import Controller
from cosim.errors import InputError
from cosim.jobs.campaign.api import ManyRuns, folder_or_scratch
from cosim.jobs.sweep.points import Points
from cosim.jobs.sweep.runner import sweep_into
from cosim.jobs.sweep.summary import SweepSummary
from cosim.jobs.sweep.verdict import sweep_verdict
from cosim.results.records import parsed, plain
from cosim.scenario import Scenario, scenario_to_dict
from cosim.scenario.reader import Unchecked
from cosim.suggest import suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SweepResult(ManyRuns):
    """What a sweep gave. `print` shows the verdict, and so does a notebook.

    Attributes
    ----------
    summary : the content of `summary.json`
    rows : a dict for each run, with the columns of `runs.csv`

    Examples
    --------
    >>> from cosim import run_sweep
    >>> run_sweep({"grid": "case1", "stop": 0.02}, {"seed": [1, 2]}).to_frame()["status"].tolist()
    ['ok', 'ok']
    """

    def plot(self, key: str | None = None) -> "Figure":
        """Outcome and delay against `key`, by default the first that was swept. A pyplot figure."""
        from matplotlib import pyplot

        from cosim.jobs.sweep.figures import sweep_figure

        summary = parsed(SweepSummary, self.summary)
        over = summary.over
        if key is not None and key not in over:
            raise InputError(f"{key}: was not swept; {suggestion(key, over)}")
        key = key or next(iter(over))
        panels = sweep_figure(summary, self.rows, key, summary.methods, pyplot.figure())
        panels.add_legend()
        return panels.figure

    def __str__(self) -> str:
        return str(sweep_verdict(parsed(SweepSummary, self.summary), self.rows))


def run_sweep(
    scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any],
    over: Mapping[str, Iterable[Any]],
    plant: str | os.PathLike[str] = "switched",
    *,
    methods: MethodChoices = (),
    controllers: Sequence[Controller] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> SweepResult:
    """`dcmg sweep`: one run for each combination of some values. Raises InputError or PlantError.

    Parameters
    ----------
    scenario : a scenario, its file, a built-in name, or a dict
    over : the values of each key, as in `{"event.1.size": [0.1, 0.3, 1]}`. The keys are those of `--set`.
    plant : "switched", "averaged", or the path of an FMU
    methods : as in `run_campaign`. The default is the scenario's, and those of a campaign.
    controllers, workers, scheduler, out : as in `run_campaign`

    Examples
    --------
    >>> from cosim import run_sweep
    >>> short = {"kind": "short", "line": "2", "at": 0.03, "R_f": 0.5}
    >>> sweep = run_sweep({"grid": "case1", "stop": 0.04, "event": [short]}, {"event.1.R_f": [1, 1e6]})
    >>> [row["two_ended_outcome"] for row in sweep.rows]
    ['found', 'missed']
    """
    if isinstance(scenario, Scenario):
        points = Points.of(Unchecked(scenario_to_dict(scenario), scenario.source), over, {}, scenario.modelica)
    else:
        points = Points.of(Unchecked.read(scenario), over, {})
    options = Options(
        None, os.fspath(plant), methods, workers, scheduler, report=out is not None, controllers=controllers
    )
    with folder_or_scratch(out) as folder:
        summary, rows = sweep_into(folder, points, options)
        return SweepResult(plain(summary), rows)
