import numpy as np
import pytest

from cosim.plant.schedule import Schedule
from cosim.scenario import ScenarioEvent as Event
from tests.support.plant_cases import quiet_case

K = np.arange(200)


def level(signal, *events):
    scenario = quiet_case(*events)
    schedule = Schedule(scenario, {"P_1": 100, "Rfactor_1": 1})
    return schedule.levels(0, len(K))[schedule.rows[signal]]


def test_an_event_lasts_from_the_first_sample_at_or_after_at_until_until():
    assert np.flatnonzero(level("fa_1", Event("actuator", 7e-5, 1.05e-4, unit="1", size=2))).tolist() == [7, 8, 9, 10]


def test_a_ramp_starts_from_the_present_load_in_whatever_order_the_events_are_written():
    load = level("P_1", Event("load", 1e-3, unit="1", P=0, tau=2e-4), Event("load", 0, unit="1", P=200, tau=1e-3))
    first = 200 - 100 * np.exp(-K / 100)
    assert load == pytest.approx(np.where(K < 100, first, first[100] * np.exp(-(K - 100) / 20)))


def test_a_sine_rides_on_later_loads_and_a_load_returns_when_it_ends():
    sine = Event("load_sine", 2e-4, unit="1", amplitude=10, omega=1e4)
    load = level("P_1", sine, Event("load", 5e-4, 1e-3, unit="1", P=300))
    assert load == pytest.approx(np.where((K >= 50) & (K < 100), 300, 100) + 10 * np.sin(np.maximum(K - 20, 0) / 10))


def test_faults_add_and_factors_multiply():
    faults = [Event("actuator", at, unit="1", size=size) for at, size in ((0, 1), (1e-3, -3))]
    assert level("fa_1", *faults)[[0, -1]].tolist() == [1, -2]
    joints = [Event("line_resistance", 0, line="1", factor=factor, tau=tau) for factor, tau in ((2, None), (3, 1e-3))]
    assert level("Rfactor_1", *joints) == pytest.approx(2 * (3 - 2 * np.exp(-K / 100)))
