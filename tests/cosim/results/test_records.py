"""Summaries as typed records, and back."""

import json
import math
import re
import shutil
from pathlib import Path

import pytest

from cosim import InputError, Result, load_result
from cosim.report.text.verdict import verdict
from cosim.results.decision import Cause, Decision
from cosim.results.records import parsed, plain
from cosim.results.summary import RunSummary
from cosim.results.summary_file import read_summary, write_summary
from diag import Event
from tests.support.summaries import PROTECTION, field, made_up

RUN = Path(__file__).parents[2] / "data" / "release-0.2" / "run"


def test_an_alarms_reasons_are_typed_and_kept():
    causes = [{"cause": "series", "line": "1", "score": 41.5}, {"cause": "load", "unit": "2", "score": 3}]
    details = {"type": "series", "because": "The ends differ.", "causes": causes, "R_extra": 0.2, "drop": 4, "heat": 80}
    event = Event(0.1, "line_fault", line="1", details=details)
    alarm = Decision.of_event(event)
    assert (alarm.because, alarm.R_extra, alarm.drop, alarm.heat) == ("The ends differ.", 0.2, 4, 80)
    assert alarm.causes == [Cause("series", None, "1", 41.5), Cause("load", "2", None, 3)]
    assert (plain(alarm), alarm.as_event()) == (event.as_dict(), event)


@pytest.mark.parametrize("odd", ["text", 10**400, [1, [2]], {"a": None}, None, True])
def test_a_users_method_may_give_anything_as_a_detail(odd, tmp_path):
    keys = ("type", "size", "R_f", "position", "factor", "signal", "or_lines", "or_causes", "causes", "mine")
    events = [
        Event(0.1, "line_fault", line="1", details=dict.fromkeys(keys, odd)),
        Event(0.1, "sensor_fault", "1", details=dict.fromkeys(keys, odd)),
    ]
    write_summary(tmp_path, made_up(field(), *events))
    result = load_result(tmp_path)
    assert result.events == events
    assert str(result).startswith("Found: line fault on line 1")


def test_a_number_that_is_unknown_is_null_in_the_file_and_nan_again_in_the_record(tmp_path):
    protection = PROTECTION | {"faults": [PROTECTION["faults"][0] | {"I2t": math.nan}]}
    summary = made_up(field(), protection=protection, final={"P_1": math.inf})
    write_summary(tmp_path, summary)
    stored = read_summary(tmp_path / "summary.json")
    assert (stored.content["final"], "recording" in stored.content) == ({"P_1": None}, False)
    again = stored.as_record(RunSummary)
    assert math.isnan(again.protection.faults[0].I2t)
    assert verdict(again) == verdict(summary)


def test_a_results_summary_is_plain_and_its_owner_may_change_it():
    result = Result(plain(made_up(field(), Event(0.1, "line_fault", line="1"))), {}, {})
    assert json.loads(json.dumps(result.summary)) == result.summary
    result.summary["events"].clear()
    result.summary["mine"] = 1
    assert (result.events, str(result).splitlines()[0]) == ([], "No fault found.")


def test_keys_of_a_later_release_are_passed_over():
    content = read_summary(RUN / "summary.json").content
    later = content | {"new": 1, "score": content["score"] | {"new": 2}}
    assert parsed(RunSummary, later) == parsed(RunSummary, content)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda summary: summary.pop("sample_time"), "sample_time: is missing"),
        (lambda summary: summary["events"][1].pop("time"), "events.2.time: is missing"),
        (lambda summary: summary.update(notes="none"), "notes: must be a list, not 'none'"),
        (lambda summary: summary["lines"].update({"2": 7}), "lines.2: must be an object, not 7"),
        (lambda summary: summary["score"]["faults"][0].update(at="1"), "score.faults.1.at: must be a number"),
        (lambda summary: summary["score"]["faults"][0].update(outcome="?"), "score.faults.1.outcome: must be one of"),
    ],
)
def test_a_damaged_summary_is_refused_with_its_key(damage, message, tmp_path):
    path = shutil.copytree(RUN, tmp_path / "run") / "summary.json"
    summary = json.loads(path.read_bytes())
    damage(summary)
    path.write_text(json.dumps(summary))
    with pytest.raises(InputError, match=re.escape(f"{path}: {message}")):
        load_result(path.parent)
