"""The report of a sweep: the verdict, outcome and delay against each key, and the runs."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal

from cosim.batch.rows import Row, column
from cosim.jobs.campaign.page import REPEAT, command, provenance
from cosim.jobs.campaign.verdict import percent
from cosim.jobs.sweep.figures import MOST_COLUMNS, MOST_CURVES, sweep_figure
from cosim.jobs.sweep.summary import SweepSummary
from cosim.jobs.sweep.verdict import OUTCOME_NAMES, false_alarms, outcome_of, shown, sweep_verdict
from cosim.report.page import Cell, Page
from cosim.results.words import amount, clock, count, grid_size, is_number

MOST_KEYS, MOST_ROWS = 3, 300
BEST_FIRST = ("healthy", "found", "late", "doubt", "masked", "missed", "failed")
TONES: dict[str, Literal["good", "mixed", "bad"]] = {"found": "good", "healthy": "good", "doubt": "mixed"}


def sweep_page(summary: SweepSummary, rows: Sequence[Row]) -> Page:
    """`rows` has every run, in order."""
    keys, methods = list(summary.over), summary.methods
    what = f"Simulated on the {summary.plant.kind} plant · {grid_size(summary.scenario)}"
    page = Page(f"Sweep of {summary.source}", f"{what} · {count(len(rows), 'run')}")
    words = sweep_verdict(summary, rows)
    page.box(words.headline, words.findings, words.remarks)
    if words.warnings:
        page.box("Some runs failed.", words.warnings, warning=True)
    page.heading("Outcome and delay")
    for number, (key, shown_methods, caption) in enumerate(_figures(summary), 1):
        page.figure(f"sweep-{number}", sweep_figure(summary, rows, key, shown_methods), caption)
    page.heading("Runs")
    page.link(f"{REPEAT} Every run is in", "runs.csv")
    page.table(("Worst run of", "Run", "Outcome", "To repeat it"), _worst_runs(summary, rows))
    cells = (_cells(row, keys, methods) for row in rows[:MOST_ROWS])
    page.table(("Run", *keys, *methods), cells, f"The first {MOST_ROWS}. runs.csv has all." * (len(rows) > MOST_ROWS))
    page.heading("To repeat this")
    page.table(("What", "Value"), provenance(summary), "Of the first run. summary.json holds its whole scenario.")
    return page


def _worst_runs(summary: SweepSummary, rows: Sequence[Row]) -> Iterator[list[str | Cell]]:
    for method in summary.methods:
        row = max(rows, key=partial(_badness, method=method))
        values = (
            x if isinstance(x := row[key], str) else "none" if x is None else json.dumps(x) for key in summary.over
        )
        sets = [word for key, value in zip(summary.over, values, strict=True) for word in ("--set", f"{key}={value}")]
        repeat = command(summary, [method], "run", *sets, "--out", f"run-{row['run']}")
        yield [method, str(row["run"]), _cell(row, method), repeat]


def _badness(row: Row, method: str) -> tuple[float, ...]:
    names = ("load_lost", "healthy_lines_tripped", "I2t", "delay")
    figures = (row.get(column(method, name)) or 0.0 for name in names)
    return BEST_FIRST.index(outcome_of(row, method)), false_alarms(row, method), *figures


def _figures(summary: SweepSummary) -> Iterator[tuple[str, list[str], str]]:
    """The key, methods and caption of each figure."""
    over, methods = summary.over, summary.methods
    for key in ([key for key in over if len(over[key]) > 1] or list(over))[:MOST_KEYS]:
        caption = f"Against {key}, in SI units. A fault that was not found has no delay."
        if (curves := summary.runs // len(over[key])) > MOST_CURVES:
            caption += f" Only the first {MOST_CURVES} of the other keys' {curves} combinations are drawn."
        for start in range(0, len(methods), MOST_COLUMNS):
            yield key, methods[start : start + MOST_COLUMNS], caption


def _cells(row: Row, keys: list[str], methods: list[str]) -> list[str | Cell]:
    return [str(row["run"]), *(shown(row[key]) for key in keys), *(_cell(row, method) for method in methods)]


def _cell(row: Row, method: str) -> Cell:
    outcome, delay, false = outcome_of(row, method), row[column(method, "delay")], false_alarms(row, method)
    text = OUTCOME_NAMES[outcome] + ("" if delay is None else f", after {clock(delay)}")
    notes = [row["error"], count(false, "false alarm") if false else None, *_achieved(row, method)]
    return Cell(text, "bad" if false else TONES.get(outcome, "bad"), note="; ".join(filter(None, notes)) or None)


def _achieved(row: Row, method: str) -> Iterator[str]:
    """What protection achieved in one run."""
    if row.get(column(method, "recovered")) is None:
        return
    if (time := row[column(method, "time_to_clear")]) is not None:
        yield f"cleared in {clock(time)}"
    if is_number(peak := row[column(method, "peak_current")]):
        yield f"peak current {amount(peak, 'A')}"
    if (lowest := row[column(method, "lowest_voltage")]) is not None:
        yield f"lowest voltage {percent(lowest)} %"
    if time is None and peak is not None and row[column(method, "recovered")]:
        yield "never cleared, but the voltages were normal at the end"
    else:
        yield "recovered" if row[column(method, "recovered")] else "not recovered"
    if lost := row[column(method, "load_lost")]:
        yield f"{amount(lost, 'W')} of load lost"
    if tripped := row[column(method, "healthy_lines_tripped")]:
        yield f"{count(tripped, 'healthy line')} tripped"
