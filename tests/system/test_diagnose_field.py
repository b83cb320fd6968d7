"""`dcmg diagnose` on a grid of a boost, a bus and a buck, from several files, and with a user's method."""

import json
import shlex

import pytest

from cosim import diagnose_recording, run_scenario
from cosim.cli import main
from diag import Event, Output
from tests.support.field_recordings import FIELD, columns, field_grid, without_controllers, write

GRID = FIELD / "grid.toml"


class FirstSag:
    """Blames line 1 when the bus falls by 2 V."""

    def __init__(self, grid, sample_time, settings):
        self.bus, self.start, self.said = grid.index["2"], None, False

    def step(self, samples):
        self.start = self.start or samples.V[self.bus, 0]
        low = samples.time[samples.V[self.bus] < self.start - 2]
        events = [Event(float(low[0]), "line_fault", line="1")] if len(low) and not self.said else []
        self.said |= bool(events)
        return Output(events=events)


def command(out, *arguments):
    code = main(["diagnose", *map(str, arguments), "--grid", str(GRID), "--out", str(out), "--summary-only"])
    return code if code else json.loads((out / "summary.json").read_text())


@pytest.fixture(scope="module")
def expected():
    return diagnose_recording(FIELD / "faults.csv", GRID)


def test_a_droop_grid_needs_no_gains_and_gets_no_warning(expected):
    found = diagnose_recording(FIELD / "faults.csv", without_controllers(field_grid()))
    for result in (found, expected):
        assert "1" in [event.line for event in result.events if event.kind == "line_fault"]
        assert (result.summary["warnings"], result.summary["recording"]["complete"]) == ([], True)
        assert {"time", "V_1", "V_3", "V_2", "It_1", "It_3", "d_1", "d_3"} <= set(result.signals)


def test_a_file_for_each_channel_gives_the_same_events(tmp_path, expected):
    data = dict(columns("faults"))
    time = data.pop("time")
    files = [write(tmp_path / f"C{k}.csv", {"Time": time, "Ampl": x}) for k, x in enumerate(data.values())]
    channels = {name: f"{file.name}:Ampl" for name, file in zip(data, files, strict=True)}
    assert diagnose_recording(files, GRID, channels).events == expected.events
    summary = command(tmp_path / "out", *files, *(f"--map={name}={column}" for name, column in channels.items()))
    assert summary["events"] == expected.summary["events"]
    assert (summary["recording"]["files"], summary["recording"]["map"]) == ([*map(str, files)], channels)


def test_the_mend_for_the_lower_switchs_duty_works(tmp_path, capsys, expected):
    path = write(tmp_path / "a.csv", columns("faults") | {"d_1": 1 - columns("faults")["d_1"]})
    assert command(tmp_path / "out", path) == 2
    mend = shlex.split(capsys.readouterr().err.partition("The likely mend: ")[2].splitlines()[0])
    assert mend == ["--map", "d_1=1-d_1"]
    found = command(tmp_path / "out", path, *mend)["events"]
    assert [(e["kind"], e["time"]) for e in found] == [(e.kind, e.time) for e in expected.events]


def test_a_users_method_and_set(tmp_path):
    summary = command(tmp_path, FIELD / "faults.csv", "--method", f"{__file__}:FirstSag", "--set", "line.2.R=0.15")
    (alarm,) = (event for event in summary["events"] if event["kind"] == "line_fault")
    assert 0.06 < alarm["time"] < 0.062
    assert (summary["method"], summary["scenario"]["line"][1]["R"]) == ("FirstSag", 0.15)
    result = diagnose_recording(FIELD / "faults.csv", GRID, method=FirstSag)
    assert [event.time for event in result.events if event.kind == "line_fault"] == [alarm["time"]]


def test_a_droop_run_over_lossy_links_gives_the_same_events_from_its_file(tmp_path):
    (scenario := tmp_path / "s.toml").write_text(
        'grid = "droop-380"\nstop = 0.05\nsample_time = 5e-5\nseed = 3\n'
        "[link]\nperiod = 5e-4\ndelay = 5e-4\njitter = 5e-4\nloss = 0.2\n"
        '[[event]]\nkind = "short"\nline = "3"\nat = 0.03\nR_f = 5'
    )
    run = run_scenario(scenario)
    found = diagnose_recording(write(tmp_path / "a.csv", run.signals), scenario)
    assert "3" in [event.line for event in run.events]
    assert [(e.kind, e.line, e.unit) for e in found.events] == [(e.kind, e.line, e.unit) for e in run.events]
    assert [e.time for e in found.events] == pytest.approx([e.time for e in run.events], abs=1e-9)
    assert found.summary["recording"]["unknown_time"] == 0
