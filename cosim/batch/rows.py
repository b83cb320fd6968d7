"""A row of `runs.csv`: what was drawn, and what each method made of it."""

import csv
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.results.score import ALARMS, score_events
from cosim.results.summary import Achievement
from cosim.scenario import Protection, Scenario, ScenarioEvent
from cosim.scenario.events import KINDS
from diag.block import Event

Row = dict[str, Any]

FAULT_KEYS, PART_KEYS = ("line", "unit", "at", "tau", "size", "factor", "R_f", "position"), ("signal", "name", "which")
# `omega` has no column: no campaign draws a sensor's error as a sinusoid.
SHARED_KEYS = (*FAULT_KEYS, *PART_KEYS, "omega")
LOAD_COLUMNS = ("load_steps", "load_ramps", "load_sines")
# A method's columns in format 1, and those that came later. A stored row may lack the later ones.
FIRST_COLUMNS = ("outcome", "delay", "size_error", "wrong_line", "false_line_alarms", "false_actuator_alarms", "alarms")
LATER_COLUMNS = ("false_other_alarms", "doubts", "found_as_doubt")
PROTECTION_COLUMNS = (
    "cleared",
    "time_to_clear",
    "peak_current",
    "I2t",
    "lowest_voltage",
    "recovered",
    "load_lost",
    "healthy_lines_tripped",
)
# Of several faults, the first of these that any has is the run's outcome.
WORST_FIRST = ("missed", "masked", "found")
MOST_ALARMS = 6


def first_columns(methods: Sequence[str]) -> list[str]:
    """The columns of format 1, which keep their places."""
    judged = method_columns(methods, FIRST_COLUMNS)
    return ["run", "seed", "status", "fault", *FAULT_KEYS, *LOAD_COLUMNS, "true_size", *judged, "error"]


def columns(methods: Sequence[str], protected: bool = False, kinds: Iterable[str] = ()) -> list[str]:
    later = method_columns(methods, (*LATER_COLUMNS, *(PROTECTION_COLUMNS if protected else ())))
    return distinct([*first_columns(methods), *PART_KEYS, "load_noises", *later, *own_keys(kinds)])


def own_keys(kinds: Iterable[str]) -> list[str]:
    """The keys of these kinds of fault that not every campaign has a column for."""
    keys = (key for kind in kinds for key in (*KINDS[kind].required, *KINDS[kind].optional) if key not in SHARED_KEYS)
    return list(dict.fromkeys(keys))


def method_columns(methods: Sequence[str], names: Sequence[str]) -> list[str]:
    return [column(method, name) for method in methods for name in names]


def column(method: str, name: str) -> str:
    """One method's column, such as `two_ended_delay`."""
    return f"{method.replace('-', '_')}_{name}"


def distinct(names: list[str]) -> list[str]:
    """Refuses methods whose names give two columns the same name."""
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"method: the column {name!r} of runs.csv clashes with another; rename the class")
    return names


def is_protected(scenario: Scenario) -> bool:
    return scenario.protection != Protection()


def faults_of(scenario: Scenario) -> list[ScenarioEvent]:
    """In the order of their times, as the score has them."""
    return sorted((event for event in scenario.events if KINDS[event.kind].is_fault), key=lambda fault: fault.at)


def fault_of(drawn: Scenario) -> ScenarioEvent | None:
    return next(iter(faults_of(drawn)), None)


def drawn_row(run: int, drawn: Scenario) -> Row:
    """The columns that tell what was drawn."""
    fault, kinds = fault_of(drawn), [event.kind for event in drawn.events]
    row: Row = {"run": run, "seed": drawn.seed, "fault": fault.kind if fault else "none"}
    row |= {key: getattr(fault, key, None) for key in (*FAULT_KEYS, *PART_KEYS)}
    if fault:
        row |= {key: fault.more.get(key, getattr(fault, key, None)) for key in own_keys([fault.kind])}
    row["load_steps"] = sum(event.kind == "load" and event.tau is None for event in drawn.events)
    row["load_ramps"] = kinds.count("load") - row["load_steps"]
    return row | {"load_sines": kinds.count("load_sine"), "load_noises": kinds.count("load_noise")}


