"""A summary in words."""

import math
from dataclasses import dataclass
from typing import Any, TypeGuard

from cosim.scenario.events import KINDS
from diag.grid import COLLAPSE

MOST_SENTENCES = 30
# Data that is unknown for longer than this (s) can hide the start of a fault.
HIDING = 1e-3
FAULT_NAMES = {name: kind.words for name, kind in KINDS.items() if kind.is_fault}


@dataclass(frozen=True)
class Verdict:
    """`warnings` come before everything else: they say why the rest may be wrong."""

    warnings: list[str]
    headline: str
    findings: list[str]
    remarks: list[str]

    def __str__(self) -> str:
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([*warnings, self.headline, *(f"  {finding}" for finding in self.findings), *self.remarks])


def verdict(summary: dict[str, Any]) -> Verdict:
    """What was found and when; then load changes, notes, and the score of a simulated run."""
    events = summary["events"]
    alarms = [event for event in events if event["kind"].endswith("_fault")]
    findings = [_alarm(alarm, summary) for alarm in alarms[:MOST_SENTENCES]]
    if len(alarms) > MOST_SENTENCES:
        findings.append(f"{len(alarms) - MOST_SENTENCES} more are listed in summary.json.")
    collapse = _collapse(summary.get("collapsed", {}), alarms)
    remarks = [*collapse, *_load_changes(events), *summary["notes"], *_score(summary.get("score"))]
    return Verdict(summary.get("warnings", []), _headline(alarms) or _no_alarm(summary), findings, remarks)


def clock(time: float) -> str:
    """An instant or a delay, to 10 µs."""
    return f"{time * 1e3:.2f} ms" if abs(time) < 10 else f"{time:.5f} s"


def amount(value: float, unit: str) -> str:
    """A value to three digits, without an exponent where it is large."""
    return f"{value:.0f} {unit}" if abs(value) >= 999.5 else f"{value:.3g} {unit}"


def count(n: int, noun: str) -> str:
    return f"{n or 'no'} {noun}{'s' if n > 1 else ''}"


def listed(names: list[str], most: int = 8) -> str:
    """Names as a phrase, such as "1, 2 and 3"."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)


def place(event: dict[str, Any]) -> str:
    """Where an event or a true fault is."""
    return f"on line {_lines(event)}" if event["line"] is not None else f"at unit {event['unit']}"


def true_fault(fault: dict[str, Any]) -> str:
    """An entry of a score's `faults`."""
    return f"{FAULT_NAMES[fault['kind']]} {place(fault)} at {clock(fault['at'])}"


def alarm_name(alarm: dict[str, Any]) -> str:
    """An event as a phrase, such as "series fault on line 1"."""
    kind = {"series": "series fault", "short": "short"}.get(alarm.get("type", ""), alarm["kind"].replace("_", " "))
    return f"{kind} {place(alarm)}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _named(noun: str, names: list[str]) -> str:
    return f"{noun}{'s' if len(names) > 1 else ''} {listed(names)}"


def _lines(event: dict[str, Any]) -> str:
    return " or ".join([event["line"], *event.get("or_lines", ())])


def _headline(alarms: list[dict[str, Any]]) -> str:
    parts = []
    for kind, key, word in (("actuator", "unit", "at"), ("line", "line", "on"), ("line", "unit", "seen at")):
        found = (a for a in alarms if a["kind"] == f"{kind}_fault" and (a["line"] is not None) == (key == "line"))
        if names := list(dict.fromkeys(_lines(alarm) if key == "line" else alarm[key] for alarm in found)):
            parts.append(f"{kind} fault {word} {_named(key, names)}")
    return f"Found: {'; '.join(parts)}." if parts else ""


