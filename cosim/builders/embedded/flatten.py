"""The front end: rumoca's flat form of a Modelica model, as formulas."""

from dataclasses import dataclass, field
from typing import Any

import rumoca

from cosim.builders.expression import Expression, Formula, number
from cosim.builders.netlist import PACKAGE
from cosim.errors import PlantError
from cosim.paths import data_dir

OPERATORS = {
    **{"Add": "+", "Sub": "-", "Mul": "*", "Div": "/", "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">="},
    **{"And": "and", "Or": "or", "Minus": "neg", "Not": "not"},
    **{"Min": "min", "Max": "max", "Abs": "abs", "Sqrt": "sqrt"},
}
RELATIONS = {"Lt", "Le", "Gt", "Ge"}


@dataclass
class Flat:
    """Equations without hierarchy. `der(x)` is the variable `x'der`, and `pre(x)` is `x'pre`.

    Attributes
    ----------
    equations, initial : residuals, which are zero
    bindings : the declaration equations, by variable
    updates : for each discrete variable, its value after an event
    starts : for each discrete variable, its first value
    clocks : the variable that holds the period of each `sample`, which ticks in the variable `<period>'tick`
    variables : every name, and whether it is a flow
    """

    equations: list[Formula] = field(default_factory=list)
    initial: list[Formula] = field(default_factory=list)
    bindings: dict[str, Formula] = field(default_factory=dict)
    updates: dict[str, Formula] = field(default_factory=dict)
    starts: dict[str, Formula] = field(default_factory=dict)
    clocks: dict[str, None] = field(default_factory=dict)
    variables: dict[str, bool] = field(default_factory=dict)


def flatten_component(model: str) -> Flat:
    """The equations of one component `c` of the package, with its connectors left open."""
    return flatten(f"model Probe {PACKAGE}.{model} c; end Probe;", "Probe")


def flatten(source: str, model: str) -> Flat:
    """Flatten `model`, which may use the package. Raises PlantError on Modelica that this builder does not cover."""
    try:
        session = rumoca.Session(roots=[str(data_dir("modelica") / PACKAGE)])
        tree = session.loads(source, model=model).to_dict("flat")
    except Exception as error:  # rumoca's errors share no base class of their own.
        raise PlantError(f"the Modelica package cannot be compiled: {error}") from None
    for section in ("algorithms", "initial_algorithms", "assert_equations"):
        if tree.get(section):
            raise _refusal(section.replace("_", " "))
    flat = Flat()
    for name, variable in tree["variables"].items():
        if variable.get("dims"):
            raise _refusal(f"arrays, such as {name}")
        flat.variables[name] = variable["flow"]
        if variable.get("binding"):
            fixed = variable["variability"] != "Empty"
            flat.bindings[name] = Formula.of(_expression(variable["binding"], events=not fixed))
    closed = (equation for equation in tree["equations"] if "UnconnectedFlow" not in equation["origin"])
    flat.equations = [Formula.of(_expression(equation["residual"], events=True)) for equation in closed]
    flat.initial = [Formula.of(_expression(equation["residual"])) for equation in tree["initial_equations"]]
    for chain in tree["when_chains"]:
        _add_when(flat, chain, tree["variables"])
    return flat


def _add_when(flat: Flat, chain: dict[str, Any], variables: dict[str, Any]) -> None:
    if any(branches for key, branches in chain.items() if key not in ("first", "span")):
        raise _refusal("elsewhen")
    condition = _condition(chain["first"]["condition"], flat)
    for equation in chain["first"]["equations"]:
        if "Assign" not in equation:
            raise _refusal(f"{next(iter(equation))} within when")
        target, value = equation["Assign"]["target"], _expression(equation["Assign"]["value"])
        flat.updates[target] = Formula.of(("if", condition, value, f"{target}'pre"))
        flat.starts[target] = Formula.of(_expression(variables[target]["start"]))


def _condition(node: dict[str, Any], flat: Flat) -> Expression:
    """`sample(0, period)`, `change(x)`, or a pair of them: conditions that hold for an instant only."""
    if len(node.get("Array", {}).get("elements", ())) == 2:
        return ("or", *(_condition(element, flat) for element in node["Array"]["elements"]))
    call = node.get("BuiltinCall", {})
    arguments = [_expression(argument) for argument in call.get("args", ())]
    match call.get("function"), arguments:
        case "Sample", [("number", "0.0"), str(period)]:
            flat.clocks[period] = None
            return f"{period}'tick"
        case "Change", [str(name)]:
            return ("!=", name, f"{name}'pre")
    raise _refusal("a when condition other than sample(0, period) and change(x)")


def _expression(node: dict[str, Any], events: bool = False) -> Expression:
    """With `events`, a relation here would be a state event."""
    ((kind, body),) = node.items()
    if kind == "VarRef":
        return body["name"]["name"]
    if kind == "Literal":
        return number(*body["value"].values())
    if kind == "BuiltinCall":
        return _call(body["function"], body["args"], events)
    if kind == "If":
        result = _expression(body["else_branch"], events)
        for condition, value in reversed(body["branches"]):
            result = ("if", _expression(condition, events), _expression(value, events), result)
        return result
    if kind not in ("Binary", "Unary") or body["op"] not in OPERATORS:
        raise _refusal(f"the expression {body.get('op', kind)}")
    if events and body["op"] in RELATIONS:
        raise _refusal("state events; put the relation within noEvent()")
    return (OPERATORS[body["op"]], *(_expression(body[side], events) for side in ("lhs", "rhs") if side in body))


def _call(function: str, nodes: list[dict[str, Any]], events: bool) -> Expression:
    arguments = [_expression(node, events and function != "NoEvent") for node in nodes]
    if function == "NoEvent":
        return arguments[0]
    if function in ("Der", "Pre") and isinstance(arguments[0], str):
        return f"{arguments[0]}'{function.lower()}"
    if function not in OPERATORS:
        raise _refusal(f"the function {function.lower()}")
    return (OPERATORS[function], *arguments)


def _refusal(what: str) -> PlantError:
    return PlantError(f"the embedded builder does not cover {what}; use --builder openmodelica")
