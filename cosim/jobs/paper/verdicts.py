"""The verdicts as a headline, as one short table, and as a table of evidence for each part."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cosim.jobs.paper.claims import ALPHA, Judged, Outcome
from cosim.jobs.paper.lab import DEFAULT, PLANTS, Lab
from cosim.jobs.paper.numbers import number, spans
from cosim.report.page import Cell, Page
from cosim.report.text.verdict import Verdict
from cosim.results.words import listed


class Row(NamedTuple):
    """A claim, with its place in the paper and the anchor of its part of the report."""

    label: str
    anchor: str
    claim: Judged


def in_words(rows: Sequence[Row], lab: Lab, alphas: Mapping[int, Mapping[str, list[float]]]) -> Verdict:
    """`alphas` are those at which the main claims hold together, by stride and plant."""
    outcomes = [row.claim.outcome for row in rows]
    failed = [row for row in rows if row.claim.outcome.needs is None]
    plain, undecided = sum(x.verdict == "holds" for x in outcomes), sum(bool(x.undecided) for x in outcomes)
    counts = {
        ("holds as printed", "hold as printed"): plain,
        ("holds under a condition", "hold under a condition"): len(rows) - plain - undecided - len(failed),
        ("does not hold", "do not hold"): len(failed),
        ("is not decided", "are not decided"): undecided,
    }
    headline = f"Of {len(rows)} claims, {listed([f'{n} {words[n > 1]}' for words, n in counts.items() if n])}."
    points = [f"Does not hold ({row.label}): {row.claim.statement}; {row.claim.outcome.figure}." for row in failed]
    common = set.intersection(*map(set, alphas[lab.long_stride].values()))
    where = f"α from {spans(ALPHA.tried, common)}" if len(common) > 1 else f"α = {min(common)}" if common else "no α"
    together = f"At this package's defaults, Cases I and II and Appendix D come out together for {where}."
    return Verdict([], headline, [*points, together], [])


def add_overview(page: Page, verdict: Verdict, rows: Sequence[Row], lab: Lab) -> None:
    page.box(verdict.headline)
    header = ("Where", "Claim", "On the paper's model", "Open values", "Switched plant")
    page.table(header, map(_overview, rows), compact=True)
    for point in verdict.findings:
        page.text(point)
    page.text(
        "Each claim is first tried as printed: one sample in a step, the prior of Algorithm 1, and no converter in the "
        "model. It holds if some reasonable choice of the values that the paper leaves open meets it. If none does, "
        "the verdict names the least that must be added. Open values are the range that meets it, of those tried. "
        "The poles of a(p), and the rates and sizes of the faults, are our reading of the paper's: see the table below."
    )
    additions = [
        ("long steps", f"A step of the window is the mean of {lab.long_stride} samples."),
        ("the earlier prior", "At the alarm, the load estimate goes back to before the threshold was crossed."),
        ("compensation", "The blocks allow for the converter's ripple, ESR, dead time, on-resistance and duty limit."),
        ("the exact prior", "The prior is the true load. Only a simulation can do this."),
    ]
    defaults = f"α = {number(DEFAULT.alpha)} and η = {number(DEFAULT.eta)}"
    caption = (
        f"This package's defaults are the first three, {defaults}. The figures use them, unless they say otherwise."
    )
    page.table(("Addition", "What it is"), additions, caption)


def add_evidence(page: Page, claims: Sequence[Judged]) -> None:
    rows = ([Cell(claim.statement, note=claim.test), *map(_evidence, claim.outcomes.values())] for claim in claims)
    page.table(("Claim, and its test", *(f"{plant.capitalize()} plant" for plant in PLANTS)), rows)


def _overview(row: Row) -> list[str | Cell]:
    own, switched = row.claim.outcomes.values()
    more = [need for need in switched.needs or () if need not in (own.needs or ())]
    if switched.verdict == own.verdict:
        on_switched = Cell("the same")
    elif more and own.needs is not None:
        on_switched = Cell(f"+ {' and '.join(more)}", "mixed")
    else:
        on_switched = _verdict(switched)
    return [Cell(row.label, link=f"#{row.anchor}"), row.claim.statement, _verdict(own), own.values, on_switched]


def _verdict(outcome: Outcome) -> Cell:
    if outcome.verdict == "holds":
        return Cell("holds as printed", "good")
    return Cell(outcome.verdict, "bad" if outcome.needs is None else "mixed")


def _evidence(outcome: Outcome) -> Cell:
    cell = _verdict(outcome)
    return cell._replace(text=f"{cell.text}; {outcome.values}" if outcome.values else cell.text, note=outcome.figure)
