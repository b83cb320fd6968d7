"""The embedded builder's FMU as another master meets it."""

import math

import fmpy
import numpy as np
import pytest
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from cosim.builders.prebuilt import prebuilt_path
from cosim.builders.units import Measure, measure


class Master:
    """An instance of a prebuilt FMU, with its log."""

    def __init__(self, folder, **experiment):
        about = fmpy.read_model_description(folder, validate=False)
        self.references = {variable.name: variable.valueReference for variable in about.modelVariables}
        self.fmu = fmi2.FMU2Slave(guid=about.guid, modelIdentifier="SwitchedGrid", unzipDirectory=folder)
        self.fmu.instantiate()
        self.fmu.setupExperiment(**experiment)

    def set(self, **values):
        self.fmu.setReal([self.references[name] for name in values], list(values.values()))

    def start(self, **parameters):
        self.set(**parameters)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        return self

    def run(self, times, outputs=("V_1", "It_1")):
        """The outputs at each of the `times` but the first."""
        rows, references = [], [self.references[name] for name in outputs]
        for time, step in zip(times, np.diff(times), strict=False):
            self.fmu.doStep(time, step)
            rows.append(self.fmu.getReal(references))
        return np.array(rows).T


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    names = ("case1", "droop-380")
    return {x: str(fmpy.extract(prebuilt_path(x, "switched"), tmp_path_factory.mktemp(x))) for x in names}


@pytest.fixture
def master(folders):
    made = []

    def make(name="case1", **experiment):
        made.append(Master(folders[name], **experiment))
        return made[-1]

    yield make
    for each in made:
        each.fmu.freeInstance()


@pytest.mark.parametrize("step", [1e-6, 7e-6])
@pytest.mark.parametrize(
    ("name", "unit", "volts", "amperes"),
    [("case1", "1", 2e-3, 2e-3), ("droop-380", "mains", 5e-3, 10e-3), ("droop-380", "battery", 10e-3, 10e-3)],
)
def test_the_outputs_are_right_between_slots(master, name, unit, volts, amperes, step):
    """The reference has slots of 0.1 µs, which end at every sample."""
    times, outputs = np.arange(0, 2e-3, step), (f"V_{unit}", f"It_{unit}")
    V, It = master(name).start().run(times, outputs) - master(name).start(slotLength=1e-7).run(times, outputs)
    assert abs(V).max() < volts
    assert abs(It).max() < amperes


@pytest.mark.parametrize("start", [1.23e-5, 0.3, -2.000017, 86400.00001])
def test_any_start_time_gives_the_same_run(master, start):
    times = np.arange(201) * 1e-5
    assert master(startTime=start).start().run(start + times) == pytest.approx(master().start().run(times), abs=1e-6)


def test_an_input_is_latched_on_time_in_a_master_whose_clock_drifts(master):
    currents = []
    for drift in (0, 5e-10, -5e-10):
        plant = master().start()
        plant.run([0, 1e-3 + drift])
        plant.set(fa_1=5.0)
        currents.append(plant.run([1e-3 + drift, 1.05e-3])[1, 0])
    assert np.ptp(currents) < 1e-9


def test_a_step_beyond_the_stop_time_is_an_error(master, capsys):
    plant = master(stopTime=3e-4).start()
    plant.run(np.cumsum([0] + [1e-5] * 30))
    with pytest.raises(FMICallException, match="fmi2DoStep"):
        plant.run([3e-4, 3.1e-4])
    assert "after the stop time" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("Ct_1", -1e-3, "Ct_1 must be at least 1e-15, not -0.001."),
        ("L_2", 0, "L_2 must be at least 1e-15, not 0."),
        ("position_1", 50, "position_1 must be at most 1, not 50."),
        ("Gf_1", -1, "Gf_1 must be at least 0, not -1."),
        ("P_3", math.nan, "P_3 must be finite."),
        ("fa_1", math.inf, "fa_1 must be finite."),
    ],
)
def test_a_value_out_of_range_is_refused_by_name(master, capsys, name, value, message):
    with pytest.raises(FMICallException, match="fmi2SetReal"):
        master().set(**{name: value})
    assert message in capsys.readouterr().out


@pytest.mark.parametrize("name", ["case1", "droop-380"])
def test_it_declares_what_it_is(name):
    about = fmpy.read_model_description(prebuilt_path(name, "switched"))
    assert about.coSimulation.canNotUseMemoryManagementFunctions
    assert [category.name for category in about.logCategories] == ["logStatusError"]
    bases = {unit.name: unit.baseUnit for unit in about.unitDefinitions}
    assert all(bases[variable.unit] for variable in about.modelVariables)
    assert [(x.kg, x.m, x.s, x.A) for x in (bases["V"], bases["A/s"])] == [(1, 2, -3, -1), (0, 0, -1, 1)]
    position = next(variable for variable in about.modelVariables if variable.name == "position_1")
    assert (float(position.min), float(position.max)) == (0, 1)


@pytest.mark.parametrize(
    ("text", "same"),
    [("V", "W/A"), ("Ohm", "V/A"), ("S", "1/Ohm"), ("F", "A.s/V"), ("H", "V.s/A"), ("Hz", "s-1"), ("Wb", "V.s")],
)
def test_the_units_obey_the_laws_of_circuits(text, same):
    assert measure(text) == measure(same) != Measure()


def test_a_prefix_is_a_factor():
    assert [measure(text).factor for text in ("kW", "MW", "mV", "A/ms", "mS")] == [1e3, 1e6, 1e-3, 1e3, 1e-3]
