"""The theorem's error bound, and the sweep over η: claims and figures."""

from collections.abc import Callable

import numpy as np

from cosim.paper.bound_study import Bound, Key, MeanError
from cosim.paper.claims import Judged, Measured
from cosim.paper.lab import PLANTS
from cosim.report.page import Cell, Page
from cosim.report.plots import BLUE, GREEN, GREY, PLANT_STYLES, RED, Panels, draw, logarithmic
from cosim.results.traces import Trace
from diag.settings import Settings

Curves = dict[Key, MeanError]
# The experiments within the theorem's model. A sensor or parameter fault is outside it.
EXPERIMENTS = ("actuator-faults", "case1", "case2", "charger-fast", "charger-slow", "sinusoidal-load")
ETA = Settings().eta
ETAS = tuple(sorted({1e-2, 1.0, 1e2, 1e4, 1e6, 1e8, 1e12, ETA}))


def worst_ratio(curves: Curves, bound: Bound, **which: object) -> tuple[float, Key | None]:
    """The greatest error over bound among the curves whose key has these values, and where it is."""
    chosen = (key for key in curves if all(getattr(key, name) == value for name, value in which.items()))
    return max(((curves[key].ratio(bound), key) for key in chosen), default=(0.0, None))


def judged(curves: Curves) -> list[Judged]:
    def on_both(statement: str, test: str, measure: Callable[[str], Measured]) -> Judged:
        return Judged.of(statement, test, {plant: measure(plant) for plant in PLANTS})

    def holds(bound: Bound, plant: str) -> Measured:
        ratio, key = worst_ratio(curves, bound, plant=plant)
        where = f" ({key.scenario}, η = {key.eta:g}{', exact prior' if key.exact_prior else ''})" if key else ""
        return Measured(f"{ratio:.3g}{where}", key is not None and ratio <= 1)

    def falls(plant: str) -> Measured:
        first, last = _case_1(curves, plant).printed[[0, -1]]
        return Measured(f"from {first:.3g} A to {last:.3g} A", last < first)

    def helps(plant: str) -> Measured:
        low, high = (_case_1(curves, plant, eta).error.mean() for eta in (ETAS[0], ETAS[-1]))
        return Measured(f"{low:.3f} A at η = {ETAS[0]:g}, {high:.3f} A at η = {ETAS[-1]:g}", high < low)

    test = "mean error over bound, at most 1 in every experiment and at every η"
    return [
        on_both("The mean error stays within the bound as printed", test, lambda plant: holds("printed", plant)),
        on_both("It stays within the corrected bound (ours)", test, lambda plant: holds("corrected", plant)),
        on_both("The bound falls as the fault settles", "the printed bound in Case I", falls),
        on_both("A larger η lowers the error", "mean error in Case I", helps),
    ]


def section(page: Page, curves: Curves, seeds: int) -> None:
    page.text(
        f"The bound is on the expected error, which {seeds} noise seeds give only within a margin. It counts as broken "
        "where the mean, less that margin, is above it. Each experiment is checked as Algorithm 1 runs, and with the "
        "exact prior, which leaves the first term alone. That term, as printed, falls to zero as η grows, while the "
        "error does not. The corrected term is the Cauchy-Schwarz inequality on the exact error. Sensor and parameter "
        "faults are outside the theorem's model, so neither bound applies to Appendix E."
    )
    page.figure("bound", _over_time(curves), f"Unit 1, at η = {ETA:g}.")
    caption = "Unit 1 in Case I. Middle and right: the greatest error over bound; a point above the line breaks it."
    page.figure("eta", _sweep(curves), caption)
    bounds: tuple[Bound, ...] = ("printed", "corrected")
    rows = [
        [
            name,
            *(_cell(*worst_ratio(curves, bound, scenario=name, plant=plant)) for bound in bounds for plant in PLANTS),
        ]
        for name in EXPERIMENTS
    ]
    header = ("Experiment", *(f"{bound.capitalize()}, {plant}" for bound in bounds for plant in PLANTS))
    page.table(header, rows, "The greatest mean error over bound, of any unit, instant and η.")


def _case_1(curves: Curves, plant: str, eta: float = ETA, exact_prior: bool = False) -> MeanError:
    return curves[Key("case1", plant, "1", eta, exact_prior)]


def _cell(ratio: float, key: Key | None) -> Cell:
    if key is None:
        return Cell("no estimate: σ stays below 2")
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
    titles = ("Mean error (A)", "Error ÷ printed bound, exact prior", "Error ÷ corrected bound, exact prior")
    panels.label(columns=titles, x="log₁₀ η (η in 1/W²)")
    for plant in PLANTS:
        exact = [_case_1(curves, plant, eta, exact_prior=True) for eta in ETAS]
        errors = [_case_1(curves, plant, eta).error.mean() for eta in ETAS]
        for column, values in enumerate(
            (errors, *([c.ratio(b) or np.nan for c in exact] for b in ("printed", "corrected")))
        ):
            panels[0, column].plot(np.log10(ETAS), values, marker="o", markersize=4, **PLANT_STYLES[plant])
            panels[0, column].margins(x=0.04)
    for column in (1, 2):
        panels[0, column].axhline(1, color=RED, linestyle="--", linewidth=1.1, label="bound")
    logarithmic(panels[0, 0])
    logarithmic(panels[0, 1])
    return panels
