"""Real sensors and clocks, and the events that only they and the newer grids have."""

from itertools import pairwise

import numpy as np
import pytest

from cosim import Plant, load_scenario
from tests.support.plant_cases import IDEAL_SENSORS

LOAD_STEP = {"kind": "load", "unit": "hall", "at": 0.005, "P": 12_000}


def run(*events, n=1000, **changes):
    changes = (
        IDEAL_SENSORS | {"event": list(events), "stop": 5} | {key.replace("__", "."): x for key, x in changes.items()}
    )
    with Plant(load_scenario("ring-380", changes=changes)) as plant:
        return plant.advance(n)


def test_the_adc_rounds_noise_of_the_stated_size_and_a_node_may_differ():
    sensors = {"sensors__V_noise": 0.3, "sensors__V_step": 0.125, "sensors__feedback": False}
    samples, _ = run(n=4000, bus__hall__V_noise=0.9, **sensors)
    assert np.array_equal(samples.V, np.rint(samples.V * 8) / 8)
    assert samples.V.std(axis=1) == pytest.approx([0.3, 0.3, 0.9, 0.3], rel=0.05)


@pytest.mark.parametrize("feedback", [False, True])
def test_a_sensors_fault_moves_the_grid_only_with_feedback(feedback):
    fault = {"kind": "sensor", "unit": "mains", "at": 0.005, "signal": "V", "size": 4}
    V = run(fault, sensors__feedback=feedback)[0].V
    moved = V[:, -1] - V[:, 0]
    assert moved[2] < -2 if feedback else abs(moved[2]) < 1e-3
    assert moved[0] - moved[2] == pytest.approx(4, abs=0.5)


def test_gain_offset_and_drift_are_in_the_reading():
    off = [{"unit": "mains", "V_gain": 0.002, "V_offset": 0.1, "It_gain": -0.01, "It_offset": 0.2}]
    drift = {"kind": "sensor", "unit": "mains", "at": 0, "signal": "V", "size": 2, "tau": 0.02}
    true, read = run(sensors__feedback=False)[0], run(drift, sensors__feedback=False, mismatch=off)[0]
    assert read.V[0] == pytest.approx(true.V[0] * 1.002 + 0.1 + 2 * (1 - np.exp(-true.time / 0.02)))
    assert read.It[0] == pytest.approx(true.It[0] * 0.99 + 0.2)


def test_a_clock_that_is_ahead_stamps_its_nodes_samples_late():
    true, read = run(LOAD_STEP)[0], run(LOAD_STEP, mismatch=[{"unit": "hall", "skew": 2e-4}])[0]
    assert np.array_equal(read.V[2, 4:], true.V[2, :-4])
    assert np.array_equal(read.Ib[0, 4:], true.Ib[0, :-4])
    assert np.array_equal(read.V[0], true.V[0])


def test_a_load_wanders_with_its_sigma_and_tau():
    P = run({"kind": "load_noise", "unit": "hall", "at": 0, "sigma": 100, "tau": 1e-3}, n=20_000)[1].P[2] - 8000
    assert P.std() == pytest.approx(100, rel=0.1)
    assert np.corrcoef(P[20:], P[:-20])[0, 1] == pytest.approx(np.exp(-1), abs=0.07)


def test_a_reference_moves_the_droop_line():
    samples, _ = run({"kind": "reference", "unit": "mains", "at": 0.001, "V_ref": 384, "tau": 0.002}, n=2000)
    assert samples.V[0, -1] == pytest.approx(384 - 0.3 * samples.It[0, -1], abs=0.01)


def test_a_short_at_a_bus_draws_its_current():
    samples, _ = run({"kind": "bus_short", "unit": "hall", "at": 0.001, "R_f": 20}, n=2000)
    V = samples.V[2, -1]
    assert samples.Ib[0, -1] - samples.Ia[1, -1] == pytest.approx(8000 / V + V / 20, rel=2e-3)


