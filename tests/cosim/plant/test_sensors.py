"""Real sensors and clocks, and the events that only they and the newer grids have."""

import numpy as np
import pytest

from cosim import Plant, load_scenario

EXACT = {f"sensors.{key}": 0 for key in ("V_step", "V_noise", "It_step", "It_noise")}
LOAD_STEP = {"kind": "load", "unit": "hall", "at": 0.005, "P": 12_000}


def run(*events, n=1000, **changes):
    changes = EXACT | {"event": list(events), "stop": 5} | {key.replace("__", "."): x for key, x in changes.items()}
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
