"""The reference builder: OpenModelica's `omc`."""

import shutil
import zipfile
from pathlib import Path

from cosim.builders.modelica import modelica_source
from cosim.builders.netlist import PACKAGE, Netlist
from cosim.builders.tool import last_lines, run_tool
from cosim.errors import InputError, PlantError
from cosim.paths import data_dir
from cosim.scenario.controllers import is_class_name

SCRIPT = """\
loadFile("{package}/package.mo"); getErrorString();
{user_code}loadFile("{model}.mo"); getErrorString();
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
    write_sources(netlist, folder)
    script = SCRIPT.format(package=PACKAGE, model=netlist.name, user_code=_user_code(netlist, folder))
    (folder / "build.mos").write_text(script, encoding="utf-8")
    output = run_tool("OpenModelica (omc)", [find_omc(), "build.mos"], folder)
    try:
        with zipfile.ZipFile(folder / f"{netlist.name}.fmu") as archive:
            return {entry.filename: archive.read(entry) for entry in archive.infolist() if not entry.is_dir()}
    except (OSError, zipfile.BadZipFile):  # omc exits with 0 when a build fails.
        raise PlantError(f"OpenModelica (omc) built no FMU:\n{last_lines(output)}") from None


def write_sources(netlist: Netlist, folder: Path) -> None:
    """The package, and the top-level model beside it."""
    shutil.copytree(data_dir("modelica") / PACKAGE, folder / PACKAGE, copy_function=shutil.copyfile)
    (folder / f"{netlist.name}.mo").write_text(modelica_source(netlist), encoding="utf-8")


def _user_code(netlist: Netlist, folder: Path) -> str:
    """Copy the user's files under names of ours, and give the commands that load them. A package keeps its name."""
    commands = []
    for k, root in enumerate(netlist.modelica):
        if root.is_dir():
            if not is_class_name(root.name.split(" ")[0]):
                raise InputError(f"{root}: a package's folder must have the package's name (--modelica)")
            file = f"user{k}/{root.name.split(' ')[0]}/package.mo"
            shutil.copytree(root, (folder / file).parent, copy_function=shutil.copyfile)
        else:
            shutil.copyfile(root, folder / (file := f"user{k}.mo"))
        commands.append(f'loadFile("{file}"); getErrorString();\n')
    return "".join(commands)
