"""A whole campaign into its folder, and one of its runs again alone."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from cosim.batch.batch import (
    Options,
    chosen_methods,
    complete,
    executor_for,
    say_what_is_kept,
)
from cosim.batch.bench import Bench, Method
from cosim.batch.journal import Journal, check_same, open_journal, read_header
from cosim.batch.rows import Row, columns, first_columns, is_protected, write_runs
from cosim.batch.summary import batch_summary
from cosim.builders.store import PLANTS
from cosim.errors import InputError
from cosim.jobs.campaign.dataset import DATA, Dataset
from cosim.jobs.campaign.draws import campaign_ranges, draw_scenario
from cosim.jobs.campaign.job import Campaign
from cosim.jobs.campaign.summary import CampaignSummary
from cosim.jobs.run import simulate_into
from cosim.monitor import SILENT, Monitor
from cosim.results.files import FileOptions
from cosim.results.folder import output_folder
from cosim.results.summary import RunSummary
from cosim.results.summary_file import versions, write_summary
from cosim.scenario import Scenario, scenario_to_dict
from cosim.scenario.campaign_table import MOST_RUNS, Ranges
from cosim.scenario.diagnosis_table import resumed_settings
from cosim.user_code import load_methods, method_name, with_method


def campaign_into(
    out: Path, scenario: Scenario, options: Options, monitor: Monitor = SILENT, rows: list[Row] | None = None
) -> CampaignSummary:
    """Do the runs that `out` does not hold yet, then write runs.csv, the report and the summary. Fills `rows`."""
    if (options.runs or 0) > MOST_RUNS:
        raise InputError(f"--runs: {options.runs} is more than the limit of {MOST_RUNS}")
    if options.plant not in PLANTS:
        raise InputError(
            f"plant: a campaign draws parameters, so it takes {' or '.join(PLANTS)}, not {options.plant!r}"
        )
    scenario, ranges = _as_stored(scenario, out), campaign_ranges(scenario, options.plant)
    ranges = replace(ranges, runs=int(options.runs or ranges.runs))
    methods, notes = chosen_methods(options.methods, scenario.grid.as_in_paper)
    bench = Bench.of(scenario, options.plant, methods, options.controllers)
    header = {"campaign": bench.identity() | _identity(scenario, ranges), "versions": versions()}
    dataset = Dataset(out, header["campaign"]) if options.dataset else None
    campaign = Campaign(scenario, ranges, bench, dataset.mark if dataset else None)
    names = columns(bench.names, is_protected(scenario), ranges.faults)
    files = ["summary.json", "runs.csv", *["report.html"] * options.report, *["dataset/labels.csv"] * options.dataset]
    with (
        output_folder(out, monitor, files) as folder,
        open_journal(out, header, names, ranges.runs, required=first_columns(bench.names)) as journal,
    ):
        say_what_is_kept(journal, monitor)
        plant = _do_runs(campaign, journal, dataset, options, monitor)
        summary = _summary(campaign, plant, journal, notes + bench.notes(scenario))
        write_runs(folder / "runs.csv", journal.columns, journal.rows())
        if dataset:
            dataset.describe(folder, journal.rows(), summary, ranges.faults)
        if options.report:
            from cosim.jobs.campaign.page import campaign_page

            campaign_page(summary).write(folder, options.figures)
        write_summary(folder, summary)
        if rows is not None:
            rows.extend(journal.rows())
        return summary


def repeat_run(
    scenario: Scenario, out: Path, run: int, options: Options, monitor: Monitor = SILENT
) -> list[tuple[RunSummary, Path]]:
    """Run one row, with each of the methods or else the scenario's, into folders in `out`.

    Refuses if `out` holds another campaign. Its methods may differ, so that one can be mended on this run.
    """
    scenario, ranges = _as_stored(scenario, out), campaign_ranges(scenario, options.plant)
    methods: tuple[Method, ...] = load_methods(options.methods) or (scenario.diagnosis.method,)
    if header := read_header(out):
        stored = {key: value for key, value in header["campaign"].items() if key not in ("methods", "code")}
        check_same(out, stored, {"plant": options.plant} | _identity(scenario, ranges))
    drawn = replace(draw_scenario(scenario, ranges, run), source=f"{scenario.source}, run {run}")
    results = []
    for number, method in enumerate(methods):
        own, user_method = with_method(drawn, method)
        place = out / (f"run-{run}-{method_name(method)}" if number else f"run-{run}")
        with output_folder(place, monitor) as folder:
            text = f"# Run {run} of the campaign with seed {scenario.seed}.\n{_as_toml(own)}"
            (folder / "scenario.toml").write_text(text, encoding="utf-8", newline="\n")
            files = FileOptions(figures=options.figures)
            summary = simulate_into(folder, files, own, options.plant, method=user_method, monitor=monitor)
        results.append((summary, place))
    return results


def _do_runs(
    campaign: Campaign, journal: Journal, dataset: Dataset | None, options: Options, monitor: Monitor
) -> dict[str, Any]:
    """The runs that the journal or the data set lacks. Gives the plant's `info`."""
    lacking = (run for run in range(journal.runs) if not (journal.has(run) and dataset and dataset.has(run)))
    runs = list(lacking if dataset else journal.to_do())
    with executor_for(options, bool(runs), monitor) as executor:
        plant = campaign.bench.try_out(campaign.scenario, monitor)
        complete(campaign, runs, journal, executor, monitor, partial(_keep, journal, dataset) if dataset else None)
    return plant


def _keep(journal: Journal, dataset: Dataset, row: Row) -> None:
    """A run that is done again for its samples keeps its first row."""
    if DATA in row:
        dataset.keep(row["run"], row[DATA])
    if not journal.has(row["run"]):
        journal.add(row)


def _as_stored(scenario: Scenario, out: Path) -> Scenario:
    """A campaign in `out` goes on with the default settings that it began with."""
    stored = (read_header(out) or {}).get("campaign", {}).get("diagnosis")
    if not isinstance(stored, dict):
        return scenario
    return replace(scenario, diagnosis=resumed_settings(scenario.diagnosis, stored))


def _as_toml(scenario: Scenario) -> str:
    """Lists of tables are written as [[event]] and so on, so that a user can add one."""
    tables = scenario_to_dict(scenario)
    lists = {key: tables.pop(key) for key in list(tables) if isinstance(tables[key], list)}
    blocks = (
        tomli_w.dumps({key: table}).replace(f"[{key}]\n", f"[[{key}]]\n", 1) for key in lists for table in lists[key]
    )
    return "\n".join([tomli_w.dumps(tables), *blocks])


def _identity(scenario: Scenario, ranges: Ranges) -> dict[str, Any]:
    """What must be the same to resume: all but the number of runs, and the method that a single run would take."""
    tables = scenario_to_dict(scenario) | {"campaign": ranges.as_dict()}
    del tables["campaign"]["runs"], tables["diagnosis"]["method"]
    return tables


def _summary(campaign: Campaign, plant: dict[str, Any], journal: Journal, notes: list[str]) -> CampaignSummary:
    from cosim.jobs.campaign.rates import method_rates, protection_rates

    scenario, bench = campaign.scenario, campaign.bench
    rates = {method: method_rates(journal.rows(), method) for method in bench.names}
    if is_protected(scenario):
        for method, own in rates.items():
            rates[method] = replace(own, protection=protection_rates(journal.rows(), method, scenario.protection.trip))
    shared = batch_summary(scenario, journal, bench.methods, plant, notes)
    return CampaignSummary(**vars(shared), rates=rates, ranges=campaign.ranges.as_dict())
