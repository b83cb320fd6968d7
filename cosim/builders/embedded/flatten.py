"""The flat tree of a Modelica model, as formulas."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from cosim.builders.embedded.frontend import flat_tree
from cosim.builders.embedded.operators import refusal
from cosim.builders.embedded.syntax import Scope, Syntax, Translator, assigned_name, either
from cosim.builders.expression import Expression, Formula, number


@dataclass
class Flat:
    """Equations without hierarchy. `der(x)` is the variable `x'der`, and `pre(x)` is `x'pre`.

    Attributes
    ----------
    equations, initial : residuals, which are zero
    bindings : the declaration equations, by variable
    updates : for each discrete variable, its value after an event
    starts : the first value of each state and discrete variable, unless an initial equation gives it
    clocks : a name for each `sample`. It has the variables `<name>'start`, `<name>'period` and `<name>'tick`.
    assertions : for each `assert`, the variable that holds its condition, and its message
    variables : every name, and whether it is a flow
    parameters : the names of the parameters
    """

    equations: list[Formula] = field(default_factory=list)
    initial: list[Formula] = field(default_factory=list)
    bindings: dict[str, Formula] = field(default_factory=dict)
    updates: dict[str, Formula] = field(default_factory=dict)
    starts: dict[str, Formula] = field(default_factory=dict)
    clocks: list[str] = field(default_factory=list)
    assertions: dict[str, str] = field(default_factory=dict)
    variables: dict[str, bool] = field(default_factory=dict)
    parameters: set[str] = field(default_factory=set)


def flatten(source: str, model: str, user_roots: tuple[Path, ...] = ()) -> Flat:
    """Flatten `model`, with its connectors left open. Raises PlantError on what this builder does not cover."""
    tree, flat = flat_tree(source, model, user_roots), Flat()
    if tree.get("initial_algorithms"):
        raise refusal("initial algorithms")
    translator = Translator(tree["functions"], lambda start, period: _add_clock(flat, start, period))
    _add_variables(flat, tree["variables"], translator)
    closed = (equation for equation in tree["equations"] if "UnconnectedFlow" not in equation["origin"])
    flat.equations = [Formula.of(translator.expression(equation["residual"])) for equation in closed]
    flat.initial = [Formula.of(translator.expression(equation["residual"])) for equation in tree["initial_equations"]]
    # A controller that asks to start at rest, as with der(x) = 0, gets that from the plant's settling.
    flat.initial = [formula for formula in flat.initial if not any(map(_is_controllers_slope, formula.names))]
    for chain in tree["when_chains"]:
        _add_when(flat, chain, translator)
    for algorithm in tree["algorithms"]:
        _add_algorithm(flat, algorithm, tree["variables"], translator)
    for assertion in (*tree["assert_equations"], *tree["initial_assert_equations"]):
        _add_assertion(flat, assertion, translator)
    _add_starts(flat, tree["variables"], translator)
    return flat


def _is_controllers_slope(name: str) -> bool:
    return ".controller." in name and name.endswith("'der")


def _add_variables(flat: Flat, variables: Syntax, translator: Translator) -> None:
    for name, variable in variables.items():
        if variable.get("dims"):
            raise refusal(f"arrays, such as {name.removeprefix('c.')}")
        flat.variables[name] = variable["flow"]
        if "Parameter" in variable["variability"]:
            flat.parameters.add(name)
        # A parameter without a binding has its start value, unless an initial equation is to find it.
        unbound = name in flat.parameters and _fixed(variable) is not False
        if value := variable.get("binding") or (variable.get("start") if unbound else None):
            flat.bindings[name] = Formula.of(translator.expression(value))


def _add_clock(flat: Flat, start: Expression, period: Expression) -> str:
    name = f"c.'clock{len(flat.clocks)}"
    flat.clocks.append(name)
    flat.bindings |= {f"{name}'start": Formula.of(start), f"{name}'period": Formula.of(period)}
    return f"{name}'tick"


def _add_when(flat: Flat, chain: Syntax, translator: Translator) -> None:
    branches = [
        chain["first"],
        *(branch for key, more in chain.items() if key not in ("first", "span") for branch in more),
    ]
    assigned = [_when_equations(branch["equations"], translator) for branch in branches]
    values: Scope = {name: f"{name}'pre" for name in assigned[0]}
    for branch, taken in zip(branches[::-1], assigned[::-1], strict=True):
        values = either(translator.condition(branch["condition"]), taken, values)
    flat.updates |= {name: Formula.of(value) for name, value in values.items()}


def _when_equations(equations: list[Syntax], translator: Translator) -> Scope:
    values: Scope = {}
    for equation in equations:
        ((kind, body),) = equation.items()
        if kind == "Assign":
            values[body["target"]] = translator.expression(body["value"])
        elif kind == "Conditional":
            result = _when_equations(body["else_branch"], translator)
            for condition, inner in reversed(body["branches"]):
                result = either(translator.expression(condition), _when_equations(inner, translator), result)
            values |= result
        else:
            raise refusal(f"{kind.lower()} within when")
    return values


def _add_algorithm(flat: Flat, algorithm: Syntax, variables: Syntax, translator: Translator) -> None:
    """Each run starts from the last value of what a `when` assigns, and from the start value of the rest."""
    discrete = {name for statement in algorithm["statements"] if "When" in statement for name in _assigned(statement)}
    names = dict.fromkeys(output["name"] for output in algorithm["outputs"])
    before = {name: f"{name}'pre" if name in discrete else _start(variables[name], translator) for name in names}
    for name, value in translator.run(algorithm["statements"], before).items():
        (flat.updates if name in discrete else flat.bindings)[name] = Formula.of(value)


def _assigned(node: object) -> Iterator[str]:
    if isinstance(node, dict) and "Assignment" in node:
        yield assigned_name(node["Assignment"])
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from _assigned(inner)


def _add_assertion(flat: Flat, assertion: Syntax, translator: Translator) -> None:
    """One that only warns is left out. A message that is not plain text is replaced."""
    if "warning" in str(assertion.get("level")).lower():
        return
    name = f"c.'assertion{len(flat.assertions)}"
    flat.bindings[name] = Formula.of(translator.expression(assertion["condition"]))
    text = assertion["message"].get("Literal", {}).get("value", {}).get("String")
    flat.assertions[name] = text or "An assertion of the model does not hold"


def _add_starts(flat: Flat, variables: Syntax, translator: Translator) -> None:
    """A fixed start value is an initial equation. Any other serves where no initial equation names its variable."""
    formulas = (*flat.equations, *flat.bindings.values())
    states = [name.removesuffix("'der") for formula in formulas for name in formula.names if name.endswith("'der")]
    if bound := [name.removeprefix("c.controller.") for name in states if name in flat.bindings]:
        raise refusal(f"der({bound[0]}), the slope of what is no state (a fast filter's state can stand for it)")
    named = {name.removesuffix("'pre") for formula in flat.initial for name in formula.names}
    for name in dict.fromkeys([*states, *flat.updates]):
        start = _start(variables[name], translator)
        if _fixed(variables[name]):
            flat.initial.append(Formula.of(("-", name, start)))
        elif name not in named:
            flat.starts[name] = Formula.of(start)


def _fixed(variable: Syntax) -> bool | None:
    """None if it is not given. The front end has one value for each element of a variable."""
    fixed = variable.get("fixed")
    return fixed[0] if isinstance(fixed, list) else fixed


def _start(variable: Syntax, translator: Translator) -> Expression:
    return translator.expression(variable["start"]) if variable.get("start") else number(0)
