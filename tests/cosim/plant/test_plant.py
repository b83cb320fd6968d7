import gc
import json
from dataclasses import replace

import numpy as np
import psutil
import pytest

from cosim.errors import InputError, PlantError
from cosim.plant import Plant
from cosim.scenario import Mismatch, Scenario, load_scenario
from cosim.scenario import ScenarioEvent as Event
from diag.grid import Grid, Noise
from tests.support.plant_cases import each_builder, each_plant, everything, other_grid, quiet_case, simulate


def busy():
    events = (
        Event("load", 1e-3, unit="1", P=300, tau=1e-3),
        Event("sensor", 2e-3, unit="2", signal="It", size=0.1, omega=5e3),
        Event("short", 4e-3, 5e-3, line="2", R_f=1, position=0.4),
    )
    return replace(load_scenario(), events=events, stop=0.025)


@each_builder
@each_plant
def test_chunks_never_change_a_bit(kind, builder):
    scenario = busy()
    with Plant(scenario, kind, builder=builder) as plant:
        parts = [plant.advance(n) for n in [1] * 450 + [0, 7, 1500, 544]]
        assert plant.index == scenario.n_samples
    whole = simulate(scenario, kind, builder=builder)
    assert np.array_equal(np.concatenate([everything(part) for part in parts], axis=2), everything(whole))
    assert np.array_equal(np.concatenate([samples.time for samples, _ in parts]), np.arange(2501) * 1e-5)


def test_the_seed_decides_the_noise():
    first, again, other = (everything(simulate(replace(busy(), seed=seed))) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first[0], other[0])


@pytest.mark.parametrize("noise", [Noise(0, 0.002, 0), Noise(10, 0, 0), Noise(0, 0, 0.1)], ids=str)
def test_both_plants_get_the_same_noise(noise):
    clean = quiet_case(stop=0.02, R_esr=0)
    noisy = replace(clean, grid=replace(clean.grid, noise=noise))
    switched, averaged = (simulate(noisy, k)[0].V - simulate(clean, k)[0].V for k in ("switched", "averaged"))
    assert np.corrcoef(switched.ravel(), averaged.ravel())[0, 1] > 0.98
    if noise.measurement:
        assert averaged.std() == pytest.approx(0.002, rel=0.05)


def test_process_noise_is_held_on_each_derivative():
    clean = quiet_case(stop=0.02)
    samples, _ = simulate(replace(clean, grid=replace(clean.grid, noise=Noise(0.01, 0, 0))), "averaged")
    assert np.diff(samples.v).std() == pytest.approx(0.01 * 1e-5, rel=0.05)


def test_the_averaged_plant_starts_at_rest():
    signals = everything(simulate(other_grid(), "averaged"))
    assert abs(signals - signals[:, :, :1]).max() < 1e-9


def test_the_switched_plant_starts_settled_and_has_its_ripple():
    samples, _ = simulate(replace(quiet_case(stop=0.005), sample_time=1e-6))
    assert abs(samples.V[:, 1:].reshape(3, -1, 50).mean(axis=2).T - [48, 48.1, 47.5]).max() < 2e-3
    assert np.ptp(samples.It[0]) == pytest.approx(100 / 4 / 1.8e-3 / 20e3, rel=0.05)


def test_setting_an_input_is_an_event():
    events = (Event("load", 1e-3, unit="2", P=250), Event("line", 1e-3, line="1", size=2))
    with Plant(quiet_case(Event("load", 1.5e-3, unit="2", P=0))) as plant:
        before = plant.advance(100)
        plant.set("P_2", 250)
        plant.set("fL_1", 2 * 0.05 / 2.1e-6)
        stepped = np.concatenate([everything(before), everything(plant.advance(101))], axis=2)
    assert np.array_equal(stepped, everything(simulate(quiet_case(*events))))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("p_1", 1, "did you mean 'P_1'"),
        ("V_1", 1, "no such input"),
        ("Rt_1", 1, "no such"),
        ("P_1", np.nan, "finite"),
        ("position_1", 50, "between 0 and 1, not 50"),
    ],
)
def test_a_bad_input_is_refused(name, value, message):
    with Plant(quiet_case()) as plant, pytest.raises(InputError, match=message):
        plant.set(name, value)


