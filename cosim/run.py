"""Co-simulation: step a plant and a diagnosis together."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.diagnosis_page.files import ResultFiles
from cosim.methods import MethodChoice, UserMethod, method_keys, with_method
from cosim.monitor import SILENT, Monitor
from cosim.pipeline import Sink, chunk_size, make_diagnosis, process
from cosim.plant import Plant, Truth
from cosim.result import Collector, Result
from cosim.results.files import FileOptions
from cosim.results.folder import output_folder
from cosim.results.score import EstimationErrors, score_events
from cosim.results.summary import Span, Summary, summarise
from cosim.scenario import Scenario, load_scenario
from diag.block import Block, Samples
from diag.grid import Grid

PlantKind = str | os.PathLike[str]


def run_scenario(
    scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any] = "case1",
    plant: PlantKind = "switched",
    *,
    method: MethodChoice | None = None,
    blocks: Sequence[Block] = (),
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Co-simulate and diagnose, and give every sample as arrays. Raises InputError or PlantError.

    Parameters
    ----------
    scenario : a scenario, its file, a built-in name, or a dict with the tables of a file
    plant : "switched", "averaged", or the path of an FMU
    method : the line method in place of the scenario's: a built-in name, your class, or "FILE.py:CLASS"
    blocks : blocks of one's own, stepped beside the diagnosis. Their estimates and events join the result.
    out : a folder for the files that `dcmg run` writes
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    scenario, own = with_method(scenario, method)
    arrays = Collector()
    if out is None:
        return arrays.result(simulate(scenario, plant, [arrays], method=own, blocks=blocks))
    with output_folder(out) as folder:
        return arrays.result(simulate_into(folder, FileOptions(), scenario, plant, [arrays], method=own, blocks=blocks))


def simulate_into(
    folder: Path,
    options: FileOptions,
    scenario: Scenario,
    plant: PlantKind,
    sinks: Sequence[Sink] = (),
    *,
    method: UserMethod | None = None,
    blocks: Sequence[Block] = (),
    builder: str = "auto",
    monitor: Monitor = SILENT,
) -> Summary:
    """`simulate`, with the result files written into `folder` as it goes."""
    folder.mkdir(exist_ok=True)
    files = ResultFiles(folder, scenario.grid, scenario.sample_time, options, expected=scenario.events)
    summary = simulate(
        scenario, plant, [*files.sinks, *sinks], method=method, blocks=blocks, builder=builder, monitor=monitor
    )
    files.finish(summary)
    return summary


def simulate(
    scenario: Scenario,
    plant: PlantKind,
    sinks: Sequence[Sink] = (),
    *,
    method: UserMethod | None = None,
    blocks: Sequence[Block] = (),
    builder: str = "auto",
    duty_limit: bool = True,
    monitor: Monitor = SILENT,
) -> Summary:
    """Run the scenario to its end in constant memory, and score the diagnosis."""
    span, errors = Span(scenario.grid, scenario.sample_time, scenario.events), EstimationErrors(scenario)
    with Plant(scenario, plant, builder=builder, notify=monitor.notify, duty_limit=duty_limit) as opened:
        grid = known_grid(scenario, opened.info["model"])
        diagnosis = make_diagnosis(scenario, grid, scenario.sample_time, monitor, method)
        with monitor.task(f"{Path(plant).name} plant", scenario.n_samples, "samples") as advance:
            source = plant_chunks(opened, scenario, advance)
            findings = process(source, scenario.grid, [diagnosis, *blocks], [span, errors, *sinks])
        info = dict(opened.info)
    if note := info.pop("note", None):
        findings.notes.insert(0, note)
    findings.notes.extend(opened.notes())
    score = score_events(scenario, findings.events, method.name if method else None) | {"errors": errors.result()}
    return summarise(scenario, span, findings, diagnosis.findings(), plant=info, score=score, **method_keys(method))


def known_grid(scenario: Scenario, plant: str | None) -> Grid:
    """The grid that a diagnosis is told of: on the averaged plant, one without converters."""
    return scenario.grid.averaged() if plant == "averaged" else scenario.grid


def plant_chunks(
    plant: Plant, scenario: Scenario, advance: Callable[[float], None] = lambda n: None
) -> Iterator[tuple[Samples, Truth]]:
    """The whole run, a chunk at a time."""
    size = chunk_size(scenario.grid)
    for start in range(0, scenario.n_samples, size):
        n = min(size, scenario.n_samples - start)
        yield plant.advance(n)
        advance(n)
