"""What the diagram marks at each node and line."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from cosim.report.colours import BLACK, BLUE, ORANGE, RED
from cosim.report.diagnosis.places import Places
from cosim.report.text.coverage import gaps, is_whole_time
from cosim.report.text.trips import tripped_lines
from cosim.results.alarms import cleared_at, standing_alarms
from cosim.results.decision import Decision
from cosim.results.summary import Score, Summary
from cosim.results.words import At, Located, alarm_name, clock, true_fault


class Flag(NamedTuple):
    """A badge. Its letter says what its colour does, for readers who cannot see that."""

    letter: str
    colour: str
    meaning: str


FAULT = Flag("F", RED, "fault found")
DOUBT = Flag("?", ORANGE, "possible fault")
MISSED = Flag("M", "#a8437f", "true fault, missed")
TRIP = Flag("T", BLACK, "breakers opened")
COLLAPSED = Flag("V", BLUE, "voltage did not hold")
ABSURD = Flag("P", BLUE, "absurd load")
UNWATCHED = Flag("U", "#6e7781", "not watched, always or for a time")
# The first of a place's flags gives it its colour.
FLAGS = (FAULT, DOUBT, MISSED, TRIP, COLLAPSED, ABSURD, UNWATCHED)


def flags_of(summary: Summary) -> dict[str, dict[Flag, str]]:
    """For the title of each place that has any, its flags in the order of `FLAGS`, each with its first cause."""
    places = Places(summary)
    found: dict[str, dict[Flag, str]] = {}
    for flag, where, words in sorted(_flagged(summary), key=lambda entry: FLAGS.index(entry[0])):
        for title in places.titles_of(where)[:1]:
            found.setdefault(title, {}).setdefault(flag, words)
    return found


def _flagged(summary: Summary) -> Iterator[tuple[Flag, Located, str]]:
    buses, score = summary.buses, summary.score or Score([], [])
    false = {(alarm.time, alarm.unit, alarm.line) for alarm in score.false_alarms}
    firsts: dict[object, Decision] = {}
    for alarm in standing_alarms(summary):
        firsts.setdefault((alarm.unit, alarm.line, alarm.is_doubt, *alarm.or_lines), alarm)
    for alarm in firsts.values():
        words, cleared = f"{clock(alarm.time)}: {alarm_name(alarm, buses)}", cleared_at(alarm, summary.events)
        words += "" if cleared is None else f", cleared at {clock(cleared)}"
        words += " (a false alarm)" if (alarm.time, alarm.unit, alarm.line) in false else ""
        yield DOUBT if alarm.is_doubt else FAULT, alarm, words
        yield from ((DOUBT, At(line=line), words) for line in alarm.or_lines)
    for fault in score.faults:
        if fault.outcome != "found":
            yield MISSED, fault, f"missed: {true_fault(fault, buses)}"
    trips = tripped_lines(summary)
    for line, time in trips.items():
        yield TRIP, At(line=line), f"breakers opened at {clock(time)}"
    for node, time in summary.collapsed.items():
        yield COLLAPSED, At(node), f"the voltage did not hold from {clock(time)}"
    for load in summary.absurd_loads:
        yield ABSURD, At(load.unit), f"absurd load estimate at {clock(load.time)}"
    for gap in gaps(summary):
        if gap.line is not None and gap.start >= trips.get(gap.line, math.inf):
            continue  # An open line has its own flag.
        when = "" if is_whole_time(gap, summary) else f" from {clock(gap.start)} to {clock(gap.end)}"
        yield UNWATCHED, gap, f"not watched{when}: {gap.cause}"
