"""The report of a campaign: the verdict, the methods side by side, then the runs that deserve a look."""

import shlex
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from cosim.batch.sizes import UNITS
from cosim.batch.summary import BatchSummary, Estimate
from cosim.jobs.campaign.figures import false_alarm_figure, kinds_by_figure, size_figure
from cosim.jobs.campaign.summary import CampaignSummary, KindRates, MethodRates, MissedRun, Rates
from cosim.jobs.campaign.verdict import KIND_NAMES, as_amount, as_delay, as_percent, campaign_verdict
from cosim.report.page import Cell, Page
from cosim.results.words import amount, count, grid_size, listed, sentence

# Each rate of a false alarm: what is counted, and among which runs.
FALSE_ALARMS = {
    "false_alarm": ("Any false alarm", "healthy"),
    "false_line_alarm": ("A line alarm", "healthy"),
    "false_actuator_alarm": ("An actuator alarm", "healthy"),
    "false_other_alarm": ("A bus, sensor or parameter alarm", "healthy"),
    "doubt": ("A doubt, which is no alarm", "healthy"),
    "wrong_line": ("A wrong line blamed", "with a line fault"),
    "actuator_blamed": ("An actuator blamed", "with a line fault"),
    "other_blamed": ("A bus, sensor or parameter blamed", "with a line fault"),
    "line_blamed": ("A line blamed", "with an actuator fault"),
}
# What protection achieved: each figure's heading, and how it is written.
ACHIEVED: dict[str, tuple[str, Callable[[Estimate], str]]] = {
    "cleared": ("Cleared", as_percent),
    "time_to_clear": ("Time to clear", as_delay),
    "peak_current": ("Peak current", partial(as_amount, unit="A")),
    "I2t": ("I²t", partial(as_amount, unit="A²s")),
    "lowest_voltage": ("Lowest voltage", as_percent),
    "recovered": ("Recovered", as_percent),
    "load_lost": ("Lost a load", as_percent),
    "healthy_lines_tripped": ("Tripped a healthy line", as_percent),
}

TOLD_ELSEWHERE = ("method",)
REPEAT = "In the folder of this page, each command does one run alone, with its full report."


def campaign_page(summary: CampaignSummary) -> Page:
    """The page is made from `summary` alone."""
    scenario, rates = summary.scenario, summary.rates
    runs = f"{count(summary.runs, 'run')} of {scenario.stop:g} s"
    page = Page(
        f"Campaign on {summary.source}",
        f"Simulated on the {summary.plant.kind} plant · {grid_size(scenario)} · {runs}",
    )
    words = campaign_verdict(summary)
    page.box(words.headline, words.findings, words.remarks)
    if words.warnings:
        page.box("Some runs failed.", words.warnings, warning=True)
    if _first(rates).faults:
        _add_detection(page, rates)
    _add_false_alarms(page, rates)
    if _first(rates).faults:
        _add_delay_and_size(page, rates)
    if _first(rates).protection:
        _add_protection(page, rates)
    page.heading("Runs to look at")
    page.link(f"{REPEAT} It also writes that run's scenario file. Every run is in", "runs.csv")
    rows = [(what, method, runs, _repeat(summary, first, method)) for what, method, runs, first in _examples(rates)]
    page.table(("What happened", "Method", "Runs", "To repeat the first"), rows, "The first or largest few.")
    failed = [(str(x.run), x.error or "", _repeat(summary, x.run, *rates)) for x in summary.failed.first]
    page.table(("Failed run", "Cause", "To repeat it"), failed)
    page.heading("To repeat this")
    page.table(("What", "Value"), [*_ranges(summary), *provenance(summary)], "summary.json holds the whole scenario.")
    return page


def provenance(summary: BatchSummary) -> Iterator[tuple[str, str]]:
    """What a campaign's or a sweep's figures rest on."""

    def pairs(table: dict[str, Any], link: str = " = ") -> str:
        return ", ".join(f"{key}{link}{_as_written(x)}" for key, x in table.items() if key not in TOLD_ELSEWHERE)

    yield "Scenario", summary.source
    yield "Seed", str(summary.seed)
    for table in ("tolerance", "noise", "sensors", "link", "diagnosis", "protection", "secondary"):
        if keys := summary.scenario.table(table):
            yield f"[{table}]", pairs(keys)
    for name, method in (summary.user_methods or {}).items():
        yield f"Method {name}", pairs(vars(method))
    yield "FMU", pairs(summary.plant.origin)
    yield "Versions", pairs(summary.versions, " ")


def command(summary: BatchSummary, methods: Iterable[str], verb: str, *flags: str) -> Cell:
    """A command on the summary beside the page, with its plant and these methods."""
    words = ["dcmg", verb, "summary.json", *flags, "--plant", summary.plant.kind]
    for method in methods:
        code = (summary.user_methods or {}).get(method)
        words += ["--method", f"{Path(code.file).absolute()}:{method}" if code else method]
    return Cell(shlex.join(words), is_command=True)


