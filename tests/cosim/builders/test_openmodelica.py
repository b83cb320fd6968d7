"""The OpenModelica builder."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import fmpy
import numpy as np
import pytest

from cosim import load_result
from cosim.builders import build_fmu, export_fmu
from cosim.builders.openmodelica import STAGGER, staggered
from cosim.builders.prebuilt import prebuilt_path
from cosim.builders.store import scenario_netlist
from cosim.errors import PlantError
from cosim.plant import Plant
from cosim.plant.package import read_package
from cosim.scenario import ScenarioEvent as Event
from cosim.scenario import load_scenario
from tests.support.cases import dcmg
from tests.support.plant_cases import each_plant, everything, needs_omc, other_grid, quiet_case, simulate

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for omc is a shell script")
BASE_PREFIX = sys.base_prefix

CONTROLLER = """
model Mine
  extends DCMicrogrid.PartialController;
  parameter Real K_i;
  Real x(start=0, fixed=true);
  discrete Real I_held(start=0, fixed=true);
equation
  der(x) = K_i*(V_ref - V);
  when sample(0, 1e-4) then
    I_held = I_t;
  end when;
  u = x + 8*(V_ref - V) - 2*I_held;
end Mine;
"""


def assert_builders_agree(scenario, kind, within=1e-5):
    ours, theirs = (everything(simulate(scenario, kind, builder=builder)) for builder in ("embedded", "openmodelica"))
    np.testing.assert_allclose(theirs, ours, rtol=0, atol=within)


@needs_omc
@pytest.mark.parametrize("at", [0, 0.55])
def test_an_input_on_a_carrier_boundary_is_latched_as_by_the_embedded_builder(at):
    assert_builders_agree(quiet_case(Event("actuator", at, unit="1", size=3), stop=at + 0.002), "switched")


@needs_omc
@each_plant
def test_boosts_droop_and_buses_agree(kind):
    """Without an ADC's steps, which would turn the last digit into a step of its own."""
    assert_builders_agree(load_scenario("droop-380", changes={"sensors.V_step": 0, "sensors.It_step": 0}), kind)


@needs_omc
@each_plant
def test_breakers_and_an_open_switch_agree(kind):
    events = (Event("short", 2e-3, line="2", R_f=1, position=0.4), Event("switch_open", 6e-3, unit="mains"))
    scenario = load_scenario("ring-380", changes={"sensors.V_step": 0, "sensors.It_step": 0})
    runs = []
    for builder in ("embedded", "openmodelica"):
        with Plant(replace(scenario, events=events), kind, builder=builder) as plant:
            shorted, _ = plant.advance(50)
            plant.set("trip_2", 1)
            samples, truth = plant.advance(100)
        assert abs(shorted.Ia[1, -1]) > 50 > 1e-3 > abs(truth.Ia[1, -1])
        runs.append(np.vstack([samples.V, samples.It[:2], samples.Ia, samples.Ib]))
    np.testing.assert_allclose(*runs, rtol=0, atol=1e-5)


@needs_omc
@each_plant
def test_a_users_controller_agrees(kind, tmp_path):
    """Its clock ticks together with the carrier. The two plants agree as closely as they have settled."""
    (model := tmp_path / "Mine.mo").write_text(CONTROLLER)
    changes = {"unit.2.control": "Mine", "unit.2.K": None, "unit.2.parameters": {"K_i": 200}}
    scenario = load_scenario({"grid": "case1", "stop": 0.02}, changes=changes, modelica=[model])
    alone, step = replace(scenario.grid, units=scenario.grid.units[1:2], lines=()), Event("load", 5e-3, unit="2", P=400)
    assert_builders_agree(replace(scenario, grid=alone, events=(step,)), kind, within=1e-3)


@needs_omc
@each_plant
def test_in_another_master_an_export_is_right(kind, tmp_path, capsys):
    """A short, at steps of 1 ms."""
    said = dcmg(capsys, "build", "case1", "--plant", kind, "--builder", "openmodelica", "--out", tmp_path)
    short = np.array([(0, 0), (2e-3, 0), (2e-3, 10), (1, 10)], dtype=[("time", float), ("Gf_1", float)])

    def run(path):
        result = fmpy.simulate_fmu(path, fmi_type="CoSimulation", output_interval=1e-3, stop_time=0.02, input=short)
        return np.array([result["V_1"], result["It_1"]])

    (path,) = tmp_path.glob("*.fmu")
    assert (said.status, read_package(path).steps_by_euler) == (0, False)
    assert run(path) == pytest.approx(run(prebuilt_path("case1", kind)), abs=0.04)


