"""A result in a notebook: its opening as HTML, and its curves as a figure."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cosim.errors import InputError
from cosim.report.chart import Column
from cosim.report.diagnosis.chart import diagnosis_chart
from cosim.report.diagnosis.page import opening
from cosim.report.diagnosis.places import Places
from cosim.report.diagnosis.rows import FURTHER, is_own
from cosim.report.diagnosis.tables import add_score
from cosim.results.summary import Summary
from cosim.results.traces import ESTIMATE, SIGNAL, Sheet
from cosim.results.words import listed
from diag.block import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_html(summary: Summary) -> str:
    """The verdict, the diagram and the score. It has no script, so it also shows in a stored notebook."""
    page = opening(summary)
    if summary.score:
        add_score(page, summary.score, summary)
    return page.html(fragment=True)


def plot(
    summary: Summary,
    signals: Mapping[str, Array],
    estimates: Mapping[str, Array],
    nodes: str | Sequence[str] | None = None,
    quantities: str | Sequence[str] | None = None,
) -> "Figure":
    """A pyplot figure with every sample, and a row for each quantity, such as "V" or "fI". Raises InputError.

    Without `nodes` it shows up to six, those with alarms first. Each node comes with its lines.
    """
    from matplotlib import pyplot

    from cosim.report.chart_figure import chart_figure

    sheets = [_sheet(prefix, table) for prefix, table in ((SIGNAL, signals), (ESTIMATE, estimates)) if table]
    chart, places = diagnosis_chart(summary, [sheet for sheet in sheets if len(sheet.time)]), Places(summary)
    if not chart.rows:
        raise InputError("this result holds no signals or estimates to plot; it was stored with --summary-only")
    if nodes is not None:
        names, (_, lines) = _chosen("nodes", nodes, places.nodes), places.by_interest(summary)
        own_lines = (places.lines[line] for name in names for line in places.lines_at(name, lines))
        chart = replace(chart, shown=[*(places.nodes[name] for name in names), *own_lines])
    if quantities is None:
        rows = [row for row in chart.rows if row.name not in FURTHER or is_own(row)]
        rows = [row for row in rows if any(curve.owner in (None, *chart.shown) for curve in row.curves)] or rows
    else:
        wanted = _chosen("quantities", quantities, [row.name for row in chart.rows])
        rows = [row for name in wanted for row in chart.rows if row.name == name]
    panels = chart_figure(chart, rows, [Column("", chart.shown)], by_owner=True, on=pyplot.figure())
    panels.add_legend()
    return panels.figure


def _sheet(prefix: str, table: Mapping[str, Array]) -> Sheet:
    known = {prefix + name: column for name, column in table.items() if name != "time" and not np.isnan(column).all()}
    return Sheet(table["time"], known)


def _chosen(what: str, given: str | Sequence[str], known: Collection[str]) -> list[str]:
    names = [given] if isinstance(given, str) else [str(name) for name in given]
    for name in names or [""]:
        if name not in known:
            raise InputError(f"{what}: this result has no {name!r}; it has {listed(list(known), 20)}")
    return names
