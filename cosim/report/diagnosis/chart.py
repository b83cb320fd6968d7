"""The chart of one diagnosis: its rows, its events, and what it shows first."""

from collections.abc import Iterator
from typing import Literal

from cosim.report.chart import Chart, Mark, Span
from cosim.report.diagnosis.curves import Curves
from cosim.report.diagnosis.places import Places
from cosim.report.diagnosis.rows import rows_of
from cosim.results.alarms import as_settled
from cosim.results.close_ups import BEFORE, FEWEST_BEFORE
from cosim.results.summary import Summary
from cosim.results.traces import Sheet
from cosim.results.words import Located, alarm_name, clock, place
from cosim.scenario.events import KINDS

SHOWN_NODES, SHOWN_LINES, MOST_MARKS = 6, 6, 500
# These nodes keep fine curves on a large grid, and are those of the saved figures.
MAIN_NODES = 6
# A clock that starts later than this is drawn from its start (s).
LATE_CLOCK = 10.0


def main_sheets(curves: Curves, *summaries: Summary) -> list[Sheet]:
    """What `curves` kept, with most room for the places that matter in these summaries."""
    places = Places(summaries[0])
    nodes, lines = places.by_interest(*summaries)
    main = {*nodes[:MAIN_NODES], *(line for node in nodes[:MAIN_NODES] for line in places.lines_at(node, lines))}
    in_turn = sorted([*enumerate(nodes), *enumerate(lines)], key=lambda pair: (pair[1] not in main, pair[0]))
    return curves.sheets([name for _, name in in_turn], main)


def diagnosis_chart(summary: Summary, sheets: list[Sheet]) -> Chart:
    places = Places(summary)
    columns = list(dict.fromkeys(column for sheet in sheets for column in sheet.columns))
    rows = rows_of(columns, places, users_method=summary.method_file is not None)
    drawn = {curve.owner for row in rows for curve in row.curves}
    nodes, lines = places.by_interest(summary)
    first = [places.nodes[name] for name in nodes if places.nodes[name] in drawn][:SHOWN_NODES]
    first += [places.lines[name] for name in lines if places.lines[name] in drawn][:SHOWN_LINES]
    owners = [title for title in (*places.nodes.values(), *places.lines.values()) if title in drawn]
    start, stop = summary.start or 0.0, summary.stop or 0.0
    marks = sorted(_marks(summary, places, sheets), key=lambda mark: mark.kind == "other")[:MOST_MARKS]
    return Chart(
        rows,
        sheets,
        sorted(marks, key=lambda mark: mark.time),
        owners,
        shown=[title for title in owners if title in first],
        span=(start, max(stop, start + summary.sample_time)),
        origin=start if abs(start) > LATE_CLOCK else 0.0,
    )


def _marks(summary: Summary, places: Places, sheets: list[Sheet]) -> Iterator[Mark]:
    """What happened in a simulated run, and what the diagnosis decided."""
    buses = summary.buses

    def mark(time: float, words: str, kind: Literal["event", "alarm", "trip", "other"], event: Located) -> Mark:
        span = _close_up(time, places.nodes_of(event), sheets, summary)
        return Mark(time, f"{clock(time)}: {words}", kind, places.titles_of(event), span)

    for true in summary.scenario.events if summary.score else ():
        words = f"{KINDS[true.kind].words} {place(true, buses)}"
        for time, verb in ((true.at, "begins"), (true.until, "ends")):
            if time is not None and time <= (summary.stop or 0.0):
                yield mark(time, f"{words} {verb}", "event", true)
    for event in summary.events:
        if event.is_alarm:
            yield mark(event.time, f"alarm, {alarm_name(as_settled(event, summary), buses)}", "alarm", event)
        else:
            yield mark(event.time, alarm_name(event, buses), "trip" if event.kind == "trip" else "other", event)


def _close_up(time: float, nodes: list[str], sheets: list[Sheet], summary: Summary) -> Span:
    """A time around an instant, within which every sample was kept if that can be."""
    reach = max(BEFORE, FEWEST_BEFORE * summary.sample_time)
    start, end = max(time - reach, summary.start or 0.0), min(time + 2 * reach, summary.stop or 0.0)
    spans = [
        (max(start, float(sheet.time[0])), min(end, float(sheet.time[-1])))
        for sheet in sheets
        if sheet.width == 1 and sheet.time[0] <= time <= sheet.time[-1] and _has(sheet, nodes)
    ]
    return max(spans, key=lambda span: span[1] - span[0], default=(start, end))


def _has(sheet: Sheet, nodes: list[str]) -> bool:
    return set(nodes) <= {column.partition("_")[2] for column in sheet.columns}
