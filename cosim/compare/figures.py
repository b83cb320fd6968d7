"""Figures that overlay the two plants."""

from cosim.compare.job import Comparison
from cosim.diagnosis_page.figures import ESTIMATES, SIGNALS, View
from cosim.report.page import Page
from cosim.report.plots import PLANT_STYLES, TRUTH, Panels, at_least, draw, mark, short, title
from cosim.results.verdict import FAULT_NAMES, sentence

EVENTS_IN_A_FIGURE = 3
EVENT_NAMES = FAULT_NAMES | {"load": "load change", "load_sine": "sinusoidal load"}
# The estimate that an event should move. For the other kinds it is the faulty line current.
MOVES = {"load": "P", "load_sine": "P", "actuator": "fa"}


def add_figures(page: Page, comparison: Comparison, units: list[str]) -> None:
    switched = comparison.runs["switched"]
    parts = View(switched.summary, switched.whole, units).in_parts()
    page.heading("The whole run")
    for number, part in enumerate(parts, 1):
        caption = "Measurements and estimates on both plants. Thinning keeps every peak, so ripple shows as a band."
        page.figure(f"overlay-{number}", _overlay(comparison, part), caption)
    page.heading("The ripple")
    page.figure("ripple", _ripple(comparison, parts[0].units), "The first carrier periods, sample by sample.")
    if switched.zooms:
        page.heading("Each event")
    for number, start in enumerate(range(0, len(switched.zooms), EVENTS_IN_A_FIGURE), 1):
        panels = _zooms(comparison, slice(start, start + EVENTS_IN_A_FIGURE))
        page.figure(f"events-{number}", panels, "At the event's unit, or at the unit where its line begins.")
    if len(switched.zooms) < len(comparison.scenario.events):
        page.text(f"These are the first {len(switched.zooms)} of {len(comparison.scenario.events)} events.")


def _overlay(comparison: Comparison, view: View) -> Panels:
    panels = view.panels([SIGNALS["V"], SIGNALS["It"], *(label for label, _ in ESTIMATES.values())])
    for column, unit in enumerate(view.units):
        for plant, run in comparison.runs.items():
            for row, quantity in enumerate(("V", "It")):
                draw(panels[row, column], run.whole.signal(f"{quantity}_{unit}"), **PLANT_STYLES[plant])
            for row, quantity in enumerate(ESTIMATES, 2):
                draw(panels[row, column], run.whole.estimate(f"{quantity}_{unit}"), **PLANT_STYLES[plant])
        for row, (quantity, (_, span)) in enumerate(ESTIMATES.items(), 2):
            draw(panels[row, column], view.whole.signal(f"{quantity}_{unit}"), "truth (switched)", **TRUTH)
            at_least(panels[row, column], span)
    return panels


def _ripple(comparison: Comparison, units: list[str]) -> Panels:
    panels = Panels(2, len(units), 1.5)
    panels.label([SIGNALS["V"], SIGNALS["It"]], [f"Unit {short(unit)}" for unit in units])
    for column, unit in enumerate(units):
        for plant, run in comparison.runs.items():
            for row, quantity in enumerate(("V", "It")):
                draw(panels[row, column], run.ripple.signal(f"{quantity}_{unit}"), marker=".", **PLANT_STYLES[plant])
    return panels


def _zooms(comparison: Comparison, which: slice) -> Panels:
    panels = Panels(3, len(comparison.runs["switched"].zooms[which]), 1.5)
    panels.label([SIGNALS["V"], SIGNALS["It"]])
    for plant, run in comparison.runs.items():
        for column, (event, unit, excerpt) in enumerate(run.zooms[which]):
            quantity = MOVES.get(event.kind, "fI")
            curves = (excerpt.signal(f"V_{unit}"), excerpt.signal(f"It_{unit}"), excerpt.estimate(f"{quantity}_{unit}"))
            for row, curve in enumerate(curves):
                draw(panels[row, column], curve, **PLANT_STYLES[plant])
                mark(panels[row, column], [event.at], "event")
            if plant == "switched":
                draw(panels[2, column], excerpt.signal(f"{quantity}_{unit}"), "truth (switched)", **TRUTH)
                panels[2, column].set_ylabel(ESTIMATES[quantity][0], fontsize=9.5)
                where = f"line {short(event.line)}" if event.line else f"unit {short(unit)}"
                title(panels[0, column], f"{sentence(EVENT_NAMES[event.kind])}, {where}")
    return panels
