"""The OpenModelica builder. Each FMU that the real omc builds takes about 25 s of CPU."""

import os
import sys
from dataclasses import replace

import fmpy
import numpy as np
import pytest

from cosim.builders import export_fmu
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
from tests.support.small_fmus import edited, source_files, write_fmu

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for omc is a shell script")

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
def test_in_another_master_an_export_is_right_or_says_that_it_is_not(kind, tmp_path, capsys):
    """A short, at steps of 1 ms. omc 1.16 has no CVODE to give."""
    said = dcmg(capsys, "build", "case1", "--plant", kind, "--builder", "openmodelica", "--out", tmp_path)
    short = np.array([(0, 0), (2e-3, 0), (2e-3, 10), (1, 10)], dtype=[("time", float), ("Gf_1", float)])

    def run(path):
        result = fmpy.simulate_fmu(path, fmi_type="CoSimulation", output_interval=1e-3, stop_time=0.02, input=short)
        return np.array([result["V_1"], result["It_1"]])

    (path,) = tmp_path.glob("*.fmu")
    if "Euler" in said.err:
        with pytest.raises(fmpy.fmi1.FMICallException, match="error"):
            run(path)
    else:
        assert run(path) == pytest.approx(run(prebuilt_path("case1", kind)), abs=0.04)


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
def test_an_omc_whose_cvode_does_nothing_gets_a_warning(tmp_path, monkeypatch, capsys):
    files = edited(source_files(2), b"a text editor", b"OpenModelica")
    euler = write_fmu(tmp_path / "euler.fmu", files)
    cvode = write_fmu(tmp_path / "cvode.fmu", files | {"resources/source_flags.json": '{"s": "cvode"}'})
    script = f"if grep -q s:cvode build.mos; then cp '{cvode}' SwitchedGrid.fmu; else cp '{euler}' SwitchedGrid.fmu; fi"
    stand_in(tmp_path, monkeypatch, script, os.environ["PATH"])
    said = dcmg(capsys, "build", "case1", "--out", tmp_path / "out", "--quiet")
    assert (said.status, said.out) == (0, "")
    assert said.err.startswith("dcmg: warning: This omc cannot give the FMU the solver CVODE")
    assert read_package(tmp_path / "out" / "SwitchedGrid.fmu").steps_by_euler


@posix_only
def test_the_tools_that_omc_lacks_are_named(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, "echo 'Error building simulator'", tmp_path)
    with pytest.raises(PlantError, match="It may need a C compiler, make, zip and CMake, which PATH lacks"):
        export_fmu(quiet_case(), "switched", "openmodelica", tmp_path / "out")
