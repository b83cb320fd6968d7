"""From `--method`, or a Python caller's choice, to a built-in method's name or a user's method.

Only these functions load a user's code, and nothing that is read from a file ever reaches them.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeAlias

from cosim.errors import InputError
from cosim.scenario import Scenario
from cosim.scenario.table import suggestion
from cosim.user_code.objects import Given, file_of, name_of
from cosim.user_code.sources import from_file, from_module
from cosim.user_code.user import Factory, UserMethod
from diag.methods import METHODS

# A built-in name, "FILE.py:CLASS", "MODULE:CLASS", or the class itself.
MethodChoice: TypeAlias = str | Factory | UserMethod


def load_method(choice: MethodChoice, name: str | None = None) -> str | UserMethod:
    """A built-in method stays its name. A user's is called after its class, or `name`. Raises InputError."""
    if isinstance(choice, str) and choice in METHODS:
        if name not in (None, choice):
            raise InputError(f"method: the built-in {choice!r} cannot take the name {name!r}")
        return choice
    method = _user_method(choice)
    method = replace(method, name=name) if name else method
    if not method.name.isidentifier():
        raise InputError(f"method: {method.name!r} cannot name a method; use a class, or a function with a name")
    if method.name in (built_in.replace("-", "_") for built_in in METHODS):
        raise InputError(f"{method.file}: the name {method.name!r} clashes with a built-in method; rename the class")
    return method


def load_methods(choices: Iterable[MethodChoice] | Mapping[str, MethodChoice]) -> tuple[str | UserMethod, ...]:
    """Several methods, whose names differ. The keys of a mapping name them. Raises InputError."""
    if isinstance(choices, Mapping):
        methods = [load_method(choice, name) for name, choice in choices.items()]
    else:
        methods = [load_method(choice) for choice in choices]
    names = [method_name(method) for method in methods]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"method: the name {name!r} clashes: two methods have it; drop one, or rename its class")
    return tuple(methods)


def with_method(scenario: Scenario, choice: MethodChoice | None) -> tuple[Scenario, UserMethod | None]:
    """A built-in method goes into the scenario. A user's travels beside it, as no scenario can name code."""
    method = None if choice is None else load_method(choice)
    return (scenario.with_diagnosis(method=method), None) if isinstance(method, str) else (scenario, method)


def method_name(method: str | UserMethod) -> str:
    return method if isinstance(method, str) else method.name


def _user_method(choice: MethodChoice) -> UserMethod:
    if isinstance(choice, UserMethod):
        return choice
    if isinstance(choice, str):
        return _named(choice)
    if not callable(choice):
        name = type(choice).__name__
        hint = f"give the class {name}, not an object of it" if hasattr(choice, "step") else f"{choice!r} is no class"
        raise InputError(f"method: {hint}; a method is made as CLASS(grid, sample_time, settings)")
    return UserMethod(name_of(choice), file_of(choice), Given(choice, name_of(choice)))


def _named(text: str) -> UserMethod:
    where, _, attribute = (text, "", "") if text.endswith(".py") else text.rpartition(":")
    if where.endswith(".py"):
        return UserMethod(attribute, where, from_file(where, attribute))
    if all(part.isidentifier() for part in where.split(".")):
        source, file = from_module(where, attribute)
        return UserMethod(attribute, file, source)
    raise InputError(
        f"--method: unknown method {text!r}; {suggestion(text, METHODS)} (your own is FILE.py:CLASS or MODULE:CLASS)"
    )