def judged(
    scenario: Scenario, method: str, events: Sequence[Event], size_error: float | None, faults: Sequence[ScenarioEvent]
) -> Row:
    """One method's columns. Of several `faults`, they give the worst outcome and the longest delay.

    A false line alarm after a line fault has begun also counts as the wrong line.
    """
    score = score_events(scenario, events, method)
    entries = [entry for fault, entry in zip(faults_of(scenario), score.faults, strict=True) if fault in faults]
    outcome = min((entry.outcome for entry in entries), key=WORST_FIRST.index, default="healthy")
    false = {kind: [alarm.time for alarm in score.false_alarms if alarm.kind == kind] for kind in ALARMS}
    on_a_line = min((fault.at for fault in faults if fault.line is not None), default=None)
    found, lines, actuators = outcome == "found", false.pop("line_fault"), false.pop("actuator_fault")
    values = {
        "outcome": outcome,
        "delay": rounded(max(entry.delay or 0.0 for entry in entries)) if found else None,
        "size_error": rounded(size_error) if found else None,
        "wrong_line": None if on_a_line is None else int(any(time >= on_a_line for time in lines)),
        "false_line_alarms": len(lines),
        "false_actuator_alarms": len(actuators),
        "alarms": _alarms(events),
        "false_other_alarms": sum(map(len, false.values())),
        "doubts": len(score.doubts),
        "found_as_doubt": int(any(entry.doubt for entry in entries)) if found else None,
        "late": int(any(entry.late for entry in entries)) if found else None,
    }
    return {column(method, name): value for name, value in values.items()}


def protection_row(method: str, achieved: Achievement | None, faults: Sequence[ScenarioEvent]) -> Row:
    """A summary's `protection` as columns. Of several faults, they give the worst."""
    if not achieved:
        return {}
    places = {(fault.line, fault.at) for fault in faults if fault.line is not None}
    own = [entry for entry in achieved.faults if (entry.line, entry.at) in places]
    cleared = all(entry.time_to_clear is not None for entry in own)

    def worst(figures: Iterable[float | None]) -> float | None:
        return rounded(max((figure for figure in figures if figure is not None), default=None))

    values = {
        "cleared": int(cleared) if own else None,
        "time_to_clear": worst(entry.time_to_clear for entry in own) if cleared else None,
        "peak_current": worst(entry.peak_current for entry in own),
        "I2t": worst(entry.I2t for entry in own),
        "lowest_voltage": rounded(achieved.lowest_voltage.share),
        "recovered": int(achieved.recovered),
        "load_lost": rounded(achieved.load_lost),
        "healthy_lines_tripped": achieved.healthy_lines_tripped,
    }
    return {column(method, name): value for name, value in values.items()}


def rounded(value: float | None) -> float | None:
    """Six digits, and None for a value that is unknown."""
    return float(f"{value:.6g}") + 0.0 if value is not None and math.isfinite(value) else None


def write_runs(path: Path, names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        writer.writerows([_cell(row[name]) for name in names] for row in rows)


def _alarms(events: Sequence[Event]) -> str:
    """What was blamed, in order."""
    places = [_blamed(alarm) for alarm in events if alarm.kind in ALARMS]
    more = [f"{len(places) - MOST_ALARMS} more"] if len(places) > MOST_ALARMS else []
    return " | ".join([*places[:MOST_ALARMS], *more])


def _blamed(alarm: Event) -> str:
    if alarm.kind != "line_fault":
        return f"{alarm.kind.removesuffix('_fault')} {alarm.unit}"
    if alarm.line is None:
        return f"line at unit {alarm.unit}"
    doubt = " or loads" if alarm.details.get("or_loads") else ""
    return f"{alarm.details.get('type', 'fault')} on line {alarm.line}{doubt}"


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets an apostrophe. So does one, to keep this reversible."""
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False)
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@", "'")) else value
