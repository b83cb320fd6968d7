"""A netlist's equations, from one flattening of each component model.

Flattening the whole grid at once gives the same equations, but takes minutes and gigabytes for 1,000 units.
"""

from dataclasses import replace
from pathlib import Path

from cosim.builders.embedded.flatten import Flat, flatten
from cosim.builders.embedded.fold import folded
from cosim.builders.expression import Formula, balanced
from cosim.builders.modelica import declaration
from cosim.builders.netlist import Component, Netlist
from cosim.errors import PlantError
from cosim.scenario.table import suggestion


def assemble(netlist: Netlist) -> Flat:
    flat, models = Flat(), {}
    templates: dict[str, Flat] = {}
    for component in netlist.components:
        probe = declaration(replace(component, name="c", modifiers={}))
        if probe not in templates:
            templates[probe] = _template(probe, component, netlist.modelica)
        models[component.name] = templates[probe]
        _instantiate(flat, component, templates[probe])
    for node in netlist.nodes:
        owner, connector = node[0].split(".")
        prefix = f"c.{connector}."
        for name, flow in models[owner].variables.items():
            if name.startswith(prefix):
                flat.equations += _connect([f"{end}.{name.removeprefix(prefix)}" for end in node], flow)
    for port in netlist.ports:
        if port.definition is not None:
            flat.bindings[port.name] = Formula.of(port.definition)
    return flat


def _template(probe: str, component: Component, user_roots: tuple[Path, ...]) -> Flat:
    """The equations of one component `c`. The front end ignores a modifier that fits nothing, so that is checked."""
    flat = flatten(f"model Probe {probe} end Probe;", "Probe", user_roots)
    own = [name.removeprefix("c.controller.") for name in sorted(flat.parameters) if name.count(".") == 2]
    own = [name for name in own if "." not in name]
    for member in component.constants:
        if f"c.{member}" not in flat.parameters:
            name = member.rpartition(".")[2]
            raise PlantError(f"{component.controller} has no parameter {name!r}; {suggestion(name, own)}")
    for name in own:
        if f"c.controller.{name}" not in flat.bindings and not any(
            f"c.controller.{name}" in x.names for x in flat.initial
        ):
            raise PlantError(f"the parameter {name!r} of {component.controller} has no value; give it in `parameters`")
    return folded(flat, free={f"c.{member}" for member in component.modifiers})


def _instantiate(flat: Flat, component: Component, template: Flat) -> None:
    def rename(name: str) -> str:
        return component.name + name[1:] if name.startswith("c.") else name

    flat.equations += [equation.renamed(rename) for equation in template.equations]
    flat.initial += [equation.renamed(rename) for equation in template.initial]
    flat.clocks += map(rename, template.clocks)
    flat.assertions |= {rename(name): message for name, message in template.assertions.items()}
    for part in ("bindings", "updates", "starts"):
        getattr(flat, part).update({rename(name): f.renamed(rename) for name, f in getattr(template, part).items()})
    for member, value in component.modifiers.items():
        flat.bindings[f"{component.name}.{member}"] = Formula.of(value)


def _connect(names: list[str], flow: bool) -> list[Formula]:
    """Flows sum to zero, and potentials are equal."""
    if flow:
        return [Formula.of(balanced("+", list(names)))]
    return [Formula.of(("-", names[0], name)) for name in names[1:]]
