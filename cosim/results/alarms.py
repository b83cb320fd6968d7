"""Alarms: which events are, how long each stands, and each one as a sentence."""

from collections.abc import Iterable

from cosim.results.words import Entry, alarm_name, amount, bus_names, clock, is_number, kind_name, named_nodes, texts

# The estimate whose last value gives the size of an alarm at a node, and its unit.
SIZES = {"actuator_fault": ("fa", "V"), "line_fault": ("fI", "A")}
SIGNAL_UNITS = {"V": "V", "It": "A"}


def is_alarm(event: Entry) -> bool:
    return str(event["kind"]).endswith("_fault")


def is_doubt(event: Entry) -> bool:
    """Whether loads that changed together would look the same."""
    return bool(event.get("or_loads"))


def is_built_in(event: Entry) -> bool:
    """Whether it was decided beside a user's method, and not by it."""
    return event.get("built_in") is True


def cleared_at(alarm: Entry, events: Iterable[Entry]) -> float | None:
    """When `alarm` ended, if it did."""
    return next((event["time"] for event in events if _clears(event, alarm)), None)


def _clears(event: Entry, alarm: Entry) -> bool:
    """A `cleared` without `of` ends a line's fault, or a unit's actuator fault."""
    if event["kind"] != "cleared" or event["time"] <= alarm["time"]:
        return False
    ends = event.get("of") or ("actuator_fault" if event["line"] is None else "line_fault")
    same_part = all(event.get(key) in (None, alarm.get(key)) for key in ("signal", "name"))
    return same_part and (ends, event["unit"], event["line"]) == (alarm["kind"], alarm["unit"], alarm["line"])


def as_settled(alarm: Entry, summary: Entry) -> Entry:
    """An alarm, with the type and size that its line's fault had in the end."""
    faults = summary["lines"].get(alarm["line"], {}).get("faults", [])
    return {**alarm, **next((fault for fault in faults if fault.get("time") == alarm["time"]), {})}


def settled_alarms(summary: Entry) -> list[Entry]:
    """All alarms as they settled. One that a later alarm has taken the place of has that one's time as `revised_at`."""
    alarms: list[Entry] = []
    standing: dict[object, int] = {}
    for event in summary["events"]:
        place = event["unit"], event["line"]
        if event["kind"] == "cleared":
            standing.pop(place, None)
        elif is_alarm(event):
            alarm, k = as_settled(event, summary), standing.get(place)
            if k is not None and _revises(alarm, alarms[k]):
                alarms[k] = {**alarms[k], "revised_at": alarm["time"]}
            standing[place] = len(alarms)
            alarms.append(alarm)
    return alarms


def standing_alarms(summary: Entry) -> list[Entry]:
    """The settled alarms that were not revised."""
    return [alarm for alarm in settled_alarms(summary) if "revised_at" not in alarm]


def _revises(later: Entry, earlier: Entry) -> bool:
    """A series fault turns out to be a break, or fewer causes are left for the same fault."""
    if (earlier.get("type"), later.get("type")) == ("series", "open"):
        return True
    return kind_name(later) == kind_name(earlier) and set(other_causes(later)) < set(other_causes(earlier))


def alarm_sentence(alarm: Entry, summary: Entry) -> str:
    """Of a settled alarm: when, what and where; its size; what became of it; and what else would look the same."""
    if is_number(revised := alarm.get("revised_at")):
        return f"{clock(alarm['time'])}: {alarm_name(alarm, bus_names(summary))}, revised at {clock(revised)}"
    cleared = cleared_at(alarm, summary["events"])
    details = _node_details(alarm, summary, cleared) if alarm["line"] is None else _line_details(alarm, summary)
    if cleared is not None:
        details.append(f"cleared at {clock(cleared)}")
    words = ", ".join([f"{clock(alarm['time'])}: {alarm_name(alarm, bus_names(summary))}", *details])
    others = other_causes(alarm)
    return f"{words}. It could also be {', or '.join(others)}." if others else words


def other_causes(alarm: Entry) -> list[str]:
    """What would look the same. A line's alarm has its `or_lines` in its name."""
    causes = ["loads that changed together"] if is_doubt(alarm) else []
    if alarm["line"] is None and (lines := texts(alarm, "or_lines")):
        causes.append(f"a fault on line {' or '.join(lines)}")
    return [*causes, *texts(alarm, "or_causes")]


def _node_details(alarm: Entry, summary: Entry, cleared: float | None) -> list[str]:
    if alarm["kind"] in SIZES:
        quantity, unit = SIZES[alarm["kind"]]
        size = summary["final"].get(f"{quantity}_{alarm['unit']}")
        return [f"{amount(size, unit)} at the end"] if is_number(size) and cleared is None else []
    if is_number(size := alarm.get("size")) and str(alarm.get("signal")) in SIGNAL_UNITS:
        error = amount(abs(size), SIGNAL_UNITS[alarm["signal"]])
        return [f"reading {error} too {'high' if size > 0 else 'low'} at that time"]
    if is_number(size) and alarm["kind"] == "bus_fault":
        return [amount(size, "A")]
    if is_number(factor := alarm.get("factor")):
        return [f"{factor:.3g} times its stated value"]
    return []


def _line_details(fault: Entry, summary: Entry) -> list[str]:
    line = next((line for line in summary["scenario"].get("line", ()) if line["name"] == fault["line"]), None)
    if line is None:
        return ["which the grid does not have"]
    buses = bus_names(summary)
    details = [f"between {named_nodes([line['from'], line['to']], buses)}"]
    if is_number(fault.get("size")) and fault.get("type") != "open":
        details.append(amount(fault["size"], "A"))
    if is_number(R_f := fault.get("R_f")):
        details.append(f"through {amount(R_f * 1e3, 'mΩ') if R_f < 1 else amount(R_f, 'Ω')}")
    if is_number(fault.get("position")):
        details.append(f"{fault['position'] * 100:.0f} % of the way from {named_nodes([line['from']], buses)}")
    return details
