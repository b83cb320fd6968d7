"""Stand-ins for the names of the Modelica Standard Library that carry no dynamics: types, constants and functions."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

CONSTANTS = {"pi": math.pi, "e": math.e, "eps": 1e-15, "small": 1e-60, "inf": 1e60}
FUNCTIONS = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "log10")


def stand_ins(files: Iterable[Path]) -> str:
    """A package `Modelica` with what these files use of it. Empty if they use none, or bring the library itself."""
    text = "\n".join(file.read_text(encoding="utf-8") for file in files)
    if not re.search(r"\bModelica\.", text) or re.search(r"\bpackage\s+Modelica\b", text):
        return ""
    named = re.findall(r"\b(?:SI|SIunits)\.([A-Za-z]\w*)", text, re.ASCII)
    types = "".join(f"type {name} = Real; " for name in sorted(set(named)))
    constants = "".join(f"constant Real {name} = {value!r}; " for name, value in CONSTANTS.items())
    functions = "".join(
        f'function {name} input Real u; output Real y; external "C" y = {name}(u); end {name}; ' for name in FUNCTIONS
    )
    return (
        f"package Modelica package Units package SI {types}end SI; end Units; package SIunits {types}end SIunits; "
        f"package Constants {constants}end Constants; package Math {functions}end Math; end Modelica; "
    )
