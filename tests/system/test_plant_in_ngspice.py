"""A boost, open switches and breakers against ngspice's switches and diodes."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from cosim.plant import Plant
from cosim.scenario import Protection
from cosim.scenario import ScenarioEvent as Event
from tests.support.plant_cases import assert_accurate_on_means, field_grid, simulate
from tests.support.spice_power_stage import replay_in_ngspice

pytestmark = pytest.mark.skipif(shutil.which("ngspice") is None, reason="ngspice is not on PATH")
BOOST, BUCK = "1", "3"


def assert_follows_ngspice(scenario, samples, spice):
    assert_accurate_on_means(scenario, samples, (spice.V, spice.It))


def test_a_boost_through_a_load_step(tmp_path):
    scenario = field_grid(Event("load", 5e-4, unit="2", P=16000))
    samples, _ = simulate(scenario)
    assert samples.It[0, -10:].mean() > samples.It[0, :10].mean() + 5
    assert_follows_ngspice(scenario, samples, replay_in_ngspice(scenario, samples.d, tmp_path))


@pytest.mark.parametrize(("unit", "which"), [(BOOST, "lower"), (BOOST, "both"), (BUCK, "upper")])
def test_an_open_switch_ends_the_current(unit, which, tmp_path):
    scenario = field_grid(Event("switch_open", 5.3e-4, unit=unit, which=which), stop=0.002)
    samples, _ = simulate(scenario)
    assert abs(samples.It[scenario.grid.index[unit], -50:]).max() < 1e-3
    assert_follows_ngspice(scenario, samples, replay_in_ngspice(scenario, samples.d, tmp_path))


@pytest.mark.parametrize(("unit", "which"), [(BOOST, "upper"), (BUCK, "lower")])
def test_an_open_switch_at_light_load_conducts_discontinuously(unit, which, tmp_path):
    scenario = field_grid(Event("switch_open", 2e-4, unit=unit, which=which), stop=0.002)
    grid = scenario.grid
    light = replace(grid, units=tuple(replace(x, P=0) for x in grid.units), buses=(replace(grid.buses[0], P=600),))
    scenario = replace(scenario, grid=light)
    samples, _ = simulate(scenario)
    current = samples.It[grid.index[unit]]
    assert current[:20].min() < -1
    assert np.mean(abs(current[-100:]) < 1e-2) >= 0.1
    assert current[-100:].max() > 2
    assert_follows_ngspice(scenario, samples, replay_in_ngspice(scenario, samples.d, tmp_path))


@pytest.mark.parametrize(
    ("R_f", "position", "V_clamp"), [(0.05, 0.4, 600), (0.01, 0.05, 450), (5, 0.8, 800), (None, None, 600)]
)
def test_breakers_open_against_their_clamp(R_f, position, V_clamp, tmp_path):
    shorts = [Event("short", 2e-4, line="1", R_f=R_f, position=position)] if R_f else []
    scenario = replace(field_grid(*shorts, stop=0.0015), protection=Protection(V_clamp=V_clamp))
    with Plant(scenario, "switched") as plant:
        plant.set("trip_1", 0)
        before = plant.advance_rows(30)
        plant.set("trip_1", 1)
        rows = np.hstack([before, plant.advance_rows(scenario.n_samples - 30)])
        samples, truth = plant.samples(rows), plant.truth(rows)
    spice = replay_in_ngspice(scenario, samples.d, tmp_path, trips={"1": 3e-4}, step=5e-8)
    assert_follows_ngspice(scenario, samples, spice)
    ours, theirs = np.array([truth.Ia[0], truth.Ib[0]]), np.array([spice.Ia[0], spice.Ib[0]])
    assert abs(ours - theirs).max() < 0.01 * abs(theirs).max()
    assert abs(ours[:, -50:]).max() < 1e-3
