"""The report of a campaign: the verdict, both methods side by side, then the runs that deserve a look."""

from collections.abc import Iterator
from typing import Any

from cosim.campaign.figures import Rates, false_alarm_figure, size_figure
from cosim.campaign.verdict import UNITS, as_delay, as_percent, campaign_verdict
from cosim.report.page import Page
from cosim.results.summary import Summary
from cosim.results.verdict import FAULT_NAMES, amount, count, listed, sentence

# Each rate of a false alarm: what is counted, and among which runs.
FALSE_ALARMS = {
    "false_alarm": ("Any false alarm", "healthy"),
    "false_line_alarm": ("A line alarm", "healthy"),
    "false_actuator_alarm": ("An actuator alarm", "healthy"),
    "wrong_line": ("A wrong line blamed", "with a line fault"),
    "actuator_blamed": ("An actuator blamed", "with a line fault"),
    "line_blamed": ("A line blamed", "with an actuator fault"),
}


def campaign_page(summary: Summary) -> Page:
    """The page is made from `summary` alone."""
    scenario, rates = summary["scenario"], summary["rates"]
    size = f"{count(len(scenario['unit']), 'unit')}, {count(len(scenario.get('line', [])), 'line')}"
    runs = f"{count(summary['runs'], 'run')} of {scenario['stop']:g} s"
    page = Page(
        f"Campaign on {summary['source']}", f"Simulated on the {summary['plant']['kind']} plant · {size} · {runs}"
    )
    words = campaign_verdict(summary)
    page.box(words.headline, words.findings, words.remarks)
    if words.warnings:
        page.box("Some runs failed.", words.warnings, warning=True)
    if _first(rates)["faults"]:
        _add_detection(page, rates)
    _add_false_alarms(page, rates)
    if _first(rates)["faults"]:
        _add_delay_and_size(page, rates)
    page.heading("Runs to look at")
    page.text("Add --row N to the campaign's command to do run N alone, with its full report and its scenario file.")
    page.table(("What happened", "Method", "Runs"), _examples(rates), "The first or largest few. runs.csv has all.")
    page.table(("Failed run", "Cause"), [(str(run["run"]), run["error"]) for run in summary["failed"]["first"]])
    page.heading("To repeat this")
    page.table(("What", "Value"), _provenance(summary), "summary.json holds the whole scenario.")
    return page


def _first(rates: Rates) -> dict[str, Any]:
    """Any one method's rates, for the numbers of runs, which are the same for all."""
    return next(iter(rates.values()))


def _by_kind(rates: Rates) -> Iterator[tuple[str, str, dict[str, Any]]]:
    for kind in _first(rates)["faults"]:
        for method, own in rates.items():
            yield sentence(FAULT_NAMES[kind]), method, own["faults"][kind]


def _add_detection(page: Page, rates: Rates) -> None:
    page.heading("Detection")
    page.figure(
        "detection",
        size_figure(rates, ["detection"]),
        "The share of faults found, in bins of the true size at the end of the run. Bars are 95 % intervals. "
        "Both methods have the same actuator estimator.",
    )
    page.table(
        ("Fault", "Method", "Runs", "Found", "Hidden by an earlier false alarm"),
        [
            (name, method, str(own["detection"]["of"]), as_percent(own["detection"]), as_percent(own["masked"]))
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
            (what, f"{runs} {among}", *(as_percent(own[key]) for own in rates.values()))
            for key, (what, among) in FALSE_ALARMS.items()
            if (runs := _first(rates)[key]["of"])
        ],
        "A wrong line: after the fault began, an alarm on another line, or at a unit that is no end of the line.",
    )
    if _first(rates)["false_alarm"]["of"]:
        page.figure("false-alarms", false_alarm_figure(rates), "False line alarms, by what the loads did.")


def _add_delay_and_size(page: Page, rates: Rates) -> None:
    page.heading("Delay and size error")
    page.figure(
        "delay-and-size",
        size_figure(rates, ["delay", "size_error"]),
        "Of the faults that were found. A bin with fewer than six has no interval. Values below 0.01 are drawn there.",
    )
    page.table(
        ("Fault", "Method", "Delay of a step", "Delay of an incipient fault", "Size error"),
        [
            (name, method, as_delay(own["step_delay"]), as_delay(own["incipient_delay"]), as_percent(own["size_error"]))
            for name, method, own in _by_kind(rates)
        ],
        "Medians. The size error is that of the estimate's mean over the last 5 % of the run, as a share of the truth.",
    )


def _examples(rates: Rates) -> Iterator[tuple[str, str, str]]:
    for method, own in rates.items():
        for key, what in (("false_alarm", "False alarm"), ("wrong_line", "Wrong line")):
            if runs := own["examples"][key]:
                yield what, method, ", ".join(map(str, runs))
        for kind, faults in own["faults"].items():
            if missed := [f"{run['run']} ({amount(run['size'], UNITS[kind])})" for run in faults["largest_missed"]]:
                yield f"Missed {FAULT_NAMES[kind]}", method, ", ".join(missed)


def _provenance(summary: Summary) -> Iterator[tuple[str, str]]:
    def pairs(table: dict[str, Any], link: str = " = ") -> str:
        return ", ".join(f"{key}{link}{value}" for key, value in table.items() if key != "method")

    yield "Scenario", summary["source"]
    yield "Seed", str(summary["seed"])
    for key, value in summary["ranges"].items():
        yield f"[campaign] {key}", _setting(value)
    for table in ("tolerance", "noise", "diagnosis"):
        yield f"[{table}]", pairs(summary["scenario"][table])
    yield "FMU", pairs(summary["plant"])
    yield "Versions", pairs(summary["versions"], " ")


def _setting(value: Any) -> str:
    if not isinstance(value, list):
        return str(value).lower()
    if all(isinstance(entry, str) for entry in value):
        return listed(value) or "none"
    return " to ".join(dict.fromkeys(f"{entry:g}" for entry in value))
