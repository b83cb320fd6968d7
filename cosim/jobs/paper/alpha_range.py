"""The values of α and of the step at which the paper's main results come out together."""

from dataclasses import replace

from cosim.jobs.paper.claims import ALPHA, until_missed
from cosim.jobs.paper.lab import DEFAULT, PLANTS, Lab
from cosim.jobs.paper.line_claims import CASE_1, CASE_2, CHARGERS, SINUSOID
from cosim.jobs.paper.numbers import spans
from cosim.report.page import Page

TOGETHER = (*CASE_1, *CHARGERS, *CASE_2, *SINUSOID)
OTHER_STRIDES = (1, 15, 50, 100)


def common_alphas(lab: Lab, plant: str, stride: int) -> list[float]:
    """Those at which every claim on Cases I and II and Appendix D holds, with compensation and the earlier prior."""
    alphas, choice = list(ALPHA.tried), replace(DEFAULT, stride=stride)
    for claim in TOGETHER:
        results = until_missed(claim, lab, plant, choice, ALPHA.field, alphas)
        alphas = [x for x in results if results[x].passes]
    return alphas


def section(page: Page, lab: Lab) -> dict[int, dict[str, list[float]]]:
    """Add the table, and give its values by stride and plant."""
    strides = sorted({*OTHER_STRIDES, lab.long_stride})
    by_plant = {plant: {stride: common_alphas(lab, plant, stride) for stride in strides} for plant in PLANTS}
    found = {stride: {plant: by_plant[plant][stride] for plant in PLANTS} for stride in strides}
    page.table(
        ("Samples in a step", *(f"α, {plant} plant" for plant in PLANTS)),
        ([str(stride), *(spans(ALPHA.tried, alphas) for alphas in found[stride].values())] for stride in strides),
        f"Where all {len(TOGETHER)} claims on Cases I and II and Appendix D hold together, with compensation and the "
        f"earlier prior. Tried: α = {', '.join(f'{x:g}' for x in ALPHA.tried)}.",
    )
    return found
