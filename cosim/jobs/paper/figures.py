"""The paper's kinds of figure: measured signals, a diagnosis over time, and the entries of the residual."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from cosim.jobs.paper.lab import DEFAULT, PLANTS, Choice, Lab, Trial, peak
from cosim.jobs.paper.numbers import number
from cosim.pipeline import known_grid
from cosim.report.page import Page
from cosim.report.plots import COLOURS, LIMIT, PLANT_STYLES, TRUTH, Panels, at_least, draw
from cosim.results.traces import Trace
from cosim.scenario import builtin_text
from diag.kernels.kernel_data import measurements
from diag.paper.design import design_line_blocks
from diag.paper.residual import whole_run

# For each estimate: the label of its row, the true signal beside it, and the least span of its axis.
ROWS = {
    "fa": ("f_a (V)", None, 0.1),
    "residual": ("Υ̃ ÷ threshold", None, 1.0),
    "status": ("σ", None, 2.0),
    "P": ("P (W)", "P", 10.0),
    "fI": ("f_I (A)", "fI", 0.2),
    "fIMFE": ("Baseline's f_I (A)", "fI", 0.2),
}
# A current or a ratio that passes this gets an axis that is linear near zero, and logarithmic beyond.
WIDE = 30
# A short is taken for a load of kilowatts until the alarm. The axis ends this far from the true load (W).
LOAD_REACH = 40


class Column(NamedTuple):
    title: str
    scenario: str
    unit: str = "1"


def each_unit(name: str) -> list[Column]:
    return [Column(f"Unit {unit}", name, unit) for unit in "123"]


def describe(page: Page, name: str) -> None:
    """The comment at the top of a built-in scenario."""
    comment = [line.lstrip("# ") for line in builtin_text(name).splitlines() if line.startswith("#")]
    page.text(f"Scenario {name}. {' '.join(comment)}")


def signals_figure(lab: Lab, name: str) -> Panels:
    panels = Panels(2, len(PLANTS), 1.4)
    panels.label(("V (V)", "I_t (A)"), [f"{plant.capitalize()} plant" for plant in PLANTS])
    for column, trial in enumerate(lab.both(name)):
        for row, signals in enumerate((trial.samples.V, trial.samples.It)):
            for unit, values, colour in zip(trial.scenario.grid.index, signals, COLOURS, strict=False):
                draw(panels[row, column], trial.trace(values), f"unit {unit}", color=colour)
    return panels


def diagnosis_figure(lab: Lab, columns: Sequence[Column], rows: Sequence[str], choice: Choice = DEFAULT) -> Panels:
    """One row for each estimate in `rows`, with both plants in each panel."""
    panels = Panels(len(rows), len(columns), 1.15)
    panels.label([ROWS[quantity][0] for quantity in rows], [column.title for column in columns])
    for place, (_, name, unit) in enumerate(columns):
        trials = list(lab.both(name, choice))
        for axes, quantity in zip(panels.axes[:, place], rows, strict=True):
            _draw_estimate(axes, trials, quantity, unit)
    return panels


def entries_figure(lab: Lab, name: str, until: float) -> Panels:
    """Each entry of unit 1's Υ̃ between its thresholds, and then σ."""
    scenario, trials = lab.scenario(name), list(lab.both(name))
    count = scenario.diagnosis.window - len(scenario.diagnosis.poles)
    panels = Panels(math.ceil((count + 1) / 3), 3, 0.85)
    panels.label()
    for trial in trials:
        grid, time = known_grid(scenario, trial.plant), trial.samples.time
        design = design_line_blocks(grid, scenario.sample_time, scenario.diagnosis, lab.designs)[0]
        steps = whole_run(design.residual, measurements(trial.samples, len(grid.units)), design.stride)
        ends = time[scenario.diagnosis.window * design.stride - 1 :: design.stride]
        entries, thresholds = (1e3 * values[ends <= until].T for values in design.entries(*steps))
        for axes, entry, threshold in zip(panels.axes.flat, entries, thresholds, strict=False):
            reach = 3.5 * float(threshold.max())
            draw(axes, Trace(ends[ends <= until], entry.clip(-2 * reach, 2 * reach)), **PLANT_STYLES[trial.plant])
            for sign in (1, -1) if trial.plant == PLANTS[0] else ():
                draw(axes, Trace(ends[ends <= until], sign * threshold), "threshold", **LIMIT)
                axes.set_ylim(-reach, reach)
    for entry_number, axes in enumerate(panels.axes.flat[:count], 1):
        axes.set_ylabel(f"Υ̃[{entry_number}] (mA)", fontsize=9.5)
    _draw_estimate(panels.axes.flat[count], trials, "status", "1")
    panels.axes.flat[count].set_ylabel("σ", fontsize=9.5)
    for axes in panels.axes[0]:
        axes.set_xlim(0, until * 1e3)
    return panels


def _draw_estimate(axes: Axes, trials: Sequence[Trial], quantity: str, unit: str) -> None:
    _, truth, least_span = ROWS[quantity]
    for trial in trials:
        if truth:
            draw(axes, trial.trace(trial.true(truth, unit)), "truth", **TRUTH)
        draw(axes, trial.trace(trial.estimate(quantity, unit)), **PLANT_STYLES[trial.plant])
    if quantity == "residual":
        axes.axhline(1, label="threshold", **LIMIT)
    at_least(axes, least_span)
    if quantity == "status":
        axes.set(yticks=(0, 1, 2), ylim=(-0.2, 2.2))
    elif quantity == "P":
        loads, (low, high) = trials[0].true("P", unit), axes.get_ylim()
        axes.set_ylim(max(low, loads.min() - LOAD_REACH), min(high, loads.max() + LOAD_REACH))
    elif max(peak(trial.estimate(quantity, unit)) for trial in trials) > WIDE:
        _widen(axes)


def _widen(axes: Axes) -> None:
    axes.set_yscale("symlog", linthresh=1)
    axes.autoscale(axis="y")
    low, high = axes.get_ylim()
    decades = math.floor(math.log10(max(-low, high)))
    ticks = 10.0 ** np.arange(decades, -1, -max(2 if low < -3 < 3 < high else 1, math.ceil(decades / 2)))
    shown = [tick for tick in (*-ticks, 0, *ticks) if low <= tick <= high and (abs(tick) != 1 or decades < 3)]
    axes.set_yticks(shown, [number(tick).replace("-", "−") for tick in shown])
    axes.minorticks_off()
