from dataclasses import replace

import numpy as np
import pytest

from cosim import InputError, Simulation, load_scenario, run_scenario
from cosim.scenario import scenario_to_dict
from tests.support.loops import ring

SLOW_LINK = {"link.period": 1e-3, "link.delay": 2e-3, "link.jitter": 5e-4, "link.loss": 0.2}


def settled(name, changes):
    """The units' voltage errors and output currents at the end, and the result."""
    scenario = load_scenario(name, changes={"secondary.period": 1e-3, "event": []} | changes)
    result, units = run_scenario(scenario), scenario.grid.units
    errors = [result.signals[f"V_{unit.name}"][-1000:].mean() - unit.V_ref for unit in units]
    currents = [result.signals[f"It_{unit.name}"][-1000:].mean() * unit.output_share for unit in units]
    return np.array(errors), np.array(currents), result


@pytest.mark.parametrize(
    ("name", "changes", "shares"),
    [
        ("ring-380", {"stop": 0.6}, [1 / 0.3, 1 / 0.4]),
        ("ring-380", {"stop": 0.6, "secondary.shares": {"mains": 3, "battery": 1}}, [3, 1]),
        ("ring-380", {"stop": 1.5} | SLOW_LINK, [1 / 0.3, 1 / 0.4]),
        ("case1", {"stop": 1.5, "sample_time": 5e-5}, [1, 1, 1]),
    ],
)
def test_currents_are_shared_and_the_mean_voltage_is_restored(name, changes, shares):
    errors, currents, result = settled(name, changes)
    assert currents / currents.sum() == pytest.approx(np.divide(shares, sum(shares)), abs=0.005)
    assert abs(errors.mean()) < 0.02
    assert result.summary["score"]["false_alarms"] == []


def test_a_gain_of_zero_leaves_its_job_undone():
    errors, currents, _ = settled("ring-380", {"stop": 0.4, "secondary.k_voltage": 0})
    assert errors.mean() < -5
    assert currents[0] / currents[1] == pytest.approx(4 / 3, rel=0.01)


def test_nothing_is_shared_before_the_first_message_has_come():
    changes = {"stop": 0.06, "link.delay": 0.05, "secondary.k_voltage": 0, "secondary.k_share": 1}
    signals = settled("case1", changes)[2].signals
    assert (signals["Vref_1"][signals["time"] <= 0.05] == 48).all()
    assert signals["Vref_1"][-1] != 48


def test_each_island_restores_its_own_voltage():
    with Simulation(replace(ring(secondary__period=1e-3), events=())) as loop:
        loop.advance(400)
        loop.set("trip_2", 1)
        loop.set("trip_4", 1)
        samples, _, _ = loop.advance(12_000)
    assert samples.V[:2, -1000:].mean(axis=1) == pytest.approx(380, abs=0.05)


def test_shares_name_every_unit_and_are_stored():
    scenario = ring(secondary__shares={"mains": 2, "battery": 1})
    assert load_scenario(scenario_to_dict(scenario)) == scenario
    with pytest.raises(InputError, match=r"battery.*missing"):
        ring(secondary__shares={"mains": 2})
