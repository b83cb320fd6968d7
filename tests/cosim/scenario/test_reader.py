import json
import re

import pytest
import tomli_w

from cosim import InputError, load_scenario
from cosim.scenario import builtin_names, builtin_text, scenario_from_dict, scenario_to_dict
from tests.support.cases import case1_tables, write_toml


def changed(path, value):
    """Case I with one value set; None removes it."""
    tables = place = case1_tables()
    *parents, key = path
    for parent in parents:
        place = place[parent]
    if value is None:
        del place[key]
    else:
        place[key] = value
    return tables


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("unit", 0, "L_t"), -1e-3, "[[unit]] '1' L_t: must be positive"),
        (("line", 1, "R"), float("nan"), "[[line]] '2' R: must be finite"),
        (("stop",), float("inf"), "stop: must be finite"),
        (("noise", "line"), -0.1, "[noise] line: must not be negative"),
        (("unit", 0, "C_t"), "2 mF", "C_t: must be a number"),
        (("unit", 0, "R_t"), True, "R_t: must be a number"),
        (("unit", 2, "V_ref"), None, "[[unit]] '3' V_ref: is missing"),
        (("converter", "fsw"), 1e4, "[converter] fsw: unknown key; did you mean 'f_sw'?"),
        (("sample_tim",), 1e-5, "did you mean 'sample_time'?"),
        (("line", 0, "to"), "7", "[[line]] '1' to: unknown unit '7'"),
        (("line", 0, "to"), "1", "joins unit '1' to itself"),
        (("line", 1, "to"), "2", "not connected"),
        (("unit", 1, "name"), "1", "the name '1' is used twice"),
        (("line", 1, "name"), "1", "the name '1' is used twice"),
        (("event", 0, "at"), 0.5, "[[event]] no. 1 at: 0.5 s is outside the run"),
        (("event", 0, "until"), 0.01, "until: must be later"),
        (("event", 0, "kind"), "laod", "did you mean 'load'?"),
        (("event", 2, "line"), "9", "unknown line '9'"),
        (("event", 0, "R_f"), 1, "R_f: unknown key"),
        (("converter", "V_dc"), 45, "V_dc: 45 V is too low for V_ref"),
        (("unit", 1, "K"), [15, 2, 50], "[[unit]] '2' K: the grid is not stable"),
        (("unit", 1, "K"), [1, 2], "must hold three gains"),
        (("diagnosis", "poles"), [-100, -500], "poles: must be positive"),
        (("diagnosis", "window"), 3, "window: must be at least 5"),
        (("tolerance", "R"), 5, "is a fraction"),
        (("seed",), -1, "seed: must be at least 0"),
        (("grid",), "case1", "cannot stand beside grid"),
    ],
)
def test_bad_input_names_file_key_and_cause(tmp_path, path, value, message):
    file = write_toml(tmp_path / "bad.toml", changed(path, value))
    with pytest.raises(InputError, match=re.escape(message)) as error:
        load_scenario(file)
    assert str(error.value).startswith(f"{file}: ")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    (tmp_path / "s.toml").write_bytes(("# Ω\n" + builtin_text("case1")).replace("\n", line_end).encode(encoding))
    assert load_scenario(tmp_path / "s.toml") == load_scenario("case1")


@pytest.mark.parametrize(
    ("content", "message"), [(b"stop = = 1", "not valid TOML"), (b"\n# caf\xe9", "line 2"), (b"", "no units")]
)
def test_files_that_hold_no_scenario(tmp_path, content, message):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "s.toml")


def test_a_grid_is_found_beside_the_file_that_names_it(tmp_path):
    (tmp_path / "grids").mkdir()
    write_toml(tmp_path / "grids" / "mine.toml", changed(("converter", "V_dc"), 120))
    file = write_toml(tmp_path / "run.toml", {"grid": "grids/mine.toml", "converter": {"f_sw": 1e4}})
    scenario = load_scenario(file)
    converter = scenario.grid.units[0].converter
    assert (converter.V_dc, converter.f_sw, scenario.events) == (120, 1e4, ())


def test_a_grid_that_names_itself(tmp_path):
    with pytest.raises(InputError, match="leads back"):
        load_scenario(write_toml(tmp_path / "loop.toml", {"grid": "loop.toml"}))


def test_a_misspelt_name():
    with pytest.raises(InputError, match="did you mean 'six-units'"):
        load_scenario("six_units")


@pytest.mark.parametrize("name", builtin_names())
def test_every_builtin_survives_json_and_toml(name, tmp_path):
    scenario = load_scenario(name)
    tables = scenario_to_dict(scenario)
    (tmp_path / "s.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    assert scenario_from_dict(json.loads(json.dumps(tables))) == load_scenario(tmp_path / "s.toml") == scenario