def test_sensor_faults_and_offsets_change_the_measurement_alone():
    faults = (
        Event("sensor", 5e-4, 1e-3, unit="1", signal="V", size=0.5),
        Event("sensor", 1e-3, unit="3", signal="It", size=0.2, omega=1e4),
    )
    faulty = replace(quiet_case(*faults), mismatches=(Mismatch(unit="2", V_offset=-0.01),))
    expected = np.zeros((6, 3, 201))
    expected[0, 0, 50:100], expected[0, 1] = 0.5, -0.01
    expected[1, 2, 100:] = 0.2 * np.sin(0.1 * np.arange(101))
    assert everything(simulate(faulty)) - everything(simulate(quiet_case())) == pytest.approx(expected, abs=1e-12)


def test_the_plant_has_the_true_grid():
    samples, _ = simulate(replace(quiet_case(), mismatches=(Mismatch(line="2", R=1.25),)), "averaged")
    assert samples.It[2] == pytest.approx(140 / 47.5 - 0.5 / (0.07 * 1.25))


def test_a_line_fault_settles_at_its_size_and_ends():
    _, truth = simulate(quiet_case(Event("line", 0, 1e-3, line="2", size=1.5)))
    assert truth.fI[:, 99] == pytest.approx([1.5, 0, -1.5], abs=1e-6)
    assert truth.fI[:, -1] == pytest.approx([0, 0, 0], abs=1e-6)


def test_without_the_duty_limit_a_short_draws_what_the_averaged_plant_does():
    scenario = quiet_case(Event("short", 0, line="1", R_f=0.05, position=0.5), R_on=0, t_dead=0, R_esr=0, stop=0.001)
    averaged = simulate(scenario, "averaged")[0].It[0, -1]
    assert simulate(scenario, duty_limit=False)[0].It[0, -1] == pytest.approx(averaged, rel=0.05)
    assert simulate(scenario)[0].It[0, -1] < 0.8 * averaged


def test_one_unit_needs_no_line():
    grid = quiet_case().grid
    samples, truth = simulate(Scenario(Grid(grid.units[:1], noise=grid.noise), stop=1e-3), "averaged")
    assert samples.It == pytest.approx(np.full((1, 101), 100 / 48))
    assert not truth.fI.any()


def test_gains_that_the_carrier_makes_unstable_are_refused_on_the_switched_plant_alone():
    scenario = quiet_case(f_sw=300, R_esr=0)
    with pytest.raises(InputError, match="not stable"):
        Plant(scenario)
    assert simulate(scenario, "averaged")[0].V[0, -1] == pytest.approx(48)


def test_divergence_is_reported_with_its_time():
    plant = Plant(quiet_case(), "averaged")
    plant.advance(100)
    plant.set("fa_1", 1e7)
    with pytest.raises(PlantError, match=r"diverged at t = 0\.00\d+ s"):
        plant.advance(5000)
    with pytest.raises(ValueError, match="closed"):
        plant.advance()


def test_a_failure_carries_the_log():
    with Plant(quiet_case()) as plant, pytest.raises(PlantError, match=r"(?s)t = 1e-05 s.*log.*solver step below"):
        plant.set("Ltfactor_1", 1e-12)
        plant.advance(5)


def test_plants_are_independent_and_say_what_they_are():
    with Plant(busy()) as first, Plant(quiet_case()) as second:
        second.advance(10)
        second.close()
        assert np.array_equal(everything(first.advance(2501)), everything(simulate(busy())))
    info = json.loads(json.dumps(first.info))
    assert (info["kind"], info["builder"], len(info["sha256"])) == ("switched", "embedded", 64)


def test_many_runs_leave_nothing_open():
    scenario, process = quiet_case(stop=1e-4), psutil.Process()

    def usage(runs):
        for _ in range(runs):
            simulate(scenario)
        gc.collect()
        return np.array([process.memory_info().rss, len(process.open_files())])

    before = usage(50)
    assert (usage(500) - before <= [1e6, 0]).all()
