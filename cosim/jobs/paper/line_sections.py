"""The paper's figures of its line block: Cases I and II, and Appendices D and E."""

from cosim.jobs.paper.figures import Column, describe, diagnosis_figure, each_unit, entries_figure, signals_figure
from cosim.jobs.paper.lab import Lab
from cosim.report.page import Page

WITH_BASELINE = ("status", "P", "fI", "fIMFE")
BOTH_BLOCKS = ("fa", "residual", "status", "fI")
BASELINE = "The baseline is the multiple fault estimator of van der Ploeg and others (2022)."


def case_1(page: Page, lab: Lab) -> None:
    _case(page, lab, "case1", "Section 5.2, Case I")


def case_2(page: Page, lab: Lab) -> None:
    _case(page, lab, "case2", "Section 5.2, Case II")
    caption = (
        "Section 5.2, Case II: the entries of unit 1's residual Υ̃ with their thresholds. The load step at 40 ms takes "
        "them outside for less than a window. The short at 100 ms leaves the scale."
    )
    page.figure("case2-entries", entries_figure(lab, "case2", 0.11), caption)


def chargers(page: Page, lab: Lab) -> None:
    columns = [Column("τ = 1 ms", "charger-fast"), Column("τ = 10 ms", "charger-slow")]
    caption = "Appendix D, Case 1: unit 1's line block when a charger starts."
    _appendix(page, lab, "chargers", columns, ("residual", "status", "P", "fI"), caption)


def sinusoid(page: Page, lab: Lab) -> None:
    caption = f"Appendix D, Case 2: the line blocks under a sinusoidal load at unit 1. {BASELINE}"
    _appendix(page, lab, "sinusoidal-load", each_unit("sinusoidal-load")[:2], WITH_BASELINE, caption)


def sensors(page: Page, lab: Lab) -> None:
    columns = [Column("Voltage sensor", "sensor-voltage"), Column("Current sensor", "sensor-current")]
    _appendix(page, lab, "sensors", columns, BOTH_BLOCKS, "Appendix E: unit 1's two blocks under a sensor fault.")


def parameters(page: Page, lab: Lab) -> None:
    columns = [Column("Inductor", "parameter-inductor"), Column("Capacitor", "parameter-capacitor")]
    _appendix(page, lab, "parameters", columns, BOTH_BLOCKS, "Appendix E: unit 1's two blocks under a parameter fault.")


def _case(page: Page, lab: Lab, name: str, where: str) -> None:
    describe(page, name)
    page.figure(f"{name}-signals", signals_figure(lab, name), f"{where}: the measured voltages and currents.")
    caption = f"{where}: each unit's status σ, load and faulty current. {BASELINE}"
    page.figure(name, diagnosis_figure(lab, each_unit(name), WITH_BASELINE), caption)


def _appendix(page: Page, lab: Lab, figure: str, columns: list[Column], rows: tuple[str, ...], caption: str) -> None:
    for name in dict.fromkeys(column.scenario for column in columns):
        describe(page, name)
    page.figure(figure, diagnosis_figure(lab, columns, rows), caption)
