"""The one way through: samples from a plant or a recording, into the blocks, and on to whatever keeps results."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from cosim.designs import DesignCache
from cosim.errors import InputError
from cosim.monitor import SILENT, Monitor
from cosim.scenario import Scenario
from cosim.signals import measured_rows, true_rows
from cosim.user_code import UserMethod
from cosim.user_code.guard import UserDiagnosis
from diag.block import Array, Block, DesignError, Event, Output, Samples
from diag.diagnosis import Diagnosis
from diag.grid import Grid
from diag.local import merge
from diag.synthesis import DesignStore

MEASURED, TRUE = ("V", "It", "v"), ("P", "fa", "fI")


@dataclass(frozen=True)
class Chunk:
    """Some samples as columns, under the names that `signals.csv` and `estimates.csv` give them, and their events."""

    time: Array
    signals: dict[str, Array]
    estimates: dict[str, Array]
    events: Sequence[Event] = ()


class Step(NamedTuple):
    """Some samples, a plant's truth or None, what has been made of them so far, and further signals by name."""

    samples: Samples
    truth: object | None
    output: Output
    signals: dict[str, Array]


class Sink(Protocol):
    """Keeps what it needs of each chunk."""

    def add(self, chunk: Chunk) -> None: ...


def known_grid(scenario: Scenario, plant: str | None) -> Grid:
    """The grid that a diagnosis is told of: on the averaged plant, one without converters."""
    return scenario.grid.averaged() if plant == "averaged" else scenario.grid


def chunk_size(grid: Grid) -> int:
    """Samples in a chunk: enough to hide Python's overhead, and few enough that a large grid's chunk stays small."""
    return min(max(400_000 // len(grid.nodes), 500), 4000)


@contextmanager
def design_errors(source: str) -> Iterator[None]:
    """Turn a block's refusal of a setting into bad input from the file `source`."""
    try:
        yield
    except DesignError as error:
        table = "" if error.key == "sample_time" else "[diagnosis] "
        raise InputError(f"{source}: {table}{error}") from None


def make_diagnosis(
    scenario: Scenario, grid: Grid, sample_time: float, monitor: Monitor = SILENT, method: UserMethod | None = None
) -> Diagnosis:
    """The scenario's diagnosis. `grid` is `scenario.grid`, or `scenario.grid.averaged()` for data without switching."""
    with design_errors(scenario.source):
        return design(scenario, grid, sample_time, DesignCache(monitor), method)


def design(
    scenario: Scenario, grid: Grid, sample_time: float, store: DesignStore | None, method: UserMethod | None = None
) -> Diagnosis:
    """`make_diagnosis` with any store, and a DesignError left as it is. `method` replaces the line method."""
    if method is None:
        return Diagnosis(grid, sample_time, scenario.diagnosis, store, seed=scenario.seed)
    return UserDiagnosis(method, grid, sample_time, scenario.diagnosis, store, scenario.seed)


def process(
    source: Iterable[tuple[Samples, object | None]], grid: Grid, blocks: Sequence[Block], sinks: Sequence[Sink]
) -> Output:
    """Step `blocks` through `source`, and give all their events and notes.

    Each item of `source` is some samples and a plant's truth, or None. The truth reaches the sinks, and never a block.
    """
    return pass_on((Step(samples, truth, Output(), {}) for samples, truth in source), grid, blocks, sinks)


def pass_on(steps: Iterable[Step], grid: Grid, blocks: Sequence[Block], sinks: Sequence[Sink]) -> Output:
    """`process`, for samples that a diagnosis has seen already. Its output comes before that of the `blocks`."""
    measured, true = measured_rows(grid), true_rows(grid)
    names = ["Diagnosis", *(type(block).__name__ for block in blocks)]
    findings = Output()
    for samples, truth, diagnosed, more in steps:
        output = _merged(names, [diagnosed, *(block.step(samples) for block in blocks)])
        findings.events.extend(output.events)
        findings.notes.extend(output.notes)
        signals: dict[str, Array] = {}
        for holder, quantities in ((samples, measured), (truth, true)):
            for quantity, columns in quantities.items():
                if (rows := getattr(holder, quantity, None)) is not None:
                    signals.update((name, rows[row]) for row, name in columns.items())
        chunk = Chunk(samples.time, signals | more, output.estimates, output.events)
        for sink in sinks:
            sink.add(chunk)
    return findings


def _merged(blocks: Sequence[str], outputs: Sequence[Output]) -> Output:
    """Raises InputError if two blocks give an estimate of the same name."""
    merged = merge(outputs)
    if len(merged.estimates) < sum(len(output.estimates) for output in outputs):
        givers: dict[str, str] = {}
        for block, output in zip(blocks, outputs, strict=True):
            for name in output.estimates:
                if name in givers:
                    raise InputError(
                        f"blocks: the estimate {name!r} of {block} clashes with that of "
                        f"{givers[name]}; rename it, or give your class as method= to replace ours"
                    )
                givers[name] = block
    return merged
