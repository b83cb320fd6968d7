"""A sweep's rows in words."""

import json
from collections.abc import Sequence
from typing import Any

from cosim.batch.rows import Row, column
from cosim.batch.summary import ProtectionFigures
from cosim.jobs.campaign.verdict import failure_warnings
from cosim.jobs.sweep.summary import SweepSummary
from cosim.report.text.verdict import Verdict
from cosim.results.words import clock, count, listed, true_fault

OUTCOME_NAMES = {
    "found": "found",
    "late": "found late",
    "doubt": "only a doubt",
    "missed": "missed",
    "masked": "hidden by an earlier alarm",
    "healthy": "no fault",
    "failed": "the run failed",
}


def sweep_verdict(summary: SweepSummary, rows: Sequence[Row]) -> Verdict:
    """What each method found, and at which values it did not."""
    keys, methods = list(summary.over), summary.methods
    done = [row for row in rows if row["status"] == "ok"]
    headline = f"{count(len(rows), 'run')} over {listed(keys)}: {'; '.join(_brief(done, m) for m in methods)}."
    findings = [f"{method}: {words}." for method in methods for words in _findings(done, method, keys)]
    findings += [f"{method}: {_protection(own)}." for method, own in (summary.protection or {}).items()]
    remarks = ["All data is simulated.", *_what_is_judged(summary), *summary.notes]
    return Verdict(failure_warnings(summary), headline, findings, remarks)


def outcome_of(row: Row, method: str) -> str:
    """A key of `OUTCOME_NAMES`."""
    if row["status"] != "ok":
        return "failed"
    if row[column(method, "late")]:
        return "late"
    return "doubt" if row[column(method, "found_as_doubt")] else str(row[column(method, "outcome")])


def false_alarms(row: Row, method: str) -> int:
    return sum(row[column(method, f"false_{kind}_alarms")] or 0 for kind in ("line", "actuator", "other"))


def shown(value: Any) -> str:
    """A swept value, as `--set` takes it."""
    if value is None or isinstance(value, str):
        return value or "none"
    return f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _what_is_judged(summary: SweepSummary) -> list[str]:
    if not (faults := [true_fault(fault, summary.scenario.bus_names) for fault in summary.judged]):
        return []
    moves = any(key.rpartition(".")[2] in ("at", "unit", "line", "kind") for key in summary.over)
    which = "those" if len(faults) == 1 else "the worst"
    return [f"Outcome and delay are {which} of the {listed(faults, 4)}{' in the first run' * moves}."]


def _protection(achieved: ProtectionFigures) -> str:
    """Counts, as a sweep's runs are no random sample."""
    words = {
        "cleared": achieved.cleared,
        "recovered": achieved.recovered,
        "a healthy line tripped": achieved.healthy_lines_tripped,
    }
    shares = ((text, share.value or 0.0, share.of) for text, share in words.items())
    return "; ".join(f"{text} in {round(share * runs)} of {runs}" for text, share, runs in shares if runs) or "no trip"


def _brief(rows: Sequence[Row], method: str) -> str:
    outcomes = [row[column(method, "outcome")] for row in rows if row[column(method, "outcome")] != "healthy"]
    false = sum(false_alarms(row, method) > 0 for row in rows)
    alarms = f"a false alarm in {false}" if false else "no false alarm"
    if not outcomes:
        return f"{method} raised {alarms}"
    doubts = sum(bool(row[column(method, "found_as_doubt")]) for row in rows)
    doubted = f" ({doubts} more only as a doubt)" if doubts else ""
    return f"{method} found the fault in {outcomes.count('found') - doubts} of {len(outcomes)}{doubted}, with {alarms}"


def _findings(rows: Sequence[Row], method: str, keys: list[str]) -> list[str]:
    def where(chosen: list[Row]) -> str:
        points = [", ".join(shown(row[key]) for key in keys) for row in chosen]
        return (
            f"at {keys[0]} = {listed(points, 6)}" if len(keys) == 1 else f"at {listed([f'({p})' for p in points], 4)}"
        )

    findings = []
    if delays := [delay for row in rows if (delay := row[column(method, "delay")]) is not None]:
        findings.append("delay " + " to ".join(dict.fromkeys(map(clock, (min(delays), max(delays))))))
    for outcome in ("late", "doubt", "missed", "masked"):
        if chosen := [row for row in rows if outcome_of(row, method) == outcome]:
            findings.append(f"{OUTCOME_NAMES[outcome]} {where(chosen)}")
    if chosen := [row for row in rows if false_alarms(row, method)]:
        findings.append(f"a false alarm {where(chosen)}")
    return findings
