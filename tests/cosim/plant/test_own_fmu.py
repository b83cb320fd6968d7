import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cosim.builders.prebuilt import prebuilt_path
from cosim.errors import InputError, PlantError
from cosim.plant import Plant
from cosim.scenario import Channel, load_scenario
from cosim.scenario import ScenarioEvent as Event
from tests.support.plant_cases import everything, quiet_case, simulate
from tests.support.small_fmus import DESCRIPTION, edited, one_unit, source_files


@pytest.fixture
def files():
    """Those of an FMI 2 FMU, without what marks it as this project's."""
    with zipfile.ZipFile(prebuilt_path("case1", "switched")) as archive:
        return {name: archive.read(name) for name in archive.namelist() if not name.startswith("resources")}


@pytest.fixture
def fmi3_files():
    return source_files(3)


def source_scenario(*events, **channels):
    return one_unit(*events, **{"V_1": "bus.mV*0.001", "P_1": "load.kW*1000"} | channels)


def test_an_fmi2_fmu_with_its_own_names_gives_the_same_run(files, pack):
    files[DESCRIPTION] = re.sub(rb'name="(V|P|fL)_(\d)"', rb'name="dg[\2].\1"', files[DESCRIPTION])
    scenario = replace(load_scenario(), stop=0.085)
    channels = {f"{q}_{k}": Channel(f"dg[{k}].{q}") for q in ("V", "P") for k in "123"} | {"fL_1": Channel("dg[1].fL")}
    run = simulate(replace(scenario, fmu_map=channels), pack(files))
    assert np.array_equal(everything(run), everything(simulate(scenario)))


def test_an_fmu_may_lack_the_integrator(files, pack):
    told = []
    samples, _ = simulate(
        quiet_case(), pack(edited(files, rb'name="([vd])_2"', rb'name="hidden_\1"')), notify=told.append
    )
    assert "v_2, so the actuator estimate is left out" in told[0]
    assert np.isnan(samples.v).all(axis=1).tolist() == [False, True, False]


def test_an_fmi3_fmu_runs_with_scales_and_an_unknown_truth(fmi3_files, pack):
    with Plant(source_scenario(Event("load", 5e-4, unit="1", P=400)), pack(fmi3_files)) as plant:
        samples, truth = plant.advance(101)
    assert samples.V[0] == pytest.approx([47.9] * 51 + [47.6] * 50)
    assert samples.v[0, -1] == pytest.approx(5e-4 * (0.1 + 0.4))
    assert truth.P[0].tolist() == [100] * 50 + [400] * 51
    assert np.isnan([truth.fa, truth.fI]).all()
    assert (plant.info["model"], plant.info["builder"]) == (None, "a text editor")


@pytest.mark.parametrize(
    ("P", "message"), [(2000, r"(?s)t = 0.00051 s.*'error'.*fuse has blown"), (800, "0.00052 s: the FMU asked to end")]
)
def test_an_fmu_that_fails_or_gives_up_is_reported(fmi3_files, pack, P, message):
    with pytest.raises(PlantError, match=message):
        simulate(source_scenario(Event("load", 5e-4, unit="1", P=P)), pack(fmi3_files))


def test_an_event_without_an_input_is_refused_by_name(fmi3_files, pack):
    events = (Event("sensor", 0, unit="1", signal="V", size=1), Event("actuator", 2e-4, unit="1", size=1))
    with pytest.raises(InputError, match=r"event: \[\[event\]\] 2 \(actuator at 0.0002 s\) needs fa_1.*load.kW"):
        Plant(source_scenario(*events), pack(fmi3_files))


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ({"V_1": "bus.mv"}, r"\[fmu_map\] V_1: .* no variable 'bus.mv'; did you mean 'bus.mV'"),
        ({"V_7": "bus.mV"}, r"\[fmu_map\] V_7: no such signal"),
    ],
)
def test_a_wrong_map_is_refused(fmi3_files, pack, channels, message):
    with pytest.raises(InputError, match=message):
        Plant(source_scenario(**channels), pack(fmi3_files))


def test_a_missing_measurement_lists_the_outputs(fmi3_files, pack):
    with pytest.raises(InputError, match=r"no real variable for V_1.*\[fmu_map\].*outputs: bus.mV, It_1, v_1"):
        Plant(replace(source_scenario(), fmu_map={}), pack(fmi3_files))


def only(files, keep):
    return {name: content for name, content in files.items() if keep(name)}


DAMAGE = {
    "no binary for this platform .* for no platform": lambda f: only(f, lambda name: name == DESCRIPTION),
    "no binary .* it has binaries for win32": lambda f: {DESCRIPTION: f[DESCRIPTION], "binaries/win32/a.dll": ""},
    "binary cannot be loaded": lambda f: f | dict.fromkeys(only(f, lambda name: name != DESCRIPTION), "text"),
    "model exchange only": lambda f: edited(f, rb"<CoSimulation (\S+) .*?/>", rb"<ModelExchange \1/>"),
    "holds no modelDescription.xml": lambda f: only(f, lambda name: name != DESCRIPTION),
    "modelDescription.xml cannot be read": lambda f: edited(f, rb"</ModelVariables>", b""),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_each_defect_has_its_own_message(files, pack, message):
    working = Path.cwd()
    with pytest.raises(InputError, match=f"mön plant.fmu: .*{message}"):
        Plant(quiet_case(), pack(DAMAGE[message](files)))
    assert Path.cwd() == working


@pytest.mark.parametrize("damage", [lambda data: data[:2000], lambda data: data[:999] + b"oops" + data[1003:]])
def test_a_broken_archive_is_called_so(files, pack, damage):
    path = pack(files)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match="broken archive"):
        Plant(quiet_case(), path)


def test_a_path_that_is_no_file_is_refused(tmp_path):
    for path, message in ((tmp_path, "is a folder"), ("switchd", "no such file.*'switched'")):
        with pytest.raises(InputError, match=message):
            Plant(quiet_case(), path)


def test_an_fmu_that_refuses_to_start_gives_its_log(files, pack):
    with pytest.raises(PlantError, match=r"(?s)could not be initialised.*GUID is another"):
        Plant(quiet_case(), pack(edited(files, rb'guid="', b'guid="x')))
