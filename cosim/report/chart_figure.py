"""Parts of a chart as a figure to print."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.report.chart import Chart, Column, Curve, Row
from cosim.report.colours import BLACK, BLUE, COLOURS, GREY, RED
from cosim.report.plots import LIMIT, TRUTH, Panels, at_least, draw, short, status_axis, threshold_axis
from cosim.results.traces import Trace

MOST_MARKS = 20
# A curve's style where its row has one owner, and where the colour must tell several apart.
ALONE: dict[str, dict[str, Any]] = {
    "main": {"color": BLUE},
    "second": {"color": BLACK, "linewidth": 0.8, "zorder": 2.5},
    "truth": TRUTH,
    "limit": LIMIT,
}
AMONG_OTHERS: dict[str, dict[str, Any]] = {
    "main": {"alpha": 0.85},
    "second": {"linestyle": ":"},
    "truth": {"linewidth": 4, "alpha": 0.22, "zorder": 1.5},
    "limit": {"linestyle": "--", "linewidth": 0.8, "alpha": 0.6},
}
MARKS: dict[str, dict[str, Any]] = {
    "event": {"color": GREY, "linewidth": 0.8},
    "alarm": {"color": BLACK, "linestyle": ":", "linewidth": 1.1},
    "trip": {"color": BLACK, "linestyle": "-.", "linewidth": 1.1},
}


def chart_figure(
    chart: Chart, rows: Sequence[Row], columns: Sequence[Column], *, by_owner: bool = False, on: Figure | None = None
) -> Panels:
    """A panel for each row and column. The colours tell the owners apart with `by_owner`, and else the roles."""
    panels = Panels(len(rows), len(columns), 1.5, figure=on)
    panels.label([short(row.label) for row in rows], [short(column.title, 40) for column in columns], chart.time_label)
    keys: dict[str, None] = {}
    for r, row in enumerate(rows):
        own = [[c for c in row.curves if c.owner is None or c.owner in column.owners] for column in columns]
        coloured = by_owner or any(curve.owner != columns[c].owners[0] for c in range(len(own)) for curve in own[c])
        for c, (column, curves) in enumerate(zip(columns, own, strict=True)):
            if coloured:
                keys |= dict.fromkeys(map(_key, curves))
            palette = COLOURS if by_owner else [colour for colour in COLOURS if colour not in (RED, BLUE, BLACK)]
            colours = {key: palette[k % len(palette)] for k, key in enumerate(keys)} if coloured else None
            _draw_curves(panels[r, c], chart, column, curves, colours)
            _finish(panels[r, c], chart, row, column)
    return panels


def _key(curve: Curve) -> str:
    return curve.owner or curve.label


def _draw_curves(axes: Axes, chart: Chart, column: Column, curves: list[Curve], colours: dict[str, str] | None) -> None:
    for curve in curves:
        trace = chart.trace(curve.column, column.span)
        if trace is None or np.isnan(trace.values).all():
            continue
        trace = Trace(trace.time, curve.sign * trace.values - (np.nanmean(trace.values) if column.centred else 0.0))
        if colours is None:
            draw(axes, trace, curve.label, chart.origin, **ALONE[curve.role])
        else:
            label = short(_key(curve)) if curve.role == "main" else None
            draw(axes, trace, label, chart.origin, color=colours[_key(curve)], **AMONG_OTHERS[curve.role])
            if curve.role != "main":
                axes.plot([], [], label=curve.label, color=BLACK, **AMONG_OTHERS[curve.role])
    if not axes.lines:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "no data", transform=axes.transAxes, ha="center", va="center", color="#57606a")


def _finish(axes: Axes, chart: Chart, row: Row, column: Column) -> None:
    """The axes' ranges, and the marks of the column's owners."""
    if row.scale == "ratio":
        threshold_axis(axes)
    elif row.scale == "status":
        status_axis(axes)
    else:
        at_least(axes, row.least_span)
    start, end = column.span or chart.span
    if end > start:
        axes.set_xlim((start - chart.origin) * 1e3, (end - chart.origin) * 1e3)
    marks = (mark for mark in chart.marks if mark.kind in MARKS and start <= mark.time <= end)
    for mark in [mark for mark in marks if not mark.owners or set(mark.owners) & set(column.owners)][:MOST_MARKS]:
        axes.axvline((mark.time - chart.origin) * 1e3, label=mark.kind, **MARKS[mark.kind])
