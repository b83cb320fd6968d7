"""A scenario from its first sample to its last: scored in a closed loop, or as the chunks of an open one."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from cosim.closed_loop import Controller, Simulation
from cosim.closed_loop.achieved import Achieved
from cosim.monitor import SILENT, Monitor
from cosim.pipeline import Sink, Step, chunk_size, pass_on
from cosim.plant import Plant, Truth
from cosim.results.records import parsed
from cosim.results.score import EstimationErrors, score_events
from cosim.results.summarise import Span, summarise
from cosim.results.summary import PlantInfo, RunSummary
from cosim.scenario import Scenario
from cosim.user_code import UserMethod
from diag.block import Block, Samples

PlantKind = str | os.PathLike[str]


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
) -> RunSummary:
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
    score = score_events(scenario, findings.events, method.name if method else None)
    return summarise(
        RunSummary,
        scenario,
        method,
        span,
        findings,
        loop.diagnosis.findings(),
        plant=parsed(PlantInfo, info),
        score=replace(score, errors=errors.result()),
        protection=achieved.result(findings.events, loop.stopped),
    )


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
