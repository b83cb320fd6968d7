import pytest

from cosim.paper.bound_section import ETAS, EXPERIMENTS, judged, worst_ratio
from cosim.paper.bound_study import study
from cosim.paper.lab import PLANTS, Lab
from diag.paper import algorithm, bounds

SEEDS = 10
WITHIN_THE_MODEL = ("case1", "charger-fast", "charger-slow", "sinusoidal-load")


@pytest.fixture(scope="module")
def lab():
    return Lab(seed=100)


@pytest.fixture(scope="module")
def curves(lab):
    return {
        key: c for name in EXPERIMENTS for plant in PLANTS for key, c in study(lab, name, plant, ETAS, SEEDS).items()
    }


def test_the_corrected_bound_holds_and_is_tight_and_the_printed_one_fails_at_large_eta(curves):
    for plant in PLANTS:
        for name in WITHIN_THE_MODEL:
            assert 0.9 < worst_ratio(curves, "corrected", scenario=name, plant=plant)[0] <= 1
        for eta in ETAS:
            assert 0.5 < worst_ratio(curves, "with_misfit", plant=plant, eta=eta)[0] <= 1
        assert worst_ratio(curves, "printed", scenario="sinusoidal-load", plant=plant, eta=1e12)[0] > 1
    # In Case II, only the unit beside the short needs the third term, while the short's start is in the window.
    for key, curve in curves.items():
        if key.scenario == "case2":
            broken = curve.time[curve.error - curve.doubt > curve.corrected]
            assert all(key.unit == "3" and 0.1 < time < 0.106 for time in broken)
    printed, corrected, *_ = judged(curves)
    assert printed.verdict == "does not hold"
    assert corrected.verdict.startswith("holds with a term for the model's misfit, in case2")


def test_a_biased_estimator_breaks_the_bound(lab, monkeypatch):
    def biased(*arguments):
        steps = algorithm.run_steps(*arguments)
        steps[:, algorithm.F_HAT] += 0.05
        return steps

    monkeypatch.setattr(bounds, "run_steps", biased)
    assert worst_ratio(study(lab, "case1", "averaged", [1e8], SEEDS), "with_misfit")[0] > 1


def test_a_first_term_that_is_too_small_is_caught(lab, monkeypatch):
    right = bounds.corrected_first_term
    monkeypatch.setattr(bounds, "corrected_first_term", lambda *arguments: right(*arguments) / 20)
    assert worst_ratio(study(lab, "sinusoidal-load", "averaged", [1e8], SEEDS), "with_misfit")[0] > 1
