"""Real converters, their faults and hard shorts against ngspice, which replays the plant's duties."""

import shutil

import numpy as np
import pytest

from cosim.scenario import load_scenario
from tests.support.plant_cases import FIELD, IDEAL_SENSORS, mean_errors
from tests.support.spice_power_stage import beside_ngspice

pytestmark = pytest.mark.skipif(shutil.which("ngspice") is None, reason="ngspice is not on PATH")
BOOST, BUS, BUCK = "1", "2", "3"
STEP = {"kind": "load", "unit": BUS, "at": 5e-4, "P": 16_000}
LIGHT = {"unit.1.P": 0, "bus.2.P": 1400, "unit.3.P": 0}
DIODES = {"converter.diode": True, "converter.V_f": 1.5}


def of_unit(kind, unit, **keys):
    return {"kind": kind, "unit": unit, "at": 5.3e-4, **keys}


# The changes to a 400 V boost, bus and buck, and the events.
CASES = {
    "late duty": ({"converter.duty_delay": 1}, [STEP]),
    "saturation": ({"converter.I_sat": 30}, [STEP]),
    "soft sources": ({"converter.R_source": 0.4}, [STEP]),
    "ripple and a step of the source": ({"converter.source_ripple": 0.03}, [of_unit("source", BUCK, V_dc=560)]),
    "diodes": (DIODES, [STEP]),
    "discontinuous conduction": (DIODES | LIGHT, []),
    "into discontinuous conduction": (DIODES | {"bus.2.P": 0}, [of_unit("load", BUCK, P=-5000)]),
    "stop of a boost": ({}, [of_unit("stop", BOOST, until=1.52e-3)]),
    "stop of a buck, with a late duty": ({"converter.duty_delay": 1}, [of_unit("stop", BUCK, until=1.52e-3)]),
    "upper switch of a buck shorted": ({}, [of_unit("switch_short", BUCK, which="upper")]),
    "lower switch of a boost shorted": (DIODES, [of_unit("switch_short", BOOST, which="lower")]),
    "short at the bus of a boost": ({}, [of_unit("bus_short", BOOST, R_f=0.005)]),
    "filters": ({"sensors.V_bandwidth": 3e3, "sensors.It_bandwidth": 8e3}, [STEP]),
}


def both(source, changes, events, folder):
    short_run = {"stop": 0.003, "sample_time": 1e-5, "event": events}
    scenario = load_scenario(source, changes=IDEAL_SENSORS | short_run | changes)
    return scenario, *beside_ngspice(scenario, folder)


def errors_of(case, folder):
    """The largest errors of a period's mean, as shares of V_ref and of I_max, and the plant's samples."""
    scenario, samples, _, spice = both(FIELD / "load-step.toml", *CASES[case], folder)
    volts, amperes = mean_errors(scenario, samples, (spice.V, spice.It))
    return volts / 400, amperes / 60, samples


@pytest.mark.parametrize("case", CASES)
def test_each_effect_is_as_in_ngspice(case, tmp_path):
    of_V_ref, of_I_max, samples = errors_of(case, tmp_path)
    assert of_V_ref < 1e-3
    assert of_I_max < 0.015
    if "discontinuous" in case:
        currents = samples.It[1 if "into" in case else 0 : 2, -100:]
        assert currents.min() == 0
        assert (np.mean(currents < 1e-2, axis=1) >= 0.1).all()
        assert (currents.max(axis=1) > 1).all()


SHORT = {"kind": "short", "line": "2", "at": 2e-4, "R_f": 0.002, "position": 0.8}
BLOCKED = {"kind": "switch_open", "unit": "battery", "which": "both", "at": 4e-4}
HARD_SHORTS = {
    "beside a boost": ({}, [SHORT]),
    "with the gates blocked": ({}, [SHORT, BLOCKED]),
    "through a cable that rings": ({"line.2.R": 0.01, "line.2.L": 1e-4, "converter.R_esr": 0.002}, [SHORT]),
    "beside a boost with a diode": (DIODES, [SHORT]),
}


def short_errors(case, folder):
    """The relative errors of the peak and of I²t at the boost's end of the line, and the lowest voltage of its bus."""
    _, _, truth, spice = both("ring-380", *HARD_SHORTS[case], folder)
    ours, theirs = truth.Ib[1], spice.Ib[1]
    return abs(ours).max() / abs(theirs).max() - 1, (ours @ ours) / (theirs @ theirs) - 1, truth.V[1].min()


@pytest.mark.parametrize("case", HARD_SHORTS)
def test_a_boosts_diodes_clamp_its_bus_in_a_hard_short(case, tmp_path):
    peak, I2t, lowest = short_errors(case, tmp_path)
    assert (peak, I2t) == pytest.approx((0, 0), abs=0.01)
    assert lowest == pytest.approx(-1.5 * ("diode" in case), abs=0.05)
