"""The report of `dcmg compare`: where the plants agree and differ, why, and the figures."""

from collections.abc import Sequence

from cosim.jobs.compare.ablation import EVERYTHING, IDEAL, RIPPLE, Failed
from cosim.jobs.compare.differences import alarms, delay_changes, in_words, stage_changes
from cosim.jobs.compare.figures import add_curves
from cosim.jobs.compare.study import PLANTS, Study
from cosim.report.diagnosis.chart import MAIN_NODES
from cosim.report.diagnosis.diagram import diagram
from cosim.report.diagnosis.places import Places
from cosim.report.diagnosis.tables import ERRORS, MOST_ROWS, UNITS, error_cell, outcome_cell, protection_cells
from cosim.report.page import Cell, Page
from cosim.results.summary import RunSummary
from cosim.results.words import amount, clock, count, is_number, sentence, true_fault

QUANTITIES = {"fa": "actuator fault", "fI": "faulty line current", "P": "load"}
HEADER = ("", *(f"{plant.capitalize()} plant" for plant in PLANTS))
STAGE_HEADER = (
    "Faults found",
    "False alarms",
    "Actuator error",
    "Line current error",
    "Time to clear",
    "What it changes",
)
STAGE_CAPTION = "Each figure is the largest of any node or fault. An error is the mean over the last 5 % of the run."


def comparison_page(study: Study) -> Page:
    runs, words = [study.runs[plant].summary for plant in PLANTS], study.verdict()
    page = _empty_page(runs[1])
    page.box(words.headline, words.findings, words.remarks)
    page.drawing("diagram", diagram(runs[1]), "The grid, with what was found on the switched plant.")
    page.heading("Where they agree and differ")
    links: list[str | Cell] = [
        "Each plant's own report",
        *(Cell(plant, link=f"{plant}/report.html") for plant in PLANTS),
    ]
    page.table(HEADER, [*_side_by_side(runs), links])
    page.table(HEADER, _errors(runs), ERRORS, folded="The estimates' errors")
    _add_ablation(page, study)
    add_curves(page, study)
    return page


def as_html(verdict: list[str], averaged: RunSummary, switched: RunSummary) -> str:
    """The verdict and the main table, for a notebook."""
    page = _empty_page(switched)
    page.box(verdict[0], remarks=verdict[1:])
    page.table(HEADER, _side_by_side([averaged, switched]))
    return page.html(fragment=True)


def _empty_page(run: RunSummary) -> Page:
    bare = "" if run.scenario.diagnosis.compensate else ", without compensation"
    subtitle = f"Simulated, with the same noise on both (seed {run.seed}) · {run.method} method{bare}"
    return Page(f"{run.source}: averaged against switched", subtitle)


def _side_by_side(runs: list[RunSummary]) -> list[list[str | Cell]]:
    """The true faults, the alarms, and what protection achieved."""
    buses = runs[0].buses
    rows: list[list[str | Cell]] = []
    for faults in list(zip(*(run.score.faults for run in runs), strict=True))[:MOST_ROWS]:
        rows.append([sentence(true_fault(faults[0], buses)), *map(outcome_cell, faults, runs)])
    raised = [alarms(run, buses) for run in runs]
    for name in list(dict.fromkeys(name for own in raised for name in own))[:MOST_ROWS]:
        rows.append([f"Alarm: {name}", *(_alarm_cell(name, own) for own in raised)])
    rows.append(["False alarms", *(_false_alarms(run) for run in runs)])
    cells = [protection_cells(run.protection, buses) for run in runs if run.protection]
    if len(cells) == len(runs):
        rows += [[name, *(own[name] for own in cells)] for name in cells[0]]
    return rows


def _errors(runs: list[RunSummary]) -> list[list[str | Cell]]:
    places = Places(runs[0])
    main = places.by_interest(*runs)[0][:MAIN_NODES]
    rows: list[list[str | Cell]] = []
    for quantity, words in QUANTITIES.items():
        for node in (node for node in places.nodes if node in main):
            if any(errors := [run.score.errors.get(f"{quantity}_{node}") for run in runs]):
                cells = (error_cell(error, UNITS[quantity]) for error in errors)
                rows.append([f"Error of the {words}, {places.nodes[node]}", *cells])
    return rows


def _alarm_cell(name: str, raised: dict[str, float]) -> Cell:
    if name not in raised:
        return Cell("not raised")
    return Cell(f"at {clock(raised[name])}", "bad" if name.startswith("false") else None)


def _false_alarms(run: RunSummary) -> Cell:
    number = len(run.score.false_alarms)
    return Cell(str(number), "bad" if number else "good")


def _add_ablation(page: Page, study: Study) -> None:
    page.heading("Why: one effect at a time")
    page.text(
        "The first switched plant has ideal switches and no duty limit: it adds only ripple and the delay of the "
        "PWM. Each further effect is added to that plant alone, and its verdict is compared with that plant's."
    )
    if any(IDEAL.name in stages for stages in study.stages.values()):
        page.text(
            "The scenario also has real hardware or operation. Each such effect is added to the plant with ripple and "
            "the duty limit, and compared with it. The ripple is compared with an averaged plant that has none of them."
        )
    averaged = study.runs["averaged"].summary
    for compensate, stages in study.stages.items():
        rows = [_stage_row("Averaged plant", averaged, None)]
        rows += [_stage_row("Averaged, with ideal hardware", stages[IDEAL.name], None)] if IDEAL.name in stages else []
        delays = stage_changes(averaged, stages, delay_changes)
        for name, changed in stage_changes(averaged, stages).items():
            label = sentence(name) if name in (RIPPLE.name, EVERYTHING.name) else f"Ripple and {name}"
            rows.append(_stage_row(label, stages[name], changed, delays[name]))
        first = "With compensation" if compensate else "Without compensation"
        header = (first, *STAGE_HEADER)
        kept = [k for k in range(len(header)) if any(row[k] != "–" for row in rows)]
        page.table([header[k] for k in kept], ([row[k] for k in kept] for row in rows), STAGE_CAPTION)


def _stage_row(
    label: str, run: RunSummary | Failed, changed: list[str] | None, delays: Sequence[str] = ()
) -> list[str | Cell]:
    if isinstance(run, Failed):
        return [label, *["–"] * (len(STAGE_HEADER) - 1), Cell(run.cause, "bad")]
    faults = run.score.faults
    certain = sum(fault.outcome == "found" and not fault.doubt for fault in faults)
    found = f"{certain} of {len(faults)}" if faults else count(0, "fault")
    change = Cell("–" if changed is None else "nothing more")
    if changed or delays:
        change = Cell(in_words([*(changed or ()), *delays]), "bad" if changed else "mixed")
    return [label, found, _false_alarms(run), _worst(run, "fa"), _worst(run, "fI"), _time_to_clear(run), change]


def _time_to_clear(run: RunSummary) -> str:
    """The longest, of the faults that were cleared."""
    times = (fault.time_to_clear for fault in (run.protection.faults if run.protection else ()))
    cleared = [time for time in times if time is not None]
    return clock(max(cleared)) if cleared else "–"


def _worst(run: RunSummary, quantity: str) -> str:
    errors = (error.settled for name, error in run.score.errors.items() if name.partition("_")[0] == quantity)
    sizes = [abs(error) for error in errors if is_number(error)]
    return amount(round(max(sizes), 3), UNITS[quantity]) if sizes else "–"