@needs_omc
@pytest.mark.parametrize("name", ["case1", "case2", "droop-380", "ring-380"])
def test_the_examples_pass_their_check_on_an_openmodelica_fmu(name, tmp_path, capsys):
    said = dcmg(capsys, "check", name, "--builder", "openmodelica", "--summary-only", "--out", tmp_path)
    assert said.status == 0, said.out + said.err
    summary = load_result(tmp_path / name).summary
    assert summary["plant"]["builder"] == "openmodelica"
    assert {fault["outcome"] for fault in summary["score"]["faults"]} == {"found"}


def test_an_exports_clocks_start_apart():
    scenario = other_grid()
    units = (*scenario.grid.units[:2], replace(scenario.grid.units[2], converter=scenario.grid.units[0].converter))
    netlist = staggered(scenario_netlist(replace(scenario, grid=replace(scenario.grid, units=units)), "switched"))
    starts = {port.name: port.start for port in netlist.ports}
    assert [starts[x] / STAGGER for x in ("slotStart", "tfirst_b", "tfirst_a", "tfirst_c")] == pytest.approx(
        [1, 2, 3, 3]
    )


def stand_in(folder, monkeypatch, script, path):
    (folder / "omc").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "omc").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{path}")


@posix_only
def test_the_tools_that_omc_lacks_are_named(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, "echo 'Error building simulator'", tmp_path)
    with pytest.raises(PlantError, match="It may need a C compiler, make, zip and CMake, which PATH lacks"):
        export_fmu(quiet_case(), "switched", "openmodelica", tmp_path / "out")


@pytest.fixture
def no_omc(tmp_path, monkeypatch):
    for name in ("PATH", "HOME", "USERPROFILE", "OPENMODELICAHOME", "CONDA_PREFIX"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))


def test_a_missing_omc_is_named_with_the_way_to_get_it(no_omc):
    with pytest.raises(PlantError, match=r"omc is not on PATH.*conda-forge openmodelica"):
        build_fmu(quiet_case().grid, "switched", "openmodelica")


@pytest.mark.parametrize(("flags", "status", "said"), [([], 0, "1 skipped"), (["--require-omc"], 1, "forbids to skip")])
def test_without_omc_its_tests_are_skipped_unless_it_is_required(flags, status, said, no_omc):
    if shutil.which("omc", path=Path(BASE_PREFIX, "bin")):
        pytest.skip("this Python's own environment has omc")
    test = f"{__file__}::test_breakers_and_an_open_switch_agree[averaged]"
    done = subprocess.run([sys.executable, "-m", "pytest", test, *flags], capture_output=True, text=True)
    assert (done.returncode, said in done.stdout) == (status, True), done.stdout + done.stderr


@posix_only
@pytest.mark.parametrize("known_by", ["list", "OPENMODELICAHOME", "CONDA_PREFIX", "link"])
def test_an_omc_of_conda_forge_is_found_and_gets_its_own_compiler(known_by, no_omc, tmp_path, monkeypatch):
    home = tmp_path / "my envs" / "om"
    for folder in (home / "bin", home / "conda-meta", tmp_path / ".conda"):
        folder.mkdir(parents=True)
    for name, script in (("omc", "its-compiler"), ("its-compiler", "echo 'the compiler ran'")):
        (home / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (home / "bin" / name).chmod(0o755)
    if known_by == "list":
        (tmp_path / ".conda" / "environments.txt").write_text(f"{home}\n\n{tmp_path / 'removed'}\n")
    elif known_by == "link":
        (tmp_path / "omc").symlink_to(home / "bin" / "omc")
    else:
        monkeypatch.setenv(known_by, str(home))
    with pytest.raises(PlantError, match="built no FMU:\nthe compiler ran"):
        export_fmu(quiet_case(), "switched", "auto", tmp_path / "out")
