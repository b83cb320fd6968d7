"""The published grids, and the controllers that came with them."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.scenario import ScenarioEvent as Event
from cosim.scenario import builtin_names, builtin_text, load_scenario, scenario_from_dict
from tests.support.exact_plant import simulate_exactly
from tests.support.plant_cases import assert_accurate_on_means, each_builder, each_plant, quiet, simulate

# A load step of each grid with a controller of its own, and the current (A) that stands for its I_max.
STEPS = {
    "published-voltage-droop": (Event("load", 2e-4, unit="1", P=70e3), 60),
    "published-iss": (Event("load", 2e-4, unit="1", P=1000), 20),
    "published-charging-park": (Event("load", 2e-4, unit="park", P=200e3), 312),
}


def changed(name, **keys):
    """The grid with these keys in each unit. None takes a key out."""
    tables = tomllib.loads(builtin_text(name))
    tables["unit"] = [{key: x for key, x in (unit | keys).items() if x is not None} for unit in tables["unit"]]
    return scenario_from_dict(tables)


def test_five_grids_name_their_source():
    published = [name for name in builtin_names() if name.startswith("published-")]
    assert len(published) >= 5
    assert all("github.com/" in builtin_text(name) for name in published)


@each_builder
@each_plant
@pytest.mark.parametrize("name", STEPS)
def test_a_load_step_follows_the_published_law(name, kind, builder):
    step, I_max = STEPS[name]
    scenario = quiet(load_scenario(name), step, stop=0.004)
    samples, _ = simulate(scenario, kind, builder=builder)
    assert np.ptp(samples.V, axis=1).max() > 0.005 * scenario.grid.units[0].V_ref
    assert_accurate_on_means(scenario, samples, simulate_exactly(scenario, kind), I_max)


def test_the_hierarchical_grid_reaches_the_voltages_that_its_authors_stored():
    """They are datalog.OPFsim.v_sim of the buses 6 to 16, at minute 555."""
    stored = [100.1410, 99.9309, 99.7742, 99.5667, 99.5213, 99.5629, 99.5841, 99.5726, 99.6388, 99.9057, 99.8392]
    scenario = load_scenario("published-hierarchical")
    samples, _ = simulate(quiet(scenario, *scenario.events[:-1], stop=2.0))
    assert samples.V[:, 0].min() > 102
    assert samples.V[5:, -1] == pytest.approx(stored, abs=1e-3)


def test_the_consensus_grid_returns_to_its_references_after_the_short():
    scenario = replace(load_scenario("published-consensus"), stop=0.5)
    samples, _ = simulate(scenario)
    assert samples.V[:, -500:].mean(axis=1) == pytest.approx([50.1, 50.5, 51, 51.5, 49.4, 50.4], abs=3e-3)


def test_the_park_shares_its_load_by_the_droop_slopes_and_rides_through_the_loss_of_the_mains():
    scenario = load_scenario("published-charging-park")
    samples, _ = simulate(scenario)
    V, I_t = (x[:2, scenario.sample_at(0.69) : scenario.sample_at(0.7)].mean(axis=1) for x in (samples.V, samples.It))
    assert 400 * I_t[0] + V[1] * I_t[1] == pytest.approx(200e3, rel=0.01)
    assert I_t[0] / I_t[1] == pytest.approx(625 / 312.5, rel=0.05)
    assert samples.V[2, -500:].mean() == pytest.approx(800 - 0.032 * 505, abs=1)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("published-iss", {"topology": "boost", "V_dc": 24}, "is for a buck"),
        ("published-iss", {"Kd1": None}, "Kd1: is missing"),
        ("published-iss", {"Kp": 200}, "not stable"),
        ("published-voltage-droop", {"topology": "boost", "V_dc": 400}, "is for a buck"),
        ("published-voltage-droop", {"P": 200e3}, "not stable"),
        ("published-voltage-droop", {"tau": 0}, "tau: must be"),
        ("published-charging-park", {"R_droop": 0.001, "tau": 0.01}, "not stable"),
        ("published-charging-park", {"I_max": 10, "P": 50e3}, "no operating point"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(name, keys, message):
    with pytest.raises(InputError, match=message):
        simulate(quiet(changed(name, **keys), stop=1e-3))
