"""Typed records for compiled kernels.

A `Struct` is declared as an annotated class, which a reader and mypy can check, and is stored in a NumPy array of
records. So all the state of a block is a few arrays, which `copy.deepcopy` copies at once.
"""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Protocol, Self, TypeVar, cast, get_args, get_origin, overload

import numpy as np

T = TypeVar("T")


class Table(Protocol[T]):
    """An array of structs or of numbers, as a kernel sees it."""

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> "Table[T]": ...
    def __setitem__(self, index: int, value: T) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[T]: ...


class Struct:
    """A field is a float, an int, a bool, another struct, or `Annotated[Table[...], length]` of one of these."""

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        cls.dtype = np.dtype([(name, *_layout(hint)) for name, hint in cls.__annotations__.items()], align=True)

    @classmethod
    def table(cls, length: int) -> Table[Self]:
        """So many structs, with every field zero."""
        return cast(Table[Self], np.zeros(length, cls.dtype))

    @classmethod
    def tables(cls, rows: int, length: int) -> Table[Table[Self]]:
        """So many tables, as one array."""
        return cast(Table[Table[Self]], np.zeros((rows, length), cls.dtype))


def _layout(hint: Any) -> tuple[Any, ...]:
    if get_origin(hint) is Annotated:
        element, *shape = get_args(hint)
        element = get_args(element)[0] if get_origin(element) is Table else float
        return _layout(element)[0], tuple(shape)
    return (hint.dtype if issubclass(hint, Struct) else np.dtype(hint),)


class _Fields:
    def __init__(self, record: Any) -> None:
        object.__setattr__(self, "_record", record)

    def __getattr__(self, name: str) -> Any:
        return _shown(self._record[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value

    def __getitem__(self, index: int) -> Any:
        return _shown(self._record[index])

    def __len__(self) -> int:
        return len(self._record)


def _shown(value: Any) -> Any:
    if value.dtype.names:
        return _Fields(value)
    return value if isinstance(value, np.ndarray) else value.item()


def fields(stored: T) -> T:
    """A struct or a table whose fields Python reads and writes as attributes, as a kernel does."""
    return cast(T, _Fields(stored))
