"""The figures to print of one diagnosis. Each is a part of its chart."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from cosim.report.chart import Chart, Column, Row
from cosim.report.diagnosis.chart import MAIN_NODES
from cosim.report.diagnosis.places import Places
from cosim.report.diagnosis.rows import DECIDING, ESTIMATED, is_own
from cosim.results.summary import Summary
from cosim.results.words import clock, sentence

if TYPE_CHECKING:
    from cosim.report.plots import Panels

Figures: TypeAlias = dict[str, Callable[[], "Panels"]]
T = TypeVar("T")

COLUMNS_IN_A_FIGURE, ROWS_IN_A_FIGURE, MOST_EVENTS = 3, 6, 12


def diagnosis_figures(summary: Summary, chart: Chart, ripple_time: float) -> Figures:
    """What draws each figure, by the name of its file."""
    nodes = node_columns(chart, summary)
    own_rows = [row for row in chart.rows if is_own(row)]
    ripple = chart.span[0], min(chart.span[0] + ripple_time, chart.span[1])
    signals = [Column("Whole", chart.shown), Column("Ripple and noise, less the mean", chart.shown, ripple, True)]
    figures = numbered("estimates", chart, rows_named(chart, ESTIMATED), nodes)
    figures |= numbered("thresholds", chart, rows_named(chart, DECIDING), nodes)
    for number, rows in enumerate(in_parts(own_rows, ROWS_IN_A_FIGURE), 1):
        figures[f"method-{number}"] = partial(drawn, chart, rows, [Column("", chart.shown)], by_owner=True)
    if rows := rows_named(chart, ("V", "It", "v", "Ia")):
        figures["signals"] = partial(drawn, chart, rows, signals, by_owner=True)
    return figures | numbered("events", chart, rows_named(chart, ("V", "It", "Ia", *ESTIMATED)), event_columns(chart))


def rows_named(chart: Chart, names: Iterable[str]) -> list[Row]:
    return [row for name in names for row in chart.rows if row.name == name and not is_own(row)]


def node_columns(chart: Chart, *summaries: Summary) -> list[Column]:
    """A column for each of the main nodes, with its lines."""
    places = Places(summaries[0])
    nodes, lines = places.by_interest(*summaries)
    main = [name for name in nodes if places.nodes[name] in chart.owners][:MAIN_NODES]
    return [
        Column(sentence(title), [title, *(places.lines[line] for line in places.lines_at(name, lines))])
        for name, title in places.nodes.items()
        if name in main
    ]


def event_columns(chart: Chart, kinds: Sequence[str] = ("event", "alarm", "trip")) -> list[Column]:
    """A close-up of each of the first events, at its node or where its line begins. Events close together share one."""
    columns: list[Column] = []
    for mark in (mark for mark in chart.marks if mark.kind in kinds and mark.owners):
        node = mark.owners[1] if len(mark.owners) > 1 else mark.owners[0]
        if not any(c.owners[0] == node and c.span and c.span[0] <= mark.time <= c.span[1] for c in columns):
            columns.append(Column(f"{sentence(node)} at {clock(mark.time)}", [node, *mark.owners[:1]], mark.span))
    return columns[:MOST_EVENTS]


def numbered(name: str, chart: Chart, rows: list[Row], columns: list[Column]) -> Figures:
    """The columns as figures `name-1`, `name-2` and so on. Without rows there are none."""
    parts = in_parts(columns, COLUMNS_IN_A_FIGURE) if rows else []
    return {f"{name}-{number}": partial(drawn, chart, rows, part) for number, part in enumerate(parts, 1)}


def in_parts(items: list[T], most: int) -> list[list[T]]:
    """Parts of about equal size."""
    size = math.ceil(len(items) / math.ceil(len(items) / most)) if items else 1
    return [items[start : start + size] for start in range(0, len(items), size)]


def drawn(chart: Chart, rows: list[Row], columns: list[Column], *, by_owner: bool = False) -> "Panels":
    from cosim.report.chart_figure import chart_figure

    return chart_figure(chart, rows, columns, by_owner=by_owner)
