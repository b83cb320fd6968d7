import numpy as np
import pytest

from cosim import InputError, run_scenario
from tests.support.cases import INCIPIENT, NO_NOISE, alarms, case, load

BOTH_ENDS = [("line_fault", "1"), ("line_fault", "2")]


@pytest.mark.parametrize(
    "tables",
    [
        {"noise": NO_NOISE},
        {"converter": {"f_sw": 17.3e3}},
        {"converter": {"f_sw": 7e3}},
        {"converter": {"f_sw": 17e3}, "noise": NO_NOISE},
        {"sample_time": 7e-6},
        {"sample_time": 1e-4},
    ],
    ids=str,
)
def test_a_load_step_and_an_incipient_fault_are_told_apart(tables):
    result = run_scenario(case(load(120, at=0.015), INCIPIENT, **tables))
    assert sorted(alarms(result.events)) == BOTH_ENDS
    assert (result.events[0].kind, result.events[0].unit) == ("load_change", "1")
    assert all(0.03 < event.time < 0.04 for event in result.events[1:])


@pytest.mark.parametrize(("compensate", "expected"), [(True, False), (False, True)])
def test_the_esr_turns_a_large_load_step_into_an_alarm_unless_compensated(compensate, expected):
    result = run_scenario(case(load(600, at=0.01013), diagnosis={"compensate": compensate}))
    assert (("line_fault", "1") in alarms(result.events)) == expected


def test_the_prior_is_from_before_the_fault_and_later_load_steps_go_into_the_fault():
    result = run_scenario(case(INCIPIENT, load(148, at=0.15), stop=0.2))
    assert result.estimates["P_1"][-1] == pytest.approx(100, abs=1)
    assert result.estimates["fI_1"][-1] == pytest.approx(4.2 + 1, abs=0.05)
    assert result.estimates["fI_2"][-1] == pytest.approx(-4.2, abs=0.05)


def test_the_alarm_never_clears():
    result = run_scenario(case(INCIPIENT | {"until": 0.045}, stop=0.08))
    assert result.estimates["status_1"][-1] == 2
    assert result.estimates["fI_1"][-1] == pytest.approx(0, abs=0.03)


def test_one_sample_a_step_misses_the_incipient_fault():
    result = run_scenario(case(INCIPIENT, diagnosis={"stride": 1}), "averaged")
    assert alarms(result.events) == []
    assert np.all(result.estimates["fI_1"] == 0)


def test_a_coarse_sample_time_is_refused():
    with pytest.raises(InputError, match=r"scenario: sample_time: 0.001 s is too coarse"):
        run_scenario(case(sample_time=1e-3))
