"""What the summaries of a campaign and of a sweep share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cosim.batch.journal import Journal
from cosim.batch.rows import Row
from cosim.results.records import OPTIONAL, parsed
from cosim.results.stored_scenario import StoredScenario
from cosim.results.summary import PlantInfo
from cosim.results.summary_file import Stored, versions
from cosim.scenario import Scenario
from cosim.user_code import UserMethod

MOST_FAILURES = 20


@dataclass(frozen=True)
class Estimate:
    """A figure from `of` runs. `low` and `high` are None where the runs are too few for an interval."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    of: int = 0


@dataclass(frozen=True)
class ProtectionFigures:
    """What protection achieved in some runs.

    Attributes
    ----------
    cleared, recovered, load_lost, healthy_lines_tripped : the shares of the runs in which that happened
    time_to_clear, peak_current, I2t, lowest_voltage : medians (s, A, A²s, a share of the reference)
    """

    cleared: Estimate
    time_to_clear: Estimate
    peak_current: Estimate
    I2t: Estimate
    lowest_voltage: Estimate
    recovered: Estimate
    load_lost: Estimate
    healthy_lines_tripped: Estimate


@dataclass(frozen=True)
class FailedRun:
    run: int
    error: str | None


@dataclass(frozen=True)
class Failures:
    """How many runs failed, and why the first few did."""

    count: int = 0
    first: list[FailedRun] = field(default_factory=list)


@dataclass(frozen=True)
class MethodCode:
    """Which code a user's method had. Nothing is ever loaded from it."""

    file: str
    sha256: str


@dataclass(frozen=True, kw_only=True)
class BatchSummary(Stored):
    """`scenario` is a sweep's first. `began_with` has the `versions` of the command that did the first runs."""

    source: str
    seed: int
    runs: int
    failed: Failures
    user_methods: dict[str, MethodCode] | None = field(default=None, metadata=OPTIONAL)
    notes: list[str]
    plant: PlantInfo
    scenario: StoredScenario
    versions: dict[str, str]
    began_with: dict[str, Any]


def batch_summary(
    scenario: Scenario,
    journal: Journal,
    methods: Iterable[str | UserMethod],
    plant: Mapping[str, Any],
    notes: list[str],
) -> BatchSummary:
    """`plant` is a plant's `info`. Its own note, such as that its FMU is stale, joins the others."""
    info = dict(plant)
    note = info.pop("note", None)
    own = {m.name: MethodCode(m.file, m.code.digest) for m in methods if isinstance(m, UserMethod)}
    return BatchSummary(
        source=scenario.source,
        seed=scenario.seed,
        runs=journal.runs,
        failed=failures(journal.rows()),
        user_methods=own or None,
        notes=[note, *notes] if note else notes,
        plant=parsed(PlantInfo, info),
        scenario=StoredScenario.of(scenario),
        versions=versions(),
        began_with=journal.header["versions"],
    )


def failures(rows: Iterable[Row]) -> Failures:
    count, first = 0, []
    for row in (row for row in rows if row["status"] != "ok"):
        count += 1
        if count <= MOST_FAILURES:
            first.append(FailedRun(row["run"], row["error"]))
    return Failures(count, first)
