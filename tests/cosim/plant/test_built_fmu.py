"""An FMU from `dcmg build`, run with a scenario that contradicts it. The prebuilt ones are such FMUs."""

from dataclasses import replace

import numpy as np
import pytest

from cosim.builders.prebuilt import prebuilt_path
from cosim.errors import InputError
from cosim.plant import Plant
from cosim.scenario import Channel, Mismatch, load_scenario
from tests.support.plant_cases import each_plant, everything, simulate


def case1(**changes):
    return replace(load_scenario("case1", changes=changes), events=(), stop=0.002)


@each_plant
@pytest.mark.parametrize(
    "scenario",
    [
        case1(**{"line.1.R": 0.1, "line.2.L": 5e-6}),
        case1(**{"unit.1.C_t": 3e-3, "unit.2.V_ref": 48.3, "unit.3.P": 50, "unit.2.K.1": -12}),
        case1(**{"converter.f_sw": 31e3, "converter.t_dead": 3e-7, "converter.V_dc": 90, "sample_time": 4e-6}),
        replace(case1(), mismatches=(Mismatch(line="2", R=2.0), Mismatch(unit="1", C_t=0.8, V_dc=0.05))),
        replace(case1(**{"line.1.R": 0.1}), fmu_map={"V_1": Channel("V_1")}),
    ],
    ids=["lines", "units", "converters", "mismatch", "idle map"],
)
def test_it_takes_the_scenarios_values(scenario, kind):
    run = everything(simulate(scenario, prebuilt_path("case1", kind)))
    assert np.array_equal(run, everything(simulate(scenario, kind)))


def test_a_mismatch_changes_the_current_as_ohms_law_says():
    scenario = replace(case1(), mismatches=(Mismatch(line="2", R=2.0),))
    samples, _ = simulate(scenario, prebuilt_path("case1", "averaged"))
    assert samples.It[2, 0] == pytest.approx(140 / 47.5 - 0.5 / (2 * 0.07), abs=0.02)


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        (
            "case1",
            {"line.2.from": "2"},
            "line '2' runs from '1' to '3' in the FMU, and from '2' to '3' in the scenario",
        ),
        ("case1", {"line.2.from": "3", "line.2.to": "1"}, "line '2' runs from '1' to '3' in the FMU"),
        ("ring-380", {"unit.battery.topology": "buck", "unit.battery.V_dc": 600}, "'battery' is a boost under pi"),
    ],
)
def test_another_structure_is_refused_by_name(name, changes, cause):
    with pytest.raises(InputError, match=f"{cause}.*Build it again"):
        Plant(load_scenario(name, changes=changes), prebuilt_path(name, "switched"))


def test_with_a_map_that_renames_it_keeps_its_values_and_says_so():
    scenario = replace(case1(**{"line.1.R": 0.1}), fmu_map={"V_1": Channel("V_2"), "V_2": Channel("V_1")})
    with Plant(scenario, prebuilt_path("case1", "switched")) as plant:
        assert (
            "keeps its own parameters, and some differ from the scenario's: R_1 = 0.05 for 0.1." in plant.info["note"]
        )
