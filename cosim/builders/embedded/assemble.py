"""A netlist's equations, from one flattening of each component model.

Flattening the whole grid at once gives the same equations, but takes minutes and gigabytes for 1,000 units.
"""

from cosim.builders.embedded.flatten import Flat, flatten_component
from cosim.builders.expression import Formula, balanced
from cosim.builders.netlist import Component, Netlist


def assemble(netlist: Netlist) -> Flat:
    templates = {model: flatten_component(model) for model in {component.model for component in netlist.components}}
    flat = Flat()
    for component in netlist.components:
        _instantiate(flat, component, templates[component.model])
    models = {component.name: templates[component.model] for component in netlist.components}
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


def _instantiate(flat: Flat, component: Component, template: Flat) -> None:
    def rename(name: str) -> str:
        return component.name + name[1:] if name.startswith("c.") else name

    flat.equations += [equation.renamed(rename) for equation in template.equations]
    flat.initial += [equation.renamed(rename) for equation in template.initial]
    flat.clocks.update(dict.fromkeys(map(rename, template.clocks)))
    for part in ("bindings", "updates", "starts"):
        getattr(flat, part).update({rename(name): f.renamed(rename) for name, f in getattr(template, part).items()})
    for member, value in component.modifiers.items():
        flat.bindings[f"{component.name}.{member}"] = Formula.of(value)


def _connect(names: list[str], flow: bool) -> list[Formula]:
    """Flows sum to zero, and potentials are equal."""
    if flow:
        return [Formula.of(balanced("+", list(names)))]
    return [Formula.of(("-", names[0], name)) for name in names[1:]]
