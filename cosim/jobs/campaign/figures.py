"""The figures of a campaign. Every bar is a 95 % confidence interval."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from cosim.batch.sizes import UNITS
from cosim.batch.summary import Estimate
from cosim.jobs.campaign.summary import Rates, SizeBin
from cosim.jobs.campaign.verdict import KIND_NAMES
from cosim.report.plots import COLOURS, Panels, logarithmic, short, title
from cosim.results.words import sentence

MARKERS = "os^Dv<>"
# Each figure against size: its label, its factor from SI, and the least value on its logarithmic axis.
QUANTITIES = {
    "detection": ("Found (%)", 100.0, None),
    "delay": ("Median delay (ms)", 1e3, 0.01),
    "size_error": ("Median size error (%)", 100.0, 0.01),
}
LOAD_NAMES = {
    "none": "No change",
    "step": "Steps only",
    "ramp": "A ramp, no sinusoid",
    "sine": "A sinusoid",
    "noise": "Wandering",
}
MOST_COLUMNS = 4


def style_of(number: int) -> dict[str, Any]:
    """The colour and marker of a method's curve, or of any other in a series."""
    face = {"markerfacecolor": "white"} if number % 2 else {}
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)], **face}


def kinds_by_figure(rates: Rates) -> list[list[str]]:
    """The kinds of fault that have a size, a few for each figure."""
    kinds = [kind for kind in next(iter(rates.values())).faults if kind in UNITS]
    return [kinds[start : start + MOST_COLUMNS] for start in range(0, len(kinds), MOST_COLUMNS)]


def size_figure(rates: Rates, kinds: Sequence[str], quantities: Sequence[str], on: Figure | None = None) -> Panels:
    """A row for each of `quantities`, and a column for each kind of fault, against the fault's true size."""
    panels = Panels(len(quantities), len(kinds), 2.0, figure=on)
    panels.label([QUANTITIES[name][0] for name in quantities], [sentence(KIND_NAMES[kind]) for kind in kinds])
    for column, kind in enumerate(kinds):
        for row, quantity in enumerate(quantities):
            axes = panels[row, column]
            for method, side, style in _side_by_side(rates):
                bins = rates[method].faults[kind].by_size
                sizes = [_middle(part) * 1.2**side for part in bins]
                _points(axes, sizes, [getattr(part, quantity) for part in bins], *QUANTITIES[quantity][1:], **style)
            _size_axes(axes, bins, QUANTITIES[quantity][2] is not None)
        axes.set_xlabel(f"True size ({UNITS[kind]})", fontsize=9.5)
    return panels


def false_alarm_figure(rates: Rates, on: Figure | None = None) -> Panels:
    """The share of healthy runs with a line alarm, by what the loads did."""
    panels = Panels(1, 1, 2.0, figure=on)
    axes = panels[0, 0]
    panels.label(["With a line alarm (%)"], x="Load changes in the run")
    title(axes, "Healthy runs")
    for method, side, style in _side_by_side(rates):
        shares = rates[method].false_line_alarm_by_load
        _points(axes, np.arange(len(shares)) + 0.15 * side, list(shares.values()), 100.0, None, linestyle="", **style)
    axes.set_xticks(range(len(shares)), [f"{LOAD_NAMES[load]} (n = {share.of})" for load, share in shares.items()])
    axes.set_xlim(-0.5, len(shares) - 0.5)
    axes.set_ylim(-5, 105)
    return panels


def _side_by_side(rates: Rates) -> list[tuple[str, float, dict[str, Any]]]:
    """Each method, how far its points are set aside so that the bars do not hide each other, and its style."""
    spacing = min(1.0, 2 / len(rates))
    return [
        (method, spacing * (number - (len(rates) - 1) / 2), style_of(number) | {"label": short(method)})
        for number, method in enumerate(rates)
    ]


def _middle(part: SizeBin) -> float:
    return math.sqrt((part.least or part.most / 3) * part.most)


def _points(axes: Axes, x: Any, estimates: list[Estimate], scale: float, floor: float | None, **style: Any) -> None:
    table = np.array([[e.value, e.low, e.high] for e in estimates], dtype=float).reshape(-1, 3)
    value, low, high = np.maximum(scale * table.T, floor or 0.0)
    axes.vlines(x, low, high, color=style["color"], linewidth=0.9)
    axes.plot(x, value, linewidth=1.1, markersize=4.5, **style)


def _size_axes(axes: Axes, bins: list[SizeBin], logarithmic_y: bool) -> None:
    least, most = (_middle(bins[0]) / 2, _middle(bins[-1]) * 2) if bins else (0.1, 10.0)
    axes.set_xlim(least, most)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    if not logarithmic_y:
        axes.set_ylim(-5, 105)
        return
    bottom, top = axes.dataLim.intervaly if np.isfinite(axes.dataLim.intervaly).all() else (1.0, 1.0)
    axes.set_ylim(10 ** math.floor(math.log10(bottom / 1.2)), 10 ** math.ceil(math.log10(top * 1.2)))
    logarithmic(axes)
