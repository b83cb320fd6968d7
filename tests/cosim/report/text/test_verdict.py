from dataclasses import replace

import pytest

from cosim.report.text.coverage import NO_LIMIT
from cosim.report.text.verdict import verdict
from diag import Event
from tests.support.summaries import PROTECTION, field, made_up

SHORT = Event(0.0501, "line_fault", line="1", details={"type": "short"})
DOUBT = Event(0.05, "line_fault", line="1", details={"type": "short", "or_loads": True})


def said(*events, **keys):
    return verdict(made_up(field(), *events, **keys))


def blind(start, end, cause="its samples are missing", **place):
    return {**place, "from": start, "to": end, "cause": cause}


def test_no_fault_found_says_what_was_watched_from_when_and_how_closely():
    words = said()
    assert words.headline == "No fault found."
    assert words.findings == [
        "Watched from 2.00 ms: lines 1 and 2; a fault of up to 1 A could have hidden.",
        "Watched from 2.00 ms: the actuator of units 1 and 3; a fault of up to 4 V could have hidden.",
        "Watched from 2.00 ms: the V sensor of units 1 and 3, and bus 2; an error of up to 1.5 V could have hidden.",
        "Watched from 2.00 ms: the I_t sensor of units 1 and 3; an error of up to 2 A could have hidden.",
        NO_LIMIT,
    ]


def test_a_method_that_states_no_limits_is_not_given_any():
    words = said(lines={}, units={"1": {}, "3": {}, "2": {}}, method="Mine")
    assert words.findings == [
        "The Mine method does not say how large a fault could have hidden on lines 1 and 2.",
        "Not watched: the actuator and the I_t sensor of units 1 and 3; the V sensor of units 1 and 3, and bus 2.",
        NO_LIMIT,
    ]
    assert "Mine method does not say whether it watched" in said(
        units={"1": {}}, method="Mine", method_file="m.py"
    ).text(verbose=True)


@pytest.mark.parametrize(
    ("stretch", "headline", "remark"),
    [
        (blind(0.0, 0.002, line="1"), "No fault found.", "from 0.00 ms to 2.00 ms: line 1"),
        (blind(0.0, 0.181, line="1"), "can have been missed.", "from 0.00 ms to 181.00 ms: line 1"),
        (blind(0.1, None, unit="2"), "can have been missed.", "from 100.00 ms to 200.00 ms: bus 2"),
        (blind(0.0, None, line="2"), "in the part of the grid that could be diagnosed.", "at all: line 2"),
    ],
)
def test_a_blind_stretch_is_told_whatever_else_was_found(stretch, headline, remark):
    assert said(unwatched=[stretch]).headline.endswith(headline)
    for events in ((), (SHORT,)):
        assert f"Not watched {remark} (its samples are missing)." in said(*events, unwatched=[stretch]).remarks


def test_many_blind_stretches_are_added_up():
    stretches = [blind(k / 100, k / 100 + 0.002, line=line) for k in range(1, 11) for line in "12"]
    assert "10 times between 10.00 ms and 102.00 ms, for 20.00 ms in all: lines 1 and 2" in str(
        said(unwatched=stretches)
    )


