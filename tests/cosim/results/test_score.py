import numpy as np
import pytest

from cosim.pipeline import Chunk
from cosim.results.score import EstimationErrors, score_events
from diag import Event
from tests.support.cases import INCIPIENT, actuator, case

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
    assert [fault["outcome"] for fault in score["faults"]] == outcomes
    assert len(score["false_alarms"]) == false_alarms
    if outcomes[0] == "found":
        assert score["faults"][0]["delay"] == pytest.approx(0.001)


def test_errors_leave_out_what_is_unknown():
    scenario = case(stop=0.00099)
    errors, estimate = EstimationErrors(scenario), np.array([np.nan] * 20 + [3.0] * 75 + [-1.0] * 5)
    names = [f"{quantity}_{unit}" for quantity in ("P", "fa", "fI") for unit in "123"]
    for part in np.split(estimate, [10, 97]):
        errors.add(Chunk(part, dict.fromkeys(names, np.zeros(len(part))), dict.fromkeys(names, part)))
    assert errors.result()["fI_2"] == {"rms": pytest.approx(np.sqrt((75 * 9 + 5) / 80)), "settled": -1}
