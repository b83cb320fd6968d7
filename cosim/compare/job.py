"""Run both plants and every stage between them, and write the results."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.compare.ablation import EVERYTHING, STAGES, run_stage
from cosim.compare.differences import Run, causes, headline
from cosim.monitor import SILENT, Monitor
from cosim.results.files import FileOptions, ripple_samples
from cosim.results.summary import FORMAT, Summary, versions
from cosim.results.traces import Envelope, Excerpt
from cosim.results.verdict import Verdict
from cosim.run import simulate_into
from cosim.scenario import Scenario, ScenarioEvent, scenario_to_dict

MOST_ZOOMS, BEFORE, AFTER = 12, 1e-3, 9e-3


@dataclass(frozen=True)
class PlantRun:
    """One plant's summary and curves. `zooms` pairs an event with the unit nearest it, and that unit's samples."""

    summary: Summary
    whole: Envelope
    ripple: Envelope
    zooms: list[tuple[ScenarioEvent, str, Envelope]]


@dataclass(frozen=True)
class Comparison:
    """`stages[compensate][name]` is the diagnosis of a plant between the two."""

    scenario: Scenario
    runs: dict[str, PlantRun]
    stages: dict[bool, dict[str, Run]]

    def verdict(self) -> Verdict:
        averaged, switched = self.runs["averaged"].summary, self.runs["switched"].summary
        why = [line for compensate, stages in self.stages.items() for line in causes(averaged, stages, compensate)]
        return Verdict([], *headline(averaged, switched), why)

    def summary(self) -> Summary:
        ablation: list[dict[str, Any]] = [
            {"effect": name, "compensate": compensate, **run}
            for compensate, stages in self.stages.items()
            for name, run in stages.items()
        ]
        return {
            "format": FORMAT,
            "source": self.scenario.source,
            "seed": self.scenario.seed,
            "verdict": str(self.verdict()).splitlines(),
            "ablation": ablation,
            "scenario": scenario_to_dict(self.scenario),
            "versions": versions(),
        }


def compare_into(
    folder: Path, options: FileOptions, scenario: Scenario, builder: str = "auto", monitor: Monitor = SILENT
) -> Comparison:
    """Write each plant's results into a folder of its name. The noise is the same on every plant."""
    runs = {
        plant: _run(folder / plant, options, scenario, plant, builder, monitor) for plant in ("averaged", "switched")
    }
    switched = {key: runs["switched"].summary[key] for key in ("events", "score")}
    own = scenario.diagnosis.compensate
    stages: dict[bool, dict[str, Run]] = {own: {}, not own: {}}
    with monitor.task("one effect at a time", 2 * len(STAGES), "runs") as advance:
        for compensate, results in stages.items():
            for stage in STAGES:
                done = stage is EVERYTHING and compensate == own
                results[stage.name] = switched if done else run_stage(scenario, stage, compensate, builder)
                advance(1)
    return Comparison(scenario, runs, stages)


def _run(
    folder: Path, options: FileOptions, scenario: Scenario, plant: str, builder: str, monitor: Monitor
) -> PlantRun:
    whole, ripple = Envelope(), Excerpt(0, ripple_samples(scenario.grid, scenario.sample_time))
    sources = {line.name: line.source for line in scenario.grid.lines}
    zooms: list[tuple[ScenarioEvent, str, Envelope]] = []
    for event in sorted(scenario.events, key=lambda event: event.at)[:MOST_ZOOMS]:
        unit = event.unit or sources[event.line or ""]
        span = scenario.sample_at(event.at - BEFORE), scenario.sample_at(event.at + AFTER) + 1
        zooms.append((event, unit, Excerpt(*span, units=[unit])))
    sinks = [] if options.summary_only else [whole, ripple, *(excerpt for _, _, excerpt in zooms)]
    summary = simulate_into(folder, options, scenario, plant, sinks, builder=builder, monitor=monitor)
    return PlantRun(summary, whole, ripple, zooms)
