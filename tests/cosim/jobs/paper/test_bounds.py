"""The theorem's bound, the counterexample to it, and the corrected bound."""

import numpy as np
import pytest

from cosim.jobs.paper.bound_claims import ETAS, bound_curves, counterexamples, judged, worst_ratio
from cosim.jobs.paper.bound_study import study
from cosim.jobs.paper.lab import PLANTS, Lab
from diag.paper import algorithm, bounds, design
from diag.paper.parity import ParitySpace

SEEDS = 8


@pytest.fixture(scope="module")
def lab():
    return Lab(seed=100)


@pytest.fixture(scope="module")
def curves(lab):
    return bound_curves(lab, SEEDS)


def test_the_theorem_is_judged_within_its_hypotheses(lab, curves):
    for name in {key.scenario for key in curves}:
        events = lab.scenario(name).events
        assert {event.kind for event in events} <= {"load", "line", "short", "actuator"}
        assert not any(event.tau for event in events if event.kind == "load")


def test_the_printed_bound_holds_as_the_algorithm_runs_but_not_for_every_eta(lab, curves):
    within, falls, eta_helps, always = (claim.outcome for claim in judged(curves, counterexamples(lab)))
    assert within.verdict == "holds with long steps, but says little"
    assert falls.verdict == "holds with long steps and the exact prior"
    assert eta_helps.verdict == "holds with long steps"
    assert (always.verdict, always.values) == ("does not hold", "broken from η 10¹²")


def test_the_theorem_stands_without_a_counterexample_as_printed(curves):
    found = {"one-sample steps": dict.fromkeys(ETAS, 0.5), "long steps": dict.fromkeys(ETAS, 7.0)}
    assert judged(curves, dict.fromkeys(PLANTS, found))[-1].outcome.verdict == "holds"


def test_the_counterexample_in_the_docs():
    """Solved from (28) directly, with no code of the estimator."""
    Z, inverse_V, f, P, eta = np.diag([1.0, 2.0]), np.ones(2), np.array([0.0, 2.0]), 3.0, 100.0
    Gamma, penalty = Z @ np.column_stack([inverse_V, np.ones(2)]), np.diag([eta, 0])
    estimate = np.linalg.solve(Gamma.T @ Gamma + penalty, Gamma.T @ Z @ (P * inverse_V + f) + penalty @ [P, 0])
    assert estimate[1] - f.mean() == pytest.approx(0.6)
    changes = np.array([[f - f.mean()], [np.zeros(2)]])
    parity = ParitySpace(np.eye(2), Z, np.eye(2))
    w = bounds.Windows(parity, (Z @ inverse_V)[None], np.array([P]), np.ones(1), changes, np.zeros((1, 2)))
    assert bounds.expected_error(w, eta) == pytest.approx([0.6])
    assert bounds.printed_terms(w, eta)[0] == pytest.approx([np.sqrt(80) / eta])
    assert bounds.corrected_first_term(w, bounds.error_gains(w, eta)[0]) == pytest.approx([1.166], abs=1e-3)


@pytest.mark.parametrize("plant", PLANTS)
def test_the_corrected_bound_holds_and_is_tight(curves, plant):
    assert 0.9 < worst_ratio(curves, "corrected", scenario="case1", plant=plant) <= 1
    for eta in ETAS:
        assert 0.5 < worst_ratio(curves, "with_misfit", plant=plant, eta=eta) <= 1
    # In Case II, only the unit beside the short needs the third term, while the short's start is in the window.
    for key, curve in curves.items():
        broken = curve.time[curve.error - curve.doubt > curve.corrected]
        assert all((key.scenario, key.unit) == ("case2", "3") and 0.1 < time < 0.106 for time in broken)


def test_a_biased_estimator_breaks_the_bound(lab, monkeypatch):
    def biased(*arguments):
        steps = algorithm.run_steps(*arguments)
        steps[:, algorithm.F_HAT] += 0.05
        return steps

    monkeypatch.setattr(design, "run_steps", biased)
    assert worst_ratio(study(lab, "case1", "averaged", [1e8], SEEDS), "with_misfit") > 1


def test_a_first_term_that_is_too_small_is_caught(lab, monkeypatch):
    right = bounds.corrected_first_term
    monkeypatch.setattr(bounds, "corrected_first_term", lambda *arguments: right(*arguments) / 20)
    assert worst_ratio(study(lab, "case2", "averaged", [1e8], SEEDS), "with_misfit", unit="1") > 1
