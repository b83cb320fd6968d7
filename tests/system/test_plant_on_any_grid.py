"""Boosts, buses and droop, with faults: on means over a carrier period, within 0.05 % of V_ref and 0.5 % of I_max."""

from dataclasses import replace

import numpy as np
import pytest

from cosim.scenario import ScenarioEvent as Event
from cosim.scenario import load_scenario
from tests.support.exact_plant import simulate_exactly
from tests.support.plant_cases import (
    FIELD,
    assert_accurate_on_means,
    each_builder,
    each_plant,
    field_grid,
    mean_errors,
    simulate,
)
from tests.support.random_plants import FAULTS, random_plant


def assert_follows_scipy(scenario, kind="switched", **options):
    samples, _ = simulate(scenario, kind, **options)
    assert_accurate_on_means(scenario, samples, simulate_exactly(scenario, kind))
    return samples


@each_builder
def test_the_load_step_follows_the_recording(builder):
    scenario, table = (
        load_scenario(FIELD / "load-step.toml"),
        np.genfromtxt(FIELD / "load-step.csv", delimiter=",", names=True),
    )
    samples, _ = simulate(scenario, builder=builder)
    V, I_t, d = ([table[f"{x}_{node}"] for node in nodes] for x, nodes in (("V", "132"), ("It", "13"), ("d", "13")))
    volts, amperes = mean_errors(scenario, samples, (np.array(V), np.array(I_t)))
    assert volts < 5e-3
    assert amperes < 15e-3
    assert abs(samples.d[:2] - d).max() < 2e-4


@each_builder
@each_plant
def test_one_fault_after_another(kind, builder):
    scenario = field_grid(
        Event("reference", 2e-4, unit="1", V_ref=410),
        Event("actuator", 5e-4, 1.2e-3, unit="1", size=30),
        Event("parameter", 8e-4, unit="1", name="R_esr", factor=5),
        Event("short", 1.2e-3, 1.8e-3, line="1", R_f=0.5, position=0.9),
        Event("bus_short", 2.2e-3, 2.6e-3, unit="3", R_f=0.2),
        Event("open", 3.2e-3, line="2"),
    )
    samples = assert_follows_scipy(scenario, kind, builder=builder)
    assert samples.V.min() < 300


@each_builder
def test_open_switches(builder):
    lower, upper = (
        Event("switch_open", 3e-4, 1.5e-3, unit="1", which="lower"),
        Event("switch_open", 2e-3, unit="3", which="upper"),
    )
    samples = assert_follows_scipy(field_grid(lower, upper), builder=builder)
    assert abs(samples.It[0, 140]) + abs(samples.It[1, -1]) < 1e-3


@each_plant
def test_a_break_takes_no_charge_from_a_small_bus(kind):
    """If the 14 A took 2 µs to end, they would move this bus by 0.28 V."""
    scenario = field_grid(Event("open", 2e-4, line="1"), stop=1e-3)
    (bus,) = scenario.grid.buses
    assert_follows_scipy(replace(scenario, grid=replace(scenario.grid, buses=(replace(bus, C_t=1e-4),))), kind)


@pytest.mark.parametrize("seed", range(2 * len(FAULTS)))
def test_random_grids(seed):
    assert_follows_scipy(random_plant(seed))