def test_a_broken_line_and_an_open_switch_carry_nothing():
    broken = {"kind": "open", "line": "4", "at": 0.001}
    samples, _ = run(broken, {"kind": "switch_open", "unit": "battery", "at": 0.001, "which": "both"}, n=200)
    assert abs(samples.Ia[3, 22:]).max() < 1e-3 < abs(samples.Ia[3, 0])
    assert abs(samples.It[1, 40:]).max() < 0.05 < samples.It[1, 0]


def errors_of(n=20_000, **sensors):
    """Of V and I_t, in a grid at rest whose controllers do not see them."""
    true, _ = run(n=1, sensors__feedback=False)
    read, _ = run(n=n, sensors__feedback=False, **{f"sensors__{key}": x for key, x in sensors.items()})
    return read.V - true.V, (read.It - true.It)[:2]


def test_spikes_hit_their_share_of_the_samples_evenly_up_to_their_size():
    for errors, size in zip(errors_of(spike_rate=0.02, V_spike=8, It_spike=2), (8, 2), strict=True):
        spikes = errors[abs(errors) > size / 100]
        assert len(spikes) / errors.size == pytest.approx(0.02, rel=0.1)
        assert np.quantile(spikes, [0, 0.25, 0.75, 1]) / size == pytest.approx([-1, -0.5, 0.5, 1], abs=0.06)


def test_hum_has_its_amplitude_and_frequency_and_a_phase_for_each_node():
    V, I_t = errors_of(V_hum=0.4, f_hum=60)
    phasors = 2 * np.fft.rfft(V)[:, 60] / V.shape[1]
    assert abs(phasors) == pytest.approx(0.4, rel=1e-3)
    assert len(set(np.angle(phasors).round(1))) == 4
    assert abs(I_t).max() < 0.01


def test_correlated_noise_keeps_its_size():
    V, _ = errors_of(V_noise=0.5, noise_correlation=0.34)
    assert V.std(axis=1) == pytest.approx(0.5, rel=0.03)
    assert np.corrcoef(V[0, 1:], V[0, :-1])[0, 1] == pytest.approx(0.34, abs=0.02)


def test_spikes_and_a_sources_sensor_leave_the_seeds_noise_as_it_was():
    white, rough = (
        errors_of(2000, V_noise=0.5, **more)[0] for more in ({}, {"spike_rate": 0.01, "V_spike": 9, "Vdc": True})
    )
    assert np.mean(abs(white - rough) > 1e-6) == pytest.approx(0.01, abs=0.004)


def test_a_mismatch_gives_one_node_what_its_description_lacks():
    V = run(sensors__feedback=False, mismatch=[{"unit": "hall", "V_hum": 1}])[0].V
    assert np.ptp(V, axis=1) == pytest.approx([0, 0, 2, 0], abs=0.01)


def test_a_lines_current_has_the_filter_of_its_nodes_sensor():
    changes = {"sensors__feedback": False, "sample_time": 1e-5}
    true, read = run(LOAD_STEP, **changes)[0], run(LOAD_STEP, bus__hall__It_bandwidth=200, **changes)[0]
    decay, filtered = np.exp(-2 * np.pi * 200e-5), [read.Ib[0, 0]]
    for before, now in pairwise(true.Ib[0]):
        filtered.append(decay * filtered[-1] + (1 - decay) * (before + now) / 2)
    assert read.Ib[0] == pytest.approx(filtered, abs=0.01)
    assert abs(read.Ib[0] - true.Ib[0]).max() > 1
    assert read.Ia[0] == pytest.approx(true.Ia[0], abs=1e-3)


@pytest.mark.parametrize("feedback", [False, True])
def test_the_controller_sees_the_filter_only_with_feedback(feedback):
    duties = [
        run(LOAD_STEP, sensors__feedback=feedback, **more)[0].d[:2] for more in ({}, {"sensors__V_bandwidth": 1e3})
    ]
    assert (abs(duties[0] - duties[1]).max() > 1e-3) == feedback
