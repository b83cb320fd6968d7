"""What campaigns and sweeps share: their options, and doing the runs that a journal lacks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Protocol

from cosim.batch.bench import Method
from cosim.batch.journal import Journal
from cosim.batch.pool import Executor, LocalPool
from cosim.batch.rows import Row
from cosim.closed_loop import Controller
from cosim.errors import InputError, PlantError
from cosim.monitor import SILENT, Monitor
from cosim.results.summary_file import versions
from cosim.user_code import MethodChoice, load_methods

CRASHED = "the run crashed its worker"
MethodChoices = Iterable[MethodChoice] | Mapping[str, MethodChoice]


@dataclass(frozen=True)
class Options:
    """The flags of `dcmg campaign` and `dcmg sweep`. With `scheduler`, Dask does the runs.

    Attributes
    ----------
    runs : in place of the [campaign] table's
    methods : none for the default ones
    report : False leaves `report.html` out
    controllers : from a Python caller
    """

    runs: int | None = None
    plant: str = "switched"
    methods: MethodChoices = ()
    workers: int | None = None
    scheduler: str | None = None
    figures: str | None = None
    dataset: bool = False
    report: bool = True
    controllers: Sequence[Controller] = ()

    def __post_init__(self) -> None:
        for name, value in (("runs", self.runs), ("workers", self.workers)):
            if value is not None and not (hasattr(value, "__index__") and value >= 1):
                raise InputError(f"{name}: must be a whole number of 1 or more, not {value!r}")


class Runs(Protocol):
    """Travels to the workers, and gives the row of a run."""

    def __call__(self, run: int) -> Row: ...

    def failed(self, run: int, cause: str) -> Row: ...


def chosen_methods(choices: MethodChoices, as_in_paper: bool) -> tuple[tuple[Method, ...], list[str]]:
    """The methods to compare, and a note for the user if the grid is not `as_in_paper` and that costs one."""
    if methods := load_methods([choices] if isinstance(choices, str) or callable(choices) else choices):
        return methods, []
    if as_in_paper:
        return ("two-ended", "paper"), []
    return ("two-ended",), ["The paper method is left out: it covers only bucks under state feedback, without buses."]


@contextmanager
def executor_for(options: Options, needed: bool, monitor: Monitor) -> Iterator[Executor]:
    """Local workers, or the Dask cluster if there is work for it."""
    executor: Executor
    if options.scheduler is None or not needed:
        executor = LocalPool(options.workers)
    else:
        from cosim.batch.cluster import DaskCluster

        if options.workers:
            monitor.notify("--workers has no effect with --scheduler: every thread of the cluster takes runs.")
        executor = DaskCluster(options.scheduler, monitor)
    with closing(executor):
        yield executor


def complete(
    job: Runs,
    runs: list[int],
    journal: Journal,
    executor: Executor,
    monitor: Monitor = SILENT,
    keep: Callable[[Row], None] | None = None,
) -> None:
    """Do `runs`, and give each row to `keep`, or else to the journal. Raises PlantError if no run has ended well."""
    with monitor.task(journal.job, journal.runs, "runs", journal.runs - len(runs)) as advance:
        try:
            for run, row in executor.map(job, runs):
                (keep or journal.add)(row or job.failed(run, CRASHED))
                advance(1)
        except PlantError as error:
            kept = f". {journal.done} runs are kept, and the same command resumes" if journal.done else ""
            raise PlantError(f"{error}{kept}") from None
    if not journal.done:
        raise PlantError(f"every run failed. The first: {next(journal.rows())['error']}")


def say_what_is_kept(journal: Journal, monitor: Monitor) -> None:
    if journal.done:
        monitor.notify(f"Resuming: {journal.done} of {journal.runs} runs are done.")
    if journal.beyond:
        monitor.notify(f"{journal.path} also keeps later runs; --runs {journal.beyond} reports them all.")
    then = journal.header["versions"]
    if changed := [f"{name} {then.get(name)}" for name, now in versions().items() if then.get(name) != now]:
        began = f"This {journal.job} began with {', '.join(changed)}."
        monitor.notify(f"{began} Runs done now may differ from runs done then.")
