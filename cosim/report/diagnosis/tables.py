"""The tables of one diagnosis."""

import json
from collections.abc import Collection, Sequence
from typing import Any

from cosim.report.diagnosis.places import Places
from cosim.report.page import Cell, Page
from cosim.report.text.coverage import LIMITS, stretches
from cosim.report.text.trips import fault_figures, fault_name, healthy_trips, holds_uncleared, load_lost, lowest_voltage
from cosim.results.alarms import as_settled, other_causes
from cosim.results.decision import Decision
from cosim.results.score import finding_alarm, mistaken_for
from cosim.results.summary import Achievement, EstimateError, FaultScore, Score, Summary, WatchedLine, WatchedNode
from cosim.results.words import alarm_name, amount, clock, is_number, listed, sentence, true_fault, with_article

MOST_ROWS = 200
# A longer table of all nodes or lines is folded away.
MOST_UNFOLDED = 24
ERRORS = "The error at the end is the mean over the last 5 % of the run."
UNITS = {"fa": "V", "fI": "A", "P": "W"}


def outcome_cell(fault: FaultScore, summary: Summary | None = None) -> Cell:
    """What became of a true fault. With its `summary`, also whether the type was right, and whose alarm it was."""
    if fault.delay is None:
        return Cell("missed", "bad") if fault.outcome == "missed" else Cell("hidden by an earlier alarm", "mixed")
    words = f"found after {clock(fault.delay)}"
    if fault.late and fault.within is not None:
        return Cell(f"{words}: late", "bad", note=f"{clock(fault.within)} allowed")
    if fault.doubt:
        return Cell(f"{words}, only as a doubt", "mixed")
    if summary is None:
        return Cell(words, "good")
    if wrong := mistaken_for(fault, summary):
        return Cell(f"{words}, but as {with_article(wrong)}", "mixed")
    return Cell(words, "good", note=_whose(finding_alarm(fault, summary), summary))


def _whose(event: Decision | None, summary: Summary) -> str | None:
    return f"by the built-in diagnosis, not by {summary.method}" if event and event.built_in else None


def error_cell(error: EstimateError | None, unit: str) -> Cell:
    """An entry of the score's `errors`."""
    if not error or not is_number(error.rms):
        return Cell("–")
    rms, settled = (amount(round(x or 0.0, 3) + 0.0, unit) for x in (error.rms, error.settled))
    return Cell(f"{rms} RMS", note=f"{settled} at the end" if is_number(error.settled) else None)


