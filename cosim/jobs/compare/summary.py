"""A comparison's summary."""

from dataclasses import dataclass, field

from cosim.results.decision import Decision
from cosim.results.records import OPTIONAL
from cosim.results.stored_scenario import StoredScenario
from cosim.results.summary import Achievement, Score, WatchedLine
from cosim.results.summary_file import Stored


@dataclass(frozen=True)
class Ablation:
    """A run with one `effect` of switching: either its `failure`, or these keys of its summary."""

    effect: str
    compensate: bool
    failure: str | None = field(default=None, metadata=OPTIONAL)
    events: list[Decision] | None = field(default=None, metadata=OPTIONAL)
    lines: dict[str, WatchedLine] | None = field(default=None, metadata=OPTIONAL)
    score: Score | None = field(default=None, metadata=OPTIONAL)
    protection: Achievement | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class ComparisonSummary(Stored):
    """`verdict` has the lines that are printed, and `differences` what the switched plant changes, in words."""

    source: str
    method: str
    method_file: str | None = field(default=None, metadata=OPTIONAL)
    method_sha256: str | None = field(default=None, metadata=OPTIONAL)
    seed: int
    verdict: list[str]
    differences: list[str]
    ablation: list[Ablation]
    scenario: StoredScenario
    versions: dict[str, str]
