"""The reference builder: OpenModelica's `omc`."""

import shutil
import zipfile
from pathlib import Path

from cosim.builders.modelica import modelica_source
from cosim.builders.netlist import PACKAGE, Netlist
from cosim.builders.tool import last_lines, run_tool
from cosim.errors import PlantError
from cosim.paths import data_dir

SCRIPT = """\
loadFile("{package}/package.mo"); getErrorString();
loadFile("{model}.mo"); getErrorString();
buildModelFMU({model}, version="2.0", fmuType="me_cs", platforms={{"static"}}); getErrorString();
"""


def find_omc() -> str:
    """The path of `omc`. Raises PlantError without one."""
    omc = shutil.which("omc")
    if omc is None:
        raise PlantError("OpenModelica's omc is not on PATH; install OpenModelica, or use --builder embedded")
    return str(Path(omc).absolute())


def build(netlist: Netlist, folder: Path) -> dict[str, bytes]:
    """The files of the FMU, built in the empty `folder`. The script names no path, so none needs quoting."""
    (folder / PACKAGE).mkdir()
    for file in (data_dir("modelica") / PACKAGE).iterdir():
        shutil.copyfile(file, folder / PACKAGE / file.name)
    (folder / f"{netlist.name}.mo").write_text(modelica_source(netlist), encoding="utf-8")
    (folder / "build.mos").write_text(SCRIPT.format(package=PACKAGE, model=netlist.name), encoding="utf-8")
    output = run_tool("OpenModelica (omc)", [find_omc(), "build.mos"], folder)
    try:
        with zipfile.ZipFile(folder / f"{netlist.name}.fmu") as archive:
            return {entry.filename: archive.read(entry) for entry in archive.infolist() if not entry.is_dir()}
    except (OSError, zipfile.BadZipFile):  # omc exits with 0 when a build fails.
        raise PlantError(f"OpenModelica (omc) built no FMU:\n{last_lines(output)}") from None
