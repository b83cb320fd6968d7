"""dcmg identify and dcmg trend. yard.csv is from another simulator, whose true values are below."""

import csv
import gzip
import json
import tomllib
from pathlib import Path

import pytest

from cosim import identify_recording, load_scenario, run_scenario, trend_recordings
from cosim.jobs.identify.fitted_grid import write_grid
from cosim.scenario.controllers import designed
from tests.support.cases import dcmg, write_toml

DATA = Path(__file__).parents[1] / "data" / "probed"
GRID = DATA / "grid.toml"
TRUE = {"line.1.R": 0.1327, "line.2.R": 0.0829, "line.1.L": 59.1e-6, "line.2.L": 45.4e-6}
TRUE |= {"unit.1.C_t": 4.93e-3, "unit.3.C_t": 2.49e-3}
PROBED = {"grid": "ring-380", "stop": 0.6, "sample_time": 5e-5, "probe": {"amplitude": 0.01}}


@pytest.fixture
def yard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("yard.csv").write_bytes(gzip.decompress((DATA / "yard.csv.gz").read_bytes()))
    return Path("yard.csv")


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def test_a_recording_gives_values_a_page_and_a_grid_that_sharpens_the_diagnosis(yard, capsys):
    said = dcmg(capsys, "identify", yard, "--grid", GRID, "--out", "fit", "--figures", "svg")
    assert said.status == 0 and "R of line 1: 13" in said.out
    found = {row["key"]: row for row in rows("fit/parameters.csv")}
    for key, truth in TRUE.items():
        assert float(found[key]["low"]) < truth < float(found[key]["high"])
    assert [float(found[key]["value"]) for key in list(TRUE)[:2]] == pytest.approx([0.1327, 0.0829], rel=0.03)
    assert [found["bus.2.P"][name] for name in ("value", "low", "high")] == [""] * 3 and found["bus.2.P"]["advice"]
    assert summary("fit")["files"] == ["figures", "grid.toml", "parameters.csv", "report.html"]
    grid = load_scenario("fit/grid.toml").grid
    assert grid.tolerance.R < 0.1 and pytest.approx(0.0829, rel=0.03) == grid.lines[1].R
    gains = summary("fit")["smallest_fault"].values()
    assert max(x["fitted"] for x in gains) < max(x["stated"] for x in gains)
    assert dcmg(capsys, "diagnose", yard, "--grid", "fit/grid.toml", "--summary-only").out.startswith("No fault found")
    assert dcmg(capsys, "identify", yard, "--grid", GRID, "--out", "fit").status == 0


def test_swapped_channels_fail_with_their_names_and_no_grid(yard, capsys):
    said = dcmg(capsys, "identify", yard, "--grid", GRID, "--map", "V_2=V_3", "--map", "V_3=V_2", "--out", "fit")
    assert said.status == 3 and "No values fit" in said.out and "V_3 and V_2 are swapped" in said.out
    assert not Path("fit/grid.toml").exists() and not any(row["value"] for row in rows("fit/parameters.csv"))


def test_a_users_own_grid_file_is_never_replaced(yard, capsys):
    Path("grid.toml").write_bytes(GRID.read_bytes())
    for grid in ("grid.toml", GRID):
        said = dcmg(capsys, "identify", yard, "--grid", grid, "--out", ".")
        assert said.status == 2 and "grid.toml" in said.err and "--out" in said.err
    assert Path("grid.toml").read_bytes() == GRID.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["identify", "yard.csv", "--sample-time", 0.01], "too long to fit"),
        (["identify", "yard.csv", "--sample-time", 1e-7], "no stretch"),
        (["identify", "yard.csv", "nowhere.csv"], "nowhere.csv"),
        (["trend", "yard.csv"], "two or more"),
        (["trend", "yard.csv", "nowhere.csv"], "nowhere.csv"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(yard, capsys, arguments, cause):
    said = dcmg(capsys, *arguments, "--grid", GRID)
    assert (said.status, cause in said.err, Path("results").exists()) == (2, True, False), said.err


def test_several_captures_are_fitted_together(yard):
    header, *lines = yard.read_text().splitlines()
    for name, part in (("a.csv", lines[:5000]), ("b.csv", lines[5000:])):
        Path(name).write_text("\n".join([header, *part]))
    both, one = (identify_recording(files, GRID) for files in (["a.csv", "b.csv"], "a.csv"))
    assert both.summary["seconds"] == pytest.approx(1, abs=0.01)
    widths = [x.parameters["line.2.L"].high - x.parameters["line.2.L"].low for x in (both, one)]
    assert widths[0] < widths[1]


def test_the_fitted_grid_keeps_the_designed_gains_and_drops_the_truth(tmp_path):
    stated = load_scenario(PROBED | {"mismatch": [{"unit": "mains", "C_t": 0.7}]})
    run_scenario(stated, "averaged", out=tmp_path / "run")
    (tmp_path / "run" / "summary.json").unlink()  # So only the data says that it is from the averaged plant.
    found = identify_recording(tmp_path / "run" / "signals.csv", stated, out=tmp_path / "fit")
    fitted = load_scenario(tmp_path / "fit" / "grid.toml")
    assert "averaged model" in str(found) and fitted == found.scenario and not fitted.mismatches
    assert fitted.grid.units[0].C_t == pytest.approx(0.7 * stated.grid.units[0].C_t, rel=0.03)
    assert fitted.grid.units[0].parameters == designed(stated.grid).units[0].parameters


def test_names_stay_text_in_the_grid_file_and_the_page(yard):
    tables = tomllib.loads(GRID.read_text())
    tables["line"][0]["name"] = name = '<b>"x"$_{$ = 1 #'
    identify_recording(yard, write_toml(Path("odd.toml"), tables), out="fit")
    assert load_scenario("fit/grid.toml").grid.lines[0].name == name
    assert "<b>" not in Path("fit/report.html").read_text(encoding="utf-8")
    tables["unit"][1] = {
        k: x for k, x in tables["unit"][1].items() if k in ("name", "C_t", "V_ref", "R_t", "L_t", "V_dc")
    }
    tables["unit"][1] |= {"control": "Own", "parameters": {"k": 2.0}}
    write_grid(Path("own.toml"), own := load_scenario(tables))
    assert load_scenario("own.toml") == own


def test_a_trend_names_what_ages_and_is_quiet_about_warmth(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    warm = [{"line": name, "R": 1.118} for name in "1234"]
    days = {"cool": [], "warm": warm, "=aged": [*warm, {"line": "3", "R": 1.3}, {"unit": "office", "C_t": 0.8}]}
    for seed, (name, mismatches) in enumerate(days.items()):
        run_scenario(PROBED | {"seed": seed, "mismatch": mismatches}, out=name)
    files = [f"{name}/signals.csv" for name in days]
    quiet = trend_recordings(files[:2], "ring-380")
    assert quiet.events == [] and "K warmer" in str(quiet)
    said = dcmg(capsys, "trend", *files, "--grid", "ring-380", "--out", "trend")
    assert said.status == 0 and said.out.startswith("Moved: R of line 3 and C_t of bus office.")
    events = summary("trend")["events"]
    assert [(x["kind"], x["line"] or x["unit"], x["file"]) for x in events] == [
        ("line_fault", "3", files[2]),
        ("parameter_fault", "office", files[2]),
    ]
    assert [x["factor"] for x in events] == pytest.approx([1.118 * 1.3, 0.8], rel=0.04)
    table = rows("trend/trend.csv")
    assert list(table[0])[:6] == ["file", "key", "stated", "value", "low", "high"]
    assert {row["file"] for row in table} == {*files[:2], f"'{files[2]}"}