@pytest.mark.parametrize(
    ("event", "headline", "finding"),
    [
        (
            Event(0.1, "sensor_fault", "3", details={"signal": "It", "size": -4.0}),
            "Found: sensor fault at unit 3.",
            "I_t sensor fault at unit 3, reading 4 A too low at that time",
        ),
        (
            Event(0.1, "parameter_fault", "2", details={"name": "C_t", "factor": 0.6}),
            "Found: parameter fault at bus 2.",
            "C_t parameter fault at bus 2, 0.6 times its stated value",
        ),
        (
            Event(0.1, "bus_fault", "2", details={"size": 358.2, "or_lines": ["1", "2"]}),
            "Found: bus fault at bus 2. Another cause would look the same.",
            "bus fault at bus 2, 358 A. It could also be a fault on line 1 or 2.",
        ),
        (
            Event(0.1, "line_fault", line="1", details={"type": "open", "size": -14018.0}),
            "Found: line fault on line 1.",
            "break on line 1, between unit 1 and bus 2",
        ),
        (
            Event(0.1, "actuator_fault", "1", details={"or_causes": ["a change of R_t"]}),
            "Found: actuator fault at unit 1. Another cause would look the same.",
            "actuator fault at unit 1. It could also be a change of R_t.",
        ),
        (Event(0.1, "arc_fault"), "Found: arc fault.", "arc fault in the grid"),
    ],
)
def test_each_alarm_has_its_words(event, headline, finding):
    words = said(event)
    assert (words.headline, words.findings) == (headline, [f"100.00 ms: {finding}"])


def test_a_doubt_is_never_given_as_found():
    words = said(DOUBT)
    assert words.headline == "No certain fault found. In doubt: line fault on line 1, or loads that changed together."
    assert words.findings[0].startswith("50.00 ms: possible short on line 1")
    assert "could have hidden" in words.findings[1]
    assert words.remarks[-1].endswith("no false alarm; 1 doubt without a fault.")
    assert said(DOUBT, SHORT).headline == "Found: line fault on line 1."


def test_a_later_alarm_revises_an_earlier_one_on_its_line():
    series = replace(SHORT, details={"type": "series", "size": -530.0, "or_causes": ["an error of a sensor"]})
    broken = Event(0.056, "line_fault", line="1", details={"type": "open"})
    words = verdict(made_up(field({"kind": "open", "line": "1", "at": 0.05}), series, broken))
    assert words.headline == "Found: line fault on line 1."
    assert words.findings[0] == "50.10 ms: series fault on line 1, revised at 56.00 ms"
    assert words.remarks == ["Against the simulated truth: 1 of 1 fault found; no false alarm."]
    for later in ([replace(SHORT, time=0.06)], [Event(0.052, "cleared", line="1"), broken]):
        assert said(series, *later).headline.endswith("Another cause would look the same.")
    assert "In doubt: line fault on line 1" in said(replace(series, time=0.01), DOUBT).headline


def test_a_clearing_ends_only_the_alarm_that_it_names():
    alarms = Event(0.1, "actuator_fault", "1"), Event(0.11, "sensor_fault", "1", details={"signal": "V"})
    words = said(*alarms, Event(0.12, "cleared", "1", details={"of": "sensor_fault"}))
    assert ["cleared at 120.00 ms" in finding for finding in words.findings] == [False, True]


def test_an_absurd_load_is_no_clean_bill():
    loads = [{"unit": "2", "time": 0.05, "P": 17400.0}]
    assert said(absurd_loads=loads).headline == "A load estimate is absurd, but no fault could be named."
    assert "absurd: bus 2 at 50.00 ms (17400 W)" in str(said(SHORT, absurd_loads=loads))


def test_what_protection_achieved():
    assert said(SHORT, protection=PROTECTION).remarks[:3] == [
        "Breakers opened: line 1 at 50.40 ms and line 2 at 51.00 ms. Healthy, but tripped: line 2.",
        "The short on line 1 at 50.00 ms was cleared in 0.45 ms; "
        "peak current 310 A at one end of the line, I²t 25 A²s.",
        "The grid did not recover. Lowest voltage: 352 V (88 %) at bus 2, at 50.40 ms. Load lost: 4000 W at bus 2.",
    ]
    stuck = PROTECTION | {"trips": [], "faults": [PROTECTION["faults"][0] | {"time_to_clear": None}]}
    told = str(said(protection=stuck | {"recovered": True}))
    assert "No breaker opened. The short on line 1 at 50.00 ms was never cleared" in told
    assert "recovered" not in told
    assert "Breakers opened: line 2 at 10.00 ms." in said(Event(0.01, "trip", line="2")).remarks


