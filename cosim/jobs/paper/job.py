"""Run the experiments, and write one report that opens with the claims."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.jobs.paper import (
    actuator_faults,
    alpha_range,
    bound_claims,
    bound_section,
    line_claims,
    line_sections,
    our_values,
    step_time,
    two_ended,
    verdicts,
)
from cosim.jobs.paper.claims import Claim, Judged, judge
from cosim.jobs.paper.lab import Lab
from cosim.monitor import SILENT, Monitor
from cosim.report.page import Page
from cosim.report.text.verdict import Verdict
from cosim.results.summary_file import Stored, versions, write_summary

PAPER = (
    "Dong, Sadabadi, Mattsson and Teixeira, Distributed Multiple Fault Detection and Estimation in DC Microgrids "
    "with Unknown Power Loads"
)


# A table of the report, with a dict for each row.
Table = list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class PaperSummary(Stored):
    """The report's tables. The mean errors are over so many `seeds`, from `seed` on."""

    seed: int
    seeds: int
    claims: Table
    alphas: Table
    corrected_bound: Table
    methods: Table
    versions: dict[str, str]


@dataclass(frozen=True)
class Experiment:
    """A part of the paper. `draw` adds its figures to a page, and `tests` are ours, for the comparison of methods."""

    label: str
    heading: str
    claims: tuple[Claim, ...]
    draw: Callable[[Page, Lab], None]
    tests: tuple[Claim, ...] = ()


EXPERIMENTS = (
    Experiment("5.1", "actuator faults", actuator_faults.CLAIMS, actuator_faults.section),
    Experiment("Case I", "an incipient line fault", line_claims.CASE_1, line_sections.case_1),
    Experiment("Case II", "a short beside an incipient fault", line_claims.CASE_2, line_sections.case_2),
    Experiment("App. D", "charger ramps", line_claims.CHARGERS, line_sections.chargers),
    Experiment("App. D", "a sinusoidal load", line_claims.SINUSOID, line_sections.sinusoid, line_claims.SINUSOID_TESTS),
    Experiment("App. E", "sensor faults", line_claims.SENSORS, line_sections.sensors, line_claims.SENSOR_TESTS),
    Experiment(
        "App. E", "parameter faults", line_claims.PARAMETERS, line_sections.parameters, line_claims.PARAMETER_TESTS
    ),
)


def reproduce_into(
    folder: Path, seed: int = 0, seeds: int = 24, figures: str | None = None, monitor: Monitor = SILENT
) -> Verdict:
    """Write `report.html` and `summary.json`. `seeds` noise seeds, from `seed` on, give the mean error."""
    lab, body, values, ours = Lab(seed, monitor), Page(), Page(), Page()
    rows: list[verdicts.Row] = []

    def add_part(label: str, heading: str, claims: list[Judged], content: Page) -> None:
        anchor = f"claims-{len(rows)}"
        rows.extend(verdicts.Row(label, anchor, claim) for claim in claims)
        body.heading(f"{label}: {heading}", anchor)
        verdicts.add_evidence(body, claims)
        body.extend(content)
        advance(1)

    with monitor.task("experiments", len(EXPERIMENTS) + 4, "parts") as advance:
        for experiment in EXPERIMENTS:
            experiment.draw(content := Page(), lab)
            add_part(experiment.label, experiment.heading, [judge(claim, lab) for claim in experiment.claims], content)
        curves = bound_claims.bound_curves(lab, seeds)
        ratios = bound_claims.counterexamples(lab)
        bound_section.section(content := Page(), curves, ratios, seeds)
        add_part("Theorem", "the error bound, and η", bound_claims.judged(curves, ratios), content)
        add_part("5.3", "the time of a step", step_time.section(content := Page(), lab), content)
        values.heading("Values that the paper leaves open", "open-values")
        alphas = alpha_range.section(values, lab)
        our_values.section(values, lab)
        advance(1)
        corrected, methods = _own_results(ours, lab, curves)
        advance(1)

    verdict = verdicts.in_words(rows, lab, alphas)
    page = Page("The paper's claims", f"{PAPER} · simulated, seed {seed}")
    verdicts.add_overview(page, verdict, rows, lab)
    for part in (values, body, ours):
        page.extend(part)
    monitor.notify("Drawing the report.")
    page.write(folder, figures)
    claims = [{"where": row.label, **row.claim.as_dict()} for row in rows]
    together = [{"stride": stride, **found} for stride, found in alphas.items()]
    summary = PaperSummary(
        seed=seed,
        seeds=seeds,
        claims=claims,
        alphas=together,
        corrected_bound=corrected,
        methods=methods,
        versions=versions(),
    )
    write_summary(folder, summary)
    return verdict


def _own_results(page: Page, lab: Lab, curves: bound_claims.Curves) -> tuple[Table, Table]:
    page.heading("Not the paper's: a corrected bound", "corrected-bound")
    corrected = bound_section.corrected_section(page, curves)
    page.heading("Not the paper's: the two-ended method under the same tests", "two-ended")
    tests = [(part.label, claim) for part in EXPERIMENTS for claim in (*part.tests, *part.claims) if claim.general]
    return corrected, two_ended.section(page, lab, tests)