def _repeat(summary: CampaignSummary, run: int, *methods: str) -> Cell:
    return command(summary, methods, "campaign", "--row", str(run), "--out", ".")


def _as_written(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_written, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


def _first(rates: Rates) -> MethodRates:
    """Any one method's rates, for the numbers of runs, which are the same for all."""
    return next(iter(rates.values()))


def _by_kind(rates: Rates) -> Iterator[tuple[str, str, KindRates]]:
    for kind in _first(rates).faults:
        for method, own in rates.items():
            yield sentence(KIND_NAMES[kind]), method, own.faults[kind]


def _add_figures(page: Page, rates: Rates, name: str, quantities: list[str], caption: str) -> None:
    for number, kinds in enumerate(kinds_by_figure(rates), 1):
        page.figure(name if number == 1 else f"{name}-{number}", size_figure(rates, kinds, quantities), caption)


def _add_detection(page: Page, rates: Rates) -> None:
    page.heading("Detection")
    caption = "The share of faults found, in bins of the true size at the end of the run. Bars are 95 % intervals."
    _add_figures(page, rates, "detection", ["detection"], caption)
    page.table(
        ("Fault", "Method", "Runs", "Found", "Found only as a doubt", "Hidden by an earlier false alarm"),
        [
            (
                name,
                method,
                str(own.detection.of),
                *(as_percent(share) for share in (own.detection, own.as_doubt, own.masked)),
            )
            for name, method, own in _by_kind(rates)
        ],
        "Found: an alarm in the right place after the fault began. The paper method names units, and either end of the "
        "line counts. A false alarm that happens to come there and then counts too: see the next table.",
    )


def _add_false_alarms(page: Page, rates: Rates) -> None:
    page.heading("False alarms and wrong lines")
    page.table(
        ("Share of runs with", "Among runs", *rates),
        [
            (what, f"{runs} {among}", *(as_percent(getattr(own, key)) for own in rates.values()))
            for key, (what, among) in FALSE_ALARMS.items()
            if (runs := getattr(_first(rates), key).of)
        ],
        "A wrong line: after the fault began, an alarm on another line, or at a unit that is no end of the line.",
    )
    if _first(rates).false_alarm.of:
        page.figure("false-alarms", false_alarm_figure(rates), "False line alarms, by what the loads did.")


def _add_delay_and_size(page: Page, rates: Rates) -> None:
    page.heading("Delay and size error")
    caption = (
        "Of the faults that were found. A bin with fewer than six has no interval. Values below 0.01 are drawn there."
    )
    _add_figures(page, rates, "delay-and-size", ["delay", "size_error"], caption)
    page.table(
        ("Fault", "Method", "Delay of a step", "Delay of an incipient fault", "Size error"),
        [
            (name, method, as_delay(own.step_delay), as_delay(own.incipient_delay), as_percent(own.size_error))
            for name, method, own in _by_kind(rates)
        ],
        "Medians. The size error is that of the estimate's mean over the last 5 % of the run, as a share of the truth.",
    )


def _add_protection(page: Page, rates: Rates) -> None:
    page.heading("What protection achieved")
    achieved = {method: own.protection for method, own in rates.items() if own.protection}
    groups = {kind: sentence(KIND_NAMES[kind]) for kind in _first(rates).faults} | {"none": "None"}
    rows = []
    for kind, name in groups.items():
        own = [each.faults.get(kind, each.healthy) for each in achieved.values()]
        for key, (heading, written) in ACHIEVED.items():
            if any(getattr(figures, key).of for figures in own):
                rows.append((name, heading, *(written(getattr(figures, key)) for figures in own)))
    caption = "Shares of the runs, and medians. The lowest voltage is a share of the node's reference."
    page.table(("Fault", "Figure", *rates), rows, caption)


def _examples(rates: Rates) -> Iterator[tuple[str, str, str, int]]:
    for method, own in rates.items():
        first = own.examples
        for what, runs in (
            ("False alarm", first.false_alarm),
            ("Wrong line", first.wrong_line),
            ("Doubt", first.doubt),
        ):
            if runs:
                yield what, method, ", ".join(map(str, runs)), runs[0]
        for kind, faults in own.faults.items():
            if missed := [_missed(run, kind) for run in faults.largest_missed]:
                yield f"Missed {KIND_NAMES[kind]}", method, ", ".join(missed), faults.largest_missed[0].run


def _missed(run: MissedRun, kind: str) -> str:
    return str(run.run) if run.size is None else f"{run.run} ({amount(run.size, UNITS[kind])})"


def _ranges(summary: CampaignSummary) -> list[tuple[str, str]]:
    return [(f"[campaign] {key}", _setting(value)) for key, value in summary.ranges.items()]


def _setting(value: Any) -> str:
    if not isinstance(value, list):
        return str(value).lower()
    if all(isinstance(entry, str) for entry in value):
        return listed(value) or "none"
    return " to ".join(dict.fromkeys(f"{entry:g}" for entry in value))
