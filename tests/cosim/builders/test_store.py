import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import fmpy
import numpy as np
import pytest
import rumoca
from fmpy.validation import validate_fmu

from cosim.builders import build_fmu, export_fmu, store
from cosim.builders.prebuilt import prebuilt_path
from cosim.errors import InputError, PlantError
from cosim.scenario import ScenarioEvent as Event
from cosim.scenario import load_scenario
from tests.support.plant_cases import each_builder, each_plant, everything, other_grid, quiet_case, simulate

ODD_NAMES = ('Bâtiment "A" <1> \\', "*/ x = 1; /* &amp; %s\n", "=cmd()|'1")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for omc is a shell script")


@each_builder
@each_plant
def test_an_export_is_valid_and_runs_alone_and_as_a_plant(kind, builder, tmp_path):
    events = (Event("load", 5e-4, unit=ODD_NAMES[1], P=400), Event("line", 1e-3, line=ODD_NAMES[0], size=2))
    scenario = other_grid(*events, names=ODD_NAMES)
    path = export_fmu(scenario, kind, builder, tmp_path / "mes résultats")
    assert validate_fmu(str(path)) == []
    alone = fmpy.simulate_fmu(str(path))
    assert alone["time"][-1] == pytest.approx(scenario.stop)
    voltages = [alone[name][-1] for name in alone.dtype.names if name.startswith("V_")]
    assert sorted(voltages) == pytest.approx([59.6, 60, 60.2], abs=0.05)
    assert everything(simulate(scenario, path)) == pytest.approx(everything(simulate(scenario, kind)), abs=1e-6)
    assert {file.suffix for file in path.parent.iterdir()} == {".fmu", ".mo"}
    assert list(rumoca.validate(str(path.with_suffix(".mo")))) == []


def test_an_exported_fmu_is_matched_by_name_not_by_position():
    scenario = quiet_case(Event("load", 0, unit="3", P=400))
    backwards = replace(scenario, grid=replace(scenario.grid, units=scenario.grid.units[::-1]))
    run = simulate(backwards, prebuilt_path("case1", "switched"))
    assert np.array_equal(everything(run)[:, ::-1], everything(simulate(scenario)))


def test_an_fmu_of_another_grid_is_refused():
    with pytest.raises(InputError, match="it has no node 'dg1'"):
        simulate(load_scenario("six-units"), prebuilt_path("case1", "switched"))


def test_a_topology_is_built_once_whatever_its_values_and_whoever_asks(tmp_path, monkeypatch):
    built, told = [], []
    monkeypatch.setenv("DCMG_CACHE", str(tmp_path / "ça che"))
    content = prebuilt_path("case1", "averaged").read_bytes()
    monkeypatch.setattr(store, "make_fmu", lambda *arguments: built.append(arguments) or content)
    grids = [other_grid().grid, other_grid(names=ODD_NAMES).grid] * 2
    with ThreadPoolExecutor(4) as pool:
        (path,) = set(pool.map(lambda grid: build_fmu(grid, "averaged"), grids))
    assert build_fmu(grids[0], "averaged", notify=told.append) == path
    assert (len(built), told) == (1, [])
    path.write_bytes(content[:100])
    assert build_fmu(grids[0], "averaged", notify=told.append).read_bytes() == content
    assert len(told) == 1


@posix_only
@pytest.mark.parametrize(("code", "message"), [(0, "built no FMU"), (3, "exit code 3")])
def test_auto_exports_with_omc_and_passes_on_its_complaint(code, message, tmp_path, monkeypatch):
    omc = tmp_path / "omc"
    omc.write_text(f"#!/bin/sh\necho 'Error: no licence'\nexit {code}\n")
    omc.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(PlantError, match=f"{message}:\nError: no licence"):
        export_fmu(quiet_case(), "switched", "auto", tmp_path / "out")
    assert list(tmp_path.iterdir()) == [omc]


def test_an_unknown_builder_is_refused():
    with pytest.raises(InputError, match="builder: 'dymola' is none of"):
        build_fmu(quiet_case().grid, "switched", "dymola")
