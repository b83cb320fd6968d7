from dataclasses import replace

import numpy as np
import pytest

from cosim import ControllerError, InputError, load_scenario, run_scenario
from cosim.scenario import scenario_to_dict
from tests.support.loops import GAINS, CascadedPI, assert_same_in_any_chunks, external_ring, of_kind, ring


class Scripted:
    def __init__(self, step, period=1e-3):
        self.step, self.period = step, period


def test_a_controller_in_python_does_what_the_same_law_does_in_modelica():
    exact = {f"sensors.{key}": 0 for key in ("V_step", "V_noise", "It_step", "It_noise")}
    exact["converter.R_esr"] = 0  # Else the plant's own controller meets a load step one sample before the sensors do.
    own = {f"unit.mains.{key}": x for key, x in (GAINS | {"R_droop": 0, "I_max": 1e6}).items()}
    built_in, external = (
        load_scenario(scenario_to_dict(replace(scenario, events=scenario.events[:2])), changes=exact | changes)
        for scenario, changes in ((ring(), own), (external_ring(), {}))
    )
    wanted, got = run_scenario(built_in).signals, run_scenario(external, controllers=[CascadedPI()]).signals
    assert np.ptp(wanted["It_mains"]) > 5
    assert got["V_mains"] == pytest.approx(wanted["V_mains"], abs=1e-3)
    assert got["It_mains"] == pytest.approx(wanted["It_mains"], abs=5e-3)


def test_chunks_change_no_number():
    def controllers():
        return [CascadedPI(), Scripted(lambda m: {"Vref_battery": 380 + 50 * m["time"]})]

    events = assert_same_in_any_chunks(external_ring(), controllers=controllers)
    assert [event.line for event in of_kind(events, "trip")] == ["2"]


def test_it_gets_each_periods_measurements_once_and_nothing_else():
    seen = []
    result = run_scenario(ring(), controllers=[Scripted(seen.append)])
    assert [measured["time"] for measured in seen] == pytest.approx(np.arange(41) * 1e-3)
    assert {name.partition("_")[0] for name in seen[0]} == {"time", "V", "It", "d", "Ia", "Ib", "trip"}
    assert all(value == result.signals[name][20] for name, value in seen[1].items())


def test_a_reference_moves_the_voltage_and_is_a_signal():
    scenario = replace(ring(stop=0.08), events=())
    move = Scripted(lambda m: {"Vref_mains": 390, "Vref_battery": 390} if m["time"] > 0.0099 else None)
    signals = run_scenario(scenario, controllers=[move]).signals
    assert signals["V_hall"][-100:].mean() - signals["V_hall"][:100].mean() == pytest.approx(10, abs=0.5)
    assert np.array_equal(signals["Vref_mains"], np.where(signals["time"] > 0.01001, 390, 380))


def test_it_recloses_but_does_not_undo_a_trip_by_saying_zero():
    def recloser(measured):
        return {"trip_2": 0.025 < measured["time"] < 0.0301}

    result = run_scenario(ring(event__3__until=0.022), controllers=[Scripted(recloser)])
    time, trip = result.signals["time"], result.signals["trip_2"]
    assert trip[(time > 0.021) & (time < 0.031)].all()
    assert not trip[time > 0.0311].any()
    assert [event.line for event in of_kind(result.events, "trip")] == ["2"]


def test_its_exception_comes_with_the_time_and_the_line():
    broken = Scripted(lambda m: {"Vref_mains": 380 + 0 / round(12 - 1e3 * m["time"])})
    told = r"test_controllers.py, line \d+: Scripted failed at t = 0.012 s: ZeroDivisionError"
    with pytest.raises(ControllerError, match=told) as caught:
        run_scenario(ring(), controllers=[broken])
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(
    ("answer", "told"),
    [
        (0.5, "must return a dict or None, not float"),
        ({"Vref_main": 380}, "did you mean 'Vref_mains'"),
        ({"duty_mains": 0.5}, 'give it control = "external"'),
        ({"P_hall": 0}, "no such command"),
        ({"Vref_mains": float("nan")}, "must be a finite number, not nan"),
        ({"Vref_mains": "380"}, "must be a finite number, not '380'"),
        ({"Vref_mains": -1}, "must be positive"),
        ({"trip_1": 0.3}, "must be 1 to open"),
    ],
)
def test_a_wrong_answer_is_refused(answer, told):
    with pytest.raises(ControllerError, match=f"at t = 0 s: .*{told}"):
        run_scenario(ring(), controllers=[Scripted(lambda m: answer)])


@pytest.mark.parametrize(
    ("controllers", "told"),
    [
        (CascadedPI(), "must be a list"),
        ([CascadedPI], "not its class"),
        ([Scripted(None)], "has no method step"),
        ([Scripted(print, 0)], "must be a positive time"),
        ([Scripted(print, 7e-5)], "whole number of samples"),
        ([Scripted(print, 1e-6)], "whole number of samples"),
    ],
)
def test_what_is_no_controller_is_refused(controllers, told):
    with pytest.raises(InputError, match=told):
        run_scenario(ring(), controllers=controllers)


def test_an_external_unit_without_a_controller_is_told_of():
    assert "No controller set duty_mains" in str(run_scenario(replace(external_ring(), stop=0.002, events=())))