def protection_cells(protection: Achievement, buses: Collection[str]) -> dict[str, Cell]:
    """What protection achieved, by the name of each figure."""
    trips = [f"line {trip.line} at {clock(trip.time)}" for trip in protection.trips]
    healthy = healthy_trips(protection)
    cells = {
        "Breakers opened": Cell(listed(trips) or "none"),
        "Healthy lines tripped": Cell(listed(healthy) or "none", "bad" if healthy else "good"),
    }
    for fault in protection.faults[: MOST_ROWS // 4]:
        cells |= {f"{sentence(fault_name(fault))}: {name}": Cell(text) for name, text in fault_figures(fault).items()}
    recovered = Cell("yes", "good") if protection.recovered else Cell("no", "bad")
    if holds_uncleared(protection):
        recovered = Cell("only its voltages", "mixed", note="a fault was never cleared")
    return cells | {
        "Lowest voltage": Cell(lowest_voltage(protection, buses)),
        "Load lost": Cell(load_lost(protection, buses), "bad" if protection.lost_at else "good"),
        "The grid recovered": recovered,
    }


def add_protection(page: Page, summary: Summary) -> None:
    if summary.protection:
        page.heading("Protection")
        page.table(("What", "Simulated result"), protection_cells(summary.protection, summary.buses).items())


def add_events(page: Page, summary: Summary) -> None:
    if events := summary.events:
        page.heading("Events")
        buses, rows = summary.buses, []
        for event in (as_settled(event, summary) for event in events[:MOST_ROWS]):
            notes = [*(f"or {cause}" for cause in other_causes(event)), _whose(event, summary)]
            rows.append((clock(event.time), Cell(alarm_name(event, buses), note=", ".join(filter(None, notes)))))
        page.table(("Decided at", "Event"), rows, _more(len(events)))


def add_coverage(page: Page, summary: Summary) -> None:
    """The limits of each line and node, and the blind stretches."""
    lines, nodes, blind = summary.lines, summary.units, stretches(summary)
    if not (lines or nodes or blind):
        return
    places = Places(summary)
    page.heading("What was watched")
    of_lines = [(name, _since(line), _limit(line.smallest_fault, "A")) for name, line in lines.items()]
    caption = "The smallest fault that can be found, from the noise and the tolerances, on a quiet grid."
    _add_long_table(page, "Each line", ("Line", "Watched from", "Smallest fault"), of_lines, caption)
    of_nodes = [
        (places.nodes[name], _since(node), *(_limit(limit.of(node), limit.unit) for limit in LIMITS))
        for name, node in nodes.items()
    ]
    header = ("Node", "Watched from", *(f"Smallest {limit.part} fault" for limit in LIMITS))
    _add_long_table(page, "Each node", header, of_nodes, "A dash is a part that is not there, or has no known limit.")
    rows = [("".join(places.titles_of(s)[:1]), clock(s.start), clock(s.end), s.cause) for s in blind]
    _add_long_table(page, "Each time that a part was not watched", ("Not watched", "From", "To", "Cause"), rows)


def add_score(page: Page, score: Score, summary: Summary) -> None:
    """Each true fault with its outcome, and the alarms that no fault explains."""
    buses = summary.buses
    rows = [(sentence(true_fault(fault, buses)), outcome_cell(fault, summary)) for fault in score.faults[:MOST_ROWS]]
    for alarm in score.false_alarms[:MOST_ROWS]:
        words = f"false alarm at {clock(alarm.time)}: {alarm_name(alarm, buses)}"
        rows.append(("No such fault", Cell(words, "bad", note=_whose(alarm, summary))))
    for doubt in score.doubts[:MOST_ROWS]:
        rows.append(("No such fault", Cell(f"doubt at {clock(doubt.time)}: {alarm_name(doubt, buses)}", "mixed")))
    header = ("Simulated truth", f"{sentence(summary.method)} method")
    page.table(header, rows or [("No fault", Cell("no alarm", "good"))])


def add_errors(page: Page, errors: dict[str, EstimateError], places: Places) -> None:
    rows: list[list[str | Cell]] = [
        [title, *(error_cell(errors.get(f"{quantity}_{name}"), unit) for quantity, unit in UNITS.items())]
        for name, title in places.nodes.items()
        if any(f"{quantity}_{name}" in errors for quantity in UNITS)
    ]
    header = ("Error at", "Actuator fault", "Faulty line current", "Load")
    _add_long_table(page, "The estimates' errors", header, rows, f"An error is the estimate less the truth. {ERRORS}")


def add_provenance(page: Page, summary: Summary) -> None:
    settings = {**summary.scenario.diagnosis.given, "method": summary.method}
    rows = [("Scenario" if summary.plant else "Grid", summary.source), ("Diagnosis", _assigned(settings))]
    if summary.method_file:
        rows.append(("Method", f"{summary.method_file}, SHA-256 {summary.method_sha256}"))
    if summary.plant:
        plant, gains = summary.plant.origin, list(summary.plant.designed_gains.items())[:MOST_ROWS]
        rows += [("Seed", str(summary.seed)), *((f"FMU {key}", str(value)) for key, value in plant.items())]
        rows += [(f"Designed gains of unit {unit}", _assigned(own)) for unit, own in gains]
    rows.append(("Versions", ", ".join(f"{name} {version}" for name, version in summary.versions.items())))
    page.table(("What", "Value"), rows, "summary.json holds the whole scenario.")


def _add_long_table(
    page: Page, title: str, header: Sequence[str], rows: Sequence[Sequence[str | Cell]], caption: str = ""
) -> None:
    folded = f"{title} ({len(rows)} rows)" if len(rows) > MOST_UNFOLDED else ""
    page.table(header, rows[:MOST_ROWS], f"{caption} {_more(len(rows))}".strip(), folded)


def _assigned(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {json.dumps(value)}" for key, value in values.items())


def _since(part: WatchedLine | WatchedNode) -> str:
    return clock(part.watched_from) if is_number(part.watched_from) else "–"


def _limit(size: float | None, unit: str) -> str:
    return amount(size, unit) if is_number(size) else "–"


def _more(rows: int) -> str:
    return f"The first {MOST_ROWS} of {rows}; summary.json has all." if rows > MOST_ROWS else ""
