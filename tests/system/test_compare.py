import json
import threading

import numpy as np
import pytest

from cosim import InputError, compare_plants, load_result, load_scenario
from cosim.builders.setup import make_setup
from cosim.jobs.compare.ablation import staged, stages_of
from cosim.jobs.compare.differences import causes
from cosim.jobs.compare.job import compare_into
from cosim.results.files import FileOptions
from diag import Event, Output
from tests.support.cases import INCIPIENT, actuator, alarms, case, dcmg, load
from tests.support.detectors import write_alarm
from tests.support.loops import ring


def test_case_1_gives_the_same_faults_on_both_plants(tmp_path, capsys, monkeypatch):
    # Each plant's own figures take long to draw, and have their own tests.
    monkeypatch.setattr("cosim.report.diagnosis.page.diagnosis_figures", lambda *_: {})
    said = dcmg(capsys, "compare", "--out", tmp_path, "--figures", "svg")
    assert said.out.startswith("Both plants lead to the same verdict.")
    assert "With compensation, no effect of switching changes the verdict." in said.out
    averaged, switched = load_result(tmp_path / "averaged"), load_result(tmp_path / "switched")
    assert alarms(averaged.events) == alarms(switched.events) == [("actuator_fault", "1"), ("line_fault", "1")]
    noise = [np.diff(result.signals["v_1"][:3000]) for result in (averaged, switched)]
    assert np.corrcoef(noise)[0, 1] > 0.999
    assert len(json.loads((tmp_path / "summary.json").read_text())["ablation"]) == 10
    assert "Why: one effect at a time" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert {"ripple.svg", "events-2.svg"} <= {path.name for path in (tmp_path / "figures").iterdir()}


@pytest.mark.parametrize(
    ("event", "blamed"),
    [
        (load(120), {"dead time with on-resistance": "false actuator fault at units 1, 2 and 3"}),
        (load(600, at=0.01013), {"ESR": "false line fault", "dead time with on-resistance": "actuator"}),
        (
            {"kind": "short", "line": "1", "at": 0.02, "R_f": 0.5},
            {"ESR": "line", "dead time with on-resistance": "actuator", "the duty limit": "false actuator fault"},
        ),
    ],
)
def test_without_compensation_the_right_effect_is_blamed(tmp_path, event, blamed):
    scenario = case(event, diagnosis={"compensate": False})
    comparison = compare_into(tmp_path, FileOptions(summary_only=True), scenario)
    assert comparison.verdict().headline == "The two plants lead to different verdicts."
    averaged = comparison.runs["averaged"].summary
    sentences = causes(averaged, comparison.stages[False], False)
    assert len(sentences) == len(blamed)
    for sentence, (effect, change) in zip(sentences, blamed.items(), strict=True):
        assert f", {effect} changes the verdict" in sentence
        assert change in sentence
    assert "no effect" in causes(averaged, comparison.stages[True], True)[0]


def test_a_users_method_is_scored_apart_from_the_built_in_block_beside_it(tmp_path):
    method = write_alarm(tmp_path / "mine.py", at=0.031)
    comparison = compare_plants(case(actuator(2), INCIPIENT), method=method)
    assert comparison.agree and comparison.summary["method"] == "Timer"
    for result in (comparison.averaged, comparison.switched):
        assert "Timer raised 1 alarm. The built-in diagnosis beside it reported: actuator fault at unit" in str(result)
        assert result._repr_html_().count("by the built-in diagnosis, not by Timer") == 1
        assert "drop_1" in result.estimates


class OpensOnce:
    period, steps = 1e-3, 0

    def step(self, measured):
        self.steps += 1
        return {"trip_4": 1} if self.steps == 31 else None


def test_a_ring_with_breakers_and_a_controller_tells_the_same_story_on_both_plants():
    comparison = compare_plants(ring(), method="differential", controllers=[controller := OpensOnce()])
    assert comparison.agree and controller.steps == 0
    assert "Of protection, the averaged plant tells the same story" in str(comparison)
    for run in (comparison.averaged.summary, *comparison.summary["ablation"]):
        assert [(trip["line"], trip["healthy"]) for trip in run["protection"]["trips"]] == [("2", False), ("4", True)]
    assert "Short on line 2 at 20.00\N{NO-BREAK SPACE}ms: I²t" in comparison._repr_html_()
    controller.lock = threading.Lock()
    with pytest.raises(InputError, match="controllers: a comparison copies them"):
        compare_plants(ring(), controllers=[controller])


@pytest.mark.parametrize(("name", "faults"), [("droop-380", 3), ("ring-380", 1)])
def test_the_built_in_380_volt_grids_give_one_verdict_on_both_plants(name, faults):
    comparison = compare_plants(name)
    assert comparison.agree
    assert f"{faults} of {faults} fault" in str(comparison.averaged)
    assert not any("failure" in run for run in comparison.summary["ablation"])


def test_every_stage_of_a_day_can_start():
    scenario = load_scenario("day-380")
    stages = stages_of(scenario)
    assert "the operator's switching" in [stage.name for stage in stages]
    for stage in stages:
        assert bool(make_setup(staged(scenario, stage), stage.plant).start.dead) == (stage in stages[-2:])


class TakesASpikeForAShort:
    def __init__(self, grid, sample_time, settings):
        self.raised = False

    def step(self, samples):
        jumps = samples.time[1:][abs(np.diff(samples.V[0])) > 5]
        raises, self.raised = len(jumps) and not self.raised, self.raised or len(jumps)
        return Output(events=[Event(jumps[0], "line_fault", line="1", details={"type": "short"})] if raises else [])


def test_of_several_effects_of_real_hardware_the_guilty_one_is_named(tmp_path):
    hidden = {"unit": "mains", "spike_rate": 0.05, "V_spike": 10, "I_sat": 100}
    changes = {"stop": 0.01, "event": [], "protection": None, "sensors.V_hum": 0.1, "mismatch": [hidden]}
    comparison = compare_plants(load_scenario("ring-380", changes=changes), method=TakesASpikeForAShort)
    stages = {run["effect"]: run for run in comparison.summary["ablation"] if run["compensate"]}
    assert list(stages)[-4:] == ["saturation", "the sensors' spiking", "hum", "all together"]
    alarmed = [name for name, run in stages.items() if any(event["line"] == "1" for event in run["events"])]
    assert alarmed == ["the sensors' spiking", "all together"]
    blamed = [line for line in str(comparison).splitlines() if "false short on line 1" in line and "With c" in line]
    assert blamed and all("the sensors' spiking changes the verdict" in line for line in blamed)
