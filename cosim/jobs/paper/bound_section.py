"""The figures of the theorem's bound and of the sweep over η, and this package's corrected bound."""

import numpy as np
from matplotlib.axes import Axes

from cosim.jobs.paper.bound_claims import CASES, ETAS, Curves, Ratios, in_case_1, worst_ratio
from cosim.jobs.paper.bound_study import Bound, Key
from cosim.jobs.paper.lab import DEFAULT, PLANTS
from cosim.jobs.paper.numbers import number, rounded
from cosim.report.page import Cell, Page
from cosim.report.plots import BLUE, GREEN, GREY, LIMIT, PLANT_STYLES, PURPLE, RED, Panels, draw, logarithmic
from cosim.results.traces import Trace
from diag.paper.bounds import Prior


def section(page: Page, curves: Curves, ratios: Ratios, seeds: int) -> None:
    page.text(
        "The theorem is judged in Cases I and II, which meet its hypotheses. It bounds the expected error, which "
        f"{seeds} noise seeds give only within a margin. A bound counts as broken where the mean, less that margin, is "
        "above it. The second term of (29) has the condition number of Σ_Ω as a factor. With our filters that is so "
        "large that any error in the prior makes the bound far larger than the fault."
    )
    page.text(
        "The proof (Appendix B) gives ‖K⁻¹‖₂ an upper limit that falls as 1/η. But η is added to the entry K₁₁ alone, "
        "so ‖K⁻¹‖₂ is at least 1/K₂₂ for every η. The printed first term thus falls to zero, and the error that it "
        "bounds does not. With the exact prior the second term is zero, and a large η breaks the bound. That check is "
        "algebra on equations (26) and (28): no noise or sampling error enters."
    )
    for name, words in CASES.items():
        caption = (
            f"Section 5.2, {words}: the mean error of each unit that estimates, and the bound (29), on the averaged "
            f"plant at η = {number(DEFAULT.eta)}. An error below the margin is not told from zero."
        )
        page.figure(f"bound-{name}", _over_time(curves, name, "printed"), caption)
    caption = (
        "Section 5.2, Case I: unit 1's mean error for several η, with Algorithm 1's own prior. Right: with the exact "
        "prior, the greatest expected error over the bound (29), which is broken above the line."
    )
    page.figure("eta", _sweep(curves, ratios), caption)


def corrected_section(page: Page, curves: Curves) -> list[dict[str, object]]:
    """Our own bound. Gives the table's rows for `summary.json`."""
    page.text(
        "The corrected first term is the Cauchy-Schwarz inequality on the exact error. Like the theorem, it takes the "
        "residual for a filtered copy of load and fault, plus noise. A plant that is sampled through the start of a "
        "short departs from that. A third term adds this misfit, which is taken from the same run without noise."
    )
    bounds: dict[Bound, str] = {"corrected": "Corrected bound", "with_misfit": "With the third term"}
    places = [{"scenario": name, "plant": plant} for name in CASES for plant in PLANTS]
    ratios = [{bound: worst_ratio(curves, bound, **place) for bound in bounds} for place in places]
    rows: list[list[str | Cell]] = [
        [CASES[place["scenario"]], place["plant"], *map(_cell, found.values())]
        for place, found in zip(places, ratios, strict=True)
    ]
    caption = "The greatest mean error ÷ bound, of any unit, instant, η and prior."
    page.table(("Experiment", "Plant", *bounds.values()), rows, caption)
    caption = "The corrected bound, without the third term, in section 5.2's Case II on the averaged plant."
    page.figure("corrected-bound", _over_time(curves, "case2", "corrected"), caption)
    return [
        {**place, **{str(k): rounded(x) for k, x in found.items()}} for place, found in zip(places, ratios, strict=True)
    ]


def _cell(ratio: float) -> Cell:
    return Cell(number(ratio), "good") if ratio <= 1 else Cell(f"{number(ratio)}, broken", "bad")


def _over_time(curves: Curves, name: str, bound: Bound) -> Panels:
    units = sorted({key.unit for key in curves if (key.scenario, key.plant) == (name, PLANTS[0])})
    rows: dict[Prior, str] = {"last": "Algorithm 1's prior (A)", "exact": "Exact prior (A)"}
    panels = Panels(len(rows), len(units), 1.7)
    panels.label(rows.values(), [f"Unit {unit}" for unit in units])
    for row, prior in enumerate(rows):
        for axes, unit in zip(panels.axes[row], units, strict=True):
            curve = curves[Key(name, PLANTS[0], unit, DEFAULT.eta, prior)]
            draw(axes, Trace(curve.time, getattr(curve, bound)), f"{bound} bound", linewidth=2, zorder=3, **LIMIT)
            draw(axes, Trace(curve.time, curve.error), "mean error", color=BLUE)
            draw(axes, Trace(curve.time, curve.doubt), "margin of the mean", color=GREY, linestyle=":")
            _powers_of_ten(axes, 1e-4)
    return panels


def _sweep(curves: Curves, ratios: Ratios) -> Panels:
    panels = Panels(1, 3, 2.0)
    panels.label(
        columns=("Mean error, averaged plant (A)", "Its mean over time (A)", "Error ÷ printed bound"), x="log₁₀ η"
    )
    for eta, colour in zip((*ETAS[:2], DEFAULT.eta), (RED, GREEN, BLUE), strict=True):
        curve = in_case_1(curves, PLANTS[0], eta)
        draw(panels[0, 0], Trace(curve.time, curve.error), f"η = {number(eta)}", color=colour)
    panels[0, 0].set_xlabel("Time (ms)")
    for plant in PLANTS:
        errors = [in_case_1(curves, plant, eta).error.mean() for eta in ETAS]
        panels[0, 1].plot(np.log10(ETAS), errors, marker="o", markersize=4, **PLANT_STYLES[plant])
    for (words, found), colour in zip(ratios[PLANTS[0]].items(), (PURPLE, GREY), strict=True):
        panels[0, 2].plot(np.log10(ETAS), list(found.values()), marker="o", markersize=4, color=colour, label=words)
    for axes in panels.axes[0, 1:]:
        axes.margins(x=0.04)
    panels[0, 2].axhline(1, **LIMIT)
    _powers_of_ten(panels[0, 2])
    for axes in panels.axes[0, :2]:
        axes.set_ylim(bottom=0)
    return panels


def _powers_of_ten(axes: Axes, bottom: float | None = None) -> None:
    logarithmic(axes, bottom)
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
