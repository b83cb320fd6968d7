"""The report of one diagnosis, of a run or of a recording: the verdict, the figures, then the tables."""

import json
from typing import Any

from cosim.diagnosis_page.figures import View, estimates_figure, line_colours, signals_figure, thresholds_figure
from cosim.report.page import Cell, Page
from cosim.results.summary import Summary
from cosim.results.traces import Envelope
from cosim.results.verdict import alarm_name, amount, clock, count, sentence, true_fault, verdict

MOST_ROWS = 200
UNITS = {"fa": "V", "fI": "A", "P": "W"}


def diagnosis_page(summary: Summary, whole: Envelope, ripple: Envelope) -> Page:
    """`whole` holds all samples, thinned, and `ripple` the first few carrier periods."""
    page = Page(f"Diagnosis of {_subject(summary)}", _subtitle(summary))
    words = verdict(summary)
    if words.warnings:
        page.box("The data contradicts the grid file, so the verdict may be wrong.", words.warnings, warning=True)
    page.box(words.headline, words.findings, words.remarks)
    _add_figures(page, View.of(summary, whole), ripple)
    _add_events(page, summary)
    if "score" in summary:
        _add_score(page, summary["score"])
    page.heading("To repeat this")
    page.table(("What", "Value"), _provenance(summary), "summary.json holds the whole scenario.")
    return page


def outcome_cell(fault: dict[str, Any]) -> Cell:
    """What became of a true fault."""
    if fault["outcome"] == "found":
        return Cell(f"found after {clock(fault['delay'])}", "good")
    return Cell("missed", "bad") if fault["outcome"] == "missed" else Cell("hidden by an earlier alarm", "mixed")


def _subject(summary: Summary) -> str:
    return str(summary.get("recording", {}).get("file", summary["source"]))


def _subtitle(summary: Summary) -> str:
    scenario = summary["scenario"]
    data = f"Simulated on the {summary['plant']['kind']} plant" if "plant" in summary else "Recorded data"
    size = f"{count(len(scenario['unit']), 'unit')}, {count(len(scenario.get('line', [])), 'line')}"
    samples = f"{summary['samples']:,} samples of {summary['sample_time'] * 1e6:.4g} µs"
    bare = "" if scenario["diagnosis"]["compensate"] else ", without compensation"
    return f"{data} · {size} · {samples} · {summary['method']} method{bare}"


def _add_figures(page: Page, view: View, ripple: Envelope) -> None:
    page.heading("Estimates")
    if len(view.units) < (units := len(view.summary["scenario"]["unit"])):
        page.text(f"The figures show {len(view.units)} of the {units} units, those with alarms first.")
    truth = " against the simulated truth" if "score" in view.summary else ""
    for number, part in enumerate(view.in_parts(), 1):
        page.figure(f"estimates-{number}", estimates_figure(part), f"Each unit's estimates{truth}.")
    page.heading("Status and thresholds")
    if view.summary["method"] == "paper":
        caption = "The parity residual's largest entry, over its threshold. σ is 1 after half a window above it, "
        caption += "and 2, a line fault, after a whole one."
    else:
        caption = "The evidence for a fault on each line, as a multiple of its threshold. It stops just below 1 while "
        caption += "the changes at a line's two ends are large but of different shapes. The status of a unit is 1 "
        caption += "while a change is undecided or put down to its load, and 2 for a fault on one of its lines."
    colours = line_colours(view)
    for number, part in enumerate(view.in_parts(), 1):
        page.figure(f"thresholds-{number}", thresholds_figure(part, colours), caption)
    page.heading("Signals")
    caption = "Left: the measurements, thinned so that every peak stays; ripple shows as a band. "
    page.figure("signals", signals_figure(view, ripple), caption + "Right: the first samples, less their mean.")


def _add_events(page: Page, summary: Summary) -> None:
    events = summary["events"]
    if events:
        page.heading("Events")
        more = f"The first {MOST_ROWS} of {len(events)}; summary.json has all." if len(events) > MOST_ROWS else ""
        page.table(("Decided at", "Event"), [(clock(e["time"]), alarm_name(e)) for e in events[:MOST_ROWS]], more)
    smallest = {name: line.get("smallest_fault") for name, line in summary["lines"].items()}
    if smallest:
        page.heading("What could have been seen")
        rows = [(name, amount(size, "A") if size else "not diagnosed") for name, size in smallest.items()]
        page.table(("Line", "Smallest detectable fault"), rows, "From the noise and the tolerances, on a quiet grid.")


def _add_score(page: Page, score: dict[str, Any]) -> None:
    page.heading("Score")
    rows: list[tuple[str, Cell]] = [(sentence(true_fault(fault)), outcome_cell(fault)) for fault in score["faults"]]
    for alarm in score["false_alarms"][:MOST_ROWS]:
        rows.append(("No such fault", Cell(f"false alarm at {clock(alarm['time'])}: {alarm_name(alarm)}", "bad")))
    page.table(("Truth", "Diagnosis"), rows)
    errors = score["errors"]
    units = dict.fromkeys(name.partition("_")[2] for name in errors)
    page.table(
        ("Unit", "Actuator fault", "Faulty line current", "Load"),
        [(name, *(error_text(errors.get(f"{q}_{name}"), unit) for q, unit in UNITS.items())) for name in units],
        "Estimation error: RMS over the run / mean over its last 5 %.",
    )


def error_text(error: dict[str, float | None] | None, unit: str) -> str:
    values = (error["rms"], error["settled"]) if error else (None, None)
    return " / ".join("–" if value is None else f"{value:.3f}" for value in values) + f" {unit}"


def _provenance(summary: Summary) -> list[tuple[str, str]]:
    settings = ", ".join(f"{key} = {json.dumps(value)}" for key, value in summary["scenario"]["diagnosis"].items())
    rows = [("Scenario" if "plant" in summary else "Grid", summary["source"]), ("Diagnosis", settings)]
    if "plant" in summary:
        rows += [("Seed", str(summary["seed"])), *((f"FMU {k}", str(v)) for k, v in summary["plant"].items())]
    return [*rows, ("Versions", ", ".join(f"{name} {version}" for name, version in summary["versions"].items()))]
