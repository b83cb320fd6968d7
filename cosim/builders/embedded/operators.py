"""The operators and functions that the embedded builder covers: their names in the front end, and their C."""

from cosim.errors import PlantError

OPERATORS = {
    **{"Add": "+", "Sub": "-", "Mul": "*", "Div": "/", "Exp": "pow", "And": "and", "Or": "or"},
    **{"AddElem": "+", "SubElem": "-", "MulElem": "*", "DivElem": "/", "ExpElem": "pow"},
    **{"Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">=", "Eq": "==", "Neq": "!=", "Minus": "neg", "Not": "not"},
}
# These have the same name in Modelica and in C.
_UNARY = (
    "sqrt",
    "exp",
    "log",
    "log10",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "floor",
    "ceil",
)
FUNCTIONS = {
    **{name: f"{name}({{0}})" for name in _UNARY},
    **{"min": "smaller({0}, {1})", "max": "larger({0}, {1})", "abs": "fabs({0})", "atan2": "atan2({0}, {1})"},
    **{"sign": "sign({0})", "integer": "floor({0})", "div": "trunc({0} / {1})"},
    **{"mod": "modulo({0}, {1})", "rem": "fmod({0}, {1})", "semilinear": "({0} * ({0} >= 0 ? {1} : {2}))"},
}
TEMPLATES = {
    **{operator: f"({{0}} {operator} {{1}})" for operator in ("+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!=")},
    **{"and": "({0} && {1})", "or": "({0} || {1})", "not": "(!{0})", "neg": "(-{0})", "if": "({0} ? {1} : {2})"},
    "pow": "pow({0}, {1})",
    **FUNCTIONS,
}


def refusal(what: str) -> PlantError:
    return PlantError(f"the embedded builder does not cover {what}; use OpenModelica, with --builder openmodelica")
