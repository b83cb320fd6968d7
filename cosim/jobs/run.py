"""The job of `dcmg run`: one co-simulation, into arrays or into a folder."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.closed_loop import Controller
from cosim.closed_loop.whole_run import PlantKind, simulate
from cosim.jobs.result import Collector, Result
from cosim.pipeline import Sink
from cosim.report.diagnosis.files import ResultFiles
from cosim.results.files import FileOptions
from cosim.results.folder import output_folder
from cosim.results.summary import RunSummary
from cosim.scenario import Scenario, load_scenario
from cosim.user_code import MethodChoice, with_method
from diag.block import Block


def run_scenario(
    scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any] = "case1",
    plant: PlantKind = "switched",
    *,
    method: MethodChoice | None = None,
    blocks: Sequence[Block] = (),
    controllers: Sequence[Controller] = (),
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Co-simulate and diagnose, and give every sample as arrays. Raises InputError or PlantError.

    Parameters
    ----------
    scenario : a scenario, its file, a built-in name, or a dict with the tables of a file
    plant : "switched", "averaged", or the path of an FMU
    method : the line method in place of the scenario's: a built-in name, your class, or "FILE.py:CLASS"
    blocks : blocks of one's own, stepped beside the diagnosis. Their estimates and events join the result.
    controllers : objects with a `period` and a `step`, which set duties, references or breakers: see `Controller`
    out : a folder for the files that `dcmg run` writes

    Examples
    --------
    >>> from cosim import run_scenario
    >>> short = {"kind": "short", "line": "2", "at": 0.03, "R_f": 0.5}
    >>> run_scenario({"grid": "case1", "stop": 0.04, "event": [short]}).events[0].details["type"]
    'short'
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    scenario, own = with_method(scenario, method)
    arrays = Collector()
    parts: dict[str, Any] = {"method": own, "blocks": blocks, "controllers": controllers}
    if out is None:
        return arrays.result(simulate(scenario, plant, [arrays], **parts))
    with output_folder(out, writes=FileOptions().names("signals.csv", "estimates.csv")) as folder:
        return arrays.result(simulate_into(folder, FileOptions(), scenario, plant, [arrays], **parts))


def simulate_into(
    folder: Path,
    file_options: FileOptions,
    scenario: Scenario,
    plant: PlantKind,
    sinks: Sequence[Sink] = (),
    **options: Any,
) -> RunSummary:
    """`simulate` with its `options`, and with the result files written into `folder` as it goes."""
    folder.mkdir(exist_ok=True)
    files = ResultFiles(folder, scenario.grid, scenario.sample_time, file_options, expected=scenario.events)
    summary = simulate(scenario, plant, [*files.sinks, *sinks], **options)
    files.finish(summary)
    return summary
