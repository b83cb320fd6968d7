"""From the rows to the figures of `summary.json`. Failed runs count towards none of them."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.campaign.intervals import median, share
from cosim.campaign.rows import Row, column
from cosim.scenario.campaign_table import FAULTS

Runs = NDArray[np.void]

NO_FAULT, ACTUATOR = -1, FAULTS.index("actuator")
# The least regular load change of a run.
LOADS = ("none", "step", "ramp", "sine")
# Bins of the fault's size, two to a decade (A or V). The first also takes all that is smaller.
EDGES = (0.0, *(float(f"{lead}e{power}") for power in range(-2, 9) for lead in (1, 3)))
MOST_EXAMPLES = 3
NUMBERS = ("delay", "size_error", "size")
FLAGS = ("incipient", "found", "masked", "wrong_line", "false_line", "false_actuator")
RUN = np.dtype(
    [("run", "i4"), ("fault", "i1"), ("load", "i1"), *((n, "f8") for n in NUMBERS), *((n, "?") for n in FLAGS)]
)


def method_rates(rows: Iterable[Row], method: str) -> dict[str, Any]:
    """One method's rates, delays and size errors, each with its interval. It holds 36 bytes for each run."""
    runs = np.fromiter((_compact(row, method) for row in rows if row["status"] == "ok"), RUN)
    healthy = runs[runs["fault"] == NO_FAULT]
    on_lines = runs[(runs["fault"] != NO_FAULT) & (runs["fault"] != ACTUATOR)]
    kinds = {kind: runs[runs["fault"] == number] for number, kind in enumerate(FAULTS)}
    return {
        "line_faults": _detection(on_lines),
        "wrong_line": share(on_lines["wrong_line"]),
        "actuator_blamed": share(on_lines["false_actuator"]),
        "line_blamed": share(kinds["actuator"]["false_line"]),
        "false_alarm": share(healthy["false_line"] | healthy["false_actuator"]),
        "false_actuator_alarm": share(healthy["false_actuator"]),
        "false_line_alarm": share(healthy["false_line"]),
        "false_line_alarm_by_load": {
            load: share(healthy["false_line"][healthy["load"] == number]) for number, load in enumerate(LOADS)
        },
        "faults": {kind: _kind(of_kind) for kind, of_kind in kinds.items() if len(of_kind)},
        "examples": {
            "false_alarm": _numbers(runs[(runs["false_line"] | runs["false_actuator"]) & ~runs["wrong_line"]]),
            "wrong_line": _numbers(runs[runs["wrong_line"]]),
        },
    }


def failures(rows: Iterable[Row], most: int = 20) -> dict[str, Any]:
    """How many runs failed, and why the first few did."""
    count, first = 0, []
    for row in (row for row in rows if row["status"] != "ok"):
        count += 1
        if count <= most:
            first.append({"run": row["run"], "error": row["error"]})
    return {"count": count, "first": first}


def _compact(row: Row, method: str) -> Sequence[Any]:
    def number(value: float | None) -> float:
        return math.nan if value is None else value

    outcome = row[column(method, "outcome")]
    return (
        row["run"],
        FAULTS.index(row["fault"]) if row["fault"] in FAULTS else NO_FAULT,
        max((k for k, load in enumerate(LOADS) if row.get(f"load_{load}s")), default=0),
        number(row[column(method, "delay")]),
        abs(number(row[column(method, "size_error")])),
        abs(number(row["true_size"])),
        row["tau"] is not None,
        outcome == "found",
        outcome == "masked",
        *(bool(row[column(method, name)]) for name in ("wrong_line", "false_line_alarms", "false_actuator_alarms")),
    )


def _detection(runs: Runs) -> dict[str, Any]:
    """Delay and size error are of the faults that were found. The error is a share of the true size."""
    sized = runs[runs["size"] > 0]
    return {
        "detection": share(runs["found"]),
        "masked": share(runs["masked"]),
        "delay": median(runs["delay"]),
        "size_error": median(sized["size_error"] / sized["size"]),
    }


def _kind(runs: Runs) -> dict[str, Any]:
    missed = np.sort(runs[~runs["found"] & ~runs["masked"]], order=("size", "run"))[::-1]
    bins = ((low, high, runs[(low <= runs["size"]) & (runs["size"] < high)]) for low, high in pairwise(EDGES))
    return {
        **_detection(runs),
        "step_delay": median(runs["delay"][~runs["incipient"]]),
        "incipient_delay": median(runs["delay"][runs["incipient"]]),
        "largest_missed": [{"run": int(run["run"]), "size": float(run["size"])} for run in missed[:MOST_EXAMPLES]],
        "by_size": [{"from": low, "to": high, **_detection(inside)} for low, high, inside in bins if len(inside)],
    }


def _numbers(runs: Runs) -> list[int]:
    return [int(run) for run in runs["run"][:MOST_EXAMPLES]]
