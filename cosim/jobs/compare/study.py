"""All runs of one comparison, and what they come to."""

from dataclasses import dataclass

from cosim.jobs.compare.ablation import Failed, Stages
from cosim.jobs.compare.differences import causes, changes, headline, other_differences
from cosim.jobs.compare.summary import Ablation, ComparisonSummary
from cosim.report.diagnosis.curves import Curves
from cosim.report.text.verdict import Verdict
from cosim.results.summary import RunSummary
from cosim.results.summary_file import versions

PLANTS = ("averaged", "switched")


@dataclass(frozen=True)
class PlantRun:
    summary: RunSummary
    curves: Curves


@dataclass(frozen=True)
class Study:
    """`stages[compensate][name]` is the diagnosis of a plant between the two in `runs`."""

    runs: dict[str, PlantRun]
    stages: dict[bool, Stages]

    def verdict(self) -> Verdict:
        averaged, switched = (self.runs[plant].summary for plant in PLANTS)
        why = [line for compensate, stages in self.stages.items() for line in causes(averaged, stages, compensate)]
        return Verdict([], *headline(averaged, switched), [*other_differences(averaged, switched), *why])

    def summary(self) -> ComparisonSummary:
        averaged, switched = (self.runs[plant].summary for plant in PLANTS)
        return ComparisonSummary(
            source=switched.source,
            method=switched.method,
            method_file=switched.method_file,
            method_sha256=switched.method_sha256,
            seed=switched.seed,
            verdict=str(self.verdict()).splitlines(),
            differences=changes(averaged, switched, switched.buses),
            ablation=[_kept(name, on, run) for on, stages in self.stages.items() for name, run in stages.items()],
            scenario=switched.scenario,
            versions=versions(),
        )


def _kept(effect: str, compensate: bool, run: RunSummary | Failed) -> Ablation:
    if isinstance(run, Failed):
        return Ablation(effect, compensate, failure=run.cause)
    return Ablation(effect, compensate, events=run.events, lines=run.lines, score=run.score, protection=run.protection)
