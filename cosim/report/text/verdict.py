"""A summary in words."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from cosim.report.text.coverage import (
    HIDING,
    gaps,
    hidden_sentence,
    is_whole_time,
    unwatched_sentences,
    watched_sentences,
)
from cosim.report.text.trips import protection_sentences, tripped_lines
from cosim.results.alarms import alarm_sentence, other_causes, settled_alarms
from cosim.results.decision import Decision
from cosim.results.score import mistaken_for
from cosim.results.summary import Summary
from cosim.results.words import (
    alarm_name,
    amount,
    clock,
    count,
    either_line,
    is_number,
    listed,
    named,
    named_nodes,
    true_fault,
    with_article,
)
from diag.grid import COLLAPSE

MOST_SENTENCES, MOST_NOTES = 30, 100
# With the headline and the path of the report, a verdict in the terminal has ten lines.
BRIEF_LINES = 8
GAINS = re.compile(r"Gains that were left out are designed\..*")


@dataclass(frozen=True)
class Verdict:
    """`warnings` come before everything else: they say why the rest may be wrong.

    A page has all the `findings` and `remarks`. As text, the lines `brief` take their place if there are any.
    """

    warnings: list[str]
    headline: str
    findings: list[str]
    remarks: list[str]
    brief: list[str] | None = None

    def __str__(self) -> str:
        return self.text()

    def text(self, verbose: bool = False) -> str:
        body = [*(f"  {x}" for x in self.findings), *(self.remarks if verbose else _without_gains(self.remarks))]
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([*warnings, self.headline, *(body if verbose or self.brief is None else self.brief)])


def verdict(summary: Summary) -> Verdict:
    """What was found, when and why, or else what was watched. Then what qualifies that, and a simulated run's score."""
    alarms = settled_alarms(summary)
    findings = [" ".join(_found(alarm, summary)) for alarm in alarms[:MOST_SENTENCES]]
    if len(alarms) > MOST_SENTENCES:
        findings.append(f"{len(alarms) - MOST_SENTENCES} more are listed in summary.json.")
    standing = [alarm for alarm in alarms if alarm.revised_at is None]
    if all(alarm.is_doubt for alarm in standing):
        findings += watched_sentences(summary)
    remarks = [
        *protection_sentences(summary),
        *_collapse(summary, standing),
        *_start_up(summary),
        *_absurd_loads(summary),
        *unwatched_sentences(summary),
        *_load_changes(summary),
        *_notes(summary.notes),
        *_whose_alarms(summary, alarms),
        *_score(summary),
    ]
    return Verdict(summary.warnings or [], _headline(summary, standing), findings, remarks, _brief(summary, alarms))


def _found(alarm: Decision, summary: Summary) -> list[str]:
    """The alarm, and its reason if it has one."""
    words = alarm_sentence(alarm, summary)
    if not alarm.because or alarm.revised_at is not None:
        return [words]
    return [f"{words.removesuffix('.')}.", " ".join(alarm.because.split())]


def _brief(summary: Summary, alarms: list[Decision]) -> list[str]:
    """The lines that matter most, in their usual order. Each has a rank, and the highest ranks go first."""
    standing = [alarm for alarm in alarms if alarm.revised_at is None]
    lines = []
    for k, alarm in enumerate(standing[:MOST_SENTENCES]):
        words, *because = _found(alarm, summary)
        lines.append((0 if k < 3 else 2, f"  {words}"))
        lines += [(1 if k == 0 else 4, f"    {reason}") for reason in because]
    protection = protection_sentences(summary)
    groups = (
        (0 if all(alarm.is_doubt for alarm in standing) else 6, [hidden_sentence(summary)]),
        (1, [" ".join(protection[:2])] if protection[2:] else protection),
        (3, protection[2:-1]),
        (1, protection[2:][-1:]),
        (1, [*_collapse(summary, standing), *_start_up(summary), *_absurd_loads(summary)]),
        (2, unwatched_sentences(summary, start_up=False)),
        (5, _load_changes(summary)),
        (3, _notes(_without_gains(summary.notes))),
        (0, [*_whose_alarms(summary, alarms), *_score(summary)]),
    )
    lines += [(rank, words) for rank, group in groups for words in group]
    by_rank = sorted(range(len(lines)), key=lambda k: lines[k][0])
    if len(lines) <= BRIEF_LINES:
        return [words for _, words in lines]
    kept = [lines[k][1] for k in sorted(by_rank[: BRIEF_LINES - 1])]
    return [*kept, f"{len(lines) - len(kept)} more lines are in the report, and shown with --verbose."]


