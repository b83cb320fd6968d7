"""Finding, caching and exporting the FMU of a grid."""

import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeAlias

from filelock import FileLock

from cosim.builders.archive import builders_hash, make_fmu, read_manifest, sources_hash, topology_hash, write_whole
from cosim.builders.modelica import modelica_source
from cosim.builders.netlist import UNIT_MODELS, make_netlist
from cosim.builders.openmodelica import find_omc
from cosim.errors import InputError
from cosim.paths import cache_dir, data_dir, is_lasting
from cosim.scenario import Scenario
from cosim.scenario.physics import check_plant
from diag.grid import Grid, Line, Unit

Notify: TypeAlias = Callable[[str], None] | None
PLANTS = tuple(UNIT_MODELS)
BUILDERS = ("auto", "openmodelica", "embedded")


def build_fmu(grid: Grid, plant: str, builder: str = "auto", notify: Notify = None) -> Path:
    """An FMU with the topology of `grid`: a prebuilt one, or one that is built on first use and cached.

    Its start values are not the grid's; `Plant` sets them. `auto` takes the embedded builder here, so that
    a run gives the same numbers with and without OpenModelica. `notify` is told what the caller is waiting for.
    """
    _check_choices(plant, builder)
    topology = topology_hash(grid)
    if builder == "openmodelica":
        find_omc()
    elif (plant, topology) in _prebuilt():
        return _prebuilt()[plant, topology]
    else:
        builder = "embedded"
    path = cache_dir("fmu") / f"{plant}-{builder}-{topology}-{sources_hash()}-{builders_hash()}.fmu"
    if read_manifest(path) is None:
        if notify:
            once = "this happens once" if is_lasting(path) else "to keep it, set DCMG_CACHE to a writable folder"
            notify(f"Building the {plant} FMU of this topology with the {builder} builder; {once}")
        with FileLock(path.with_suffix(".lock")):
            if read_manifest(path) is None:
                write_whole(path, make_fmu(_placeholder(grid), plant, builder))
    return path


def export_fmu(scenario: Scenario, plant: str, builder: str, destination_dir: Path, notify: Notify = None) -> Path:
    """Build an FMU whose start values are the scenario's grid, and put its top-level model beside it.

    `auto` takes OpenModelica when `omc` is on PATH. Returns the FMU's path.
    """
    _check_choices(plant, builder)
    grid = plant_grid(scenario, plant)
    if builder == "auto":
        builder = "openmodelica" if shutil.which("omc") else "embedded"
    if notify:
        notify(f"Building the {plant} FMU with the {builder} builder")
    netlist = make_netlist(grid, plant, scenario.stop, scenario.sample_time)
    content = make_fmu(grid, plant, builder, scenario.stop, scenario.sample_time)
    path = Path(destination_dir) / f"{netlist.name}.fmu"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path.with_suffix(".mo"), modelica_source(netlist).encode())
        write_whole(path, content)
    except OSError as error:
        raise InputError(f"{destination_dir}: cannot be written: {error.strerror}") from None
    return path


def plant_grid(scenario: Scenario, plant: str) -> Grid:
    """The grid that the plant simulates. Raises InputError if it has no stable steady state with its converters."""
    grid = scenario.true_grid()
    if plant == "switched":
        if ideal := [unit.name for unit in grid.units if unit.converter is None]:
            raise InputError(f"{scenario.source}: [[unit]] {ideal[0]!r}: the switched plant needs its converter")
        check_plant(grid, scenario.source)
    return grid


def _check_choices(plant: str, builder: str) -> None:
    for key, value, choices in (("plant", plant, PLANTS), ("builder", builder, BUILDERS)):
        if value not in choices:
            raise InputError(f"{key}: {value!r} is none of {', '.join(choices)}")


@cache
def _prebuilt() -> dict[tuple[str, str], Path]:
    """By plant and topology. One that is older than the Modelica package is passed over."""
    manifests = {path: read_manifest(path) for path in sorted(data_dir("fmu").glob("*.fmu"))}
    return {(m.plant, m.topology): path for path, m in manifests.items() if m and m.sources == sources_hash()}


def _placeholder(grid: Grid) -> Grid:
    """The topology alone, so that a cached FMU does not depend on the grid that first asked for it."""
    name = {unit.name: str(k) for k, unit in enumerate(grid.units, start=1)}
    units = tuple(Unit(new, 0.2, 1.8e-3, 2.2e-3, (-15, -2, 50), V_ref=48, P=100) for new in name.values())
    lines = (Line(str(k), name[x.source], name[x.target], 0.05, 2e-6) for k, x in enumerate(grid.lines, start=1))
    return Grid(units, tuple(lines))
