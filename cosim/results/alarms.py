"""Alarms: how long each stands, and each one as a sentence."""

from collections.abc import Iterable
from dataclasses import replace

from cosim.results.decision import Decision
from cosim.results.summary import Summary
from cosim.results.words import alarm_name, amount, clock, is_number, kind_name, named_nodes

# The estimate whose last value gives the size of an alarm at a node, and its unit.
SIZES = {"actuator_fault": ("fa", "V"), "line_fault": ("fI", "A")}
REVISIONS = {("series", "open"), ("series", "arc"), ("open", "arc")}
# A size that has moved by less than this share since its alarm is given once.
SAME_SIZE = 0.1
SIGNAL_UNITS = {"V": "V", "It": "A"}


def cleared_at(alarm: Decision, events: Iterable[Decision]) -> float | None:
    """When `alarm` ended, if it did."""
    return next((event.time for event in events if _clears(event, alarm)), None)


def _clears(event: Decision, alarm: Decision) -> bool:
    """A `cleared` without `of` ends a line's fault, or a unit's actuator fault."""
    if event.kind != "cleared" or event.time <= alarm.time:
        return False
    ends = event.of or ("actuator_fault" if event.line is None else "line_fault")
    same_part = event.signal in (None, alarm.signal) and event.name in (None, alarm.name)
    return same_part and (ends, event.unit, event.line) == (alarm.kind, alarm.unit, alarm.line)


def as_settled(alarm: Decision, summary: Summary) -> Decision:
    """An alarm, with the type and size that its line's fault had in the end."""
    faults = summary.lines[alarm.line].faults if alarm.line in summary.lines else []
    settled = next((fault for fault in faults if fault.time == alarm.time), None)
    return Decision.of_json(alarm.given | settled.given) if settled else alarm


def settled_alarms(summary: Summary) -> list[Decision]:
    """All alarms as they settled. One that a later alarm has taken the place of has that one's time as `revised_at`."""
    alarms: list[Decision] = []
    standing: dict[object, int] = {}
    for event in summary.events:
        place = event.unit, event.line
        if event.kind == "cleared":
            standing.pop(place, None)
        elif event.is_alarm:
            alarm, k = as_settled(event, summary), standing.get(place)
            if k is not None and _revises(alarm, alarms[k]):
                alarms[k] = replace(alarms[k], revised_at=alarm.time)
            standing[place] = len(alarms)
            alarms.append(alarm)
    return alarms


def standing_alarms(summary: Summary) -> list[Decision]:
    """The settled alarms that were not revised."""
    return [alarm for alarm in settled_alarms(summary) if alarm.revised_at is None]


def _revises(later: Decision, earlier: Decision) -> bool:
    """A fault in a line's path turns out to be of another type, or fewer causes are left for the same fault."""
    if (earlier.type, later.type) in REVISIONS:
        return True
    return kind_name(later) == kind_name(earlier) and set(other_causes(later)) < set(other_causes(earlier))


def alarm_sentence(alarm: Decision, summary: Summary) -> str:
    """Of a settled alarm: when, what and where; its size; what became of it; and what else would look the same."""
    if alarm.revised_at is not None:
        return f"{clock(alarm.time)}: {alarm_name(alarm, summary.buses)}, revised at {clock(alarm.revised_at)}"
    cleared = cleared_at(alarm, summary.events)
    details = _node_details(alarm, summary, cleared) if alarm.line is None else _line_details(alarm, summary)
    if cleared is not None:
        details.append(f"cleared at {clock(cleared)}")
    words = ", ".join([f"{clock(alarm.time)}: {alarm_name(alarm, summary.buses)}", *details])
    others = other_causes(alarm)
    return f"{words}. It could also be {', or '.join(others)}." if others else words


def other_causes(alarm: Decision) -> list[str]:
    """What would look the same. A line's alarm has its `or_lines` in its name."""
    causes = ["loads that changed together"] if alarm.is_doubt else []
    if alarm.line is None and (lines := alarm.or_lines):
        causes.append(f"a fault on line {' or '.join(lines)}")
    return [*causes, *alarm.or_causes]


def _node_details(alarm: Decision, summary: Summary, cleared: float | None) -> list[str]:
    if alarm.kind in SIZES:
        quantity, unit = SIZES[alarm.kind]
        size = summary.final.get(f"{quantity}_{alarm.unit}")
        return [f"{amount(size, unit)} at the end"] if is_number(size) and cleared is None else []
    if (size := alarm.size) is not None and alarm.signal in SIGNAL_UNITS:
        error = amount(abs(size), SIGNAL_UNITS[alarm.signal])
        return [f"reading {error} too {'high' if size > 0 else 'low'} at that time"]
    if size is not None and alarm.kind == "bus_fault":
        return [amount(size, "A")]
    if alarm.factor is not None:
        return [f"{alarm.factor:.3g} times its stated value"]
    return []


def _line_details(fault: Decision, summary: Summary) -> list[str]:
    if (ends := summary.scenario.ends.get(str(fault.line))) is None:
        return ["which the grid does not have"]
    details = [f"between {named_nodes(ends, summary.buses)}"]
    first = next((x for x in summary.events if (x.time, x.kind, x.line) == (fault.time, fault.kind, fault.line)), fault)
    then, settled = _line_size(first) if first.type == fault.type else None, _line_size(fault)
    if settled and then and _has_moved(first, fault):
        details.append(f"{then} at that time, and {settled} once settled")
    elif settled:
        details.append(settled if then else f"{settled} once settled")
    if (R_f := fault.R_f) is not None:
        details.append(f"through {_ohms(R_f)}")
    if fault.position is not None:
        details.append(f"{fault.position * 100:.0f} % of the way from {named_nodes(ends[:1], summary.buses)}")
    return details


def _line_size(fault: Decision) -> str | None:
    """A fault in the line's path is told by its resistance, drop and heat. Only some methods give those."""
    if fault.type == "open":
        return None
    if fault.drop is not None and fault.type != "short":
        extra = [] if fault.R_extra is None or fault.type == "arc" else [f"{_ohms(fault.R_extra)} more"]
        heat = [] if fault.heat is None else [f"{amount(abs(fault.heat), 'W')} of heat"]
        parts = [*extra, f"a drop of {amount(abs(fault.drop), 'V')}", *heat]
        return f"{parts[0]} ({', '.join(parts[1:])})" if parts[1:] else parts[0]
    if fault.size is None:
        return None
    return amount(fault.size, "A") + {"short": " into the fault", "series": " against a healthy line"}.get(
        str(fault.type), ""
    )


def _has_moved(first: Decision, settled: Decision) -> bool:
    pairs = ((first.drop, settled.drop), (first.size, settled.size))
    a, b = next(((a, b) for a, b in pairs if a is not None and b is not None), (0.0, 0.0))
    return abs(a - b) > SAME_SIZE * abs(b)


def _ohms(R: float) -> str:
    return amount(R * 1e3, "mΩ") if abs(R) < 1 else amount(R, "Ω")
