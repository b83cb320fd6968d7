import struct
import zipfile

import fmpy
import pytest
from fmpy.validation import validate_fmu

from cosim.builders import build_fmu
from cosim.builders.archive import read_manifest, sources_hash
from cosim.builders.detail import detail_needed
from cosim.builders.embedded import translate
from cosim.builders.prebuilt import PREBUILT, prebuilt_path
from cosim.builders.setup import make_setup
from cosim.builders.store import scenario_netlist
from cosim.scenario import load_scenario

pytestmark = pytest.mark.parametrize(("name", "plant"), PREBUILT)
STALE = "the prebuilt FMUs are older than their sources: run `python -m cosim.builders.prebuilt`"


def test_it_is_as_new_as_its_sources(name, plant):
    """The model description holds a hash of the generated C."""
    path, scenario = prebuilt_path(name, plant), load_scenario(name)
    assert read_manifest(path).sources == sources_hash(), STALE
    with zipfile.ZipFile(path) as archive:
        assert archive.read("modelDescription.xml") == translate(scenario_netlist(scenario, plant))[1], STALE
    assert build_fmu(scenario.grid, plant, detailed=detail_needed(scenario) is not None) == path


def test_it_is_valid_and_runs_in_plain_fmpy(name, plant):
    path, setup = str(prebuilt_path(name, plant)), make_setup(load_scenario(name), plant)
    assert validate_fmu(path) == []
    result = fmpy.simulate_fmu(path, stop_time=0.01)
    voltages = [result[f"V_{tag}"][-1] for tag in read_manifest(path).units.values()]
    ripple = max(unit.converter.source_ripple for unit in setup.grid.units)
    assert voltages == pytest.approx(setup.point.V, rel=ripple + (2e-4 if setup.grid.as_in_paper else 1e-3))


def test_it_has_a_binary_of_the_right_format_for_each_platform(name, plant):
    with zipfile.ZipFile(prebuilt_path(name, plant)) as archive:
        binaries = {file.split("/")[1]: archive.read(file) for file in archive.namelist() if "binaries/" in file}
    for folder, machine in (("linux64", 0x3E), ("aarch64-linux", 0xB7)):
        assert (binaries[folder][:4], binaries[folder][18]) == (b"\x7fELF", machine)
    assert binaries["win64"].startswith(b"MZ")
    universal = binaries["darwin64"]
    assert struct.unpack_from(">2I", universal) == (0xCAFEBABE, 2)
    for slot, processor in enumerate((0x01000007, 0x0100000C)):
        listed, _, offset = struct.unpack_from(">3I", universal, 8 + 20 * slot)
        assert (0xFEEDFACF, listed) == struct.unpack_from("<2I", universal, offset) == (0xFEEDFACF, processor)
    assert all(b"fmi2DoStep" in binary for binary in binaries.values())
