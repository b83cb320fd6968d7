"""What the paper claims of its error bound, and of η."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cosim.jobs.paper.bound_study import Bound, Key, MeanError, counterexample, study
from cosim.jobs.paper.claims import DEPARTURES, Judged, Outcome
from cosim.jobs.paper.lab import DEFAULT, PLANTS, Lab
from cosim.jobs.paper.numbers import number, spans
from diag.paper.bounds import Prior

Curves = dict[Key, MeanError]
# The expected error over the printed bound, by plant, kind of step and η.
Ratios = dict[str, dict[str, dict[float, float]]]
# The experiments within the theorem's hypotheses: loads that only step, and no sensor or parameter fault.
CASES = {"case1": "Case I", "case2": "Case II"}
ETAS = (1e-2, 0.1, 1.0, 1e2, 1e4, 1e6, 1e8, 1e10, 1e12, 1e14)
PRIORS: dict[Prior, str] = {
    "last": "Algorithm 1's own",
    "earlier": DEPARTURES["rolls_back"],
    "exact": "the exact prior",
}
# The estimate needs the alarm, and so the steps with which the cases are detected.
NEEDS = (DEPARTURES["stride"],)


def bound_curves(lab: Lab, seeds: int) -> Curves:
    return {key: x for name in CASES for plant in PLANTS for key, x in study(lab, name, plant, ETAS, seeds).items()}


def counterexamples(lab: Lab) -> Ratios:
    strides = {"one-sample steps": 1, "long steps": None}
    return {plant: {words: counterexample(lab, plant, x, ETAS) for words, x in strides.items()} for plant in PLANTS}


def worst_ratio(curves: Curves, bound: Bound, **which: object) -> float:
    """The greatest error over bound among the curves whose key has these values. NaN if there are none."""
    chosen = (key for key in curves if all(getattr(key, name) == value for name, value in which.items()))
    return max((curves[key].ratio(bound) for key in chosen), default=np.nan)


def judged(curves: Curves, ratios: Ratios) -> list[Judged]:
    def on_both(statement: str, test: str, outcome: Callable[[str], Outcome]) -> Judged:
        return Judged(statement, test, {plant: outcome(plant) for plant in PLANTS})

    within = "mean error ÷ bound (29) at every unit and instant, as Algorithm 1 runs"
    falls = "in Case I, a true bound that falls tenfold and ends below the faulty current"
    helps = "in Case I, the mean error at the largest η is under half of that at the smallest"
    always = "the expected error in the theorem's own model (26), for Case I's fault and the exact prior"
    return [
        on_both("In Cases I and II the error is within the bound", within, partial(_within, curves)),
        on_both("The bound falls as the fault settles", falls, partial(_falls, curves)),
        on_both("A larger η lowers the error", helps, partial(_eta_helps, curves)),
        on_both("The bound is true for every η and prior", always, partial(_always, ratios)),
    ]


def in_case_1(curves: Curves, plant: str, eta: float, prior: Prior = "last") -> MeanError:
    return curves[Key("case1", plant, "1", eta, prior)]


def _within(curves: Curves, plant: str) -> Outcome:
    ratios = {eta: worst_ratio(curves, "printed", plant=plant, prior="last", eta=eta) for eta in ETAS}
    passing = [eta for eta in ETAS if ratios[eta] <= 1]
    least, size = (
        min(in_case_1(curves, plant, eta).printed.min() for eta in ETAS),
        in_case_1(curves, plant, ETAS[0]).size,
    )
    figure = f"at most {number(max(ratios.values()))}; Case I's bound is over {number(least)} A, for {number(size)} A"
    caveat = "says little" if least > size else ""
    return Outcome(figure, NEEDS if passing else None, f"η {spans(ETAS, passing)}", caveat)


def _falls(curves: Curves, plant: str) -> Outcome:
    def ends(curve: MeanError) -> str:
        return f"from {number(curve.printed[0])} to {number(curve.printed[-1])} A"

    def passes(curve: MeanError) -> bool:
        return bool(curve.printed[-1] < min(curve.printed[0] / 10, curve.size) and curve.ratio("printed") <= 1)

    as_run = f"{ends(in_case_1(curves, plant, DEFAULT.eta))} with Algorithm 1's prior at η {number(DEFAULT.eta)}"
    for prior, words in PRIORS.items():
        if passing := [eta for eta in ETAS if passes(in_case_1(curves, plant, eta, prior))]:
            figure = f"{ends(in_case_1(curves, plant, passing[0], prior))} (η {number(passing[0])}); {as_run}"
            return Outcome(figure, NEEDS if prior == "last" else (*NEEDS, words), f"η {spans(ETAS, passing)}")
    return Outcome(as_run, None)


def _eta_helps(curves: Curves, plant: str) -> Outcome:
    errors = {eta: float(in_case_1(curves, plant, eta).error.mean()) for eta in ETAS}
    flat = next(eta for eta in ETAS if errors[eta] < 1.1 * errors[ETAS[-1]])
    figure = ", ".join(f"{number(errors[eta])} A at η {number(eta)}" for eta in (ETAS[0], ETAS[-1]))
    return Outcome(figure, NEEDS if errors[ETAS[-1]] < errors[ETAS[0]] / 2 else None, f"up to η {number(flat)}")


def _always(ratios: Ratios, plant: str) -> Outcome:
    """A theorem falls with one counterexample. Ours must stand both as printed and with long steps."""
    ways, eta = ratios[plant], ETAS[-1]
    times = ", and ".join(f"{number(found[eta])} times the bound with {words}" for words, found in ways.items())
    figure = f"with the exact prior and η = {number(eta)}, the expected error is {times}"
    if all(max(found.values()) > 1 for found in ways.values()):
        broken = next(x for x in ETAS if any(found[x] > 1 for found in ways.values()))
        return Outcome(figure, None, f"broken from η {number(broken)}")
    return Outcome(figure, (), f"η {spans(ETAS, ETAS)}")
