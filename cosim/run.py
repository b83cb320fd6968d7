"""Co-simulation: step a plant and a diagnosis together."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from cosim.diagnosis_page.files import ResultFiles
from cosim.loop import Controller, Simulation
from cosim.loop.achieved import Achieved
from cosim.methods import MethodChoice, UserMethod, method_keys, with_method
from cosim.monitor import SILENT, Monitor
from cosim.pipeline import Sink, Step, chunk_size, pass_on
from cosim.plant import Plant, Truth
from cosim.result import Collector, Result
from cosim.results.files import FileOptions
from cosim.results.folder import output_folder
from cosim.results.score import EstimationErrors, score_events
from cosim.results.summary import Span, Summary, summarise
from cosim.scenario import Scenario, load_scenario
from diag.block import Block, Samples

PlantKind = str | os.PathLike[str]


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
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    scenario, own = with_method(scenario, method)
    arrays = Collector()
    parts: dict[str, Any] = {"method": own, "blocks": blocks, "controllers": controllers}
    if out is None:
        return arrays.result(simulate(scenario, plant, [arrays], **parts))
    with output_folder(out) as folder:
        return arrays.result(simulate_into(folder, FileOptions(), scenario, plant, [arrays], **parts))


def simulate_into(
    folder: Path,
    file_options: FileOptions,
    scenario: Scenario,
    plant: PlantKind,
    sinks: Sequence[Sink] = (),
    **options: Any,
) -> Summary:
    """`simulate` with its `options`, and with the result files written into `folder` as it goes."""
    folder.mkdir(exist_ok=True)
    files = ResultFiles(folder, scenario.grid, scenario.sample_time, file_options, expected=scenario.events)
    summary = simulate(scenario, plant, [*files.sinks, *sinks], **options)
    files.finish(summary)
    return summary


def simulate(
    scenario: Scenario,
    plant: PlantKind,
    sinks: Sequence[Sink] = (),
    *,
    method: UserMethod | None = None,
    blocks: Sequence[Block] = (),
    controllers: Sequence[Controller] = (),
    builder: str = "auto",
    duty_limit: bool = True,
    monitor: Monitor = SILENT,
) -> Summary:
    """Run the scenario to its end in constant memory, and score the diagnosis."""
    span, errors = Span(scenario.grid, scenario.sample_time, scenario.events), EstimationErrors(scenario)
    achieved = Achieved(scenario)
    loop = Simulation(
        scenario, plant, method=method, controllers=controllers, builder=builder, duty_limit=duty_limit, monitor=monitor
    )
    task = monitor.task(f"{Path(plant).name} plant", scenario.n_samples, "samples")
    with loop, task as advance, closing(loop.steps(_chunk_lengths(scenario))) as steps:

        def counted() -> Iterator[Step]:
            for step in steps:
                yield step
                achieved.add(step)
                advance(len(step.samples))

        findings = pass_on(counted(), scenario.grid, blocks, [span, errors, *sinks])
    info = dict(loop.plant.info)
    if note := info.pop("note", None):
        findings.notes.insert(0, note)
    findings.notes.extend([*loop.closing_notes(), *loop.plant.notes()])
    score = score_events(scenario, findings.events, method.name if method else None) | {"errors": errors.result()}
    more = {"plant": info, "score": score, **achieved.result(findings.events), **method_keys(method)}
    return summarise(scenario, span, findings, loop.diagnosis.findings(), **more)


def plant_chunks(
    plant: Plant, scenario: Scenario, advance: Callable[[float], None] = lambda n: None
) -> Iterator[tuple[Samples, Truth]]:
    """The whole run with an open loop, a chunk at a time."""
    for n in _chunk_lengths(scenario):
        yield plant.advance(n)
        advance(n)


def _chunk_lengths(scenario: Scenario) -> list[int]:
    size = chunk_size(scenario.grid)
    return [min(size, scenario.n_samples - start) for start in range(0, scenario.n_samples, size)]
