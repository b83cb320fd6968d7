import numpy as np
import pytest

from cosim.pipeline import Chunk
from cosim.results.records import plain
from cosim.results.score import EstimationErrors, score_events
from diag import Event
from tests.support.cases import INCIPIENT, actuator, case
from tests.support.summaries import field

SHORT = {"kind": "short", "line": "1", "at": 0.05, "R_f": 1}


@pytest.mark.parametrize(
    ("truth", "events", "outcomes", "false_alarms"),
    [
        ([INCIPIENT], [Event(0.031, "line_fault", line="1")], ["found"], 0),
        ([INCIPIENT], [Event(0.031, "line_fault", line="2")], ["missed"], 1),
        ([INCIPIENT], [Event(0.031, "line_fault", unit="2"), Event(0.04, "line_fault", unit="3")], ["found"], 1),
        ([INCIPIENT], [Event(0.02, "line_fault", line="1")], ["masked"], 1),
        ([INCIPIENT], [Event(0.01, "line_fault", line="1"), Event(0.02, "cleared", line="1")], ["missed"], 1),
        ([INCIPIENT], [Event(0.031, "actuator_fault", unit="1"), Event(0.04, "load_change", unit="1")], ["missed"], 1),
        ([INCIPIENT, SHORT], [Event(0.031, "line_fault", line="1")], ["found", "masked"], 0),
        ([actuator(1, until=0.02)], [Event(0.055, "actuator_fault", unit="1")], ["missed"], 1),
        ([actuator(1)], [Event(0.02, "line_fault", unit="1")], ["missed"], 1),
    ],
)
def test_alarms_are_matched_to_faults(truth, events, outcomes, false_alarms):
    score = score_events(case(*truth), events)
    assert [fault.outcome for fault in score.faults] == outcomes
    assert len(score.false_alarms) == false_alarms
    if outcomes[0] == "found":
        assert score.faults[0].delay == pytest.approx(0.001)


def test_errors_leave_out_what_is_unknown():
    scenario = case(stop=0.00099)
    errors, estimate = EstimationErrors(scenario), np.array([np.nan] * 20 + [3.0] * 75 + [-1.0] * 5)
    names = [f"{quantity}_{unit}" for quantity in ("P", "fa", "fI") for unit in "123"]
    for part in np.split(estimate, [10, 97]):
        errors.add(Chunk(part, dict.fromkeys(names, np.zeros(len(part))), dict.fromkeys(names, part)))
    assert plain(errors.result()["fI_2"]) == {"rms": pytest.approx(np.sqrt((75 * 9 + 5) / 80)), "settled": -1}


def test_a_method_may_lack_any_estimate():
    errors, ones = EstimationErrors(field()), np.ones(10)
    errors.add(Chunk(ones, {"P_2": ones, "P_1": ones}, {"P_2": 3 * ones}))
    assert plain(errors.result()) == {"P_2": {"rms": 2, "settled": None}}


SENSOR = {"kind": "sensor", "unit": "1", "at": 0.05, "signal": "V", "size": 4}
PARAMETER = {"kind": "parameter", "unit": "1", "at": 0.05, "name": "C_t", "factor": 0.5}


@pytest.mark.parametrize(
    ("truth", "alarm", "details", "found", "found_by_paper"),
    [
        (SENSOR, "sensor_fault", {"signal": "V"}, True, True),
        (SENSOR, "sensor_fault", {"signal": "It"}, False, True),
        (SENSOR, "actuator_fault", {}, False, True),
        (PARAMETER, "parameter_fault", {"name": "C_t"}, True, True),
        (PARAMETER, "parameter_fault", {"name": "L_t"}, False, True),
        (PARAMETER, "line_fault", {}, False, True),
        ({"kind": "bus_short", "unit": "1", "at": 0.05, "R_f": 1}, "bus_fault", {}, True, True),
        ({"kind": "bus_short", "unit": "1", "at": 0.05, "R_f": 1}, "actuator_fault", {}, False, False),
        ({"kind": "switch_open", "unit": "1", "at": 0.05, "which": "upper"}, "actuator_fault", {}, True, True),
        ({"kind": "open", "line": "1", "at": 0.05}, "line_fault", {}, True, True),
        (SHORT, "bus_fault", {"or_lines": ["1"]}, True, True),
        (SHORT, "bus_fault", {}, False, False),
    ],
)
def test_a_fault_is_found_only_by_an_alarm_that_names_it(truth, alarm, details, found, found_by_paper):
    for method, expected in (("two-ended", found), ("Mine", found), ("paper", found_by_paper)):
        score = score_events(field(truth), [Event(0.051, alarm, "1", details=details)], method)
        assert score.faults[0].outcome == ("found" if expected else "missed")
        assert len(score.false_alarms) == (not expected)


def test_a_doubt_is_counted_apart_and_hides_no_miss():
    doubt = Event(0.02, "line_fault", line="1", details={"type": "short", "or_loads": True})
    score = score_events(field(SHORT), [doubt])
    assert (score.false_alarms, plain(score.doubts)) == ([], [doubt.as_dict()])
    assert score.faults[0].outcome == "missed"
    in_time = field(SHORT | {"at": 0.019})
    assert score_events(in_time, [doubt]).faults[0].doubt
    (confirmed,) = score_events(in_time, [doubt, Event(0.03, "line_fault", line="1")]).faults
    assert (confirmed.doubt, confirmed.delay) == (False, 0.011)


@pytest.mark.parametrize(("within", "late"), [({}, False), ({"within": 0.002}, False), ({"within": 0.0019}, True)])
def test_an_alarm_after_within_is_late(within, late):
    (fault,) = score_events(field(SHORT | within), [Event(0.052, "line_fault", line="1")]).faults
    assert (fault.outcome, fault.late) == ("found", late)


def test_a_slow_link_gives_an_alarm_more_time():
    brief, alarm = SHORT | {"until": 0.051}, [Event(0.08, "line_fault", line="1")]
    assert score_events(field(brief), alarm).faults[0].outcome == "missed"
    assert score_events(field(brief, link={"delay": 0.025}), alarm).faults[0].outcome == "found"
