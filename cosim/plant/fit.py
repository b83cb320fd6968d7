"""Whether an FMU from `dcmg build` is that of a scenario's grid. Its parameters can be set, but not its structure."""

from dataclasses import replace

from cosim.builders.archive import Manifest, node_kind, sources_hash, topology_hash, user_hash
from cosim.builders.user_code import user_roots
from cosim.errors import InputError
from cosim.plant.package import Package
from cosim.scenario import Scenario
from diag.grid import Grid

REBUILD = "Build it again with 'dcmg build'"


def check_structure(scenario: Scenario, package: Package, manifest: Manifest) -> None:
    """Raises InputError with the first difference."""
    grid = scenario.grid
    if cause := _names(grid, manifest) or _wiring(grid, manifest) or _user_code(scenario, manifest):
        raise InputError(
            f"{package.path}: is stale, or was built for another grid than {scenario.source}: {cause}. {REBUILD}"
        )


def age_note(package: Package, manifest: Manifest) -> str | None:
    if manifest.sources == sources_hash():
        return None
    return f"{package.path.name} is stale: another release of dcmg-cosim built it, from other equations. {REBUILD}."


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
