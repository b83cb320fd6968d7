"""The report of `dcmg compare`: where the plants agree and differ, why, and the figures."""

from cosim.compare.ablation import EVERYTHING, RIPPLE
from cosim.compare.differences import Run, alarms, in_words, stage_changes
from cosim.compare.figures import add_figures
from cosim.compare.job import Comparison
from cosim.diagnosis_page.figures import units_to_show
from cosim.diagnosis_page.page import UNITS, error_text, outcome_cell
from cosim.report.page import Cell, Page
from cosim.results.verdict import amount, clock, count, sentence, true_fault

QUANTITIES = {"fa": "actuator fault", "fI": "faulty line current", "P": "load"}


def comparison_page(comparison: Comparison) -> Page:
    scenario, words = comparison.scenario, comparison.verdict()
    bare = "" if scenario.diagnosis.compensate else ", without compensation"
    subtitle = (
        f"Simulated, with the same noise on both (seed {scenario.seed}) · {scenario.diagnosis.method} method{bare}"
    )
    page = Page(f"{scenario.source}: averaged against switched", subtitle)
    page.box(words.headline, words.findings, words.remarks)
    summaries = [run.summary for run in comparison.runs.values()]
    units = units_to_show(summaries, list(scenario.grid.index))
    _add_side_by_side(page, summaries, list(comparison.runs), units)
    _add_ablation(page, comparison)
    add_figures(page, comparison, units)
    return page


def _add_side_by_side(page: Page, runs: list[Run], plants: list[str], units: list[str]) -> None:
    page.heading("Where they agree and differ")
    rows: list[list[str | Cell]] = []
    for faults in zip(*(run["score"]["faults"] for run in runs), strict=True):
        rows.append([sentence(true_fault(faults[0])), *map(outcome_cell, faults)])
    raised = [alarms(run) for run in runs]
    for name in dict.fromkeys(name for own in raised for name in own):
        rows.append([f"Alarm: {name}", *(_alarm_cell(name, own) for own in raised)])
    rows.append(["False alarms", *(_false_alarms(run) for run in runs)])
    for quantity, words in QUANTITIES.items():
        for unit in units:
            errors = (error_text(run["score"]["errors"].get(f"{quantity}_{unit}"), UNITS[quantity]) for run in runs)
            rows.append([f"Error of the {words}, unit {unit}", *errors])
    rows.append(["Each plant's own report", *(Cell(plant, link=f"{plant}/report.html") for plant in plants)])
    caption = "Errors are the RMS over the run / the mean over its last 5 %."
    page.table(("", *(f"{plant.capitalize()} plant" for plant in plants)), rows, caption)


def _alarm_cell(name: str, raised: dict[str, float]) -> Cell:
    if name not in raised:
        return Cell("not raised")
    return Cell(f"at {clock(raised[name])}", "bad" if name.startswith("false") else None)


def _false_alarms(run: Run) -> Cell:
    number = len(run["score"]["false_alarms"])
    return Cell(str(number), "bad" if number else "good")


def _add_ablation(page: Page, comparison: Comparison) -> None:
    page.heading("Why: one effect at a time")
    page.text(
        "The first switched plant has ideal switches and no duty limit: it adds only ripple and the delay of the "
        "PWM. Each further effect is added to that plant alone, and its verdict is compared with that plant's."
    )
    averaged = comparison.runs["averaged"].summary
    for compensate, stages in comparison.stages.items():
        rows = [_stage_row("Averaged plant", averaged, None)]
        for name, changed in stage_changes(averaged, stages).items():
            label = sentence(name) if name in (RIPPLE.name, EVERYTHING.name) else f"Ripple and {name}"
            rows.append(_stage_row(label, stages[name], changed))
        first = "With compensation" if compensate else "Without compensation"
        header = (first, "Faults found", "False alarms", "Actuator error", "Line current error", "What it changes")
        page.table(header, rows, "Errors are the largest of any unit, as a mean over the last 5 % of the run.")


def _stage_row(label: str, run: Run, changed: list[str] | None) -> list[str | Cell]:
    if "failure" in run:
        return [label, "–", "–", "–", "–", Cell(run["failure"], "bad")]
    faults = run["score"]["faults"]
    found = f"{sum(fault['outcome'] == 'found' for fault in faults)} of {len(faults)}" if faults else count(0, "fault")
    change = Cell(in_words(changed), "bad") if changed else Cell("–" if changed is None else "nothing more")
    return [label, found, _false_alarms(run), _worst(run, "fa"), _worst(run, "fI"), change]


def _worst(run: Run, quantity: str) -> str:
    errors = (error["settled"] for name, error in run["score"]["errors"].items() if name.partition("_")[0] == quantity)
    sizes = [abs(error) for error in errors if error is not None]
    return amount(round(max(sizes), 3), UNITS[quantity]) if sizes else "–"
