"""A row of `runs.csv`: what was drawn, and what each method made of it."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.results.score import ALARMS, score_events
from cosim.scenario import Scenario, ScenarioEvent
from diag.block import Event

Row = dict[str, Any]

FAULT_KEYS = ("line", "unit", "at", "tau", "size", "factor", "R_f", "position")
LOAD_COLUMNS = ("load_steps", "load_ramps", "load_sines")
METHOD_COLUMNS = (
    "outcome",
    "delay",
    "size_error",
    "wrong_line",
    "false_line_alarms",
    "false_actuator_alarms",
    "alarms",
)
MOST_ALARMS = 6


def columns(methods: Sequence[str]) -> list[str]:
    judged = [column(method, name) for method in methods for name in METHOD_COLUMNS]
    return ["run", "seed", "status", "fault", *FAULT_KEYS, *LOAD_COLUMNS, "true_size", *judged, "error"]


def column(method: str, name: str) -> str:
    """One method's column, such as `two_ended_delay`."""
    return f"{method.replace('-', '_')}_{name}"


def fault_of(drawn: Scenario) -> ScenarioEvent | None:
    return next((event for event in drawn.events if event.kind not in ("load", "load_sine")), None)


def drawn_row(run: int, drawn: Scenario, methods: Sequence[str]) -> Row:
    """A row with the draws filled in, and no results yet."""
    fault = fault_of(drawn)
    row: Row = dict.fromkeys(columns(methods))
    row |= {"run": run, "seed": drawn.seed, "fault": fault.kind if fault else "none"}
    row |= {key: getattr(fault, key, None) for key in FAULT_KEYS}
    row["load_steps"] = sum(event.kind == "load" and event.tau is None for event in drawn.events)
    row["load_ramps"] = sum(event.kind == "load" and event.tau is not None for event in drawn.events)
    row["load_sines"] = sum(event.kind == "load_sine" for event in drawn.events)
    return row


def size_weights(drawn: Scenario) -> dict[str, float]:
    """The fault's size as a weighted sum of columns, which both the truth and the estimates have.

    A series fault's current leaves one end and enters the other. A short's current leaves both.
    """
    fault = fault_of(drawn)
    if fault is None:
        return {}
    if fault.kind == "actuator":
        return {f"fa_{fault.unit}": 1.0}
    line = next(line for line in drawn.grid.lines if line.name == fault.line)
    weights = (1.0, 1.0) if fault.kind == "short" else (0.5, -0.5)
    return {f"fI_{line.source}": weights[0], f"fI_{line.target}": weights[1]}


def judged(drawn: Scenario, method: str, events: Sequence[Event], size_error: float) -> Row:
    """One method's columns. A false line alarm after a line fault has begun also counts as the wrong line."""
    score, fault = score_events(drawn, events), fault_of(drawn)
    scored: Row = score["faults"][0] if fault else {"outcome": "healthy", "delay": None}
    false = {kind: [alarm["time"] for alarm in score["false_alarms"] if alarm["kind"] == kind] for kind in ALARMS}
    on_a_line = fault is not None and fault.line is not None
    values = (
        scored["outcome"],
        rounded(scored["delay"]),
        rounded(size_error) if scored["outcome"] == "found" else None,
        int(any(time >= scored["at"] for time in false["line_fault"])) if on_a_line else None,
        len(false["line_fault"]),
        len(false["actuator_fault"]),
        _alarms(events),
    )
    return {column(method, name): value for name, value in zip(METHOD_COLUMNS, values, strict=True)}


def rounded(value: float | None) -> float | None:
    """Six digits, and None for a value that is unknown."""
    return float(f"{value:.6g}") + 0.0 if value is not None and math.isfinite(value) else None


def write_runs(path: Path, names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        writer.writerows([_cell(row[name]) for name in names] for row in rows)


def _alarms(events: Sequence[Event]) -> str:
    """What was blamed, in order. Each entry starts with a word of ours."""
    places = [
        f"actuator {alarm.unit}"
        if alarm.kind == "actuator_fault"
        else f"line at unit {alarm.unit}"
        if alarm.line is None
        else f"{alarm.details.get('type', 'fault')} on line {alarm.line}"
        for alarm in events
        if alarm.kind in ALARMS
    ]
    more = [f"{len(places) - MOST_ALARMS} more"] if len(places) > MOST_ALARMS else []
    return " | ".join([*places[:MOST_ALARMS], *more])


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets an apostrophe. So does one, to keep this reversible."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@", "'")) else value
