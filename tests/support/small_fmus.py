"""Small FMUs, as a user might bring them. Their sources are in tests/data/fmi2 and tests/data/fmi3."""

import re
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import fmpy.fmi2
import fmpy.fmi3

from cosim.builders.embedded.compiler import PLATFORMS, compile_library
from cosim.scenario import Channel, Scenario, ScenarioEvent
from diag.grid import Grid
from tests.support.plant_cases import SILENT, quiet_case

DESCRIPTION = "modelDescription.xml"
OVERLOAD = ScenarioEvent("load", 5e-4, unit="1", P=600)
INTERFACES = {2: (fmpy.fmi2.FMU2Slave, fmpy.fmi2.FMU2Model), 3: (fmpy.fmi3.FMU3Slave,)}


@cache
def source_files(version):
    """FMPy wants every function of the standard, so those that the source leaves out return an error."""
    data = Path(__file__).parents[1] / "data" / f"fmi{version}"
    names = {name for interface in INTERFACES[version] for name in dir(interface) if name.startswith(f"fmi{version}")}
    source = (data / "source.c").read_text(encoding="utf-8")
    unused = "".join(f"int {name}(void) {{ return 3; }}\n" for name in sorted(names) if f" {name}(" not in source)
    target, _, suffix = PLATFORMS[fmpy.platform_tuple]
    with tempfile.TemporaryDirectory() as folder:
        (stubs := Path(folder) / "unused.c").write_text(unused)
        library = compile_library([data / "source.c", stubs], Path(folder) / f"source{suffix}", target, ["-O2"])
    platform = fmpy.platform if version == 2 else fmpy.platform_tuple
    return {DESCRIPTION: (data / DESCRIPTION).read_bytes(), f"binaries/{platform}/source{suffix}": library}


def behaving(how):
    """The files of the FMI 2 source, with one of the behaviours that source.c knows."""
    return edited(source_files(2), rb'guid="sound"', f'guid="{how}"'.encode())


def edited(files, pattern, replacement):
    description, count = re.subn(pattern, replacement, files[DESCRIPTION])
    assert count, f"{pattern} is not in the model description"
    return files | {DESCRIPTION: description}


def write_fmu(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def one_unit(*events, **channels):
    """A scenario of 1 ms for a source, with a load of 100 W and this `[fmu_map]`."""
    grid = Grid(quiet_case().grid.units[:1], noise=SILENT)
    return Scenario(grid, events, 1e-3, fmu_map={signal: Channel.parse(text) for signal, text in channels.items()})
