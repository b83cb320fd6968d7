"""How an FMU that the user names fits the scenario. Its parameters can be set, but not its structure."""

import math
from dataclasses import replace

from cosim.builders.archive import Manifest, node_kind, sources_hash, topology_hash, user_hash
from cosim.builders.detail import detail_needed
from cosim.builders.user_code import user_roots
from cosim.errors import InputError
from cosim.plant.package import Package
from cosim.plant.wiring import Wiring, some
from cosim.scenario import Scenario
from diag.grid import Grid, Unit

REBUILD = "Build it again with 'dcmg build'"


def check_structure(scenario: Scenario, package: Package, manifest: Manifest) -> None:
    """Raises InputError with the first difference."""
    grid = scenario.grid
    if cause := _names(grid, manifest) or _wiring(grid, manifest) or _user_code(scenario, manifest):
        raise InputError(
            f"{package.path}: is stale, or was built for another grid than {scenario.source}: {cause}. {REBUILD}"
        )
    if not manifest.detailed and (needed := detail_needed(scenario)):
        raise InputError(f"{package.path}: was built without what {needed} in {scenario.source} needs. {REBUILD}")


def age_note(package: Package, manifest: Manifest) -> str | None:
    if manifest.sources == sources_hash():
        return None
    return f"{package.path.name} is stale: another release of dcmg-cosim built it, from other equations. {REBUILD}."


def foreign_parameters(scenario: Scenario, wiring: Wiring) -> tuple[dict[str, float], list[str]]:
    """For an FMU whose equations are not ours: the parameters to set, and notes on where it differs from the scenario.

    It keeps its own values, but for those that `[fmu_map]` names or a `[[mismatch]]` changes.
    """
    described, true = _circuit(replace(scenario, mismatches=())), _circuit(scenario)
    wanted = [signal for signal in true if true[signal] != described[signal] or signal in scenario.fmu_map]
    values = {signal: true[signal] for signal in wanted if wiring.is_parameter(signal)}
    notes = []
    if left_out := [signal for signal in wanted if signal not in values]:
        notes.append(
            f"The FMU has no parameter for {some(left_out, 6)}, so the scenario's [[mismatch]] is left out there. "
            "Name the parameter in [fmu_map]."
        )
    if real := [x.name for x in scenario.true_grid().units if x.converter and not x.converter.is_plain]:
        notes.append(
            f"The FMU keeps its own converters: the scenario's delay, saturation, diode and source of {some(real, 6)} "
            "are not given to it."
        )
    own = {x: wiring.start_value(x) for x in true if x not in values and wiring.is_parameter(x)}
    differing = [x for x, value in own.items() if value is not None and not math.isclose(value, true[x], rel_tol=1e-6)]
    if differing:
        told = some([f"{x} = {own[x]:g} for {true[x]:g}" for x in differing], 6)
        notes.append(f"The FMU keeps its own parameters, and some differ from the scenario's: {told}.")
    return values, notes


def _circuit(scenario: Scenario) -> dict[str, float]:
    """The true values of the lines and filters, by their names in this project's FMUs."""
    grid = scenario.true_grid()
    values = {f"{key}_{line.name}": getattr(line, key) for line in grid.lines for key in ("R", "L")}
    for node, off in zip(grid.nodes, scenario.node_mismatches(), strict=True):
        values |= {f"Ct_{node.name}": node.C_t, f"Resr_{node.name}": node.R_esr}
        if isinstance(node, Unit):
            values |= {f"Rt_{node.name}": node.R_t, f"Lt_{node.name}": node.L_t, f"Vdcfactor_{node.name}": 1 + off.V_dc}
    return values


def _names(grid: Grid, manifest: Manifest) -> str | None:
    for what, wanted, built in (
        ("node", grid.index, manifest.units),
        ("line", {k.name for k in grid.lines}, manifest.lines),
    ):
        if missing := sorted(set(wanted) - set(built)):
            return f"it has no {what} {missing[0]!r}"
        if extra := sorted(set(built) - set(wanted)):
            return f"it has a {what} {extra[0]!r} that the scenario lacks"
    return None


def _wiring(grid: Grid, manifest: Manifest) -> str | None:
    lines = {line.name: line for line in grid.lines}
    if manifest.kinds is None or manifest.ends is None:  # Format 1 has only a hash, of the grid in the FMU's order.
        ordered = grid.with_nodes(grid.nodes[grid.index[name]] for name in manifest.units)
        same = topology_hash(replace(ordered, lines=tuple(lines[name] for name in manifest.lines))) == manifest.topology
        return None if same else "its lines join other units, or its units are not all bucks under state feedback"
    for node in grid.nodes:
        if node_kind(node) != manifest.kinds[node.name]:
            return (
                f"node {node.name!r} is {manifest.kinds[node.name]} in the FMU, and {node_kind(node)} in the scenario"
            )
    for name, line in lines.items():
        source, target = manifest.ends[name]
        if (source, target) != (line.source, line.target):
            return (
                f"line {name!r} runs from {source!r} to {target!r} in the FMU, "
                f"and from {line.source!r} to {line.target!r} in the scenario"
            )
    return None


def _user_code(scenario: Scenario, manifest: Manifest) -> str | None:
    """The FMU holds the controllers, so their files need not be given."""
    if scenario.modelica and user_hash(user_roots(scenario)) != manifest.user_code:
        return "its controllers come from other Modelica than that of --modelica"
    return None