def _without_gains(notes: list[str]) -> list[str]:
    """The plant's note ends with the gains that were designed."""
    return [rest for note in notes if (rest := GAINS.sub("", note).strip())]


def _headline(summary: Summary, alarms: list[Decision]) -> str:
    buses, alarms = summary.buses, _in_grid_order(alarms, summary)
    certain = [alarm for alarm in alarms if not alarm.is_doubt]
    doubts = [alarm for alarm in alarms if alarm.is_doubt]
    doubted = f" In doubt: {_kinds_and_places(doubts, buses)}, or loads that changed together." if doubts else ""
    if not certain:
        return _no_alarm(summary, "No certain fault found" if doubts else "No fault found") + doubted
    alike = " Another cause would look the same." if any(map(other_causes, certain)) else ""
    return f"Found: {_kinds_and_places(certain, buses)}.{alike}{doubted}"


def _in_grid_order(alarms: list[Decision], summary: Summary) -> list[Decision]:
    nodes: dict[str | None, int] = {node.name: k for k, node in enumerate(summary.scenario.nodes)}
    lines: dict[str | None, int] = {line.name: k for k, line in enumerate(summary.scenario.lines)}
    return sorted(alarms, key=lambda alarm: (lines.get(alarm.line, -1), nodes.get(alarm.unit, -1)))


def _kinds_and_places(alarms: list[Decision], buses: Collection[str]) -> str:
    parts = []
    for kind in sorted({alarm.kind for alarm in alarms}):
        own, words = [alarm for alarm in alarms if alarm.kind == kind], kind.replace("_", " ")
        lines = list(dict.fromkeys(either_line(alarm) for alarm in own if alarm.line is not None))
        nodes = [alarm.unit for alarm in own if alarm.line is None and alarm.unit is not None]
        if lines:
            parts.append(f"{words} on {named('line', lines)}")
        if nodes:
            parts.append(f"{words} {'seen at' if kind == 'line_fault' else 'at'} {named_nodes(nodes, buses)}")
        if not lines and not nodes:
            parts.append(words)
    return "; ".join(parts)


def _no_alarm(summary: Summary, nothing: str) -> str:
    """A plain "No fault found" is for a grid that was seen whole, held its voltage, and had loads that can be."""
    if summary.collapsed:
        return "The voltage did not hold, but no fault could be named."
    if summary.absurd_loads:
        return "A load estimate is absurd, but no fault could be named."
    recording, blind = summary.recording, gaps(summary)
    if (recording and not recording.complete) or any(is_whole_time(stretch, summary) for stretch in blind):
        nothing += " in the part of the grid that could be diagnosed"
    if recording and recording.unknown_time > HIDING:
        return f"{nothing}, but one that began where data is left out can have been missed."
    if not all(is_whole_time(stretch, summary) for stretch in blind):
        return f"{nothing}, but one that began while a part was not watched can have been missed."
    return f"{nothing}."


def _collapse(summary: Summary, alarms: list[Decision]) -> list[str]:
    if not (collapsed := summary.collapsed):
        return []
    nodes = named_nodes(collapsed, summary.buses)
    words = f"The voltage went more than {COLLAPSE * 100:g} % from its reference at {nodes}, "
    words += f"first at {clock(min(collapsed.values()))}. The estimates there are less certain."
    if not any(map(_can_collapse, alarms)) and not tripped_lines(summary):
        words += " No alarm explains it: look for an overload, a short at a bus, or one that began outside the data."
    return [words]


