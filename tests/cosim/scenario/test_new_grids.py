"""Grids of boosts, droop and buses: their keys, their operating point, and why one is refused."""

import numpy as np
import pytest

from cosim import InputError, Plant, load_scenario
from cosim.scenario import scenario_to_dict
from cosim.scenario.controllers import designed
from cosim.scenario.power_flow import operating_point


def feeder(unit=(), bus=(), line=(), **tables):
    """One unit with droop, a line, and a bus with a load."""
    source = {"name": "a", "control": "pi", "V_dc": 600, "R_t": 0.05, "L_t": 2e-3, "C_t": 2e-3, "V_ref": 380}
    return {
        "unit": [source | {"R_droop": 0.5} | dict(unit)],
        "bus": [{"name": "b", "C_t": 1e-3, "V_ref": 380, "P": 5000} | dict(bus)],
        "line": [{"name": "1", "from": "a", "to": "b", "R": 0.25, "L": 5e-5} | dict(line)],
        **tables,
    }


@pytest.mark.parametrize("P", [5000, -5000])
def test_the_operating_point_is_the_root_of_the_loads_quadratic(P):
    point = operating_point(designed(load_scenario(feeder(bus={"P": P})).grid))
    V = (380 + np.sqrt(380**2 - 4 * (0.5 + 0.25) * P)) / 2
    assert (point.V[1], point.I_t[0]) == pytest.approx((V, P / V))


@pytest.mark.parametrize("plant", ["switched", "averaged"])
@pytest.mark.parametrize("name", ["droop-380", "ring-380"])
def test_a_plant_starts_settled(name, plant):
    exact = {f"sensors.{key}": 0 for key in ("V_step", "V_noise", "It_step", "It_noise")}
    with Plant(load_scenario(name, changes=exact | {"event": []}), plant) as opened:
        samples, _ = opened.advance(1000)
    assert np.ptp(samples.V, axis=1).max() < 5e-3


def test_every_key_is_stored_and_read_back():
    scenario = load_scenario(
        feeder(
            unit={"topology": "boost", "V_dc": 200, "I_max": 60, "Kp_i": 4, "V_noise": 0.2, "P_max": 0},
            bus={"measured": False, "R_esr": 0.03, "P": -800, "I": -1, "P_max": 900},
            line={"measured": True},
            sensors={"It_step": 0.02, "feedback": True},
            tolerance={"V_gain": 0.002, "skew": 1e-4},
            link={"period": 1e-3, "delay": 2e-3, "jitter": 5e-4, "loss": 0.05},
            protection={"trip": ["short", "open"], "delay": 1e-4, "V_clamp": 700, "compensate_actuator": True},
            secondary={"period": 2e-3, "k_share": 3},
            diagnosis={"di_dt_pickup": 2e5},
            mismatch=[{"unit": "a", "It_gain": 0.01, "V_dc": -0.02, "R_esr": 1.0, "skew": -1e-4}],
            event=[
                {"kind": "open", "line": "1", "at": 0.1, "within": 0.01},
                {"kind": "bus_short", "unit": "b", "at": 0.1, "R_f": 2},
                {"kind": "reference", "unit": "a", "at": 0.1, "V_ref": 390, "tau": 0.01},
                {"kind": "load_noise", "unit": "b", "at": 0, "sigma": 20, "tau": 0.01},
                {"kind": "switch_open", "unit": "a", "at": 0.1, "which": "lower"},
                {"kind": "sensor", "unit": "a", "at": 0.1, "signal": "V", "size": 2, "tau": 0.05},
                {"kind": "parameter", "unit": "b", "at": 0.1, "name": "R_esr", "factor": 2},
            ],
        )
    )
    assert load_scenario(scenario_to_dict(scenario)) == scenario
    assert scenario.grid.sensors_of(scenario.grid.units[0]).V_noise == 0.2


@pytest.mark.parametrize(
    ("tables", "told"),
    [
        (feeder(bus={"P": 60_000}), r"\[\[bus\]\] 'b' P: the grid has no operating point"),
        (feeder(unit={"I_max": 10}), "no operating point.*I_max"),
        (feeder(bus={"C_t": 1e-6}, line={"L": 1e-3}), "'b' C_t: the grid is not stable"),
        (feeder(unit={"R_droop": 0, "Kp_v": 0.01, "Ki_v": 1e4}), "'a' control: the grid is not stable"),
        (feeder(unit={"topology": "boost"}), "V_dc: 600 V is too high"),
        (feeder(unit={"topology": "bost"}), "did you mean 'boost'"),
        (feeder(unit={"K": [1, 2, 3]}), "K: belongs to control = 'state-feedback'"),
        (feeder(bus={"name": "a"}), "used twice"),
        (feeder(link={"loss": 5}), "loss: is a share"),
        (feeder(protection={"trip": ["shorts"]}), "did you mean 'short'"),
        (feeder(protection={"V_clamp": 300}), "cannot stop a short's current"),
        (feeder(secondary={"period": 1e-6}), "shorter than sample_time"),
        (feeder(mismatch=[{"unit": "b", "V_dc": 0.01}]), "is a bus"),
        (feeder(event=[{"kind": "switch_open", "unit": "b", "at": 0, "which": "upper"}]), "bus"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(tables, told):
    with pytest.raises(InputError, match=told):
        load_scenario(tables)


def test_a_loop_that_only_the_carriers_delay_makes_unstable_is_refused_on_the_switched_plant():
    scenario = load_scenario("ring-380", changes={"unit.mains.Kp_i": 90, "unit.mains.Kp_v": 3})
    Plant(scenario, "averaged").close()
    with pytest.raises(InputError, match="not stable"):
        Plant(scenario, "switched")
