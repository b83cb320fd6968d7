"""`dcmg coverage`: its claims against simulated runs, its advice, and its files."""

import csv
from functools import cache

import pytest

from cosim import grid_coverage, load_scenario
from cosim.scenario import scenario_to_dict
from tests.support.cases import dcmg, write_toml
from tests.support.coverage_trials import is_found

CAUSES = ["series fault", "short", "bus short", "actuator fault", "V sensor", "I_t sensor"]


def by_place(grid, **options):
    return {(row.cause, row.line or row.unit): row for row in grid_coverage(grid, **options).rows}


built_in = cache(by_place)


def changed(changes, **options):
    return by_place(load_scenario("droop-380", changes=changes), **options)


@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("name", ["case1", "droop-380"])
def test_a_fault_of_the_stated_size_is_found(name, cause):
    row = next(row for row in built_in(name).values() if row.cause == cause)
    assert is_found(name, row)


@pytest.mark.parametrize("cause", CAUSES)
def test_a_far_smaller_fault_is_not_found(cause):
    row = next(row for row in built_in("droop-380").values() if row.cause == cause)
    assert not is_found("droop-380", row, 1 / 20)


def test_the_named_sensor_does_what_the_row_says():
    rows = built_in("droop-380")
    series, actuator = rows["series fault", "1"], rows["actuator fault", "mains"]
    assert (series.limited_by, series.settled_by) == ("the noise and step of V", "the current of line 1 at both ends")
    assert actuator.settled_by == "V_dc of unit mains"
    better = changed({"line.1.measured": True, "unit.mains.Vdc": True})
    for before, after in ((series, better["series fault", "1"]), (actuator, better["actuator fault", "mains"])):
        assert after.smallest == pytest.approx(before.smallest_then, rel=0.05)
        assert (bool(before.confused_with), after.confused_with) == (True, "")
    assert better["short", "1"].smallest < rows["short", "1"].smallest / 20


def test_an_unwatched_place_says_why_and_what_to_add():
    rows = changed({"bus.office.measured": False}, duty=False)
    line, actuator = rows["series fault", "3"], rows["actuator fault", "battery"]
    assert (line.smallest, line.settled_by) == (None, "V of bus office")
    assert line.limited_by == "not watched: V is not measured at bus office"
    assert (actuator.smallest, actuator.settled_by) == (None, "the duties")
    assert "the V sensor of unit battery" in rows["series fault", "1"].confused_with


def test_the_command_needs_no_plant_and_keeps_names_as_text(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("cosim.plant.Plant.__init__", lambda *_, **__: pytest.fail("made a plant"))
    tables, name = scenario_to_dict(load_scenario("droop-380")), "=<b>twin</b>"
    tables["line"].append(tables["line"][0] | {"name": name})
    said = dcmg(capsys, "coverage", write_toml(tmp_path / "grid.toml", tables), "--out", tmp_path / "out")
    assert (said.status, "26 of 26 faults are watched" in said.out) == (0, True), said
    with (tmp_path / "out" / "coverage.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:6] == ["cause", "unit", "line", "smallest", "confused_with", "settled_by"]
    assert f"parallel line {name}" in rows[0]["confused_with"]
    assert rows[4]["line"] == f"'{name}"
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;twin" in page
    assert "<b>twin" not in page


def test_samples_that_are_too_slow_are_refused(tmp_path, capsys):
    said = dcmg(capsys, "coverage", "ring-380", "--set", "sample_time=5e-4", "--out", tmp_path / "out")
    assert (said.status, "too coarse" in said.err, (tmp_path / "out").exists()) == (2, True, False)
