"""The figures of a campaign. Every bar is a 95 % confidence interval."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from cosim.campaign.intervals import Estimate
from cosim.campaign.verdict import UNITS
from cosim.report.plots import BLUE, RED, Panels, logarithmic, title
from cosim.results.verdict import FAULT_NAMES, sentence

Rates = dict[str, dict[str, Any]]

STYLES: dict[str, dict[str, Any]] = {
    "two-ended": {"color": BLUE, "marker": "o"},
    "paper": {"color": RED, "marker": "s", "markerfacecolor": "white"},
}
# Each figure against size: its label, its factor from SI, and the least value on its logarithmic axis.
QUANTITIES = {
    "detection": ("Found (%)", 100.0, None),
    "delay": ("Median delay (ms)", 1e3, 0.01),
    "size_error": ("Median size error (%)", 100.0, 0.01),
}
LOAD_NAMES = {"none": "No change", "step": "Steps only", "ramp": "A ramp, no sinusoid", "sine": "A sinusoid"}


def size_figure(rates: Rates, quantities: Sequence[str]) -> Panels:
    """A row for each of `quantities`, and a column for each kind of fault, against the fault's true size."""
    kinds = list(next(iter(rates.values()))["faults"])
    panels = Panels(len(quantities), len(kinds), 2.0)
    panels.label([QUANTITIES[name][0] for name in quantities], [sentence(FAULT_NAMES[kind]) for kind in kinds])
    for column, kind in enumerate(kinds):
        for row, quantity in enumerate(quantities):
            axes = panels[row, column]
            for method, side in _side_by_side(rates):
                bins = rates[method]["faults"][kind]["by_size"]
                sizes = [_middle(part) * 1.2**side for part in bins]
                _points(axes, sizes, [part[quantity] for part in bins], method, *QUANTITIES[quantity][1:])
            _size_axes(axes, bins, QUANTITIES[quantity][2] is not None)
        axes.set_xlabel(f"True size ({UNITS[kind]})", fontsize=9.5)
    return panels


def false_alarm_figure(rates: Rates) -> Panels:
    """The share of healthy runs with a line alarm, by what the loads did."""
    panels = Panels(1, 1, 2.0)
    axes = panels[0, 0]
    panels.label(["With a line alarm (%)"], x="Load changes in the run")
    title(axes, "Healthy runs")
    for method, side in _side_by_side(rates):
        shares = rates[method]["false_line_alarm_by_load"]
        _points(axes, np.arange(len(shares)) + 0.15 * side, list(shares.values()), method, 100.0, None, linestyle="")
    axes.set_xticks(range(len(shares)), [f"{LOAD_NAMES[load]} (n = {share['of']})" for load, share in shares.items()])
    axes.set_xlim(-0.5, len(shares) - 0.5)
    axes.set_ylim(-5, 105)
    return panels


def _side_by_side(rates: Rates) -> list[tuple[str, float]]:
    """Each method, and how far its points are set aside so that the bars do not hide each other."""
    return [(method, number - (len(rates) - 1) / 2) for number, method in enumerate(rates)]


def _middle(part: dict[str, Any]) -> float:
    return math.sqrt((part["from"] or part["to"] / 3) * part["to"])


def _points(
    axes: Axes, x: Any, estimates: list[Estimate], method: str, scale: float, floor: float | None, **style: Any
) -> None:
    table = np.array([[e["value"], e["low"], e["high"]] for e in estimates], dtype=float).reshape(-1, 3)
    value, low, high = np.maximum(scale * table.T, floor or 0.0)
    axes.vlines(x, low, high, color=STYLES[method]["color"], linewidth=0.9)
    axes.plot(x, value, label=method, linewidth=1.1, markersize=4.5, **STYLES[method], **style)


def _size_axes(axes: Axes, bins: list[dict[str, Any]], logarithmic_y: bool) -> None:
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