def test_a_fault_of_the_wrong_type_is_no_plain_success():
    short, series = {"kind": "short", "line": "1", "at": 0.05, "R_f": 1}, replace(SHORT, details={"type": "series"})
    told = "Found as the wrong type: short on line 1 at 50.00 ms (as a series fault)."
    assert str(verdict(made_up(field(short), series))).endswith(told)
    settled = {"1": {"faults": [{"time": SHORT.time, "type": "short"}]}}
    for summary in (made_up(field(short), SHORT), made_up(field(short), series, lines=settled)):
        assert str(verdict(summary)).endswith("no false alarm.")


def test_a_note_at_every_step_does_not_bury_the_verdict():
    remarks = said(notes=["the same"] * 500 + [f"note {k}" for k in range(500)]).remarks
    assert (remarks[:2], remarks[-2]) == (["the same", "note 0"], "401 more notes are in summary.json.")


def test_a_late_alarm_is_told():
    scenario = field({"kind": "short", "line": "1", "at": 0.04, "R_f": 1, "within": 0.005})
    assert "Found late: short on line 1 at 40.00 ms." in str(verdict(made_up(scenario, SHORT)))


def test_the_terminal_has_ten_lines_at_most_and_leads_with_what_was_found_and_why():
    alarms = [replace(SHORT, time=0.05 + k / 100, details=SHORT.details | {"because": f"Why {k}."}) for k in range(9)]
    notes = ["Gains that were left out are designed. Unit 1: Kp = 1.", *(f"note {k}" for k in range(20))]
    words = said(*alarms, notes=notes, protection=PROTECTION)
    lines = str(words).splitlines()
    assert (len(lines), lines[2]) == (9, "    Why 0.")
    assert lines[-2].startswith("Against the simulated truth")
    assert "Gains" not in str(said(notes=notes[:1]))
    assert all(x in words.text(verbose=True) for x in ("Why 8.", "Gains", "note 19"))


def test_one_line_says_what_could_have_hidden_and_for_how_slow_a_fault():
    lines = {name: {"smallest_fault": 1.0, "slowest_fault": slowest} for name, slowest in (("1", 2.0), ("2", 0.05))}
    assert str(said(lines=lines)).splitlines()[1] == (
        "A fault could have hidden up to 1 A on a line (more if it takes over 50 ms to grow), 4 V at an actuator, "
        "1.5 V at a V sensor and 2 A at an I_t sensor."
    )


def test_a_doubt_is_not_counted_as_found():
    scenario = field({"kind": "short", "line": "1", "at": 0.04, "R_f": 1})
    assert "0 of 1 fault found; no false alarm. Found only as a doubt" in str(verdict(made_up(scenario, DOUBT)))


def test_a_series_fault_is_told_in_ohms_volts_and_watts_and_each_size_has_its_time():
    details = {"type": "series", "size": -633.0, "R_extra": 0.02, "drop": 1.0, "heat": 46.0}
    settled = {"time": SHORT.time, "R_extra": 0.2, "drop": -8.0, "heat": 320.0}
    (finding,) = said(replace(SHORT, details=details), lines={"1": {"faults": [settled]}}).findings
    assert finding.endswith(
        "20 mΩ more (a drop of 1 V, 46 W of heat) at that time, "
        "and 200 mΩ more (a drop of 8 V, 320 W of heat) once settled"
    )


def test_an_arc_is_named_and_revises_a_break():
    arc = replace(SHORT, time=0.06, details={"type": "arc", "drop": 35.0, "heat": 700.0})
    assert said(replace(SHORT, details={"type": "open"}), arc).findings == [
        "50.10 ms: break on line 1, revised at 60.00 ms",
        "60.00 ms: arc on line 1, between unit 1 and bus 2, a drop of 35 V (700 W of heat)",
    ]
