"""The built-in methods. A folder of `diag` declares its own in its `method.py`, as the tuple `METHODS`."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import diag
from diag.method import Method


def _declared() -> Iterator[Method]:
    """Only `method.py` and its package are imported, so neither may import what is slow to load."""
    for root in diag.__path__:
        for folder in pkgutil.iter_modules([root]):
            if any(module.name == "method" for module in pkgutil.iter_modules([str(Path(root, folder.name))])):
                yield from import_module(f"diag.{folder.name}.method").METHODS


METHODS: dict[str, Method] = {method.name: method for method in sorted(_declared(), key=lambda method: method.name)}
