"""From the rows to the figures of `summary.json`. Failed runs count towards none of them."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.batch.intervals import median, share
from cosim.batch.rows import PROTECTION_COLUMNS, Row, column, rounded
from cosim.batch.summary import ProtectionFigures
from cosim.jobs.campaign.summary import Detection, Examples, KindRates, MethodRates, MissedRun, ProtectionRates, SizeBin
from cosim.scenario.campaign_table import FAULTS
from cosim.scenario.events import KINDS

Runs = NDArray[np.void]

NO_FAULT = -1
ON_LINES = [number for number, kind in enumerate(FAULTS) if KINDS[kind].place == "line"]
# The least regular load change of a run.
LOADS = ("none", "step", "ramp", "sine", "noise")
# Bins of the fault's size, two to a decade (A or V). The first also takes all that is smaller.
EDGES = (0.0, *(float(f"{lead}e{power}") for power in range(-2, 9) for lead in (1, 3)))
MOST_EXAMPLES = 3
NUMBERS = ("delay", "size_error", "size")
# Each flag that is a method's column, where it is not zero.
COUNTED = {
    "wrong_line": "wrong_line",
    "false_line": "false_line_alarms",
    "false_actuator": "false_actuator_alarms",
    "false_other": "false_other_alarms",
    "doubt": "doubts",
    "as_doubt": "found_as_doubt",
}
FLAGS = ("incipient", "found", "masked", *COUNTED)
RUN = np.dtype(
    [("run", "i4"), ("fault", "i1"), ("load", "i1"), *((n, "f8") for n in NUMBERS), *((n, "?") for n in FLAGS)]
)
PROTECTED_RUN = np.dtype([("fault", "i1"), *((name, "f8") for name in PROTECTION_COLUMNS)])


def method_rates(rows: Iterable[Row], method: str) -> MethodRates:
    """One method's rates, delays and size errors, each with its interval. It holds 39 bytes for each run."""
    runs = np.fromiter((_compact(row, method) for row in rows if row["status"] == "ok"), RUN)
    healthy = runs[runs["fault"] == NO_FAULT]
    on_lines = runs[np.isin(runs["fault"], ON_LINES)]
    kinds = {kind: runs[runs["fault"] == number] for number, kind in enumerate(FAULTS)}
    return MethodRates(
        line_faults=_detection(on_lines),
        wrong_line=share(on_lines["wrong_line"]),
        actuator_blamed=share(on_lines["false_actuator"]),
        other_blamed=share(on_lines["false_other"]),
        line_blamed=share(kinds["actuator"]["false_line"]),
        false_alarm=share(_any_false(healthy)),
        doubt=share(healthy["doubt"]),
        false_other_alarm=share(healthy["false_other"]),
        false_actuator_alarm=share(healthy["false_actuator"]),
        false_line_alarm=share(healthy["false_line"]),
        false_line_alarm_by_load={
            load: share(healthy["false_line"][healthy["load"] == number])
            for number, load in enumerate(LOADS)
            if load != "noise" or number in healthy["load"]
        },
        faults={kind: _kind(of_kind) for kind, of_kind in kinds.items() if len(of_kind)},
        examples=Examples(
            false_alarm=_numbers(runs[_any_false(runs) & ~runs["wrong_line"]]),
            wrong_line=_numbers(runs[runs["wrong_line"]]),
            doubt=_numbers(runs[runs["doubt"]]),
        ),
    )


def protection_rates(rows: Iterable[Row], method: str, trip: Sequence[str]) -> ProtectionRates:
    """What one method's decisions achieved: in healthy runs, in those with a fault, and for each kind of fault.

    `to_clear` is of the runs whose fault has one of the types in `trip`. Other faults are meant to stay.
    """
    to_clear = [number for number in ON_LINES if any(x in trip for x in KINDS[FAULTS[number]].line_types[:1])]
    runs = np.fromiter((_protected(row, method) for row in rows if row["status"] == "ok"), PROTECTED_RUN)
    kinds = {kind: runs[runs["fault"] == number] for number, kind in enumerate(FAULTS)}
    return ProtectionRates(
        healthy=_achieved(runs[runs["fault"] == NO_FAULT]),
        faulty=_achieved(runs[runs["fault"] != NO_FAULT]),
        to_clear=_achieved(runs[np.isin(runs["fault"], to_clear)]),
        faults={kind: _achieved(of_kind) for kind, of_kind in kinds.items() if len(of_kind)},
    )


def protection_figures(rows: Iterable[Row], method: str) -> ProtectionFigures:
    """The same over all runs together, for a sweep."""
    return _achieved(np.fromiter((_protected(row, method) for row in rows if row["status"] == "ok"), PROTECTED_RUN))


def _protected(row: Row, method: str) -> Sequence[float]:
    return _fault_number(row), *(_number(row[column(method, name)]) for name in PROTECTION_COLUMNS)


def _achieved(runs: Runs) -> ProtectionFigures:
    """The shares of the runs in which a count is not zero, and the medians of the other columns."""
    counts = ("cleared", "recovered", "load_lost", "healthy_lines_tripped")
    figures = {
        name: share(runs[name][np.isfinite(runs[name])] > 0) if name in counts else median(runs[name])
        for name in PROTECTION_COLUMNS
    }
    return ProtectionFigures(**figures)


def _any_false(runs: Runs) -> NDArray[np.bool_]:
    return np.logical_or.reduce([runs[flag] for flag in ("false_line", "false_actuator", "false_other")])


def _number(value: float | None) -> float:
    return math.nan if value is None else value


def _fault_number(row: Row) -> int:
    return FAULTS.index(row["fault"]) if row.get("fault") in FAULTS else NO_FAULT


def _compact(row: Row, method: str) -> Sequence[Any]:
    outcome = row[column(method, "outcome")]
    return (
        row["run"],
        _fault_number(row),
        max((k for k, load in enumerate(LOADS) if row.get(f"load_{load}s")), default=0),
        _number(row[column(method, "delay")]),
        abs(_number(row[column(method, "size_error")])),
        abs(_number(row["true_size"])),
        row["tau"] is not None,
        outcome == "found",
        outcome == "masked",
        *(bool(row[column(method, name)]) for name in COUNTED.values()),
    )


def _detection(runs: Runs) -> Detection:
    """Delay and size error are of the faults that were found. The error is a share of the true size."""
    sized = runs[runs["size"] > 0]
    return Detection(
        detection=share(runs["found"]),
        as_doubt=share(runs["as_doubt"]),
        masked=share(runs["masked"]),
        delay=median(runs["delay"]),
        size_error=median(sized["size_error"] / sized["size"]),
    )


def _kind(runs: Runs) -> KindRates:
    missed = np.sort(runs[~runs["found"] & ~runs["masked"]], order=("size", "run"))[::-1]
    bins = ((low, high, runs[(low <= runs["size"]) & (runs["size"] < high)]) for low, high in pairwise(EDGES))
    return KindRates(
        **vars(_detection(runs)),
        step_delay=median(runs["delay"][~runs["incipient"]]),
        incipient_delay=median(runs["delay"][runs["incipient"]]),
        largest_missed=[MissedRun(int(run["run"]), rounded(float(run["size"]))) for run in missed[:MOST_EXAMPLES]],
        by_size=[
            SizeBin(least=low, most=high, **vars(_detection(inside))) for low, high, inside in bins if len(inside)
        ],
    )


def _numbers(runs: Runs) -> list[int]:
    return [int(run) for run in runs["run"][:MOST_EXAMPLES]]
