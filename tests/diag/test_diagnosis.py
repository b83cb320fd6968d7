"""What holds for every block: no truth, no dependence on chunks, and no alarm from unknown samples."""

import ast
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import diag
from diag import DesignError, Diagnosis, Samples, Settings
from diag.baselines import AdaptiveObserver, MultipleFaultEstimator, SlidingModeObserver
from tests.support.cases import INCIPIENT, actuator, alarms, case, in_chunks, load, sampled

SCENARIO = case(load(120), actuator(2, at=0.015), INCIPIENT, stop=0.045)
BLOCKS = {
    "paper": lambda grid: Diagnosis(grid, 1e-5, Settings(method="paper")),
    "two-ended": lambda grid: Diagnosis(grid, 1e-5),
    "sliding": lambda grid: SlidingModeObserver(grid, 1e-5),
    "adaptive": lambda grid: AdaptiveObserver(grid, 1e-5),
    "regression": lambda grid: MultipleFaultEstimator(grid, 1e-5),
}


@pytest.fixture(scope="module")
def samples():
    return sampled(SCENARIO)[0]


def blanked(samples, unit, span):
    copy = Samples(samples.time, samples.V.copy(), samples.It.copy(), samples.v.copy())
    for signal in (copy.V, copy.It, copy.v):
        signal[unit, span] = np.nan
    return copy


def assert_same(one, other):
    assert one.events == other.events
    assert one.estimates.keys() == other.estimates.keys()
    for name, values in one.estimates.items():
        np.testing.assert_array_equal(values, other.estimates[name], err_msg=name)


@pytest.mark.parametrize("name", BLOCKS)
def test_chunks_change_nothing(name, samples):
    gappy = blanked(samples, 0, slice(700, 741))
    whole = BLOCKS[name](SCENARIO.grid).step(gappy)
    assert_same(whole, in_chunks(BLOCKS[name](SCENARIO.grid), gappy, [1, 7, 0, 1, 24, 333, 1]))


@pytest.mark.parametrize("name", BLOCKS)
def test_the_grids_loads_are_not_read(name, samples):
    wrong = replace(SCENARIO.grid, units=tuple(replace(unit, P=5000.0) for unit in SCENARIO.grid.units))
    assert_same(BLOCKS[name](SCENARIO.grid).step(samples), BLOCKS[name](wrong).step(samples))


def test_diag_cannot_reach_the_plant_or_the_scenario():
    assert [field.name for field in fields(Samples)] == [
        "time",
        "V",
        "It",
        "v",
        "d",
        "Vdc",
        "Ia",
        "Ib",
        "trip",
        "compensation",
        "on",
        "probe",
    ]
    imported = set()
    for path in Path(diag.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                allowed = {"os"} if "kernels" in path.parts else set()  # To find the cache and the compiler.
                imported |= {name.partition(".")[0] for name in names} - allowed
    assert "numpy" in imported
    assert not imported & {"cosim", "fmpy", "matplotlib", "os"}


def test_a_unit_sees_only_itself_and_its_neighbours_voltages(samples):
    garbled = blanked(samples, 2, slice(None))  # Unit 3 is no neighbour of unit 2.
    garbled.It[0], garbled.v[0] = 99.0, -5.0
    clean, other = (BLOCKS["paper"](SCENARIO.grid).step(data).estimates for data in (samples, garbled))
    for quantity in ("fa", "fI", "P", "status"):
        np.testing.assert_array_equal(clean[f"{quantity}_2"], other[f"{quantity}_2"])
    assert not np.array_equal(clean["fa_1"], other["fa_1"])


@pytest.mark.parametrize("method", ["paper", "two-ended"])
def test_a_gap_over_a_load_step_raises_no_alarm(method):
    scenario = case(load(400, at=0.02))
    gappy = blanked(sampled(scenario)[0], 0, slice(1950, 2103))
    output = BLOCKS[method](scenario.grid).step(gappy)
    assert alarms(output.events) == []
    assert output.estimates["P_1"][-1] == pytest.approx(400, abs=5)


def test_an_unknown_method_is_refused():
    with pytest.raises(DesignError, match="method: unknown method 'magic'"):
        Diagnosis(SCENARIO.grid, 1e-5, Settings(method="magic"))
