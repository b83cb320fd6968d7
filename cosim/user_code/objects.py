"""A method's class that a Python caller hands over, perhaps from a notebook, where it has no file."""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any, Generic, TypeVar

from cosim.errors import InputError
from cosim.user_code.sources import is_users
from cosim.user_code.user import Factory, described

T = TypeVar("T")


@dataclass(frozen=True)
class Given(Generic[T]):
    """A class, or any callable that makes the user's objects. It is pickled with its code, unless that is installed.

    `name` is for messages.
    """

    given: T
    name: str

    def factory(self) -> T:
        return self.given

    @cached_property
    def digest(self) -> str:
        """Of its functions, and of the values that they read from their module and their closure."""
        return hashlib.sha256(repr(list(_parts(self.given, {}))).encode()).hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        registered = cloudpickle.list_registry_pickle_by_value()
        own = [module for name, module in list(sys.modules.items()) if name not in registered and _by_value(module)]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            return _restored, (cloudpickle.dumps(self.given), self.name, self.digest)
        except Exception as error:
            raise InputError(f"{self.name}: cannot be sent to the workers: {described(error)}") from None
        finally:
            for module in own:
                with suppress(ValueError):  # It has two names.
                    cloudpickle.unregister_pickle_by_value(module)


def name_of(factory: Factory) -> str:
    """The name of the class or function, also behind `functools.partial`."""
    return getattr(_inner(factory), "__name__", type(factory).__name__)


def file_of(factory: Factory) -> str:
    """The file that defines it, or the notebook's cell."""
    inner = _inner(factory)
    if code := getattr(getattr(inner, "step", inner), "__code__", None):
        return str(code.co_filename)
    return str(getattr(inspect.getmodule(inner), "__file__", "the session"))


def _inner(factory: Any) -> Any:
    return _inner(factory.func) if isinstance(factory, partial) else factory


def _by_value(module: ModuleType) -> bool:
    return is_users(module) and module.__name__ in sys.modules


def _restored(pickled: bytes, name: str, digest: str) -> Given[Any]:
    restored = Given(pickle.loads(pickled), name)
    vars(restored)["digest"] = digest
    return restored


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[Any]:
    """Plain values that stand for `value`, and are the same in the next session. Libraries count by name."""
    if value is None or isinstance(value, str | bytes | int | float | complex):
        yield value
    elif id(value) not in seen:
        seen[id(value)] = value
        for part in _members(value):
            yield from _parts(part, seen)


def _members(value: Any) -> list[Any]:
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, dict):
        return [*value.keys(), *value.values()]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, staticmethod | classmethod | property):
        return [value.fget if isinstance(value, property) else value.__func__]
    if isinstance(value, type | FunctionType):
        return _definition(value)
    if isinstance(value, ModuleType):
        return [value.__name__]
    if hasattr(value, "tobytes"):
        return [value.tobytes()]
    if hasattr(value, "py_func"):  # Compiled by Numba.
        return [value.py_func]
    return [type(value), getattr(value, "__dict__", None) if callable(value) or _is_own(type(value)) else None]


def _definition(value: type | FunctionType) -> list[Any]:
    if not _is_own(value):
        return [value.__module__, value.__qualname__]
    if isinstance(value, type):
        members = {name: x for name, x in vars(value).items() if callable(x) or not name.startswith(("__", "_abc"))}
        return [value.__bases__, members]
    read = [value.__globals__.get(name) for name in _names(value.__code__)]
    closure = [cell.cell_contents for cell in value.__closure__ or ()]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, read, closure]


def _is_own(value: type | FunctionType) -> bool:
    module = sys.modules.get(value.__module__)
    return module is None or value.__module__ == "__main__" or is_users(module)


def _names(code: CodeType) -> list[str]:
    return [
        *code.co_names,
        *(name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names(inner)),
    ]
