"""Modelica source to a flat tree, with rumoca."""

import re
from functools import lru_cache
from pathlib import Path

import rumoca

from cosim.builders.embedded.operators import refusal
from cosim.builders.embedded.syntax import Syntax
from cosim.builders.netlist import PACKAGE
from cosim.builders.user_code import user_files
from cosim.errors import PlantError
from cosim.paths import data_dir


def flat_tree(source: str, model: str, user_roots: tuple[Path, ...] = ()) -> Syntax:
    """Flatten `model`, which may use the package and the user's Modelica. Raises PlantError."""
    for file in user_files(user_roots):
        _check_syntax(file, file.stat().st_mtime_ns)
    roots = [data_dir("modelica") / PACKAGE, *user_roots]
    try:
        return rumoca.Session(roots=list(map(str, roots))).loads(source, model=model).to_dict("flat")
    except Exception as error:  # rumoca's errors share no base class of their own.
        if missing := re.search(r"`([\w.]+)` is missing its resolved declaration", str(error)):
            raise PlantError(f"there is no Modelica class {missing[1]!r}") from None
        if "violates constrainedby" in str(error):
            raise PlantError(f"a controller must extend {PACKAGE}.PartialController") from None
        if "unsupported" in str(error):
            raise refusal(f"this: {str(error).partition('unsupported')[2].strip()}") from None
        advice = "If it is valid Modelica, use OpenModelica, with --builder openmodelica"
        raise PlantError(f"the Modelica cannot be compiled: {error}. {advice}") from None


@lru_cache(maxsize=4096)
def _check_syntax(file: Path, version: int) -> None:
    """The front end would only miss the classes of a file that it cannot read."""
    try:
        errors = [str(found) for found in rumoca.validate(str(file)) if found.level == "error"]
    except Exception as error:
        errors = [str(error)]
    if errors:
        raise PlantError(f"{file} cannot be compiled: {errors[0]}")
