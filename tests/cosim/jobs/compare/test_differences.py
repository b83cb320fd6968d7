from dataclasses import replace

import pytest

from cosim.jobs.compare.differences import changes, headline, other_differences
from diag import Event
from tests.support.summaries import PROTECTION, field, made_up

SHORT = {"kind": "short", "line": "1", "at": 0.05, "R_f": 1}
ALARM = Event(0.0501, "line_fault", line="1", details={"type": "short"})
(FAULT,) = PROTECTION["faults"]


def run(*events, **protection):
    return made_up(field(SHORT), ALARM, *events, protection=PROTECTION | protection)


@pytest.mark.parametrize(
    ("averaged", "change"),
    [
        ({"trips": PROTECTION["trips"][:1]}, "trips line 2"),
        ({"faults": [FAULT | {"time_to_clear": None}]}, "clears the short on line 1 at 50.00 ms"),
        ({"lost_at": []}, "loses the load of bus 2"),
        ({"recovered": True}, "does not let the grid recover"),
    ],
)
def test_another_outcome_of_protection_is_another_verdict(averaged, change):
    assert changes(run(**averaged), run(), {"2"}) == [change]
    assert headline(run(**averaged), run())[0] == "The two plants lead to different verdicts."
    assert other_differences(run(**averaged), run()) == ["Of protection, the averaged plant tells another story."]


def test_the_same_story_comes_with_the_figures_that_differ():
    averaged = run(faults=[FAULT | {"peak_current": 300.0, "I2t": 15.0}])
    assert changes(averaged, run()) == []
    assert other_differences(averaged, run()) == [
        "Of protection, the averaged plant tells the same story, but with other figures.",
        "For the short on line 1 at 50.00 ms, it gives I²t 15 A²s, not 25 A²s.",
    ]


def test_what_is_wrong_on_both_plants_is_told():
    series = Event(0.0501, "line_fault", line="1", details={"type": "series"})
    both = made_up(field(SHORT), series, collapsed={"2": 0.051})
    assert headline(both, both)[1][-1] == "Found as the wrong type on both: short on line 1 at 50.00 ms."
    assert other_differences(both, both) == ["The voltage holds on neither plant."]


def test_a_difference_does_not_hide_a_false_alarm_on_both():
    false = Event(0.01, "line_fault", line="2", details={"type": "short"})
    _, findings = headline(made_up(field(SHORT), false), made_up(field(SHORT), false, ALARM))
    assert findings[1:] == ["False on both: short on line 2."]


def test_an_alarm_is_compared_as_it_settled():
    series = Event(0.0501, "line_fault", line="1", details={"type": "series"})
    settled = made_up(field(SHORT), series, lines={"1": {"faults": [{"time": 0.0501, "type": "short"}]}})
    assert changes(settled, made_up(field(SHORT), ALARM)) == []


def test_a_delay_that_doubles_is_told():
    early, close, late = (made_up(field(SHORT), replace(ALARM, time=time)) for time in (0.061, 0.062, 0.07))
    assert other_differences(early, close) == []
    assert other_differences(early, late) == [
        "On the switched plant the diagnosis finds the short on line 1 at 50.00 ms after 20.00 ms, not 11.00 ms."
    ]