def _no_alarm(summary: dict[str, Any]) -> str:
    """A plain "No fault found" is for a grid that was seen whole, and held its voltage."""
    recording = summary.get("recording", {})
    if summary.get("collapsed"):
        return "The voltage did not hold, but no fault could be named."
    where = "" if recording.get("complete", True) else " in the part of the grid that could be diagnosed"
    hidden = ", but one that began where data is left out can have been missed"
    return f"No fault found{where}{hidden if recording.get('unknown_time', 0) > HIDING else ''}."


def _collapse(collapsed: dict[str, float], alarms: list[dict[str, Any]]) -> list[str]:
    if not collapsed:
        return []
    units = _named("unit", list(collapsed))
    words = f"The voltage went more than {COLLAPSE * 100:g} % from its reference at {units}, "
    words += f"first at {clock(min(collapsed.values()))}. The estimates there are less certain."
    if not any(alarm.get("type", "short") == "short" for alarm in alarms if alarm["kind"] == "line_fault"):
        words += " No alarm explains it: look for an overload, a short at a bus, or one that began outside the data."
    return [words]


def _alarm(alarm: dict[str, Any], summary: dict[str, Any]) -> str:
    same_place = (e for e in summary["events"] if (e["unit"], e["line"]) == (alarm["unit"], alarm["line"]))
    clears = alarm["kind"] == "actuator_fault" or alarm["line"] is not None
    cleared = next((e for e in same_place if clears and e["kind"] == "cleared" and e["time"] > alarm["time"]), None)
    if alarm["line"] is not None:
        faults = summary["lines"].get(alarm["line"], {}).get("faults", [])
        settled = alarm | next((fault for fault in faults if fault.get("time") == alarm["time"]), {})
        details = _line_details(settled, summary)
    else:
        quantity, unit = ("fa", "V") if alarm["kind"] == "actuator_fault" else ("fI", "A")
        settled, size = alarm, summary["final"].get(f"{quantity}_{alarm['unit']}")
        details = [f"{amount(size, unit)} at the end"] if _known(size) and not cleared else []
    if cleared:
        details.append(f"cleared at {clock(cleared['time'])}")
    return ", ".join([f"{clock(alarm['time'])}: {alarm_name(settled)}", *details])


def _line_details(fault: dict[str, Any], summary: dict[str, Any]) -> list[str]:
    line = next(line for line in summary["scenario"]["line"] if line["name"] == fault["line"])
    details = [f"between units {line['from']} and {line['to']}"]
    if _known(fault.get("size")):
        details.append(amount(fault["size"], "A"))
    if _known(R_f := fault.get("R_f")):
        details.append(f"through {amount(R_f * 1e3, 'mΩ') if R_f < 1 else amount(R_f, 'Ω')}")
    if _known(fault.get("position")):
        details.append(f"{fault['position'] * 100:.0f} % of the way from unit {line['from']}")
    return details


def _load_changes(events: list[dict[str, Any]]) -> list[str]:
    changes: dict[str, list[str]] = {}
    for event in (event for event in events if event["kind"] == "load_change"):
        lines = " or ".join(event.get("or_lines", ()))
        cause = f"A load change, or a fault on the undiagnosed line {lines}" if lines else "Put down to the load"
        changes.setdefault(cause, []).append(f"unit {event['unit']} at {clock(event['time'])}")
    return [f"{cause}: {listed(places, 6)}." for cause, places in changes.items()][:MOST_SENTENCES]


def _score(score: dict[str, Any] | None) -> list[str]:
    if score is None:
        return []
    faults, false_alarms = score["faults"], count(len(score["false_alarms"]), "false alarm")
    if not faults:
        return [f"Against the simulated truth: there was no fault; {false_alarms}."]
    found = sum(fault["outcome"] == "found" for fault in faults)
    words = f"Against the simulated truth: {found} of {count(len(faults), 'fault')} found; {false_alarms}."
    for outcome, label in (("missed", "Missed"), ("masked", "Hidden by an earlier alarm")):
        if others := [true_fault(fault) for fault in faults if fault["outcome"] == outcome]:
            words += f" {label}: {listed(others, 4)}."
    return [words]


def _known(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and math.isfinite(value)
