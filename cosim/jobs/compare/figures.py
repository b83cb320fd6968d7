"""Curves that overlay the two plants."""

from dataclasses import replace
from functools import partial
from itertools import zip_longest

from cosim.jobs.compare.study import PLANTS, Study
from cosim.report.chart import Chart, Curve, Row
from cosim.report.diagnosis.chart import diagnosis_chart, main_sheets
from cosim.report.diagnosis.figures import (
    COLUMNS_IN_A_FIGURE,
    drawn,
    event_columns,
    node_columns,
    numbered,
    rows_named,
)
from cosim.report.diagnosis.page import CONTROLS
from cosim.report.diagnosis.rows import ESTIMATED
from cosim.report.page import Page

AVERAGED = "averaged:"
STYLES = "The switched plant is solid, the averaged one dotted, and the switched plant's truth wide and pale."


def add_curves(page: Page, study: Study) -> None:
    summaries = [study.runs[plant].summary for plant in PLANTS]
    charts = (diagnosis_chart(run.summary, main_sheets(run.curves, *summaries)) for run in study.runs.values())
    chart = overlaid(*charts)
    rows, nodes = rows_named(chart, ("V", "It", "Ia", *ESTIMATED)), node_columns(chart, *summaries)
    first_periods = (0.0, min(study.runs["switched"].curves.ripple_time, chart.span[1]))
    ripple = [column._replace(span=first_periods) for column in nodes[:COLUMNS_IN_A_FIGURE]]
    figures = numbered("overlay", chart, rows, nodes) | numbered("events", chart, rows, event_columns(chart, ["event"]))
    figures["ripple"] = partial(drawn, chart, rows_named(chart, ("V", "It")), ripple)
    page.heading("Both plants")
    page.chart(chart, f"{CONTROLS} {STYLES}", figures["overlay-1"]())
    for name, draw in figures.items():
        page.saved_figure(name, draw)


def overlaid(averaged: Chart, switched: Chart) -> Chart:
    """The switched plant's chart, with the averaged plant's curves and decisions beside its own."""
    second = [
        sheet._replace(columns={AVERAGED + name: values for name, values in sheet.columns.items()})
        for sheet in averaged.sheets
    ]
    sheets = [sheet for pair in zip_longest(switched.sheets, second) for sheet in pair if sheet is not None]
    decided = (mark._replace(text=f"{mark.text} (averaged)") for mark in averaged.marks if mark.kind != "event")
    marks = sorted([*switched.marks, *decided], key=lambda mark: mark.time)
    return replace(switched, rows=list(map(_both, switched.rows)), sheets=sheets, marks=marks)


def _both(row: Row) -> Row:
    curves = [curve._replace(label="truth (switched)") for curve in row.curves if curve.role == "truth"]
    for curve in (curve for curve in row.curves if curve.role == "main"):
        own_name = "" if curve.owner else f"{curve.label}, "
        curves.append(curve._replace(label=f"{own_name}switched plant"))
        curves.append(Curve(AVERAGED + curve.column, curve.owner, f"{own_name}averaged plant", "second"))
    return row._replace(curves=curves)
