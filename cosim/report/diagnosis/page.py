"""The report of one diagnosis, of a run or of a recording: the verdict, the grid, the curves, then the tables."""

from cosim.report.diagnosis import tables
from cosim.report.diagnosis.chart import diagnosis_chart, main_sheets
from cosim.report.diagnosis.curves import Curves
from cosim.report.diagnosis.diagram import diagram
from cosim.report.diagnosis.figures import diagnosis_figures
from cosim.report.diagnosis.places import Places
from cosim.report.diagnosis.reasons import add_reasons
from cosim.report.diagnosis.rows import is_own
from cosim.report.page import Page
from cosim.report.text.verdict import verdict
from cosim.results.summary import Summary
from cosim.results.words import grid_size

CONTROLS = (
    "Drag across a row to zoom all rows, and double-click to zoom out. Point at a curve for its values. "
    "Click a name to see it alone. The note above the rows says whether you see every sample."
)
STYLES = "A dashed line is a threshold. The upright lines are alarms (dotted) and trips (dash and dot)."
TRUTH_STYLES = "A wide pale line is the simulated truth, and a grey upright one a true event."
ROW_NOTES = {
    "Ia": "A line's current is solid at its start, and dotted at its end.",
    "residual": "The residual is the parity residual's largest entry.",
    "evidence": "The evidence is for a fault on each line.",
    "status": "The status is 1 while a change is undecided or put down to the load, and 2 for a line fault.",
}


def diagnosis_page(summary: Summary, curves: Curves) -> Page:
    page = opening(summary)
    add_reasons(page, summary)
    _add_curves(page, summary, curves)
    tables.add_events(page, summary)
    if summary.score:
        page.heading("Score")
        tables.add_score(page, summary.score, summary)
        tables.add_errors(page, summary.score.errors, Places(summary))
    tables.add_coverage(page, summary)
    page.heading("To repeat this")
    tables.add_provenance(page, summary)
    return page


def opening(summary: Summary) -> Page:
    """The verdict, the diagram, and what protection achieved."""
    subject = summary.recording.file if summary.recording else summary.source
    page, words = Page(f"Diagnosis of {subject}", _subtitle(summary)), verdict(summary)
    if words.warnings:
        page.box("The data contradicts the grid file, so the verdict may be wrong.", words.warnings, warning=True)
    page.box(words.headline, words.findings, words.remarks)
    page.drawing("diagram", diagram(summary), "The grid. Point at a node or a line for what was found there.")
    tables.add_protection(page, summary)
    return page


def _subtitle(summary: Summary) -> str:
    scenario = summary.scenario
    data = f"Simulated on the {summary.plant.kind} plant" if summary.plant else "Recorded data"
    samples = f"{summary.samples:,} samples of {summary.sample_time * 1e6:.4g} µs"
    bare = "" if scenario.diagnosis.compensate else ", without compensation"
    return f"{data} · {grid_size(scenario)} · {samples} · {summary.method} method{bare}"


def _add_curves(page: Page, summary: Summary, curves: Curves) -> None:
    chart = diagnosis_chart(summary, main_sheets(curves, summary))
    if not chart.rows:
        return
    figures = diagnosis_figures(summary, chart, curves.ripple_time)
    notes = [ROW_NOTES[row.name] for row in chart.rows if row.name in ROW_NOTES and not is_own(row)]
    notes = [TRUTH_STYLES, *notes] if summary.score else notes
    stand_in = figures.get("estimates-1") or figures.get("signals")
    page.heading("Signals and estimates")
    page.chart(chart, " ".join([CONTROLS, STYLES, *notes]), stand_in() if stand_in else None)
    for name, draw in figures.items():
        page.saved_figure(name, draw)
