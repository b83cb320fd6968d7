"""What FMI asks of a master: logging, the order of the calls, units and steps."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from cosim import run_scenario
from cosim.errors import InputError, PlantError
from cosim.plant import Plant
from cosim.plant.log import MOST_WARNINGS, Log
from cosim.scenario import Mismatch
from cosim.scenario import ScenarioEvent as Event
from tests.support.plant_cases import simulate
from tests.support.small_fmus import OVERLOAD, behaving, edited, one_unit, source_files

IN_PYTHON = """
from pythonfmu import Fmi2Causality, Fmi2Slave, Real
from pythonfmu.enums import Fmi2Status

class Source(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.P_1, self.V_1, self.It_1, self.v_1 = 0.0, 48.0, 2.0, 0.0
        self.register_variable(Real("P_1", causality=Fmi2Causality.input))
        for name in ("V_1", "It_1", "v_1"):
            self.register_variable(Real(name, causality=Fmi2Causality.output))

    def do_step(self, time, step):
        if self.P_1 > 1000:
            raise ValueError("the fuse has blown")
        if self.P_1 > 500:
            self.log("the source is hot", Fmi2Status.warning)
        return True
"""


def told(scenario, path):
    """The samples, and all the notes."""
    with Plant(scenario, path) as plant:
        samples, _ = plant.advance(scenario.n_samples)
    return samples, " ".join([plant.info.get("note", ""), *plant.notes()]).strip()


@pytest.mark.parametrize(
    ("how", "note"),
    [
        ("sound", ""),
        ("warns", "The FMU gave a warning at t = 0.00051 s (the first of 50): Overload at 0.00051 s."),
        ("anonymous", "The FMU gave a warning at t = 0.00051 s (the first of 50): Overload at 0.00051 s."),
        (
            "warns without a word",
            "The FMU gave a warning at t = 0.00051 s: It returned this status, and logged no cause.",
        ),
    ],
)
def test_warnings_become_notes(pack, how, note):
    assert told(one_unit(OVERLOAD), pack(behaving(how)))[1] == note


def test_warnings_reach_the_summary(pack):
    notes = run_scenario(one_unit(OVERLOAD), pack(behaving("warns"))).summary["notes"]
    assert sum("Overload at 0.00051 s" in note for note in notes) == 1


def test_going_back_forgets_the_warnings_since(pack):
    with Plant(one_unit(OVERLOAD), pack(behaving("warns"))) as plant:
        plant.advance(60)
        plant.save()
        ahead, _ = plant.advance(30)
        plant.restore()
        assert np.array_equal(plant.advance(30)[0].v, ahead.v)
        assert "the first of 39" in plant.notes()[0]


def test_many_warnings_take_little_room():
    log = Log()
    for k in range(1, 1001):
        log.add(1, k, "\x1b[2J" + "x" * (k % 50) + "\n" + "y" * 10_000)
    *notes, rest = log.notes(0, 1.0)
    assert (len(notes), rest) == (MOST_WARNINGS, "The FMU gave 800 more warnings.")
    assert all(len(note) < 600 and note.isprintable() for note in notes)


def test_an_error_comes_with_its_cause_and_without_a_trace_of_calls(pack):
    with pytest.raises(
        PlantError, match=r"t = 0.00051 s with the status 'error'. The FMU's log:\n  The fuse has blown.$"
    ):
        simulate(one_unit(OVERLOAD), pack(behaving("fails")))


def test_an_fmu_from_pythonfmu_gives_its_warnings_and_its_errors(tmp_path):
    (tmp_path / "source.py").write_text(IN_PYTHON)
    subprocess.run([sys.executable, "-m", "pythonfmu", "build", "-f", "source.py"], cwd=tmp_path, check=True)
    with Plant(one_unit(OVERLOAD), tmp_path / "Source.fmu") as plant:
        plant.advance(60)
        assert plant.notes() == ["The FMU gave a warning at t = 0.00051 s (the first of 9): the source is hot."]
        plant.set("P_1", 2000)
        with pytest.raises(PlantError, match=r"(?s)t = 0.00061 s.*the fuse has blown"):
            plant.advance(5)


def test_inputs_are_set_within_initialisation_mode(pack):
    samples, note = told(one_unit(), pack(behaving("sound")))
    assert (samples.It.tolist(), note) == ([[2.0] * 101], "")


def test_an_input_that_is_dropped_is_set_again_and_noted(pack):
    samples, note = told(one_unit(), pack(behaving("forgets its input")))
    assert samples.It.tolist() == [[0.0] + [2.0] * 100]
    assert "P_1 is 0, not 100" in note


def test_a_mismatch_sets_the_parameter_that_the_map_names(pack):
    scenario = replace(one_unit(Ct_1="capacitor"), mismatches=(Mismatch(unit="1", C_t=0.5),))
    samples, note = told(scenario, pack(behaving("sound")))
    assert (samples.It[0, -1], note) == (pytest.approx(2 * 0.5 * 2.21e-3), "")
    with pytest.raises(PlantError, match=r"did not keep a value that was set: capacitor is 1, not 0\.001105"):
        Plant(scenario, pack(behaving("forgets its parameter")))
    with pytest.raises(InputError, match=r"Ct_1: 'P_1' .* is no parameter"):
        Plant(one_unit(Ct_1="P_1"), pack(behaving("sound")))


def test_a_mismatch_that_cannot_be_set_is_noted(pack):
    scenario = replace(one_unit(), mismatches=(Mismatch(unit="1", C_t=0.5, V_offset=0.1),))
    assert (
        "no parameter for Ct_1, so the scenario's [[mismatch]] is left out"
        in told(scenario, pack(behaving("sound")))[1]
    )


def test_a_parameter_of_our_name_that_differs_is_noted(pack):
    files = edited(source_files(2), b'"capacitor"', b'"Ct_1"')
    assert "differ from the scenario's: Ct_1 = 1 for 0.00221." in told(one_unit(), pack(files))[1]


@pytest.mark.parametrize(
    ("declared", "channel", "V", "note"),
    [
        ('unit="mV"', "V_1", 0.0479, "'V_1' in mV, which is converted to V"),
        ('unit="kV"', "-V_1", -47900, "'V_1' in kV, which is converted to V"),
        ('unit="millivolt"', "V_1", 0.0479, "converted"),
        ('declaredType="Small"', "V_1", 0.0479, "converted"),
        ('unit="W/A"', "V_1", 47.9, None),
        ('unit="mV"', "V_1*0.001", 0.0479, None),
        ('unit="pu"', "V_1*2", 95.8, None),
        ('unit="mV"', "V_1*10", 479, "'V_1' in mV, but [fmu_map] V_1 scales it by 10"),
        ('unit="Spannung"', "V_1", 47.9, "no known unit. It is taken to be in V"),
    ],
)
def test_a_declared_unit_is_heeded(pack, declared, channel, V, note):
    samples, notes = told(one_unit(V_1=channel), pack(edited(source_files(2), b'unit="V"', declared.encode())))
    assert samples.V[0, -1] == pytest.approx(V)
    assert note in notes if note else not notes


def test_an_input_is_given_in_its_own_unit_and_range(pack):
    with Plant(one_unit(OVERLOAD), pack(edited(source_files(2), b'unit="W"', b'unit="kW" max="2"'))) as plant:
        samples, truth = plant.advance(101)
        with pytest.raises(InputError, match="P_1: must be between -inf and 2000, not 2500"):
            plant.set("P_1", 2500)
    assert samples.It[0, [0, -1]] == pytest.approx([0.1 / 50, 0.6 / 50])
    assert truth.P[0, -1] == 600


@pytest.mark.parametrize("unit", ["A", "pu", "degC"])
def test_the_unit_of_another_quantity_is_refused(pack, unit):
    with pytest.raises(InputError, match=f"declares 'V_1' in {unit}, but V_1 is in V"):
        Plant(one_unit(), pack(edited(source_files(2), b'unit="V"', f'unit="{unit}"'.encode())))


def with_fixed_step(step):
    fixed = edited(source_files(2), b'StepSize="true"', b'StepSize="false"')
    return edited(fixed, b'stepSize="1e-3"', f'stepSize="{step}"'.encode())


@pytest.mark.parametrize(("step", "steps"), [(1e-5, 100), (2e-6, 500)])
def test_an_fmu_with_a_fixed_step_is_given_that_step(pack, step, steps):
    assert simulate(one_unit(), pack(with_fixed_step(step)))[0].v[0, -1] == steps


@pytest.mark.parametrize("step", [3e-6, 1e-4])
def test_a_fixed_step_that_does_not_fit_is_refused(pack, step):
    fmi3 = edited(source_files(3), b"<CoSimulation", f'<CoSimulation fixedInternalStepSize="{step}"'.encode())
    with pytest.raises(InputError, match=f"fixed step of {step:g} s, and the sample_time .* is no multiple"):
        Plant(one_unit(V_1="bus.mV"), pack(fmi3))


@pytest.mark.parametrize(("step", "steps"), [(3e-6, 400), (1e-4, 100)])
def test_a_step_that_is_only_preferred_need_not_fit(pack, step, steps):
    samples, note = told(one_unit(), pack(with_fixed_step(step)))
    assert samples.v[0, -1] == steps
    assert f"prefers a step of {step:g} s" in note


def test_per_unit_counts_by_its_definition(pack):
    files = edited(edited(source_files(2), b'"millivolt"', b'"pu"'), b'unit="V"', b'unit="pu"')
    assert told(one_unit(), pack(files))[0].V[0, -1] == pytest.approx(0.0479)


def test_an_fmu_that_allows_one_instance_runs_twice(pack):
    path = pack(edited(behaving("once"), b"<CoSimulation", b'<CoSimulation canBeInstantiatedOnlyOncePerProcess="true"'))
    assert [told(one_unit(), path)[0].v[0, -1] for _ in range(2)] == [100, 100]


def test_no_call_follows_fatal(pack):
    with pytest.raises(PlantError, match=r"(?s)could not be initialised.*'fatal'.*memory is corrupt"):
        Plant(one_unit(), pack(behaving("dies at the start")))


@pytest.mark.parametrize("version", [2, 3])
def test_an_fmu_may_end_the_simulation_at_the_last_sample_and_not_before(pack, version):
    if version == 2:
        scenario, files = one_unit(), behaving("ends after 100 steps")
    else:
        overload = Event("load", 99e-5, unit="1", P=600)
        scenario, files = one_unit(overload, V_1="bus.mV*0.001", P_1="load.kW*1000"), source_files(3)
    with Plant(scenario, pack(files)) as plant:
        assert np.isfinite(plant.advance(101)[0].V).all()
        with pytest.raises(PlantError, match=r"t = 0.00101 s: the FMU asked to end the simulation"):
            plant.advance()


def test_booleans_integers_and_single_precision(pack):
    files = edited(source_files(2), b'<Real unit="A"/>', b"<Integer/>")
    files = edited(files, b'<Real unit="W" start="0"/>', b'<Boolean start="false"/>')
    samples, _ = told(one_unit(), pack(files))
    assert (samples.V[0, -1], samples.It[0, -1]) == (47.6, 80)
    files = edited(source_files(3), b'Float64 name="bus.mV"', b'Float32 name="bus.mV"')
    samples, _ = told(one_unit(V_1="bus.mV*0.001", P_1="load.kW*1000"), pack(files))
    assert samples.V[0, -1] == pytest.approx(47.9)


def test_an_archive_with_backslashes(pack):
    files = {name.replace("/", "\\"): content for name, content in source_files(2).items()}
    assert told(one_unit(), pack(files))[0].v[0, -1] == 100


@pytest.mark.parametrize(
    ("tool", "resources", "hint"),
    [
        ("OpenModelica Compiler v1.26", {}, "one Euler step a sample.*--fmiFlags=s:cvode"),
        ("OpenModelica Compiler v1.26", {"resources/source_flags.json": '{"s": "cvode"}'}, "with a variable step"),
        ("a text editor", {}, "with a variable step"),
    ],
)
def test_an_export_that_diverges_gets_a_hint(pack, tool, resources, hint):
    files = edited(behaving("diverges"), b"a text editor", tool.encode()) | resources
    with pytest.raises(PlantError, match=f"diverged at t = 0.00051 s. .*{hint}"):
        simulate(one_unit(OVERLOAD), pack(files))


def test_model_exchange_latches_an_input_on_time_although_the_clock_drifts(pack):
    """The load changes at the start of every period for three seconds, and the FMU must see it there."""
    manifest = {"plant": "switched", "builder": "openmodelica", "sources": "", "topology": "", "lines": {}}
    files = edited(source_files(2), b'name="V_1"', b'name="bus"')
    files["resources/dcmg.json"] = json.dumps(manifest | {"units": {"1": "1"}})
    sine = Event("load_sine", 0, unit="1", amplitude=50, omega=3e3)
    samples, truth = simulate(replace(one_unit(sine, V_1="bus"), stop=3.0, sample_time=5e-5), pack(files))
    assert np.array_equal(samples.It[0, 1:], truth.P[0, :-1] / 50)
