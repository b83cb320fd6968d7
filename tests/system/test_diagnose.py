"""`dcmg diagnose` from file to verdict."""

import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

from cosim import InputError, diagnose_recording
from cosim.cli import main
from cosim.jobs.run import run_scenario
from cosim.recordings import ReadOptions
from cosim.scenario import ScenarioEvent, load_scenario
from diag.grid import Noise
from tests.support.cases import actuator, case
from tests.support.recording_layouts import CHANNELS, DATA, GRID_FILE, NAMES, Data, mapped, plain, shared

METHODS = ["two-ended", "paper"]


def alarms(result):
    return [(event.kind, event.unit, event.line) for event in result.events if event.kind.endswith("_fault")]


def by(method):
    return load_scenario(GRID_FILE).with_diagnosis(method=method)


def command(path, out, *flags, grid=GRID_FILE):
    return main(["diagnose", str(path), "--grid", str(grid), "--out", str(out), *flags])


def without(*names):
    return dict.fromkeys(names, "none")


@pytest.mark.parametrize("method", METHODS)
def test_the_five_layouts_give_the_same_events_and_estimates(method):
    expected = diagnose_recording(DATA / "fault-plain.csv", by(method))
    assert expected.events
    for name, shift in (("preamble", -0.01), ("increment", 0), ("events", 0), ("spreadsheet", 0)):
        channels = mapped(CHANNELS) if name in ("preamble", "increment") else {}
        found = diagnose_recording(DATA / f"fault-{name}.csv", by(method), channels)
        assert [replace(e, time=pytest.approx(e.time + shift, abs=1e-12)) for e in expected.events] == found.events
        for column in set(expected.estimates) - {"time"}:
            np.testing.assert_array_equal(found.estimates[column], expected.estimates[column])


@pytest.mark.parametrize("plant", ["switched", "averaged"])
@pytest.mark.parametrize(
    ("method", "noise"), [("two-ended", Noise()), ("paper", Noise()), ("two-ended", Noise(0, 0, 0))]
)
def test_a_runs_signals_give_that_runs_events(tmp_path, plant, method, noise):
    scenario = load_scenario("case1").with_diagnosis(method=method)
    events = [replace(event, at=event.at / 4) for event in scenario.events]
    events.append(ScenarioEvent("sensor", 0.035, unit="3", signal="V", size=0.3))
    scenario = replace(scenario, stop=0.04, events=tuple(events), grid=replace(scenario.grid, noise=noise))
    run = run_scenario(scenario, plant)
    rows = np.column_stack(list(run.signals.values())).tolist()
    (path := tmp_path / "run.csv").write_text("\n".join(",".join(map(str, row)) for row in [run.signals, *rows]))
    found = diagnose_recording(path, scenario)
    assert alarms(run)
    assert found.events == run.events
    assert found.summary["recording"]["plant"] == plant
    assert set(found.signals) == {"time", *NAMES, "d_1", "d_2", "d_3"}
    for column, values in run.estimates.items():
        np.testing.assert_array_equal(found.estimates[column], values)


def test_the_command_reads_back_a_run_whose_samples_hide_the_ripple(tmp_path):
    (scenario := tmp_path / "s.toml").write_text(
        'grid = "case1"\nstop = 0.03\nsample_time = 5e-5\n[map]\nV_1 = "CH1"\n'
        '[[event]]\nkind = "line"\nline = "2"\nat = 0.02\nsize = 1'
    )
    assert main(["run", str(scenario), "--plant", "averaged", "--out", str(tmp_path / "run"), "--quiet"]) == 0
    assert command(tmp_path / "run" / "signals.csv", tmp_path / "again", grid=scenario) == 0
    run, again = (json.loads((tmp_path / name / "summary.json").read_text()) for name in ("run", "again"))
    assert again["events"] == run["events"] != []
    assert again["files"] == ["estimates.csv", "report.html"]


def flawed(data, flaw):
    values, rows = data.values.copy(), np.arange(len(data.time))
    if flaw == "missing":
        values[0, 1000:1003] = values[4, 1990:2200] = values[8, 2900] = np.nan
    if flaw == "clipped":
        values[1] = values[1].clip(max=np.quantile(values[1], 0.97))
    if flaw == "stalled":  # at a tip of the ripple, where it looks like a short
        values[:, 1001:1301] = values[:, 1001:1002]
    if flaw == "gap":  # across the load step
        rows = np.r_[:700, 701:1900, 2300 : len(rows)]
    return Data(data.time, values)[rows]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("flaw", ["missing", "clipped", "stalled", "gap"])
def test_a_flaw_is_reported_and_raises_no_alarm(tmp_path, method, flaw):
    result = diagnose_recording(plain(tmp_path, flawed(shared()[:3400], flaw))[0], by(method))
    assert alarms(result) == []
    assert flaw in result.summary["notes"][0]
    assert flaw == "clipped" or str(result).startswith("No fault found, but one that began where data is left out")


def test_a_few_missing_values_leave_the_verdict_plain(tmp_path):
    data = shared()[np.arange(3400)]
    data.signal("V_1")[1000:1003] = np.nan
    assert str(diagnose_recording(plain(tmp_path, data)[0], GRID_FILE)).startswith("No fault found.\n")


def test_a_short_that_begins_before_the_data_is_no_clean_bill(tmp_path):
    result = diagnose_recording(plain(tmp_path, shared("short")[-500:])[0], GRID_FILE)
    assert str(result).startswith("The voltage did not hold")


