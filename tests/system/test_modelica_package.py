"""The package as a Modelica user meets it. Tests that simulate need omc."""

import re
from pathlib import Path

import numpy as np
import pytest
import rumoca

from cosim.scenario import ScenarioEvent as Event
from cosim.scenario import load_scenario, scenario_from_dict
from tests.support.omc import PACKAGE, at, in_omc
from tests.support.plant_cases import VOLTS, needs_omc, quiet, simulate

ROOT = Path(__file__).parents[2]
EXAMPLES = (PACKAGE / "Examples" / "package.order").read_text().split()
PUBLIC = [file for pattern in ("*.mo", "Control/*.mo", "Examples/*.mo") for file in sorted(PACKAGE.glob(pattern))]


def assert_follows_the_plant(result, nodes, scenario, kind, volts):
    """On means over five samples, which are a carrier period."""
    samples, _ = simulate(scenario, kind)
    error = np.array([at(result, f"{node}.bus.V", samples.time) for node in nodes]) - samples.V
    assert abs(error[:, 1:].reshape(len(nodes), -1, 5).mean(axis=2)).max() < volts


def test_the_package_needs_no_library():
    for file in PACKAGE.rglob("*.mo"):
        assert not re.search(r"\bModelica\.|\buses\(", re.sub(r'"[^"]*"', "", file.read_text())), file


def test_each_package_orders_all_its_classes():
    for order in PACKAGE.rglob("package.order"):
        classes = {path.stem for path in order.parent.iterdir()} - {"package"}
        assert sorted(order.read_text().split()) == sorted(classes)


def test_each_public_class_has_an_info_page_and_an_icon():
    for file in (file for file in PUBLIC if file.name != "SI.mo" and file != PACKAGE / "PaperGrid.mo"):
        assert "Documentation(info=" in file.read_text(), file
        assert re.search(r"Icon\(|extends PartialController", file.read_text()), file


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_balanced_and_drawn(name):
    file = PACKAGE / "Examples" / f"{name}.mo"
    assert rumoca.Session().load(file, model=f"DCMicrogrid.Examples.{name}").structure().is_balanced
    assert all("Line(points=" in line for line in file.read_text().splitlines() if "connect(" in line)


@needs_omc
@pytest.mark.parametrize(("model", "kind"), [("PaperGrid", "switched"), ("Examples.AveragedGrid", "averaged")])
def test_the_papers_grid_is_case_1(model, kind, tmp_path):
    options = ', stopTime=0.1, numberOfIntervals=10000, variableFilter=".*bus.V"'
    result, case1 = in_omc(tmp_path, f"DCMicrogrid.{model}", options=options), load_scenario("case1")
    assert_follows_the_plant(result, ("unit1", "unit2", "unit3"), quiet(case1, *case1.events, stop=0.1), kind, VOLTS)


@needs_omc
def test_the_breakers_clear_the_short(tmp_path):
    result = in_omc(tmp_path, "DCMicrogrid.Examples.ShortCircuit", options=', variableFilter="line.I_.|.*bus.V"')
    assert result["line.I_a"][:0.005].to_numpy() == pytest.approx(2, abs=0.1)
    assert result["line.I_a"].max() > 200
    assert result["line.I_b"].min() < -100
    assert abs(result[["line.I_a", "line.I_b"]][0.0054:]).to_numpy().max() < 1e-3
    assert result["unit2.bus.V"].iloc[-1] == pytest.approx(48, abs=0.5)


@needs_omc
def test_the_droop_grid_starts_settled_with_the_gains_that_a_scenario_gets(tmp_path):
    result = in_omc(tmp_path, "DCMicrogrid.Examples.DroopGrid", options=', variableFilter=".*bus.V"')
    shared = {"control": "pi", "V_ref": 380}
    battery = {"topology": "boost", "V_dc": 250, "R_t": 0.03, "L_t": 1e-3, "C_t": 4e-3, "R_droop": 0.4, "I_max": 75}
    mains = {"V_dc": 600, "R_t": 0.04, "L_t": 1.8e-3, "C_t": 3.3e-3, "R_droop": 0.3, "I_max": 70}
    tables = {
        "converter": {"R_esr": 0.01},
        "unit": [{"name": "a"} | shared | battery, {"name": "b"} | shared | mains],
        "bus": [{"name": "c", "V_ref": 380, "C_t": 2e-3, "P": 9e3}],
        "line": [
            {"name": "1", "from": "a", "to": "c", "R": 0.15, "L": 50e-6},
            {"name": "2", "from": "b", "to": "c", "R": 0.12, "L": 40e-6},
        ],
    }
    scenario = quiet(scenario_from_dict(tables), Event("load", 0.01, unit="c", P=15e3), stop=0.05)
    assert_follows_the_plant(result, ("battery", "mains", "hall"), scenario, "switched", 5e-4 * 380)


