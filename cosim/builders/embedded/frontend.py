"""Modelica source to a flat tree, with rumoca."""

import codecs
import re
import tempfile
from pathlib import Path

import rumoca

from cosim.builders.embedded.operators import refusal
from cosim.builders.embedded.standard_names import stand_ins
from cosim.builders.embedded.syntax import Syntax
from cosim.builders.netlist import PACKAGE
from cosim.builders.user_code import user_files
from cosim.errors import PlantError
from cosim.paths import data_dir


def flat_tree(source: str, model: str, user_roots: tuple[Path, ...] = ()) -> Syntax:
    """Flatten `model`, which may use the package and the user's Modelica. Raises PlantError."""
    with tempfile.TemporaryDirectory() as folder:
        roots = _copies(user_roots, Path(folder))
        return _flattened(stand_ins(user_files(roots)) + source, model, [data_dir("modelica") / PACKAGE, *roots])


def _copies(roots: tuple[Path, ...], folder: Path) -> list[Path]:
    """The user's files, checked and in plain UTF-8, which is all that the front end reads."""
    copies = [folder / str(number) / root.name for number, root in enumerate(roots)]
    for root, copied in zip(roots, copies, strict=True):
        for file in user_files([root]):
            copy = copied / file.relative_to(root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(_text(file), encoding="utf-8")
            _check_syntax(copy, file)
    return copies


def _text(file: Path) -> str:
    try:
        data = file.read_bytes()
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:  # Older tools write Latin-1, which Modelica allows only in comments and strings.
        return data.decode("latin-1")
    except OSError as error:
        raise PlantError(f"{file} cannot be read: {error.strerror}") from None


def _flattened(source: str, model: str, roots: list[Path]) -> Syntax:
    try:
        return rumoca.Session(roots=list(map(str, roots))).loads(source, model=model).to_dict("flat")
    except Exception as error:  # rumoca's errors share no base class of their own.
        if missing := re.search(r"`([\w.]+)` is missing its resolved declaration", str(error)):
            raise PlantError(f"there is no Modelica class {missing[1]!r}") from None
        if "violates constrainedby" in str(error):
            raise PlantError(f"a controller must extend {PACKAGE}.PartialController") from None
        if unknown := re.search(r"unresolved \w+ \w+: '([^']+)'", str(error)):
            if unknown[1].startswith("Modelica."):
                raise refusal(f"the Standard Library's {unknown[1]}") from None
            raise PlantError(f"the name {unknown[1]!r} is not declared") from None
        if count := re.search(r"unbalanced model.*?balance = (-?\d+)", str(error)):
            many = f"{abs(int(count[1]))} too {'few' if int(count[1]) < 0 else 'many'}"
            raise PlantError(f"a controller needs an equation for u and for each variable, and has {many}") from None
        if "unsupported" in str(error):
            raise refusal(f"this: {str(error).partition('unsupported')[2].strip()}") from None
        advice = "If it is valid Modelica, use OpenModelica, with --builder openmodelica"
        raise PlantError(f"the Modelica cannot be compiled: {error}. {advice}") from None


def _check_syntax(copy: Path, file: Path) -> None:
    """The front end would only miss the classes of a file that it cannot read."""
    try:
        errors = [str(found) for found in rumoca.validate(str(copy)) if found.level == "error"]
    except Exception as error:
        errors = [str(error)]
    if errors:
        # What follows "help" lists every token, and the errors that follow from the first.
        first = errors[0].replace(str(copy), file.name).partition("help:")[0]
        raise PlantError(f"{file} cannot be compiled: {first.rpartition('×')[2].strip()}")
