import re
from dataclasses import replace

import pytest

from cosim import load_scenario
from cosim.builders.embedded import translate
from cosim.builders.embedded.assemble import assemble
from cosim.builders.embedded.flatten import flatten
from cosim.builders.embedded.fold import folded
from cosim.builders.embedded.program import make_program
from cosim.builders.embedded.solve import solve
from cosim.builders.expression import Formula, number, substitute
from cosim.builders.modelica import modelica_source
from cosim.builders.netlist import make_netlist
from cosim.builders.store import scenario_netlist
from cosim.errors import PlantError
from tests.support.large_grids import ring_scenario
from tests.support.plant_cases import FIELD, each_plant


def value(expression, values):
    if isinstance(expression, str):
        return values[expression]
    if expression[0] == "number":
        return float(expression[1])
    a, b = value(expression[1], values), value(expression[-1], values)
    return {"+": a + b, "-": a - b, "*": a * b, "/": a / b, "neg": -a}[expression[0]]


@pytest.mark.parametrize("operator", "+-*/")
@pytest.mark.parametrize("operands", [("x", "a"), ("a", "x"), ("a", ("neg", "x"))])
def test_a_solution_satisfies_its_equation(operator, operands):
    left = (operator, *operands)
    form, names = solve([Formula.of(("-", left, "b"))], {}, {"a", "b"})["x"]
    values = {"a": 3.0, "b": 7.0}
    assert value(left, values | {"x": value(substitute(form, names.__getitem__), values)}) == pytest.approx(7)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ([("-", "x", "y"), ("+", "x", "y")], "algebraic loops.*x, y"),
        ([("-", ("*", "x", "x"), number(2))], "cannot solve for x"),
        ([("-", ("sqrt", "x"), number(2))], "cannot solve for x"),
        ([("-", "x", number(1)), ("-", "x", number(2))], "one equation too many among x"),
    ],
)
def test_what_cannot_be_solved_is_named(equations, message):
    with pytest.raises(PlantError, match=message):
        solve(list(map(Formula.of, equations)), {}, set())


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("equation der(x) = delay(x, 1.0);", "the function delay"),
        ("equation der(x) = 1; when sample(0, 1) then reinit(x, 0); end when;", "reinit within when"),
        ("Real y[2] = {1, 2}; equation der(x) = y[1];", "arrays, such as y"),
        ("discrete Real y; equation der(x) = 1; when x > 1 then y = x; end when;", "a when condition"),
        (
            "Real y; algorithm for k in 1:2 loop y := x; end for; equation der(x) = y;",
            "does not cover this: model algorithm",
        ),
        ("equation der(x) = ;", "cannot be compiled"),
    ],
)
def test_modelica_beyond_the_package_is_refused_by_name(body, message):
    with pytest.raises(PlantError, match=message):
        flatten(f"model M Real x(start=0, fixed=true); {body} end M;", "M")


@each_plant
def test_assembling_components_is_flattening_the_top_level_model(kind):
    """On a boost and a bus, since the front end adds the flows of three connectors in another order."""
    scenario = load_scenario(FIELD / "load-step.toml")
    grid = replace(scenario.grid, units=scenario.grid.units[:1], lines=scenario.grid.lines[:1])
    grid = grid.with_nodes(replace(node, P=500.0) for node in grid.nodes)
    netlist = scenario_netlist(replace(scenario, grid=grid, events=(), mismatches=()), kind)
    whole = folded(flatten(modelica_source(netlist), netlist.name), free={port.name for port in netlist.ports})
    for port in netlist.ports:
        whole.bindings.pop(port.name, None)
    at_once, assembled = make_program(whole, netlist.ports), make_program(assemble(netlist), netlist.ports)
    for function in ("derivatives", "initialize"):
        assert at_once.functions[function] == assembled.functions[function]
    assert at_once.sections["discretes"] == assembled.sections["discretes"]


def test_the_code_does_not_grow_with_the_grid():
    small, large = (translate(make_netlist(ring_scenario(size).grid, "switched"))[0] for size in (10, 40))
    assert len(re.findall("EACH", large)) < 1.1 * len(re.findall("EACH", small))
