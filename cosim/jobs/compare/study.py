"""All runs of one comparison, and what they come to."""

from dataclasses import dataclass
from typing import Any

from cosim.jobs.compare.differences import Run, causes, changes, headline, other_differences
from cosim.report.diagnosis.curves import Curves
from cosim.report.text.verdict import Verdict
from cosim.results.summary import FORMAT, Summary, versions
from cosim.results.words import bus_names
from cosim.scenario import Scenario

PLANTS = ("averaged", "switched")


@dataclass(frozen=True)
class PlantRun:
    summary: Summary
    curves: Curves


@dataclass(frozen=True)
class Study:
    """`stages[compensate][name]` is the diagnosis of a plant between the two in `runs`."""

    scenario: Scenario
    runs: dict[str, PlantRun]
    stages: dict[bool, dict[str, Run]]

    def verdict(self) -> Verdict:
        averaged, switched = (self.runs[plant].summary for plant in PLANTS)
        why = [line for compensate, stages in self.stages.items() for line in causes(averaged, stages, compensate)]
        return Verdict([], *headline(averaged, switched), [*other_differences(averaged, switched), *why])

    def summary(self) -> Summary:
        averaged, switched = (self.runs[plant].summary for plant in PLANTS)
        ablation: list[dict[str, Any]] = [
            {"effect": name, "compensate": compensate, **run}
            for compensate, stages in self.stages.items()
            for name, run in stages.items()
        ]
        return {
            "format": FORMAT,
            "source": self.scenario.source,
            **{key: value for key, value in switched.items() if key.startswith("method")},
            "seed": self.scenario.seed,
            "verdict": str(self.verdict()).splitlines(),
            "differences": changes(averaged, switched, bus_names(switched)),
            "ablation": ablation,
            "scenario": switched["scenario"],
            "versions": versions(),
        }
