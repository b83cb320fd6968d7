"""The summary of a trend, and the same in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cosim.jobs.identify.summary import Parameter
from cosim.jobs.identify.words import MAIN, title
from cosim.report.text.verdict import Verdict
from cosim.results.decision import Decision
from cosim.results.summary_file import Stored
from cosim.results.words import count, listed
from diag.identify.ageing import Moved, shared_change, smallest_change
from diag.identify.identification import Findings

# Copper's resistance rises by this share for each kelvin.
COPPER = 0.00393


@dataclass(frozen=True, kw_only=True)
class Day:
    """One recording. The attributes are those of an identification's summary."""

    file: str
    excitation: str
    seconds: float
    fits: bool
    parameters: list[Parameter]


@dataclass(frozen=True, kw_only=True)
class TrendSummary(Stored):
    """`events` has a `line_fault` or `parameter_fault` for each value that has moved. Its `file` is the first recording
    that shows it, and its `time` that recording's number, from 0."""

    versions: dict[str, str]
    source: str
    recordings: list[Day]
    events: list[Decision]
    notes: list[str]
    warnings: list[str]


def verdict(summary: TrendSummary, days: Sequence[Findings], moved: Sequence[Moved]) -> Verdict:
    histories = [x for x in zip(*(day.estimates for day in days), strict=True) if x[0].name in MAIN]
    unseen = [title(x[0]) for x in histories if sum(y.value is not None for y in x) < 2]
    remarks = [*_warmth(days, moved), *_limits(days)]
    remarks += [f"Not followed, as fewer than two recordings tell them: {listed(unseen, 6)}."] * bool(unseen)
    if moved:
        headline = f"Moved: {listed([title(x.before) for x in moved])}."
    elif len(unseen) == len(histories):
        headline = "These recordings tell too little to follow any value. Record with probes."
    else:
        headline = f"No value has moved over {count(sum(not day.failing for day in days), 'recording')}."
    return Verdict(summary.warnings, headline, [str(x.because) for x in summary.events], [*remarks, *summary.notes])


def _warmth(days: Sequence[Findings], moved: Sequence[Moved]) -> list[str]:
    """Said only if the lines that have not moved show it."""
    keys = {x.before.key for x in moved}
    first, last = ([x for x in day.estimates if x.key not in keys] for day in (days[0], days[-1]))
    shared = shared_change(first, last)
    if shared is None or abs(shared[0]) < max(3 * shared[1], 0.03):
        return []
    change = math.expm1(shared[0])
    how = f"{abs(change) / COPPER:.0f} K {'warmer' if change > 0 else 'colder'}"
    which = "the other lines" if any(x.before.name == "R" for x in moved) else "the lines"
    return [f"The R of {which} has changed by {100 * change:+.0f} %, as that of copper does when it is {how}."]


def _limits(days: Sequence[Findings]) -> list[str]:
    pairs = [(a, b) for a, b in zip(days[0].estimates, days[-1].estimates, strict=True) if a.value and b.value]
    worst = {
        name: max((smallest_change(a, b) for a, b in pairs if a.name == name), default=0.0) for name in ("R", "C_t")
    }
    sizes = [f"{100 * math.expm1(x):.0f} % in {name}" for name, x in worst.items() if x]
    return [f"From the first recording to the last, a change of up to {listed(sizes)} could have hidden."] * bool(sizes)