def _start_up(summary: Summary) -> list[str]:
    if not (started := summary.started_up):
        return []
    times = [time for time in started.values() if time is not None]
    end = f"had come up by {clock(max(times))}" if len(times) == len(started) else "was still rising at the end"
    return [f"A start-up: the voltage at {named_nodes(started, summary.buses)} began low, and {end}."]


def _can_collapse(alarm: Decision) -> bool:
    """A short takes the voltage down, and so does a break that cuts a node off."""
    return alarm.kind == "bus_fault" or (alarm.kind == "line_fault" and alarm.type not in ("series", "arc"))


def _absurd_loads(summary: Summary) -> list[str]:
    buses, places = summary.buses, []
    for load in summary.absurd_loads:
        power = f" ({amount(load.P, 'W')})" if is_number(load.P) else ""
        places.append(f"{named_nodes([load.unit], buses)} at {clock(load.time)}{power}")
    if not places:
        return []
    return [f"The load estimate is absurd: {listed(places, 6)}. A fault there may have been taken for a load."]


def _load_changes(summary: Summary) -> list[str]:
    buses = summary.buses
    changes: dict[str, list[str]] = {}
    for event in (event for event in summary.events if event.kind == "load_change"):
        others = other_causes(replace(event, or_lines=[]))
        if lines := event.or_lines:
            others.append(f"a fault on the undiagnosed line {' or '.join(lines)}")
        cause = ", or ".join(["A load change", *others]) if others else "Put down to the load"
        where = "the grid" if event.unit is None else named_nodes([event.unit], buses)
        changes.setdefault(cause, []).append(f"{where} at {clock(event.time)}")
    return [f"{cause}: {listed(places, 6)}." for cause, places in changes.items()][:MOST_SENTENCES]


def _notes(notes: list[str]) -> list[str]:
    """A user's method may give one at every step."""
    distinct = list(dict.fromkeys(notes))
    if len(distinct) <= MOST_NOTES:
        return distinct
    return [*distinct[:MOST_NOTES], f"{len(distinct) - MOST_NOTES} more notes are in summary.json."]


def _whose_alarms(summary: Summary, alarms: list[Decision]) -> list[str]:
    """A user's method gets no credit and no blame for the built-in block beside it."""
    buses = summary.buses
    beside = list(dict.fromkeys(alarm_name(alarm, buses) for alarm in alarms if alarm.built_in))
    if not beside:
        return []
    own = count(sum(not alarm.built_in for alarm in alarms), "alarm")
    return [f"{summary.method} raised {own}. The built-in diagnosis beside it reported: {listed(beside, 6)}."]


def _score(summary: Summary) -> list[str]:
    if (score := summary.score) is None:
        return []
    faults, buses = score.faults, summary.buses
    found = sum(fault.outcome == "found" and not fault.doubt for fault in faults)
    parts = [f"{found} of {count(len(faults), 'fault')} found" if faults else "there was no fault"]
    parts.append(count(len(score.false_alarms), "false alarm"))
    if doubts := score.doubts:
        parts.append(f"{count(len(doubts), 'doubt')} without a fault")
    words = f"Against the simulated truth: {'; '.join(parts)}."
    remarkable = {
        "Missed": [fault for fault in faults if fault.outcome == "missed"],
        "Hidden by an earlier alarm": [fault for fault in faults if fault.outcome == "masked"],
        "Found late": [fault for fault in faults if fault.late],
        "Found only as a doubt": [fault for fault in faults if fault.doubt],
    }
    for label, own in remarkable.items():
        if own:
            words += f" {label}: {listed([true_fault(fault, buses) for fault in own], 4)}."
    names = ((true_fault(fault, buses), mistaken_for(fault, summary)) for fault in faults)
    if mistaken := [f"{name} (as {with_article(wrong)})" for name, wrong in names if wrong]:
        words += f" Found as the wrong type: {listed(mistaken, 4)}."
    return [words]
