"""Both plants, from both builders, against simulators that share nothing with them."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from cosim.scenario import ScenarioEvent as Event
from cosim.scenario import load_scenario
from tests.support.exact_plant import simulate_exactly
from tests.support.plant_cases import (
    SILENT,
    assert_accurate,
    each_builder,
    each_plant,
    other_grid,
    quiet_case,
    recorded,
    recorded_load_step,
    simulate,
)
from tests.support.spice import simulate_in_ngspice


@each_builder
@each_plant
def test_load_step_follows_the_recording(kind, builder):
    scenario, reference = recorded_load_step(kind)
    assert_accurate(simulate(scenario, kind, builder=builder)[0], reference)


@each_builder
def test_short_with_dead_time_follows_the_recording(builder):
    """The recording has 1 mV and 1 mA of noise, which means of 10 samples leave well below the bar."""
    scenario = quiet_case(Event("short", 0.03, line="1", R_f=0.01, position=0.5), stop=0.05)
    samples, truth = simulate(scenario, builder=builder)
    error = np.array([samples.V, samples.It]) - recorded("short.csv")[:2]
    assert abs(error[:, :, 1:].reshape(2, 3, -1, 10).mean(axis=3)).max() < 3e-3
    assert truth.fI[0, -1] + truth.fI[1, -1] == pytest.approx(2 * 332, rel=0.01)


@each_builder
@each_plant
def test_every_event_on_another_grid_follows_scipy(kind, builder):
    scenario = other_grid(
        Event("load", 1e-4, unit="a", P=700, tau=2e-4),
        Event("load_sine", 2e-4, unit="b", amplitude=100, omega=9000),
        Event("actuator", 3e-4, 9e-4, unit="c", size=-4),
        Event("line", 4e-4, line="a", size=3, tau=1e-4),
        Event("line_resistance", 5e-4, 8e-4, line="c", factor=3),
        Event("parameter", 6e-4, unit="a", name="L_t", factor=0.7),
        Event("parameter", 6e-4, unit="b", name="C_t", factor=0.6),
        Event("parameter", 6e-4, unit="c", name="R_t", factor=3),
        Event("short", 1e-3, 1.3e-3, line="b", R_f=0.1, position=0.2),
    )
    assert_accurate(simulate(scenario, kind, builder=builder)[0], simulate_exactly(scenario, kind))


@pytest.mark.parametrize(("R_f", "position"), [(0.01, 0.03), (3, 0.5), (100, 0.9)])
def test_shorts_follow_scipy(R_f, position):
    scenario = quiet_case(Event("short", 1e-4, 4e-4, line="1", R_f=R_f, position=position), stop=6e-4)
    assert_accurate(simulate(scenario)[0], simulate_exactly(scenario, "switched"))


@pytest.mark.parametrize("converter", [{"R_on": 0, "t_dead": 0, "R_esr": 0}, {"R_esr": 0.1}, {"V_dc": 52}], ids=str)
def test_converters_follow_scipy_at_a_coarse_sample_time(converter):
    scenario = replace(quiet_case(Event("load", 2e-4, unit="1", P=600), stop=1e-3, **converter), sample_time=4e-5)
    assert_accurate(simulate(scenario)[0], simulate_exactly(scenario, "switched"))


@pytest.mark.skipif(shutil.which("ngspice") is None, reason="ngspice is not on PATH")
def test_another_grid_with_dead_time_and_faults_follows_ngspice(tmp_path):
    scenario = other_grid(
        Event("load", 2e-4, unit="a", P=500),
        Event("actuator", 5e-4, unit="b", size=3),
        Event("line", 8e-4, line="c", size=2),
        Event("short", 1.2e-3, line="b", R_f=4, position=0.3),
    )
    samples, _ = simulate(scenario)
    reference = simulate_in_ngspice(scenario, tmp_path, step=5e-8)
    reference[:, :, 20] = samples.V[:, 20], samples.It[:, 20], samples.v[:, 20]  # V jumps right at the load step.
    assert_accurate(samples, reference)


@each_plant
@pytest.mark.parametrize("R_f", [0.01, 0.1, 1, 10, 100])
def test_shorts_settle_at_their_current(kind, R_f):
    six = load_scenario("six-units")
    short = Event("short", 0.001, line="5-6", R_f=R_f, position=0.3)
    samples, truth = simulate(replace(six, grid=replace(six.grid, noise=SILENT), events=(short,), stop=0.05), kind)
    V_from, V_to = samples.V[4:, -100:].mean(axis=1)
    current = (0.7 * V_from + 0.3 * V_to) / (R_f + 0.7 * 0.3 * 0.08)
    assert truth.fI[4:, -100:].mean(axis=1) == pytest.approx([0.7 * current, 0.3 * current], rel=0.01)


@each_plant
def test_a_weak_short_on_a_380_volt_grid_follows_scipy(kind):
    scenario = quiet_case(Event("short", 1e-4, 4e-4, line="1", R_f=20, position=0.5), stop=6e-4, V_dc=700)
    units = tuple(replace(unit, V_ref=unit.V_ref + 332) for unit in scenario.grid.units)
    lines = tuple(replace(line, L=10 * line.L) for line in scenario.grid.lines)
    scenario = replace(scenario, grid=replace(scenario.grid, units=units, lines=lines))
    assert abs(simulate(scenario, kind)[0].V - simulate_exactly(scenario, kind)[0]).max() < 2e-3