@needs_omc
def test_a_top_level_model_of_the_first_release_still_simulates(tmp_path):
    source = (ROOT / "tests" / "data" / "format-1" / "fmu" / "SwitchedGrid.mo").read_text()
    result = in_omc(tmp_path, "SwitchedGrid", source)
    for unit, V_ref in re.findall(r'Vref_(\d)\(unit="V"\) = ([\d.]+)', source):
        assert result[f"V_{unit}"].to_numpy() == pytest.approx(float(V_ref), abs=0.02)
    assert result["It_1"].mean() > 1


@needs_omc
def test_every_connector_acts_as_its_input_does(tmp_path):
    """Two grids in one model: one has its inputs by expressions, and the other by connectors."""
    steps = {
        "unit": {
            "P": (50, 200),
            "Gshort": (0, 0.1),
            "fa": (0, 2),
            "dVref": (0, 1),
            "lowerOpen": (0, 1),
            "upperOpen": (0, 1),
        },
        "line": {"fL": (0, 1e5), "Rfactor": (1, 3), "Gf": (0, 0.2), "trip": (0, 1), "broken": (0, 1)},
    }
    times = {name: 1e-3 * (k + 1) for k, name in enumerate([*steps["line"], *steps["unit"]])}
    parts, joints = [], []
    for part, model in (("unit", "AveragedConverter"), ("line", "Line")):
        for name, (before, after) in steps[part].items():
            parts.append(f"Step {name}(at={times[name]}, before={before}, after={after});")
            joints.append(f"connect({name}.y, {part}2.{name}_in);")
        parts.append(f"{model} {part}1({', '.join(f'{name}={name}.y' for name in steps[part])});")
        parts.append(f"{model} {part}2({', '.join(f'use_{name}_in=true' for name in steps[part])});")
    parts += [f"AveragedUnit other{k}(V_ref=47.9);" for k in (1, 2)]
    joints += [f"connect(unit{k}.bus, line{k}.a); connect(line{k}.b, other{k}.bus);" for k in (1, 2)]
    source = f"model Both import DCMicrogrid.*; {' '.join(parts)} equation {' '.join(joints)} end Both;"
    result = in_omc(tmp_path, "Both", source, options=", stopTime=0.015")
    for signal in ("unit{}.bus.V", "unit{}.filter.I_t", "line{}.I_a", "line{}.fI_a"):
        assert np.ptp(result[signal.format(1)]) > 1
        assert result[signal.format(2)].to_numpy() == pytest.approx(result[signal.format(1)].to_numpy(), abs=1e-3)


@needs_omc
def test_the_controller_on_the_info_page_starts_settled_and_a_plain_one_takes_over(tmp_path):
    (exact,) = re.findall(r"<pre>(.*?)</pre>", (PACKAGE / "PartialController.mo").read_text(), re.DOTALL)
    plain = (
        exact.replace("Integral", "Plain").replace("(traits(startsSettled=true))", "").replace("u = u_steady", "x = 0")
    )
    grid = """model Own
      DCMicrogrid.AveragedConverter exact(redeclare Integral controller, P=240);
      DCMicrogrid.AveragedConverter plain(redeclare Plain controller, P=240);
    end Own;"""
    result = in_omc(tmp_path, "Own", exact + plain + grid, options=", stopTime=1")
    assert result["exact.bus.V"].to_numpy() == pytest.approx(48, abs=1e-6)
    assert result["plain.bus.V"].iloc[[0, -1]].to_numpy() == pytest.approx(48, abs=1e-3)
    assert result["plain.filter.I_t"].iloc[0] == pytest.approx(5)


@needs_omc
def test_the_example_with_the_standard_library(tmp_path):
    source = re.findall(r"```modelica\n(model .*?)```", (ROOT / "docs" / "modelica.md").read_text(), re.DOTALL)[0]
    result = in_omc(tmp_path, "WithLibrary", source, library=True)
    assert at(result, "source.filter.I_t", [0, 0.01, 0.1]) == pytest.approx([6, 6, 9], abs=1e-3)


@needs_omc
def test_a_source_of_the_standard_library_feeds_a_line(tmp_path):
    source = """model Fed
      Modelica.Electrical.Analog.Sources.ConstantVoltage source(V=50);
      Modelica.Electrical.Analog.Basic.Ground ground;
      DCMicrogrid.PinAdapter adapter(atNode=false);
      DCMicrogrid.Line line(R=0.2);
      DCMicrogrid.Bus far(P=480);
    equation
      connect(source.n, ground.p); connect(source.p, adapter.pin);
      connect(adapter.terminal, line.a); connect(line.b, far.bus);
    end Fed;"""
    result = in_omc(tmp_path, "Fed", source, library=True, options=", stopTime=0.01")
    assert result["far.bus.V"].to_numpy() == pytest.approx(48)
    assert result["source.i"].to_numpy() == pytest.approx(-10)