def test_an_actuator_alarm_from_the_first_row_points_at_the_probes(tmp_path):
    data = shared()
    result = diagnose_recording(plain(tmp_path, data.changed(V_3=data.signal("V_3") * 1.002))[0], GRID_FILE)
    assert ("actuator_fault", "3", None) in alarms(result)
    (note,) = result.summary["notes"]
    assert "Unit 3" in note and "V_offset" in note
    assert float(re.search(r"V_3 starts (\S+) mV", note)[1]) == pytest.approx(0.002 * 48e3, abs=10)
    run_scenario(case(actuator(3.0), stop=0.05), out=tmp_path)
    real = diagnose_recording(tmp_path / "signals.csv", "case1")
    assert (alarms(real), real.summary["notes"]) == ([("actuator_fault", "1", None)], [])


@pytest.mark.parametrize("flaw", ["missing", "stalled", "gap"])
def test_a_fault_after_a_flaw_is_still_found(tmp_path, flaw):
    assert alarms(diagnose_recording(plain(tmp_path, flawed(shared(), flaw))[0], GRID_FILE)) == [
        ("line_fault", None, "1")
    ]


def test_uneven_steps_give_the_same_fault(tmp_path):
    data = shared()
    time = np.sort(np.r_[data.time, np.random.default_rng(0).uniform(0, 0.05, 4000)])
    uneven = Data(time, np.array([np.interp(time, data.time, row) for row in data.values]))
    result = diagnose_recording(plain(tmp_path, uneven)[0], GRID_FILE)
    assert alarms(result) == [("line_fault", None, "1")]
    assert result.estimates["fI_1"][-1] == pytest.approx(0.8, abs=0.05)


def test_without_v_the_lines_are_still_diagnosed():
    result = diagnose_recording(DATA / "fault-plain.csv", GRID_FILE, without("v_1", "v_2", "v_3"))
    assert alarms(result) == [("line_fault", None, "1")]
    assert "actuator estimate was left out for units 1, 2, 3" in str(result)
    assert np.isnan(result.estimates["fa_1"]).all()


def test_with_some_units_it_says_what_cannot_be_diagnosed():
    result = diagnose_recording(DATA / "fault-plain.csv", GRID_FILE, without("It_3", "v_3"))
    assert alarms(result) == [("line_fault", None, "1")]
    assert "Line 2 cannot be diagnosed" in str(result)
    result = diagnose_recording(DATA / "fault-plain.csv", GRID_FILE, without("V_3", "It_3", "v_3"))
    assert "Lines 1, 2 cannot be diagnosed" in str(result)
    assert "--method paper would watch line 1" in str(result)
    assert "A load change, or a fault on the undiagnosed line 1: unit 2 at" in str(result)
    assert np.isnan(result.estimates["fI_2"]).all()


def test_a_time_column_that_is_overruled_is_named():
    result = diagnose_recording(DATA / "fault-plain.csv", GRID_FILE, reading=ReadOptions(sample_time=1e-5))
    assert "The column 'time' is not read" in result.summary["notes"][0]


def test_the_recording_is_never_written_over(tmp_path, capsys):
    path = plain(tmp_path, shared())[0].rename(tmp_path / "estimates.csv")
    before = path.read_bytes()
    assert command(path, tmp_path / "sub" / "..") == 2
    assert "would be replaced" in capsys.readouterr().err
    with pytest.raises(InputError, match="would be replaced"):
        diagnose_recording(path, GRID_FILE, out=tmp_path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_a_recordings_summary_is_a_grid_and_no_run(tmp_path, capsys):
    assert command(DATA / "fault-plain.csv", tmp_path, "--summary-only") == 0
    assert main(["run", str(tmp_path / "summary.json"), "--out", str(tmp_path / "run")]) == 2
    assert "is the diagnosis of a recording" in capsys.readouterr().err
    assert command(DATA / "fault-plain.csv", tmp_path, "--summary-only", grid=tmp_path / "summary.json") == 0


def test_a_contradiction_stops_the_job_and_its_mend_works(tmp_path, capsys):
    data = shared()
    path, _ = plain(tmp_path, data.changed(V_1=data.signal("V_2"), V_2=data.signal("V_1"), It_3=-data.signal("It_3")))
    assert command(path, tmp_path / "out") == 2
    said = capsys.readouterr()
    assert (said.out, (tmp_path / "out").exists()) == ("", False)
    assert "V_1 and V_2 seem to be swapped" in said.err
    assert "It_3 seems to have the wrong sign" in said.err

    assert command(path, tmp_path / "out", "--summary-only", "--force") == 0
    assert capsys.readouterr().out.startswith("Warning: ")

    mend = shlex.split(said.err.partition("The likely mend: ")[2].splitlines()[0])
    assert command(path, tmp_path / "out", "--summary-only", *mend) == 0
    assert capsys.readouterr().out.startswith("Found: line fault on line 1.")


def test_the_flag_wins_over_the_grid_files_map(tmp_path):
    table = "".join(f'{name} = "{column}"\n' for name, column in (mapped(CHANNELS) | {"V_1": "CH11"}).items())
    (grid := tmp_path / "grid.toml").write_text(f"{GRID_FILE.read_text()}\n[map]\n{table}")
    assert command(DATA / "fault-preamble.csv", tmp_path, "--summary-only", grid=grid) == 2
    assert command(DATA / "fault-preamble.csv", tmp_path, "--summary-only", "--map", "V_1=CH1", grid=grid) == 0
    assert json.loads((tmp_path / "summary.json").read_text())["recording"]["map"] == mapped(CHANNELS)


def test_milliseconds_taken_for_seconds_are_refused_with_the_mend(tmp_path, capsys):
    path, _ = plain(tmp_path, Data(shared().time * 1e3, shared().values))
    assert command(path, tmp_path / "out") == 2
    assert "time=COLUMN*0.001" in capsys.readouterr().err
