"""Rows of numbers kept on disk, so that a recording is parsed once and can be gone through again."""

import tempfile
from collections.abc import Iterator

import numpy as np

from cosim.errors import PlantError
from cosim.recordings.table import block_rows
from diag.block import Array

IN_MEMORY_BYTES = 2**23


class Spool:
    """A growing array of shape (width, rows). Its file has no name, so nothing is ever left behind."""

    def __init__(self, width: int, block: int | None = None) -> None:
        self.width, self.rows, self.block = width, 0, block or block_rows(width)
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115 (closed by `close`)

    def append(self, values: Array) -> None:
        try:
            self._file.seek(8 * self.width * self.rows)
            self._file.write(values.T.tobytes())
        except OSError as error:
            raise PlantError(f"{tempfile.gettempdir()}: {error.strerror}; set TMPDIR to a folder with room") from None
        self.rows += values.shape[1]

    def read(self, first: int, stop: int) -> Array:
        """Rows `first` up to `stop`, as far as there are any."""
        first, stop = max(first, 0), min(stop, self.rows)
        self._file.seek(8 * self.width * first)
        flat = np.frombuffer(self._file.read(8 * self.width * max(stop - first, 0)))
        return flat.reshape(-1, self.width).T.copy()

    def spans(self, first: int = 0, stop: int | None = None) -> Iterator[tuple[int, int]]:
        """Cut the rows from `first` up to `stop` into blocks."""
        stop = self.rows if stop is None else stop
        return ((start, min(start + self.block, stop)) for start in range(first, stop, self.block))

    def moved(self) -> "Spool":
        """A spool that takes over the rows, so that closing this one leaves them."""
        other = Spool(self.width, self.block)
        other.rows, other._file, self.rows, self._file = self.rows, self._file, 0, other._file
        return other

    def close(self) -> None:
        self._file.close()
