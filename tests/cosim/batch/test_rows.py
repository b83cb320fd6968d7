"""How a run is judged, and how it is written."""

import csv
from dataclasses import replace

import pytest

from cosim.batch.rows import judged, write_runs
from cosim.scenario import ScenarioEvent, load_scenario
from diag.block import Event

FAULTY = replace(load_scenario("case1"), events=(ScenarioEvent("line", 0.1, line="1", size=1.0),))


def on_line(time, line):
    return Event(time, "line_fault", line=line, details={"type": "series"})


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([on_line(0.102, "1")], ("found", 0.002, 0.5, 0, 0, 0, "series on line 1")),
        ([Event(0.11, "load_change", unit="1")], ("missed", None, None, 0, 0, 0, "")),
        ([on_line(0.102, "2")], ("missed", None, None, 1, 1, 0, "series on line 2")),
        ([on_line(0.05, "2")], ("missed", None, None, 0, 1, 0, "series on line 2")),
        ([on_line(0.05, "1")], ("masked", None, None, 0, 1, 0, "series on line 1")),
        ([Event(0.11, "actuator_fault", unit="1")], ("missed", None, None, 0, 0, 1, "actuator 1")),
        (
            [Event(0.105, "line_fault", unit="2"), Event(0.106, "line_fault", unit="3")],
            ("found", 0.005, 0.5, 1, 1, 0, "line at unit 2 | line at unit 3"),
        ),
    ],
)
def test_alarms_against_a_line_fault(events, expected):
    assert tuple(judged(FAULTY, "paper", events, 0.5, FAULTY.events).values())[:7] == expected


def test_every_alarm_of_a_healthy_run_is_false():
    row = judged(replace(FAULTY, events=()), "two-ended", [on_line(0.1, "1")], float("nan"), ())
    assert (row["two_ended_outcome"], row["two_ended_false_line_alarms"]) == ("healthy", 1)
    assert row["two_ended_wrong_line"] is None


def test_names_stay_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", " +a", "-b", "@c", "'d", 'é, "e"']
    write_runs(tmp_path / "runs.csv", ["line", "size"], [{"line": name, "size": -1.5} for name in names])
    with (tmp_path / "runs.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["line"] for row in rows] == ["'=1+1", "' +a", "'-b", "'@c", "''d", 'é, "e"']
    assert {row["size"] for row in rows} == {"-1.5"}


def test_a_doubt_is_counted_apart():
    doubt = Event(0.102, "line_fault", line="1", details={"type": "short", "or_loads": True})
    healthy = judged(replace(FAULTY, events=()), "m", [doubt, Event(0.1, "bus_fault", "1")], None, ())
    assert [healthy[f"m_{key}"] for key in ("doubts", "false_line_alarms", "false_other_alarms")] == [1, 0, 1]
    assert healthy["m_alarms"] == "short on line 1 or loads | bus 1"
    faulty = judged(FAULTY, "m", [doubt], None, FAULTY.events)
    assert [faulty[f"m_{key}"] for key in ("outcome", "found_as_doubt", "doubts")] == ["found", 1, 0]
