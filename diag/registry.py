"""Each topology, controller and event kind is one module in a package. Nothing else lists them."""

import pkgutil
from importlib import import_module
from typing import Any


def declared(package: str, constant: str) -> dict[str, Any]:
    """The value of `constant` in each module of `package` that has one, by that value's `name`."""
    modules = (
        import_module(f"{package}.{found.name}") for found in pkgutil.iter_modules(import_module(package).__path__)
    )
    return {value.name: value for module in modules if (value := getattr(module, constant, None)) is not None}
