"""The theorem's error bound, and the sweep over η: claims and figures."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cosim.paper.bound_study import Bound, Key, MeanError
from cosim.paper.claims import Judged, Measured
from cosim.paper.lab import PLANTS
from cosim.report.page import Cell, Page
from cosim.report.plots import BLUE, GREEN, GREY, LIMIT, PLANT_STYLES, RED, Panels, draw, logarithmic
from cosim.results.traces import Trace
from cosim.results.verdict import amount, listed
from diag.settings import Settings

Curves = dict[Key, MeanError]
EXPERIMENTS = (
    *("actuator-faults", "case1", "case2", "charger-fast", "charger-slow", "sinusoidal-load"),
    *("sensor-voltage", "sensor-current", "parameter-inductor", "parameter-capacitor"),
)
BOUNDS: dict[Bound, str] = {"printed": "Printed", "corrected": "Corrected", "with_misfit": "With the misfit"}
ETA = Settings().eta
ETAS = tuple(sorted({1e-2, 1.0, 1e2, 1e4, 1e6, 1e8, 1e12, ETA}))


def worst_ratio(curves: Curves, bound: Bound, **which: object) -> tuple[float, Key | None]:
    """The greatest error over bound among the curves whose key has these values, and where it is."""
    chosen = (key for key in curves if all(getattr(key, name) == value for name, value in which.items()))
    return max(((curves[key].ratio(bound), key) for key in chosen), default=(0.0, None))


def judged(curves: Curves) -> list[Judged]:
    def falls(plant: str) -> Measured:
        first, last = _case_1(curves, plant).printed[[0, -1]]
        return Measured(f"from {amount(first, 'A')} to {amount(last, 'A')}", last < first)

    def helps(plant: str) -> Measured:
        low, high = (_case_1(curves, plant, eta).error.mean() for eta in (ETAS[0], ETAS[-1]))
        return Measured(f"{low:.3f} A at η = {ETAS[0]:g}, {high:.3f} A at η = {ETAS[-1]:g}", high < low)

    def on_both(statement: str, test: str, measure: Callable[[str], Measured], needs: str = "") -> Judged:
        return Judged.of(statement, test, {plant: measure(plant) for plant in PLANTS}, needs)

    test, ours = "mean error ÷ bound, in every experiment and at every η", "It stays within the corrected bound (ours)"
    corrected = on_both(ours, test, partial(_holds, curves, "corrected"))
    if corrected.verdict != "holds":
        broken = dict.fromkeys(key.scenario for key, curve in curves.items() if curve.ratio("corrected") > 1)
        needs = f"a term for the model's misfit, in {listed(list(broken))}"
        corrected = on_both(ours, test, partial(_holds, curves, "with_misfit"), needs)
    return [
        on_both("The mean error stays within the bound as printed", test, partial(_holds, curves, "printed")),
        corrected,
        on_both("The bound falls as the fault settles", "the printed bound in Case I", falls),
        on_both("A larger η lowers the error", "mean error in Case I", helps),
    ]


def section(page: Page, curves: Curves, seeds: int) -> None:
    page.text(
        f"The bound is on the expected error, which {seeds} noise seeds give only within a margin. It counts as broken "
        "where the mean, less that margin, is above it. Each experiment is checked as Algorithm 1 runs, and with the "
        "exact prior, which leaves only the first term. That term, as printed, falls to zero as η grows, while the "
        "error does not. The corrected term is the Cauchy-Schwarz inequality on the exact error."
    )
    page.text(
        "Both bounds take the residual for a filtered copy of load and fault, plus noise. A continuous plant sampled "
        "through a short departs from that, and so does a unit with a sensor or parameter fault. The misfit is taken "
        "from the same run without noise, and its share of the error is a third term. The table has all three."
    )
    page.figure("bound", _over_time(curves), f"Unit 1, at η = {ETA:g}. The corrected bound is without the third term.")
    caption = (
        "Left: unit 1 in Case I. Middle and right: the worst of all experiments; above the line, a bound is broken."
    )
    page.figure("eta", _sweep(curves), caption)
    rows: list[list[str | Cell]] = [
        [name, plant, *(_cell(*worst_ratio(curves, bound, scenario=name, plant=plant)) for bound in BOUNDS)]
        for name in EXPERIMENTS
        for plant in PLANTS
    ]
    caption = "The greatest mean error ÷ bound, of any unit, instant and η. There is no estimate while σ is below 2."
    page.table(("Experiment", "Plant", *BOUNDS.values()), rows, caption)


def _holds(curves: Curves, bound: Bound, plant: str) -> Measured:
    ratio, key = worst_ratio(curves, bound, plant=plant)
    where = f" ({key.scenario}, η = {key.eta:g}{', exact prior' if key.exact_prior else ''})" if key else ""
    return Measured(f"{ratio:.3f}{where}", key is not None and ratio <= 1)


def _case_1(curves: Curves, plant: str, eta: float = ETA) -> MeanError:
    return curves[Key("case1", plant, "1", eta, False)]


def _cell(ratio: float, key: Key | None) -> Cell:
    if key is None:
        return Cell("no estimate")
    return Cell(f"{ratio:.3g}", "good") if ratio <= 1 else Cell(f"{ratio:.3g}, broken", "bad")


def _over_time(curves: Curves) -> Panels:
    cases = {"case1": "Case I (A)", "case2": "Case II (A)"}
    panels = Panels(len(cases), len(PLANTS), 2.0)
    panels.label(cases.values(), [f"{plant.capitalize()} plant" for plant in PLANTS])
    for row, name in enumerate(cases):
        for column, plant in enumerate(PLANTS):
            curve, axes = curves[Key(name, plant, "1", ETA, False)], panels[row, column]
            draw(axes, Trace(curve.time, curve.printed), "printed bound", color=RED, linestyle="--")
            draw(axes, Trace(curve.time, curve.corrected), "corrected bound", color=GREEN, linewidth=2)
            draw(axes, Trace(curve.time, curve.error), "mean error", color=BLUE)
            draw(axes, Trace(curve.time, curve.doubt), "margin of the mean", color=GREY, linestyle=":")
            logarithmic(axes, 1e-4)
    return panels


def _sweep(curves: Curves) -> Panels:
    panels = Panels(1, 3, 2.0)
    titles = ("Mean error (A)", "Error ÷ printed bound", "Error ÷ corrected bound with the misfit")
    panels.label(columns=titles, x="log₁₀ η (η in 1/W²)")
    for plant in PLANTS:
        errors = [_case_1(curves, plant, eta).error.mean() for eta in ETAS]
        printed = [worst_ratio(curves, "printed", plant=plant, eta=eta)[0] for eta in ETAS]
        corrected = [worst_ratio(curves, "with_misfit", plant=plant, eta=eta)[0] for eta in ETAS]
        for axes, values in zip(panels.axes[0], (errors, printed, corrected), strict=True):
            axes.plot(np.log10(ETAS), values, marker="o", markersize=4, **PLANT_STYLES[plant])
            axes.margins(x=0.04)
    for column in (1, 2):
        panels[0, column].axhline(1, label="bound", **LIMIT)
    logarithmic(panels[0, 0])
    logarithmic(panels[0, 1])
    panels[0, 2].set_ylim(bottom=0, top=1.1 * panels[0, 2].get_ylim()[1])
    return panels
