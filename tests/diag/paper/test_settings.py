"""The line block's own default α, and the grids that the paper does not cover."""

import copy
import pickle
from dataclasses import replace

import pytest

from cosim import load_scenario
from cosim.scenario import scenario_from_dict, scenario_to_dict
from cosim.scenario.diagnosis_table import resumed_settings
from diag import Bus, Communication, DesignError, Diagnosis, Settings
from diag.actuator import ActuatorEstimator
from diag.baselines import AdaptiveObserver, MultipleFaultEstimator, SlidingModeObserver

GRID = load_scenario("case1").grid


@pytest.mark.parametrize(
    ("table", "alphas"),
    [
        ({}, (5, 20)),
        ({"alpha": 5}, (5, 5)),
        ({"alpha": 8}, (8, 8)),
        ({"paper_alpha": 30}, (5, 30)),
        ({"alpha": 8, "paper_alpha": 20}, (8, 20)),
    ],
)
def test_each_alpha_survives_storing_and_copying(table, alphas):
    scenario = scenario_from_dict({"grid": "case1", "diagnosis": table})
    stored = scenario_to_dict(scenario)
    assert stored["diagnosis"].get("paper_alpha", stored["diagnosis"]["alpha"]) == alphas[1]
    assert scenario_from_dict(stored) == scenario
    for settings in (Settings(**table), scenario.diagnosis, scenario_from_dict(stored).diagnosis):
        for same in (replace(settings, method="paper"), copy.deepcopy(settings), pickle.loads(pickle.dumps(settings))):
            assert (same.alpha, same.parity_alpha) == alphas


def test_a_stored_job_keeps_its_alpha_unless_another_is_asked_for():
    assert resumed_settings(Settings(), {"alpha": 5.0}).parity_alpha == 5
    assert resumed_settings(Settings(), {"alpha": 5.0, "paper_alpha": 20.0}).parity_alpha == 20
    assert resumed_settings(Settings(alpha=9), {"alpha": 5.0}).parity_alpha == 9


def with_unit_2(**changes):
    return replace(GRID, units=(GRID.units[0], replace(GRID.units[1], **changes), GRID.units[2]))


@pytest.mark.parametrize(
    "block", [Diagnosis, ActuatorEstimator, MultipleFaultEstimator, SlidingModeObserver, AdaptiveObserver]
)
@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        (with_unit_2(topology="boost"), "unit '2' is a boost"),
        (with_unit_2(control="pi", K=None), "unit '2' has control = 'pi'"),
        (with_unit_2(K=None), "unit '2' has no K"),
        (replace(GRID, buses=(Bus("b", 1e-3, 48),)), "'b' is a bus"),
    ],
    ids=["boost", "pi", "no-K", "bus"],
)
def test_what_the_paper_does_not_cover_is_refused_by_name(block, grid, cause):
    with pytest.raises(DesignError, match=cause):
        block(grid, 1e-5, Settings(method="paper"))


@pytest.mark.parametrize("block", [Diagnosis, MultipleFaultEstimator])
def test_a_slow_link_is_refused_by_name(block):
    with pytest.raises(DesignError, match=r"\[link\] has delay = 0.002"):
        block(replace(GRID, link=Communication(delay=2e-3)), 1e-5, Settings(method="paper"))
