import subprocess
import sys
import tomllib

import pytest

from cosim import load_scenario
from cosim.cli import COMMANDS
from cosim.scenario import builtin_names, scenario_from_dict
from tests.support.cases import dcmg, write_toml


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_imports_nothing_heavy(command):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cosim", *command, "--help"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout[:11]) == (0, "usage: dcmg")
    assert not {"numpy", "numba", "matplotlib"} & {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_examples_are_listed_and_stand_alone(capsys):
    assert [line.split()[0] for line in dcmg(capsys, "examples").out.splitlines()] == builtin_names()
    for name in builtin_names():
        assert scenario_from_dict(tomllib.loads(dcmg(capsys, "examples", name).out)) == load_scenario(name)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "nowhere.toml"], "nowhere.toml: no such file"),
        (["run", "."], "cannot be read"),
        (["run", "--seed", "-1"], "--seed"),
        (["run", "--method", "magic"], "magic"),
        (["run", "--plant", "nowhere.fmu"], "nowhere.fmu"),
        (["run", "coarse.toml"], "coarse.toml: sample_time"),
        (["compare", "coarse.toml"], "coarse.toml: sample_time"),
        (["run", "--out", "coarse.toml"], "it is a file"),
        (["run", "newer.json"], "format: 2 is newer"),
        (["examples", "case"], "did you mean"),
        (["run", "--metod", "paper"], "did you mean '--method'?"),
        (["swep"], "did you mean 'sweep'?"),
        (["run", "--set", "stop"], "must be KEY=VALUE"),
        (["run", "--modelica", "Nowhere.mo"], "Nowhere.mo: no such file"),
        (["check", "case1", "nowhere.toml"], "nowhere.toml: no such file"),
        (["sweep", "--over", "converter.fsw=1,2"], "did you mean 'f_sw'?"),
        (["sweep", "--over", "unit.1.C_t=2e-3,-1"], "must be positive, not -1 (with unit.1.C_t=-1)"),
        (["sweep", "--over", "seed=1", "--over", "seed=2"], "given twice"),
        (["sweep", "--over", "unit.2.K.3=-50,-60"], "not stable"),
        ([], "COMMAND"),
    ],
    ids=str,
)
def test_bad_input_exits_2_with_one_message_and_no_files(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_toml(tmp_path / "coarse.toml", {"grid": "case1", "sample_time": 0.002})
    (tmp_path / "newer.json").write_text('{"format": 2}')
    said = dcmg(capsys, *arguments)
    assert (said.status, said.out, len(said.err.splitlines())) == (2, "", 1)
    assert cause in said.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["coarse.toml", "newer.json"]


def test_build_gives_an_fmu_that_runs_as_the_plant(tmp_path, capsys):
    built = dcmg(capsys, "build", "--plant", "averaged", "--builder", "embedded", "--out", tmp_path)
    said = dcmg(capsys, "run", "--plant", built.out.strip(), "--summary-only", "--out", tmp_path / "run")
    assert "2 of 2 faults found; no false alarm" in said.out
