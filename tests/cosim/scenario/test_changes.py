import json

import numpy as np
import pytest

from cosim import InputError, load_scenario
from cosim.scenario.changes import parse_value
from tests.support.cases import case1_tables, dcmg, write_toml


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2", 2),
        (".5", 0.5),
        ("1e-3", 1e-3),
        ("[1, 2]", [1, 2]),
        ("True", True),
        ("dg1", "dg1"),
        ("007", "007"),
        ('"1.0"', "1.0"),
        ("none", None),
    ],
)
def test_values(text, value):
    assert (parse_value(text), type(parse_value(text))) == (value, type(value))


def test_each_kind_of_key():
    changes = {
        "stop": 0.3,
        "converter.f_sw": 1e4,
        "unit.2.C_t": 3e-3,
        "line.*.R": 0.06,
        "event.1.P": 7,
        "unit.1.K.3": 70,
    }
    scenario = load_scenario("case1", changes=changes | {"link.delay": 1e-4, "event.3.tau": None})
    units = scenario.grid.units
    assert (scenario.stop, units[2].converter.f_sw, units[1].C_t, units[0].K[2]) == (0.3, 1e4, 3e-3, 70)
    assert [line.R for line in scenario.grid.lines] == [0.06, 0.06]
    assert (scenario.events[0].P, scenario.events[2].tau, scenario.grid.link.delay) == (7, None, 1e-4)
    assert units[0].C_t == load_scenario("case1").grid.units[0].C_t


def test_a_change_reaches_a_named_grid_before_it_is_checked(tmp_path):
    tables = case1_tables()
    tables["unit"][0] |= {"name": "dg.1", "C_t": -1}
    tables["line"][0]["from"] = tables["line"][1]["from"] = "dg.1"
    write_toml(tmp_path / "grid.toml", tables)
    file = write_toml(tmp_path / "run.toml", {"grid": "grid.toml", "converter": {"f_sw": 1e4}})
    unit = load_scenario(file, changes={"unit.dg.1.C_t": 2e-3, "converter.f_sw": 4e4}).grid.units[0]
    assert (unit.C_t, unit.converter.f_sw) == (2e-3, 4e4)


def test_a_dict_is_checked_as_a_file_is_and_left_as_it_was():
    tables = {"grid": "case1", "seed": np.int64(3), "event": ({"kind": "load", "unit": 1, "at": 0.1, "P": 5},)}
    assert load_scenario(tables, changes={"event.1.P": np.float32(2)}).events[0].P == 2
    assert tables["event"][0]["P"] == 5
    with pytest.raises(InputError, match="stop: must be positive"):
        load_scenario(tables | {"stop": -1})


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("converter.fsw", 1, "did you mean 'f_sw'"),
        ("unit.7.C_t", 1, "there is no unit '7'"),
        ("unit.C_t", 1, "as in unit.1.C_t"),
        ("event.0.size", 1, "count from 1 to 4"),
        ("mismatch.1.R", 1, "has no [[mismatch]]"),
        ("unit.1.C_t", -1, "must be positive, not -1 (with unit.1.C_t=-1)"),
        ("stop.now", 1, "is no key"),
        ("event.3.tua", None, "did you mean 'tau'"),
        ("diagnosis.method", "mine.py:Mine", "--method"),
    ],
)
def test_bad_changes(key, value, cause):
    with pytest.raises(InputError) as error:
        load_scenario("case1", changes={key: value})
    assert cause in str(error.value)


def test_set_on_a_summary(tmp_path, capsys):
    (tmp_path / "summary.json").write_text(json.dumps({"format": 1, "scenario": case1_tables() | {"event": []}}))
    sets = ["--set", "stop=0.004", "--set", "line.2.R=0.08"]
    assert dcmg(capsys, "run", tmp_path / "summary.json", *sets, "--summary-only", "--out", tmp_path / "o").status == 0
    stored = json.loads((tmp_path / "o" / "summary.json").read_text())
    assert (stored["samples"], stored["scenario"]["line"][1]["R"]) == (401, 0.08)


def test_modelica_paths_must_exist(tmp_path):
    (tmp_path / "Mine.mo").touch()
    assert load_scenario("case1", modelica=[tmp_path / "Mine.mo"]).modelica == (tmp_path / "Mine.mo",)
    with pytest.raises(InputError, match="no such file"):
        load_scenario("case1", modelica=tmp_path / "Other.mo")


def test_a_new_alpha_reaches_the_papers_method_in_stored_tables():
    assert load_scenario(case1_tables(), changes={"diagnosis.alpha": 8}).diagnosis.parity_alpha == 8
