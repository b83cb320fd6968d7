"""Run the experiments, and write one report that opens with the claims."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from cosim.monitor import SILENT, Monitor
from cosim.paper import actuator_faults, bound_section, line_claims, line_sections, our_values, step_time
from cosim.paper.bound_study import study
from cosim.paper.claims import Claim, Judged, judge, long_stride
from cosim.paper.lab import PLANTS, Lab
from cosim.report.page import Cell, Page
from cosim.results.summary import FORMAT, versions, write_summary
from cosim.results.verdict import Verdict

PAPER = (
    "Dong, Sadabadi, Mattsson and Teixeira, Distributed Multiple Fault Detection and Estimation in DC Microgrids "
    "with Unknown Power Loads"
)


@dataclass(frozen=True)
class Part:
    """A part of the report. `write` adds its figures to a page, and gives its verdicts."""

    label: str
    heading: str
    write: Callable[[Page, Lab], list[Judged]]


def _experiment(claims: tuple[Claim, ...], section: Callable[[Page, Lab], None], page: Page, lab: Lab) -> list[Judged]:
    verdicts = [judge(claim, lab) for claim in claims]
    section(page, lab)
    return verdicts


def _lines(label: str, heading: str, claims: tuple[Claim, ...], *scenarios: str) -> Part:
    return Part(label, heading, partial(_experiment, claims, partial(line_sections.section, scenarios)))


def _bounds(seeds: int, advance: Callable[[float], None], page: Page, lab: Lab) -> list[Judged]:
    curves: bound_section.Curves = {}
    for name in bound_section.EXPERIMENTS:
        for plant in PLANTS:
            curves |= study(lab, name, plant, bound_section.ETAS, seeds)
        advance(1)
    bound_section.section(page, curves, seeds)
    return bound_section.judged(curves)


EXPERIMENTS = (
    Part("5.1", "actuator faults", partial(_experiment, actuator_faults.CLAIMS, actuator_faults.section)),
    _lines("Case I", "an incipient line fault", line_claims.CASE_1, "case1"),
    _lines("Case II", "a short beside an incipient fault", line_claims.CASE_2, "case2"),
    _lines("App. D", "charger ramps", line_claims.CHARGERS, "charger-fast", "charger-slow"),
    _lines("App. D", "a sinusoidal load", line_claims.SINUSOID, "sinusoidal-load"),
    _lines("App. E", "sensor faults", line_claims.SENSORS, "sensor-voltage", "sensor-current"),
    _lines("App. E", "parameter faults", line_claims.PARAMETERS, "parameter-inductor", "parameter-capacitor"),
    Part("5.3", "the time of a step", step_time.section),
)


def reproduce_into(
    folder: Path, seed: int = 0, seeds: int = 24, figures: str | None = None, monitor: Monitor = SILENT
) -> Verdict:
    """Write `report.html` and `summary.json`. `seeds` noise seeds, from `seed` on, give the mean error."""
    lab, body = Lab(seed, monitor), Page()
    rows: list[tuple[int, Part, Judged]] = []
    with monitor.task("experiments", len(EXPERIMENTS) + len(bound_section.EXPERIMENTS) + 1, "parts") as advance:
        theorem = Part("Theorem", "the error bound, and η", partial(_bounds, seeds, advance))
        for number, part in enumerate((*EXPERIMENTS, theorem)):
            body.heading(f"{part.label}: {part.heading}", f"experiment-{number}")
            rows += [(number, part, claim) for claim in part.write(body, lab)]
            advance(1)
    verdict = _verdict([(part.label, claim) for _, part, claim in rows])
    page = Page("The paper's claims, on an averaged and a switched plant", f"{PAPER} · simulated, seed {seed}")
    page.box(verdict.headline)
    page.table(("Where", "Claim, and its test", *map(str.capitalize, PLANTS), "Verdict"), (_row(*row) for row in rows))
    page.text(
        "Each claim is tried with the method as printed; with compensation for the converter; with steps of "
        f"{long_stride(lab)} samples; and with both, which is the default. A verdict names the least that it "
        "needs. The figures are those of the default, unless the verdict names steps of one sample or no compensation. "
        "The bound is tried with the default alone."
    )
    page.heading("Our values")
    our_values.section(page, lab)
    page.extend(body)
    monitor.notify("Drawing the report.")
    page.write(folder, figures)
    claims = [{"where": part.label, **asdict(claim)} for _, part, claim in rows]
    write_summary(folder, {"format": FORMAT, "seed": seed, "seeds": seeds, "claims": claims, "versions": versions()})
    return verdict


def _row(number: int, part: Part, claim: Judged) -> list[str | Cell]:
    verdict = Cell(claim.verdict, "mixed")
    if claim.verdict in ("holds", "does not hold"):
        verdict = Cell(claim.verdict, "good" if claim.verdict == "holds" else "bad")
    where, what = Cell(part.label, link=f"#experiment-{number}"), Cell(claim.statement, note=claim.test)
    return [where, what, *claim.figures.values(), verdict]


def _verdict(claims: list[tuple[str, Judged]]) -> Verdict:
    plain = sum(claim.verdict == "holds" for _, claim in claims)
    failed = [f"Does not hold ({label}): {c.statement}." for label, c in claims if c.verdict == "does not hold"]
    conditional = len(claims) - plain - len(failed)
    headline = (
        f"Of {len(claims)} claims, {plain} hold, {conditional} hold under a condition, and {len(failed)} do not hold."
    )
    return Verdict([], headline, failed, [])
