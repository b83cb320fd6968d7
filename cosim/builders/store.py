"""Finding, caching and exporting the FMU of a grid."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TypeAlias

from filelock import FileLock

from cosim.builders.archive import (
    builders_hash,
    is_whole,
    make_fmu,
    read_manifest,
    sources_hash,
    topology_hash,
    user_hash,
    write_whole,
)
from cosim.builders.detail import detail_needed
from cosim.builders.modelica import modelica_source
from cosim.builders.netlist import Netlist, make_netlist
from cosim.builders.omc import find_omc, required_omc
from cosim.builders.openmodelica import staggered
from cosim.builders.setup import PLANTS, Setup, make_setup
from cosim.builders.slots import slot_length
from cosim.builders.user_code import user_controlled, user_roots
from cosim.builders.variables import LEAST_RATE, SLOT, SLOT_START, start_values
from cosim.errors import InputError
from cosim.paths import cache_dir, data_dir, is_lasting
from cosim.scenario import Scenario
from cosim.scenario.events import KINDS
from diag.grid import Grid, Line

Notify: TypeAlias = Callable[[str], None] | None
BUILDERS = ("auto", "openmodelica", "embedded")
STEPS_A_PERIOD = 4


def build_fmu(
    grid: Grid,
    plant: str,
    builder: str = "auto",
    notify: Notify = None,
    modelica: tuple[Path, ...] = (),
    detailed: bool = False,
) -> Path:
    """An FMU with the structure of `grid`: a prebuilt one, or one that is built on first use and cached.

    Its start values are not the grid's; `Plant` sets them. `auto` takes the embedded builder here, so that
    a run gives the same numbers with and without OpenModelica. `notify` is told what the caller is waiting for.
    """
    _check_choices(plant, builder)
    topology = topology_hash(grid)
    if builder == "openmodelica":
        required_omc()
    elif (plant, topology, detailed) in _prebuilt() and not modelica:
        return _prebuilt()[plant, topology, detailed]
    else:
        builder = "embedded"
    hashes = filter(None, ("detailed" * detailed, topology, sources_hash(), builders_hash(), user_hash(modelica)))
    path = cache_dir("fmu") / f"{plant}-{builder}-{'-'.join(hashes)}.fmu"
    if not is_whole(path):
        if notify:
            once = "this happens once" if is_lasting(path) else "to keep it, set DCMG_CACHE to a writable folder"
            notify(f"Building the {plant} FMU of this topology with the {builder} builder; {once}")
        with FileLock(path.with_suffix(".lock")):
            if not is_whole(path):
                unnamed = _unnamed(grid)
                netlist = make_netlist(unnamed, plant, modelica=modelica, detailed=detailed)
                write_whole(path, make_fmu(unnamed, netlist, builder))
    return path


def export_fmu(scenario: Scenario, plant: str, builder: str, destination_dir: Path, notify: Notify = None) -> Path:
    """Build an FMU whose start values are the scenario's grid, and put its top-level model beside it.

    `auto` takes OpenModelica if `omc` is found. Returns the FMU's path.
    """
    _check_choices(plant, builder)
    netlist = scenario_netlist(scenario, plant)
    if builder == "auto":
        builder = "openmodelica" if find_omc() else "embedded"
    if notify:
        notify(f"Building the {plant} FMU with the {builder} builder")
    if builder == "openmodelica":
        netlist = staggered(netlist)
    content = make_fmu(scenario.grid, netlist, builder, cvode=True)
    path = Path(destination_dir) / f"{netlist.name}.fmu"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path.with_suffix(".mo"), modelica_source(netlist).encode())
        write_whole(path, content)
    except OSError as error:
        raise InputError(f"{destination_dir}: cannot be written: {error.strerror}") from None
    return path


def scenario_netlist(scenario: Scenario, plant: str) -> Netlist:
    """The top-level model whose start values are the scenario's grid."""
    roots, setup = user_roots(scenario), make_setup(scenario, plant)
    detailed = detail_needed(scenario) is not None
    starts = start_values(setup, "input", detailed) | setup.start.inputs | parameter_values(setup, scenario, detailed)
    return make_netlist(setup.grid, plant, starts, scenario.stop, scenario.sample_time, roots, detailed)


def parameter_values(setup: Setup, scenario: Scenario, detailed: bool = False) -> dict[str, float]:
    """The value of each of the FMU's parameters. Nothing is known of a user's controller, so it gets short steps."""
    values = start_values(setup, "parameter", detailed)
    carriers = (unit.converter.f_sw for unit in user_controlled(setup.grid) if unit.converter)
    values[LEAST_RATE] = STEPS_A_PERIOD * max(carriers, default=0.0)
    if setup.plant == "switched":
        changes = (change for event in scenario.events for change in KINDS[event.kind].changes(event, setup.grid))
        diodes = any(change.signal.startswith(("upperopen_", "loweropen_")) for change in changes)
        values |= {SLOT: slot_length(setup.grid, scenario.sample_time, diodes), SLOT_START: 0.0}
    return values


def _check_choices(plant: str, builder: str) -> None:
    for key, value, choices in (("plant", plant, PLANTS), ("builder", builder, BUILDERS)):
        if value not in choices:
            raise InputError(f"{key}: {value!r} is none of {', '.join(choices)}")


@cache
def _prebuilt() -> dict[tuple[str, str, bool], Path]:
    """By plant, topology and detail. One that is older than the Modelica package is passed over."""
    manifests = {path: read_manifest(path) for path in sorted(data_dir("fmu").glob("*.fmu"))}
    current = {path: m for path, m in manifests.items() if m and m.sources == sources_hash()}
    return {(m.plant, m.topology, m.detailed): path for path, m in current.items()}


def _unnamed(grid: Grid) -> Grid:
    """The grid with numbers for names, so that a cached FMU does not depend on the grid that first asked for it."""
    name = {node.name: str(k) for k, node in enumerate(grid.nodes, start=1)}
    lines = (Line(str(k), name[x.source], name[x.target], x.R, x.L) for k, x in enumerate(grid.lines, start=1))
    return replace(grid.with_nodes(replace(node, name=name[node.name]) for node in grid.nodes), lines=tuple(lines))
