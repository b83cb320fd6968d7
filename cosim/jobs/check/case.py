"""One scenario as a test case: what makes it fail."""

from dataclasses import dataclass

from cosim.report.text.coverage import unwatched_sentences
from cosim.results.summary import FaultScore, RunSummary
from cosim.results.words import alarm_name, clock, count, sentence, true_fault


@dataclass(frozen=True)
class Case:
    """A scenario that ran and has a `summary`, or that ended in an `error`. It took `seconds`.

    `setting` names its plant and its method.
    """

    name: str
    seconds: float
    summary: RunSummary | None = None
    error: Exception | None = None
    setting: str = ""

    @property
    def problems(self) -> list[str]:
        return problems_of(self.summary) if self.summary else []

    def __str__(self) -> str:
        if self.summary is None:
            return f"ERROR  {self.name}: {str(self.error).removeprefix(f'{self.name}: ')}"
        if self.problems:
            return "\n".join([f"FAILED {self.name}", *(f"  {problem}" for problem in self.problems)])
        score = self.summary.score
        found = f"{count(len(score.faults), 'fault')}{' found' if score.faults else ''}, no false alarm"
        if doubted := sum(fault.doubt for fault in score.faults):
            certain = f"{len(score.faults) - doubted} of {count(len(score.faults), 'fault')}"
            found = f"{certain} found, {doubted} only as a doubt, no false alarm"
        passed = f"passed {self.name}: {found}" + (f", {count(len(score.doubts), 'doubt')}" if score.doubts else "")
        return "\n  ".join([passed, *unwatched_sentences(self.summary)])


def problems_of(summary: RunSummary) -> list[str]:
    """A sentence for each fault that is missed or late, and each false alarm. A doubt is no alarm."""
    score, buses = summary.score, summary.buses
    faults = [f"{sentence(true_fault(fault, buses))} {wrong}." for fault in score.faults if (wrong := _wrong(fault))]
    return faults + [f"False alarm at {clock(a.time)}: {alarm_name(a, buses)}." for a in score.false_alarms]


def _wrong(fault: FaultScore) -> str | None:
    if fault.late and fault.delay is not None and fault.within is not None:
        return f"was found late: after {fault.delay * 1e3:g} ms, with within = {fault.within * 1e3:g} ms"
    return {"missed": "was missed", "masked": "was missed: an earlier alarm stood there"}.get(fault.outcome)
