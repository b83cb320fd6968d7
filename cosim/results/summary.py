"""The summary of one diagnosis, of a run or of a recording. Times are in seconds.

A field with a default is one that an earlier release did not write.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

from cosim.results.decision import Decision
from cosim.results.records import OPTIONAL, View
from cosim.results.stored_scenario import StoredScenario, TrueEvent
from cosim.results.summary_file import Stored


@dataclass(frozen=True, kw_only=True)
class SettledFault(View):
    """The details that a line's alarm of this `time` had in the end."""

    time: float


@dataclass(frozen=True, kw_only=True)
class WatchedLine(View):
    """From when a line was watched, and the smallest fault that would show (A). None is not known."""

    watched_from: float | None = None
    smallest_fault: float | None = None
    slowest_fault: float | None = None
    faults: list[SettledFault] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class WatchedNode(View):
    """From when a node was watched, and the smallest faults that would show (V, V, A). None is not watched."""

    watched_from: float | None = None
    smallest_actuator_fault: float | None = None
    smallest_V_error: float | None = None
    smallest_It_error: float | None = None


@dataclass(frozen=True, kw_only=True)
class Unwatched(View):
    """A time in which a node or a line could not be diagnosed. NaN is the start or the end of the data."""

    unit: str | None = None
    line: str | None = None
    start: float = field(metadata={"key": "from"})
    end: float = field(metadata={"key": "to"})
    cause: str


@dataclass(frozen=True, kw_only=True)
class AbsurdLoad(View):
    """A node's load estimate `P` (W), which no load there can have."""

    unit: str
    time: float
    P: float


@dataclass(frozen=True, kw_only=True)
class PlantInfo(View):
    """`Plant.info`: its `kind` is "switched", "averaged" or an FMU's path. The gains are by unit."""

    kind: str
    designed_gains: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def origin(self) -> dict[str, Any]:
        """The keys that say which FMU it was."""
        return {key: value for key, value in self.given.items() if key != "designed_gains"}


@dataclass(frozen=True, kw_only=True)
class FaultScore(TrueEvent):
    """What became of a true fault.

    Attributes
    ----------
    outcome : "masked" if an earlier alarm stood in its place
    delay : to its first certain alarm, or else to its first doubt
    within, late : the delay that its event allows, and whether that was exceeded
    doubt : it was found only as a doubt
    """

    outcome: Literal["found", "missed", "masked"]
    delay: float | None
    within: float | None = None
    late: bool = False
    doubt: bool = False


@dataclass(frozen=True)
class EstimateError:
    """An estimate less the truth, in its own unit: the RMS over the run, and the mean at the end."""

    rms: float
    settled: float | None


@dataclass(frozen=True)
class Score:
    """A diagnosis against the truth. The alarms and doubts are those that no fault explains."""

    faults: list[FaultScore]
    false_alarms: list[Decision]
    doubts: list[Decision] = field(default_factory=list)
    errors: dict[str, EstimateError] = field(default_factory=dict)


@dataclass(frozen=True)
class Trip:
    """A line's breakers opened. It was `healthy` if no fault called for that."""

    line: str
    time: float
    healthy: bool


@dataclass(frozen=True)
class Stop:
    """The protection stopped a unit's converter."""

    unit: str
    time: float


@dataclass(frozen=True)
class Clearing:
    """A line's true fault, until the line was clear: how long that took, if ever, its peak (A) and its I²t (A²s)."""

    kind: str
    line: str
    at: float
    time_to_clear: float | None
    peak_current: float
    I2t: float


@dataclass(frozen=True)
class LowestVoltage:
    """The node that fell furthest: to `V` volts, which is this `share` of its reference."""

    unit: str | None
    V: float | None
    share: float
    time: float | None


@dataclass(frozen=True)
class Achievement:
    """What protection achieved. `load_lost` (W) is that of the nodes `lost_at`."""

    trips: list[Trip]
    faults: list[Clearing]
    lowest_voltage: LowestVoltage
    recovered: bool
    load_lost: float
    lost_at: list[str]
    healthy_lines_tripped: int
    stops: list[Stop] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How a recording was read.

    Attributes
    ----------
    file, files : the first of its files, and all
    complete : it has the signals for every part of the grid
    unknown_time : the longest time for which its data is left out
    plant : "switched" or "averaged", as the data was taken to be
    map, reading : where each signal was found, and the `ReadOptions`
    """

    file: str
    files: list[str] = field(default_factory=list)
    rows: int
    complete: bool
    unknown_time: float
    plant: str
    map: dict[str, Any]
    reading: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Summary(Stored):
    """What was found and watched, and what is needed to repeat the job. docs/results.md explains each key.

    Attributes
    ----------
    collapsed : when each node's voltage first did not hold
    started_up : when each node that began low had come up; None if it was still rising at the end
    start, stop : of the data; None without any
    final : the last value of each main estimate
    plant, score, protection : of a simulated run
    recording, warnings : of a recording
    method_file, method_sha256 : of a user's method. They are a record: nothing is ever loaded from them.
    """

    source: str
    method: str
    seed: int
    events: list[Decision]
    notes: list[str]
    lines: dict[str, WatchedLine]
    units: dict[str, WatchedNode] = field(default_factory=dict)
    unwatched: list[Unwatched] = field(default_factory=list)
    absurd_loads: list[AbsurdLoad] = field(default_factory=list)
    collapsed: dict[str, float] = field(default_factory=dict)
    started_up: dict[str, float | None] | None = field(default=None, metadata=OPTIONAL)
    sample_time: float
    samples: int
    start: float | None
    stop: float | None
    final: dict[str, float]
    plant: PlantInfo | None = field(default=None, metadata=OPTIONAL)
    score: Score | None = field(default=None, metadata=OPTIONAL)
    protection: Achievement | None = field(default=None, metadata=OPTIONAL)
    recording: Reading | None = field(default=None, metadata=OPTIONAL)
    warnings: list[str] | None = field(default=None, metadata=OPTIONAL)
    method_file: str | None = field(default=None, metadata=OPTIONAL)
    method_sha256: str | None = field(default=None, metadata=OPTIONAL)
    scenario: StoredScenario
    versions: dict[str, str]

    @property
    def buses(self) -> frozenset[str]:
        """The nodes that have no converter."""
        return self.scenario.bus_names


@dataclass(frozen=True, kw_only=True)
class RunSummary(Summary):
    """The summary of a simulated run, which always has these."""

    plant: PlantInfo = field()
    score: Score = field()
