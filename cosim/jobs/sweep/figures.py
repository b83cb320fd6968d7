"""Outcome and delay against the values of one swept key."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.ticker import NullLocator

from cosim.batch.rows import Row, column
from cosim.jobs.campaign.figures import style_of
from cosim.jobs.sweep.points import places_of
from cosim.jobs.sweep.summary import SweepSummary
from cosim.jobs.sweep.verdict import OUTCOME_NAMES, false_alarms, outcome_of, shown
from cosim.report.plots import BLACK, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Panels, logarithmic, short

MARKS = {
    "found": ("o", GREEN),
    "late": ("D", ORANGE),
    "doubt": ("d", SKY),
    "missed": ("X", RED),
    "masked": ("v", PURPLE),
    "healthy": (".", GREY),
    "failed": ("1", BLACK),
}
MOST_CURVES, MOST_COLUMNS, MOST_TICKS = 8, 3, 12
# Values or delays that span this ratio get a logarithmic axis.
WIDE = 20


def sweep_figure(
    summary: SweepSummary, rows: Sequence[Row], key: str, methods: Sequence[str], on: Figure | None = None
) -> Panels:
    """A column for each method: outcomes above, delays below. A curve for each combination of the other keys."""
    curves = dict(list(curves_of(summary, rows, key).items())[:MOST_CURVES])
    values = summary.over[key]
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    positions = values if numeric else list(range(len(values)))
    panels = Panels(2, len(methods), 1.9, figure=on)
    panels.label(["Outcome", "Delay (ms)"], map(short, methods), key)
    delays = [row[column(method, "delay")] for row in rows for method in methods]
    for place, method in enumerate(methods):
        for number, (label, curve) in enumerate(curves.items()):
            points = sorted(zip(positions, curve, strict=True), key=lambda point: point[0])
            _draw_outcomes(panels[0, place], points, method, number)
            _draw_delays(panels[1, place], points, method, label, number)
        panels[0, place].set_yticks(range(len(curves)), [short(label) * (place == 0) for label in curves])
        panels[0, place].set_ylim(len(curves) - 0.4, -0.6)
        _delay_axis(panels[1, place], [1e3 * delay for delay in delays if delay is not None])
        _value_axis(panels[1, place], values, numeric, MOST_TICKS // len(methods))
    if len(curves) > 1:
        panels[0, 0].set_ylabel("")
        _make_room(panels, max(len(short(label)) for label in curves))
    return panels


def curves_of(summary: SweepSummary, rows: Sequence[Row], key: str) -> dict[str, list[Row]]:
    """The rows in which only `key` changes, under the values of the other keys."""
    curves: dict[tuple[int, ...], list[Row]] = {}
    for row in rows:
        places = places_of(row["run"], summary.over)
        curves.setdefault(tuple(place for other, place in places.items() if other != key), []).append(row)
    others = [other for other in summary.over if other != key]
    names = {other: other.rpartition(".")[2] for other in others}
    if len(set(names.values())) < len(names):  # Such as line.1.R and line.2.R.
        names = {other: other.partition(".")[2] or other for other in others}
    return {", ".join(f"{names[other]} {shown(own[0][other])}" for other in others): own for own in curves.values()}


def _make_room(panels: Panels, letters: int) -> None:
    """Widen the left margin for labels of this length."""
    layout = panels[0, 0].get_gridspec()
    if isinstance(layout, GridSpec):
        layout.update(left=max(0.02 + 0.0065 * letters, 0.082))
        for axes in panels.axes.flat:
            axes.set_subplotspec(axes.get_subplotspec())


def _draw_outcomes(axes: Axes, points: list[tuple[float, Row]], method: str, height: int) -> None:
    for outcome, (marker, colour) in MARKS.items():
        if x := [x for x, row in points if outcome_of(row, method) == outcome]:
            axes.plot(x, [height] * len(x), marker, color=colour, markersize=6.5, label=OUTCOME_NAMES[outcome])
    if x := [x for x, row in points if false_alarms(row, method)]:
        axes.plot(x, [height] * len(x), "s", color=BLACK, markerfacecolor="none", markersize=11, label="false alarm")


def _draw_delays(axes: Axes, points: list[tuple[float, Row]], method: str, label: str, number: int) -> None:
    delays = [math.nan if (delay := row[column(method, "delay")]) is None else 1e3 * delay for _, row in points]
    x = [x for x, _ in points]
    axes.plot(x, delays, label=short(label) or None, linewidth=1.1, markersize=4.5, clip_on=False, **style_of(number))


def _delay_axis(axes: Axes, delays: list[float]) -> None:
    """The same for every method."""
    if delays and 0 < WIDE * min(delays) <= max(delays):
        axes.set_ylim(10 ** math.floor(math.log10(min(delays))), 10 ** math.ceil(math.log10(max(delays))))
        logarithmic(axes)
    else:
        axes.set_ylim(0, 1.1 * max(delays, default=0) or 1)


def _value_axis(axes: Axes, values: list[Any], numeric: bool, most_ticks: int) -> None:
    if not numeric:
        ticks = range(0, len(values), math.ceil(len(values) / most_ticks))
        axes.set_xticks(ticks, [short(shown(values[tick])) for tick in ticks], parse_math=False)
        axes.set_xlim(-0.5, len(values) - 0.5)
    elif 0 < WIDE * min(values) <= max(values):
        axes.set_xlim(min(values) / 1.3, max(values) * 1.3)
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        margin = 0.05 * (max(values) - min(values) or abs(values[0]) or 1)
        axes.set_xlim(min(values) - margin, max(values) + margin)
