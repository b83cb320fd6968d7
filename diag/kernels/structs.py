"""Typed records for kernels.

A `Struct` is declared as an annotated class, which a reader and mypy can check, and is stored in a NumPy array of
records with the layout that C gives it. So all the state of a block is a few arrays, which are copied at once.
"""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, NewType, Protocol, Self, TypeVar, cast, get_args, get_origin, overload

import numpy as np

T = TypeVar("T")
# 64 bits without a sign. In Python a result must be masked to stay so.
Word = NewType("Word", int)


class Table(Protocol[T]):
    """An array of structs or of numbers, as a kernel sees it. An index is never negative."""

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


def _layout(hint: Any) -> tuple[Any, ...]:
    if get_origin(hint) is Annotated:
        table, length = get_args(hint)
        return _layout(get_args(table)[0])[0], (length,)
    return (hint.dtype if issubclass(hint, Struct) else np.dtype(hint),)


class _Fields:
    def __init__(self, record: Any) -> None:
        object.__setattr__(self, "_record", record)

    def __getattr__(self, name: str) -> Any:
        return _shown(self._record[name])

    def __setattr__(self, name: str | int, value: Any) -> None:
        self._record[name] = value._record if isinstance(value, _Fields) else value

    __setitem__ = __setattr__

    def __getitem__(self, index: int | slice) -> Any:
        return _shown(self._record[index])

    def __len__(self) -> int:
        return len(self._record)

    def __iter__(self) -> Iterator[Any]:
        return map(_shown, self._record)


def _shown(value: Any) -> Any:
    """A float stays NumPy's, which divides by zero as C does."""
    if value.dtype.names or (isinstance(value, np.ndarray) and value.dtype != float):
        return _Fields(value)
    return value if value.dtype == float else value.item()


def fields(stored: T) -> T:
    """A struct or a table whose fields Python reads and writes as attributes, as a kernel does."""
    return cast(T, _shown(stored))
