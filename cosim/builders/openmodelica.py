"""The reference builder: OpenModelica's `omc`."""

import shutil
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cosim.builders.modelica import modelica_source
from cosim.builders.netlist import PACKAGE, Netlist
from cosim.builders.omc import missing_tools, run_omc
from cosim.builders.tool import last_lines
from cosim.builders.variables import SLOT_START
from cosim.errors import InputError, PlantError
from cosim.paths import data_dir
from cosim.scenario.controllers import is_class_name

SCRIPT = """\
loadFile("{package}/package.mo"); getErrorString();
{user_code}loadFile("{model}.mo"); getErrorString();
{options}buildModelFMU({model}, version="2.0", fmuType="me_cs", platforms={{"static"}}); getErrorString();
"""
WITH_CVODE = 'setCommandLineOptions("--fmiFlags=s:cvode"); getErrorString();\n'
# How far apart `staggered` puts two clocks (s). Their rounding takes ten simulated seconds or more to add up to it.
STAGGER = 1e-8


def staggered(netlist: Netlist) -> Netlist:
    """The model with start values that keep its clocks off each other's ticks, and off a master's steps.

    OpenModelica's CVODE fails between two times that differ by rounding alone. And a carrier period that starts just
    after a master's step sees the inputs that were set for it.
    """
    frequency = {p.name.removeprefix("fsw_"): p.start for p in netlist.ports if p.name.startswith("fsw_")}
    order = {f: k for k, f in enumerate(sorted(set(frequency.values())), start=2)}
    starts = {SLOT_START: STAGGER} | {f"tfirst_{tag}": order[f] * STAGGER for tag, f in frequency.items()}
    return replace(netlist, ports=[replace(port, start=starts.get(port.name, port.start)) for port in netlist.ports])


def write_sources(netlist: Netlist, folder: Path) -> None:
    """The package, and the top-level model beside it."""
    shutil.copytree(data_dir("modelica") / PACKAGE, folder / PACKAGE, copy_function=shutil.copyfile)
    (folder / f"{netlist.name}.mo").write_text(modelica_source(netlist), encoding="utf-8")


def build(netlist: Netlist, folder: Path, cvode: bool = False) -> dict[str, bytes]:
    """The files of the FMU, built in the empty `folder`. With `cvode`, its co-simulation has that solver.

    The script names no path, so none needs quoting.
    """
    write_sources(netlist, folder)
    user_code, options = _user_code(netlist, folder), WITH_CVODE if cvode else ""
    output = run_omc(SCRIPT.format(package=PACKAGE, model=netlist.name, user_code=user_code, options=options), folder)
    try:
        with zipfile.ZipFile(folder / f"{netlist.name}.fmu") as archive:
            return {entry.filename: archive.read(entry) for entry in archive.infolist() if not entry.is_dir()}
    except (OSError, zipfile.BadZipFile):
        hint = f"\nIt may need {_listed(missing)}, which PATH lacks." if (missing := missing_tools()) else ""
        raise PlantError(f"OpenModelica (omc) built no FMU:\n{last_lines(output)}{hint}") from None


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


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
