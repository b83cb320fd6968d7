"""Run both plants and every stage between them, and write the results."""

import copy
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.closed_loop.controllers import Controller
from cosim.closed_loop.whole_run import simulate
from cosim.errors import InputError
from cosim.jobs.compare.ablation import EVERYTHING, Stages, run_stage, stages_of
from cosim.jobs.compare.study import PLANTS, PlantRun, Study
from cosim.jobs.compare.summary import ComparisonSummary
from cosim.jobs.result import Collector, Result
from cosim.jobs.run import simulate_into
from cosim.monitor import SILENT, Monitor
from cosim.pipeline import Sink
from cosim.report.diagnosis.curves import Curves
from cosim.results.files import FileOptions
from cosim.results.folder import output_folder
from cosim.results.records import parsed, plain
from cosim.results.summary import RunSummary
from cosim.results.summary_file import write_summary
from cosim.scenario import Scenario, load_scenario
from cosim.user_code import MethodChoice, UserMethod, with_method


@dataclass(frozen=True)
class Comparison:
    """One scenario on both plants. `print` shows whether they agree, and what makes them differ.

    Attributes
    ----------
    averaged, switched : each plant's result
    summary : the content of the comparison's `summary.json`

    Examples
    --------
    >>> from cosim import compare_plants
    >>> comparison = compare_plants({"grid": "case1", "stop": 0.02})
    >>> print(comparison.switched.signals["It_1"].std() > comparison.averaged.signals["It_1"].std())
    True
    """

    averaged: Result = field(repr=False)
    switched: Result = field(repr=False)
    summary: dict[str, Any] = field(repr=False)

    @property
    def agree(self) -> bool:
        """Whether both plants give the same alarms and trips, and the same faults are found."""
        return not self._record().differences

    def __str__(self) -> str:
        return "\n".join(self._record().verdict)

    def _repr_html_(self) -> str:
        from cosim.jobs.compare.page import as_html

        return as_html(self._record().verdict, *(parsed(RunSummary, x.summary) for x in (self.averaged, self.switched)))

    def _record(self) -> ComparisonSummary:
        return parsed(ComparisonSummary, self.summary)


def compare_plants(
    scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any] = "case1",
    *,
    method: MethodChoice | None = None,
    controllers: Sequence[Controller] = (),
    out: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Run a scenario on the averaged and the switched plant, as `dcmg compare` does. Raises InputError or PlantError.

    Parameters
    ----------
    scenario : a scenario, its file, a built-in name, or a dict with the tables of a file
    method : the line method in place of the scenario's: a built-in name, your class, or "FILE.py:CLASS"
    controllers : as for `run_scenario`. Each run takes a deep copy of them, so yours stay as they are.
    out : a folder for the files that `dcmg compare` writes

    Examples
    --------
    >>> from cosim import compare_plants
    >>> compare_plants({"grid": "case1", "stop": 0.02}).agree
    True
    """
    scenario, own = with_method(scenario if isinstance(scenario, Scenario) else load_scenario(scenario), method)
    arrays = {plant: Collector() for plant in PLANTS}
    parts: dict[str, Any] = {"method": own, "controllers": controllers, "sinks": arrays}
    if out is None:
        study = compare_into(None, FileOptions(summary_only=True), scenario, **parts)
    else:
        with output_folder(out) as folder:
            study = compare_into(folder, FileOptions(), scenario, **parts)
    averaged, switched = (arrays[plant].result(study.runs[plant].summary) for plant in PLANTS)
    return Comparison(averaged, switched, plain(study.summary()))


def compare_into(
    folder: Path | None,
    options: FileOptions,
    scenario: Scenario,
    builder: str = "auto",
    monitor: Monitor = SILENT,
    *,
    method: UserMethod | None = None,
    controllers: Sequence[Controller] = (),
    sinks: Mapping[str, Sink] | None = None,
) -> Study:
    """Each plant's results go into a folder of its name, and to its entry of `sinks`. All plants get the same noise."""

    def parts() -> dict[str, Any]:
        return {"method": method, "builder": builder, "controllers": _copies(controllers)}

    runs = {}
    for plant in PLANTS:
        curves = Curves(scenario.grid, scenario.sample_time, scenario.events)
        own: list[Sink] = [] if options.summary_only else [curves]
        own += [sinks[plant]] if sinks else []
        how: dict[str, Any] = parts() | {"monitor": monitor}
        if folder is None:
            runs[plant] = PlantRun(simulate(scenario, plant, own, **how), curves)
        else:
            runs[plant] = PlantRun(simulate_into(folder / plant, options, scenario, plant, own, **how), curves)
    study = Study(runs, _stages(scenario, runs["switched"].summary, parts, monitor))
    if folder is not None:
        if not options.summary_only:
            from cosim.jobs.compare.page import comparison_page

            comparison_page(study).write(folder, options.figures)
        write_summary(folder, study.summary())
    return study


def _copies(controllers: Sequence[Controller]) -> Sequence[Controller]:
    """A controller has a state, and every run must start from the same one."""
    try:
        return copy.deepcopy(controllers)
    except (TypeError, copy.Error) as error:
        raise InputError(f"controllers: a comparison copies them for each run, but that failed: {error}") from None


def _stages(
    scenario: Scenario, switched: RunSummary, parts: Callable[[], dict[str, Any]], monitor: Monitor
) -> dict[bool, Stages]:
    own, wanted = scenario.diagnosis.compensate, stages_of(scenario)
    stages: dict[bool, Stages] = {own: {}, not own: {}}
    with monitor.task("one effect at a time", 2 * len(wanted), "runs") as advance:
        for compensate, runs in stages.items():
            for stage in wanted:
                done = stage is EVERYTHING and compensate == own
                runs[stage.name] = switched if done else run_stage(scenario, stage, compensate, **parts())
                advance(1)
    return stages
