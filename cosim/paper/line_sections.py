"""The part of the report that each line experiment gets: both methods side by side, on both plants."""

from collections.abc import Sequence

import numpy as np

from cosim.diagnosis_page.page import outcome_cell
from cosim.paper.lab import Lab, Trial, rms
from cosim.report.page import Cell, Page
from cosim.report.plots import LIMIT, PLANT_STYLES, TRUTH, Panels, at_least, draw, status_axis, threshold_axis, title
from cosim.results.verdict import alarm_name, amount, clock, listed, true_fault
from cosim.scenario import builtin_text
from diag.block import Array

METHODS = {"paper": "The paper's method", "two-ended": "The two-ended method"}


def section(names: Sequence[str], page: Page, lab: Lab) -> None:
    for name in names:
        description = [line.lstrip("# ") for line in builtin_text(name).splitlines() if line.startswith("#")]
        page.text(f"Scenario {name}. {' '.join(description)}")
        caption = "Top left: unit 1's residual over its threshold. Top right: the same for the line with most evidence."
        page.figure(name, _methods_figure(lab, name), caption)
        page.figure(f"{name}-signals", _signals_figure(lab, name), _signals_caption(lab, name))
        _add_table(page, lab, name)


def _has_line_fault(lab: Lab, name: str) -> bool:
    return any(event.line is not None for event in lab.scenario(name).events)


def _methods_figure(lab: Lab, name: str) -> Panels:
    shorted = any(event.kind == "short" for event in lab.scenario(name).events)
    currents = [("fI", unit) for unit in (("1", "2", "3") if shorted else ("1", "2"))]
    rows = [("P", "1"), *currents]
    panels = Panels(2 + len(rows), len(METHODS), 1.15)
    labels = ["÷ threshold", "σ, unit 1", "P, unit 1 (W)", *(f"f_I, unit {unit} (A)" for _, unit in currents)]
    panels.label(labels, METHODS.values())
    for column, method in enumerate(METHODS):
        for plant, trial in lab.both(name, method):
            style = PLANT_STYLES[plant]
            draw(panels[0, column], trial.trace(_evidence(trial)), **style)
            draw(panels[1, column], trial.trace(trial.estimate("status", "1")), **style)
            for row, (quantity, unit) in enumerate(rows, 2):
                if plant == "switched":
                    draw(panels[row, column], trial.trace(trial.true(quantity, unit)), "truth (switched)", **TRUTH)
                draw(panels[row, column], trial.trace(trial.estimate(quantity, unit)), **style)
        threshold_axis(panels[0, column])
        status_axis(panels[1, column])
        for row in range(2, 2 + len(rows)):
            at_least(panels[row, column], 10 if row == 2 else 0.2)
    return panels


def _evidence(trial: Trial) -> Array:
    if trial.scenario.diagnosis.method == "paper":
        return trial.estimate("residual", "1")
    return np.fmax.reduce([trial.estimate("evidence", line.name) for line in trial.scenario.grid.lines])


def _signals_figure(lab: Lab, name: str) -> Panels:
    panels, baseline = Panels(1, 3), _has_line_fault(lab, name)
    panels.label()
    third = "Baseline's f_I, unit 1 (A)" if baseline else "Estimated actuator fault, unit 1 (V)"
    for column, text in enumerate(("V, unit 1 (V)", "I_t, unit 1 (A)", third)):
        title(panels[0, column], text)
    for plant, trial in lab.both(name):
        curves = (trial.samples.V[0], trial.samples.It[0], trial.estimate("fIMFE" if baseline else "fa", "1"))
        for column, curve in enumerate(curves):
            draw(panels[0, column], trial.trace(curve), **PLANT_STYLES[plant])
        if plant == "switched" and baseline:
            draw(panels[0, 2], trial.trace(trial.true("fI", "1")), "truth (switched)", **TRUTH | {"zorder": 3})
        elif plant == "switched":
            draw(panels[0, 2], trial.trace(trial.estimate("falimit", "1")), "threshold (switched)", **LIMIT)
    return panels


def _signals_caption(lab: Lab, name: str) -> str:
    if _has_line_fault(lab, name):
        return "The measurements, and the multiple fault estimator of van der Ploeg and others (2022)."
    return "The measurements, and the actuator fault estimator, which both methods share."


def _add_table(page: Page, lab: Lab, name: str) -> None:
    rows: list[list[str | Cell]] = []
    for method in METHODS:
        for plant, trial in lab.both(name, method):
            score = trial.score
            false = [f"{alarm_name(alarm)} at {clock(alarm['time'])}" for alarm in score["false_alarms"]]
            outcomes = [outcome_cell(fault) for fault in score["faults"]]
            alarms = Cell(listed(false), "bad") if false else Cell("none", "good")
            rows.append([method, plant, *outcomes, alarms, amount(rms(trial.error("fI", "1")), "A")])
    faults = [true_fault(fault).capitalize() for fault in score["faults"]]
    page.table(("Method", "Plant", *faults, "False alarms", "RMS error of f_I, unit 1"), rows)
