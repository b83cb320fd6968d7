"""docs/api.md, made from the docstrings: `python -m tests.support.api_reference` writes it again."""

import dataclasses
import inspect
import re
from pathlib import Path

import cosim
import diag
import diag.baselines

PAGE = Path(__file__).parents[2] / "docs" / "api.md"
PACKAGES = (cosim, diag, diag.baselines)
# The public methods and properties. Of a class that is not named here, all of its own are.
MEMBERS = {
    "Scenario": ("n_samples", "with_diagnosis"),
    "CampaignResult": ("to_frame", "plot"),
    "SweepResult": ("to_frame", "plot"),
    "Plant": ("advance", "set", "notes", "close"),
    "Simulation": ("advance", "index", "set", "close"),
    "Diagnosis": ("step", "lines", "findings"),
    "Grid": ("nodes", "index", "sensors_of", "averaged"),
    **dict.fromkeys(("Unit", "Bus", "Converter", "Settings", "Samples", "ReadOptions", "MultipleFaultEstimator"), ()),
}
OPENING = """# API reference

These names are the public interface. Everything else in `cosim` and `diag` may change. All values are SI.
[From Python](python.md) shows them in use. The examples' data is simulated. This page is made from the docstrings by
`python -m tests.support.api_reference`.
"""


def reference():
    parts = [OPENING]
    for package in PACKAGES:
        names = sorted(package.__all__, key=lambda name: (not name[0].islower(), name))
        parts += [f"## {package.__name__}\n", ", ".join(f"[`{name}`](#{name.lower()})" for name in names) + "\n"]
        parts += [entry(name, getattr(package, name)) for name in names]
    return "\n".join(parts)


def entry(name, value):
    text, _, example = inspect.getdoc(value).partition("\n\nExamples\n--------\n")
    parts = [f"### {name}\n", f"```python\n{declaration(name, value)}\n```\n", markdown(text)]
    if members := [member(value, key) for key in members_of(name, value)]:
        parts.append("\n".join(["Methods and properties:\n", *members, ""]))
    return "\n".join([*parts, f"```pycon\n{example}\n```\n"])


def declaration(name, value):
    if isinstance(value, type) and issubclass(value, BaseException):
        return f"class {name}({value.__base__.__name__})"
    if getattr(value, "_is_protocol", False):
        return f"class {name}(Protocol)"
    parameters = parameters_of(value)
    line = f"{name}({', '.join(parameters)})"
    return line if len(line) <= 110 else "\n".join([f"{name}(", *(f"    {text}," for text in parameters), ")"])


def parameters_of(value):
    """Without annotations, whose text changes with the version of Python."""
    texts, starred = [], False
    for parameter in inspect.signature(value).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            texts.append("*")
        starred |= parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_POSITIONAL)
        bare = str(parameter.replace(annotation=parameter.empty, default=parameter.empty))
        texts.append(bare if parameter.default is parameter.empty else f"{bare}={default(parameter.default)}")
    return [text for text in texts if text != "self"]


def default(value):
    if dataclasses.is_dataclass(value):
        return f"{type(value).__name__}()"
    return "..." if repr(value).startswith("<") else repr(value).replace("'", '"')


def members_of(name, value):
    if name in MEMBERS or not isinstance(value, type):
        return MEMBERS.get(name, ())
    own = (key for key, x in vars(value).items() if inspect.isfunction(x) or isinstance(x, property))
    return [key for key in own if not key.startswith("_")]


def member(owner, key):
    value = inspect.getattr_static(owner, key)
    call = f"({', '.join(parameters_of(value))})" if inspect.isfunction(value) else ""
    first, *rest = markdown(inspect.getdoc(value) or "").strip().splitlines() or [""]
    return "\n".join([f"- `{key}{call}`{': ' * bool(first)}{first}", *(f"  {line}".rstrip() for line in rest)])


def markdown(docstring):
    """A section such as Parameters becomes a list. A paragraph that is indented holds equations, and stays as it is."""
    return "\n\n".join(x if x.startswith("    ") else _paragraph(x) for x in docstring.split("\n\n")) + "\n"


def _paragraph(docstring):
    text = re.sub(r"^(\w[\w ]*)\n-{3,}\n", r"\1:\n\n", docstring, flags=re.MULTILINE)
    return re.sub(r"^(\w+(?:, \w+)*) : ", _item, text, flags=re.MULTILINE).replace("\n    ", "\n  ")


def _item(found):
    return f"- {', '.join(f'`{name}`' for name in found[1].split(', '))}: "


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
