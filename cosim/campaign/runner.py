"""A whole campaign into its folder, and one of its runs again alone."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w

from cosim.campaign.draws import campaign_ranges, draw_scenario
from cosim.campaign.job import Campaign, prepare
from cosim.campaign.journal import Journal, check_same, open_journal, read_header
from cosim.campaign.pool import Executor, LocalPool
from cosim.campaign.rows import columns, write_runs
from cosim.errors import InputError, PlantError
from cosim.monitor import SILENT, Monitor
from cosim.results.files import FileOptions
from cosim.results.folder import output_folder
from cosim.results.summary import FORMAT, Summary, versions, write_summary
from cosim.run import simulate_into
from cosim.scenario import Scenario, scenario_to_dict
from cosim.scenario.campaign_table import MOST_RUNS, Ranges

CRASHED = "the run crashed its worker"


@dataclass(frozen=True)
class Options:
    """The command's flags. `runs` replaces the table's, and with `scheduler` Dask does the runs."""

    runs: int | None = None
    plant: str = "switched"
    methods: tuple[str, ...] = ("two-ended", "paper")
    workers: int | None = None
    scheduler: str | None = None
    figures: str | None = None


def run_campaign(scenario: Scenario, out: Path, options: Options, monitor: Monitor = SILENT) -> Summary:
    """Do the runs that `out` does not hold yet, then write runs.csv, the report and the summary."""
    if (options.runs or 0) > MOST_RUNS:
        raise InputError(f"--runs: {options.runs} is more than the limit of {MOST_RUNS}")
    ranges = campaign_ranges(scenario, options.plant)
    ranges = replace(ranges, runs=options.runs or ranges.runs)
    header = {"campaign": _identity(scenario, ranges, options.plant, options.methods), "versions": versions()}
    with (
        output_folder(out, monitor) as folder,
        open_journal(out, header, columns(options.methods), ranges.runs) as journal,
    ):
        _say_what_is_kept(journal, ranges.runs, monitor)
        with closing(_executor(options, journal.done < ranges.runs, monitor)) as executor:
            campaign, plant = prepare(scenario, ranges, options.plant, options.methods, monitor)
            complete(campaign, journal, executor, monitor)
        return _write_results(folder, campaign, plant, journal, options.figures)


def complete(campaign: Campaign, journal: Journal, executor: Executor, monitor: Monitor = SILENT) -> None:
    """Do the journal's open runs. Raises PlantError if not one of the campaign's runs ends well."""
    with monitor.task("campaign", campaign.ranges.runs, "runs", journal.done) as advance:
        try:
            for run, row in executor.map(campaign, journal.to_do()):
                journal.add(row or campaign.failed(run, CRASHED))
                advance(1)
        except PlantError as error:
            kept = f". {journal.done} runs are kept, and the same command resumes" if journal.done else ""
            raise PlantError(f"{error}{kept}") from None
    if not journal.done:
        raise PlantError(f"{campaign.scenario.source}: every run failed. The first: {next(journal.rows())['error']}")


def repeat_run(
    scenario: Scenario, out: Path, run: int, options: Options, monitor: Monitor = SILENT
) -> tuple[Summary, Path]:
    """Run one row with the scenario's method, into a folder in `out`. Refuses if `out` holds another campaign."""
    ranges = campaign_ranges(scenario, options.plant)
    if header := read_header(out):
        stored = header["campaign"]
        check_same(out, stored, _identity(scenario, ranges, options.plant, stored.get("methods", ())))
    drawn = replace(draw_scenario(scenario, ranges, run), source=f"{scenario.source}, run {run}")
    place = out / f"run-{run}"
    with output_folder(place, monitor) as folder:
        text = f"# Run {run} of the campaign with seed {scenario.seed}.\n{_as_toml(drawn)}"
        (folder / "scenario.toml").write_text(text, encoding="utf-8", newline="\n")
        return simulate_into(folder, FileOptions(figures=options.figures), drawn, options.plant, monitor=monitor), place


def _as_toml(scenario: Scenario) -> str:
    """Lists of tables are written as [[event]] and so on, so that a user can add one."""
    tables = scenario_to_dict(scenario)
    lists = {key: tables.pop(key) for key in list(tables) if isinstance(tables[key], list)}
    blocks = (f"[[{key}]]\n{tomli_w.dumps(table)}" for key, entries in lists.items() for table in entries)
    return "\n".join([tomli_w.dumps(tables), *blocks])


def _identity(scenario: Scenario, ranges: Ranges, plant: str, methods: Sequence[str]) -> dict[str, Any]:
    """What must be the same to resume: all but the number of runs, and the method that a single run would take."""
    tables = scenario_to_dict(scenario) | {"campaign": ranges.as_dict()}
    del tables["campaign"]["runs"], tables["diagnosis"]["method"]
    return {"plant": plant, "methods": list(methods), **tables}


def _executor(options: Options, needed: bool, monitor: Monitor) -> Executor:
    if options.scheduler is None or not needed:
        return LocalPool(options.workers)
    from cosim.campaign.cluster import DaskCluster

    if options.workers:
        monitor.notify("--workers has no effect with --scheduler: every thread of the cluster takes runs.")
    return DaskCluster(options.scheduler, monitor)


def _say_what_is_kept(journal: Journal, runs: int, monitor: Monitor) -> None:
    if journal.done:
        monitor.notify(f"Resuming: {journal.done} of {runs} runs are done.")
    if journal.beyond:
        monitor.notify(f"{journal.path} also keeps later runs; --runs {journal.beyond} reports them all.")
    then = journal.header["versions"]
    if changed := [f"{name} {then.get(name)}" for name, now in versions().items() if then.get(name) != now]:
        monitor.notify(f"This campaign began with {', '.join(changed)}. Runs done now may differ from runs done then.")


def _write_results(
    folder: Path, campaign: Campaign, plant: dict[str, Any], journal: Journal, figures: str | None
) -> Summary:
    from cosim.campaign.page import campaign_page
    from cosim.campaign.rates import failures, method_rates

    summary = {
        "format": FORMAT,
        "source": campaign.scenario.source,
        "seed": campaign.scenario.seed,
        "runs": campaign.ranges.runs,
        "failed": failures(journal.rows()),
        "rates": {method: method_rates(journal.rows(), method) for method in campaign.methods},
        "ranges": campaign.ranges.as_dict(),
        "plant": plant,
        "scenario": scenario_to_dict(campaign.scenario),
        "versions": versions(),
        "began_with": journal.header["versions"],
    }
    write_runs(folder / "runs.csv", journal.columns, journal.rows())
    campaign_page(summary).write(folder, figures)
    write_summary(folder, summary)
    return summary
