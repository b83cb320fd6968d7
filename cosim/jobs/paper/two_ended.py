"""Both line methods at their defaults, under the same tests."""

from collections.abc import Sequence
from typing import Any

from cosim.jobs.paper.claims import Claim, Measured, measure
from cosim.jobs.paper.figures import diagnosis_figure, each_unit
from cosim.jobs.paper.lab import DEFAULT, PLANTS, TWO_ENDED, Lab
from cosim.report.page import Cell, Page

METHODS = {"paper": DEFAULT, "two-ended": TWO_ENDED}
CASES = {"case1": "Case I", "case2": "Case II"}


def section(page: Page, lab: Lab, tests: Sequence[tuple[str, Claim]]) -> list[dict[str, Any]]:
    """`tests` are pairs of a place in the paper and a test. Gives the table's rows for `summary.json`."""
    results = [
        {method: {plant: measure(claim, lab, plant, way) for plant in PLANTS} for method, way in METHODS.items()}
        for _, claim in tests
    ]
    passed = {m: sum(all(x.passes for x in result[m].values()) for result in results) for m in METHODS}
    page.text(
        "The two-ended method is this package's own, and no part of the paper. An alarm on a line counts at both of "
        f"its ends. Of these {len(tests)} tests, it passes {passed['two-ended']} on both plants, and the paper's "
        f"method passes {passed['paper']}."
    )
    page.table(
        ("Where", "Test", "The paper's method", "The two-ended method"),
        (
            [where, Cell(claim.statement, note=claim.test), *(_cell(result[method]) for method in METHODS)]
            for (where, claim), result in zip(tests, results, strict=True)
        ),
        "Each figure is from the switched plant, unless the test fails on the averaged plant alone.",
    )
    for name, words in CASES.items():
        figure = diagnosis_figure(lab, each_unit(name), ("status", "P", "fI"), TWO_ENDED)
        page.figure(f"{name}-two-ended", figure, f"The two-ended method in section 5.2's {words}.")
    return [
        {"where": where, "statement": claim.statement, "test": claim.test}
        | {method: {plant: _entry(x) for plant, x in result[method].items()} for method in METHODS}
        for (where, claim), result in zip(tests, results, strict=True)
    ]


def _entry(measured: Measured) -> dict[str, Any]:
    return {"figure": measured.figure, "passes": bool(measured.passes)}


def _cell(measured: dict[str, Measured]) -> Cell:
    failing = [plant for plant in PLANTS if not measured[plant].passes]
    if not failing:
        return Cell("passes", "good", note=measured[PLANTS[-1]].figure)
    words = "fails" if len(failing) == len(PLANTS) else f"fails on the {failing[0]} plant"
    return Cell(words, "bad", note=measured[failing[-1]].figure)
