"""A whole sweep into its folder, on the workers of a campaign."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cosim.batch import rows
from cosim.batch.batch import (
    Options,
    chosen_methods,
    complete,
    executor_for,
    say_what_is_kept,
)
from cosim.batch.bench import Bench, Method, attempt, failure
from cosim.batch.journal import open_journal
from cosim.batch.rows import Row
from cosim.batch.summary import ProtectionFigures, batch_summary
from cosim.errors import InputError
from cosim.jobs.sweep.points import Points
from cosim.jobs.sweep.summary import SweepSummary
from cosim.monitor import SILENT, Monitor
from cosim.results.folder import output_folder
from cosim.results.stored_scenario import TrueEvent
from cosim.results.summary_file import versions, write_summary
from cosim.scenario import Scenario, scenario_to_dict


@dataclass(frozen=True)
class Sweep:
    """All that a worker needs. Call it with a run's number to get that run's row.

    Attributes
    ----------
    sound : the number of a run whose plant is known to start
    """

    points: Points
    bench: Bench
    sound: int

    def __call__(self, run: int) -> Row:
        bench = self._checked_bench

        def results() -> Row:
            scenario = self.points.scenario(run)
            return bench.results(scenario, self.points.faults(scenario))

        return {"run": run, **self.points.values(run), **attempt(results)}

    def failed(self, run: int, cause: str) -> Row:
        return {"run": run, **self.points.values(run), **failure(cause)}

    @cached_property
    def _checked_bench(self) -> Bench:
        self.bench.check_machine(self.points.scenario(self.sound))
        return self.bench


def sweep_into(
    out: Path, points: Points, options: Options, monitor: Monitor = SILENT
) -> tuple[SweepSummary, list[Row]]:
    """Do the runs that `out` does not hold yet, then write runs.csv, the report and the summary.

    A value that a scenario cannot have is refused before any run. A grid that is unstable at a value fails that run.
    """
    first, (protected, as_in_paper) = points.scenario(0, physics=False), _survey(points)
    methods, notes = _methods(options, first, as_in_paper)
    bench = Bench.of(first, options.plant, methods, options.controllers)
    identity = bench.identity() | {"over": points.over, "order": list(points.over)} | scenario_to_dict(first)
    columns, header = _columns(points, bench.names, protected), {"sweep": identity, "versions": versions()}
    with (
        output_folder(out, monitor, ["summary.json", "runs.csv", *["report.html"] * options.report]) as folder,
        open_journal(out, header, columns, len(points), "sweep") as journal,
    ):
        say_what_is_kept(journal, monitor)
        with executor_for(options, journal.done < len(points), monitor) as executor:
            sound, plant = _try_out(points, bench, monitor)
            complete(Sweep(points, bench, sound), list(journal.to_do()), journal, executor, monitor)
        results = list(journal.rows())
        shared = batch_summary(first, journal, bench.methods, plant, notes + bench.notes(first))
        summary = SweepSummary(
            **vars(shared),
            over=points.over,
            methods=bench.names,
            judged=[TrueEvent(kind=x.kind, unit=x.unit, line=x.line, at=x.at) for x in points.faults(first)],
            protection=_protection(results, bench.names) if protected else None,
        )
        rows.write_runs(folder / "runs.csv", columns, results)
        if options.report:
            from cosim.jobs.sweep.page import sweep_page

            sweep_page(summary, results).write(folder, options.figures)
        write_summary(folder, summary)
    return summary, results


def _survey(points: Points) -> tuple[bool, bool]:
    """Check every run's tables. Gives whether any has [protection], and whether all grids are the paper's kind."""
    scenarios = (points.scenario(run, physics=False) for run in range(len(points)))
    kinds = {(rows.is_protected(scenario), scenario.grid.as_in_paper) for scenario in scenarios}
    return any(protected for protected, _ in kinds), all(as_in_paper for _, as_in_paper in kinds)


def _methods(options: Options, first: Scenario, as_in_paper: bool) -> tuple[tuple[Method, ...], list[str]]:
    """By default the scenario's own method comes before those of a campaign."""
    methods, notes = chosen_methods(options.methods, as_in_paper)
    return (methods if options.methods else tuple(dict.fromkeys([first.diagnosis.method, *methods]))), notes


def _columns(points: Points, methods: list[str], protected: bool) -> list[str]:
    names = (*rows.FIRST_COLUMNS, *rows.LATER_COLUMNS, "late", *(rows.PROTECTION_COLUMNS if protected else ()))
    return rows.distinct(["run", *points.over, "status", "true_size", *rows.method_columns(methods, names), "error"])


def _try_out(points: Points, bench: Bench, monitor: Monitor) -> tuple[int, dict[str, Any]]:
    """The first run that starts, and its plant's `info`. If none does, the input is bad."""
    refusal = None
    for run in range(len(points)):
        try:
            return run, bench.try_out(points.scenario(run), monitor)
        except InputError as error:
            refusal = refusal or error
    raise InputError(str(refusal))


def _protection(results: list[Row], methods: list[str]) -> dict[str, ProtectionFigures]:
    from cosim.jobs.campaign.rates import protection_figures

    return {method: protection_figures(results, method) for method in methods}
