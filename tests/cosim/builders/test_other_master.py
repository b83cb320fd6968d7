"""The prebuilt FMUs under libcosim, a master in C++ that shares no code with FMPy."""

import fmpy
import numpy as np
import pytest

from cosim.builders.archive import read_manifest
from cosim.builders.prebuilt import PREBUILT, prebuilt_path
from cosim.builders.setup import make_setup
from cosim.scenario import ScenarioEvent as Event
from cosim.scenario import load_scenario
from tests.support.plant_cases import each_plant, quiet_case, simulate

pytest.importorskip("libcosimpy", reason="libcosimpy has no wheel for this platform")

from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimManipulator import CosimManipulator
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave


def under_libcosim(path, step, steps, outputs, inputs=None):
    """The outputs after each step, with shape (outputs, steps). `inputs` has the values to set before some steps."""
    references = {x.name: x.valueReference for x in fmpy.read_model_description(path, validate=False).modelVariables}
    execution = CosimExecution.from_step_size(round(step * 1e9))
    slave = CosimLocalSlave(fmu_path=str(path), instance_name="grid")
    index = execution.add_local_slave(slave)
    observer, manipulator = CosimObserver.create_last_value(), CosimManipulator.create_override()
    assert execution.add_observer(observer)
    assert execution.add_manipulator(manipulator)
    rows = []
    for k in range(steps):
        if values := (inputs or {}).get(k):
            assert manipulator.slave_real_values(index, [references[name] for name in values], list(values.values()))
        assert execution.step()
        rows.append(observer.last_real_values(index, [references[name] for name in outputs]))
    return np.array(rows).T


@pytest.mark.parametrize(("name", "plant"), PREBUILT)
def test_it_stays_at_its_operating_point_at_steps_of_a_millisecond(name, plant):
    path, setup = prebuilt_path(name, plant), make_setup(load_scenario(name), plant)
    V = under_libcosim(path, 1e-3, 20, [f"V_{tag}" for tag in read_manifest(path).units.values()])
    ripple = max(unit.converter.source_ripple for unit in setup.grid.units)
    assert pytest.approx(np.tile(setup.point.V, (20, 1)), rel=2e-3 + ripple) == V.T


@each_plant
@pytest.mark.parametrize("stride", [1, 100])
def test_a_load_step_and_a_short_give_what_dcmg_gives(kind, stride):
    events = (Event("load", 1e-3, unit="2", P=400), Event("short", 2e-3, line="1", R_f=0.1, position=0.3))
    inputs = {100 // stride: {"P_2": 400}, 200 // stride: {"Gf_1": 10, "position_1": 0.3}}
    outputs = [f"{quantity}_{unit}" for quantity in ("V", "It") for unit in "123"]
    signals = under_libcosim(prebuilt_path("case1", kind), stride * 1e-5, 400 // stride, outputs, inputs)
    samples, _ = simulate(quiet_case(*events, stop=4e-3), kind)
    assert signals == pytest.approx(np.vstack([samples.V, samples.It])[:, stride::stride], abs=1e-3)
