"""A result as arrays in memory, from a job or from its folder."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.pipeline import Chunk
from cosim.results.summary import Summary, read_summary
from cosim.results.verdict import verdict
from diag.block import Array, Event


@dataclass(frozen=True)
class Result:
    """What a run or a recording gave. `print` shows the verdict.

    Attributes
    ----------
    summary : the content of `summary.json`
    signals, estimates : arrays under the column names of `signals.csv` and `estimates.csv`, with `time`
    """

    summary: Summary = field(repr=False)
    signals: dict[str, Array] = field(repr=False)
    estimates: dict[str, Array] = field(repr=False)

    @property
    def events(self) -> list[Event]:
        """What the diagnosis decided, in time order."""
        return events_of(self.summary)

    def __str__(self) -> str:
        return str(verdict(self.summary))


def events_of(summary: Summary) -> list[Event]:
    """A summary's events as objects."""
    fixed = ("time", "kind", "unit", "line")
    return [
        Event(**{k: entry[k] for k in fixed}, details={k: v for k, v in entry.items() if k not in fixed})
        for entry in summary["events"]
    ]


class Collector:
    """Keeps every chunk."""

    def __init__(self) -> None:
        self._chunks: list[Chunk] = []

    def add(self, chunk: Chunk) -> None:
        self._chunks.append(chunk)

    def result(self, summary: Summary) -> Result:
        time = np.concatenate([chunk.time for chunk in self._chunks])
        signals = _joined([chunk.signals for chunk in self._chunks])
        estimates = _joined([chunk.estimates for chunk in self._chunks])
        return Result(summary, {"time": time, **signals}, {"time": time, **estimates})


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open what `dcmg run` or `dcmg diagnose` wrote. A table that the job did not write is empty."""
    from cosim.results.tables import read_table

    summary = read_summary(Path(folder) / "summary.json")
    if "events" not in summary:
        raise InputError(f"{folder}: holds no single run; open one of the folders in it")
    tables = []
    for path in (Path(folder) / "signals.csv", Path(folder) / "estimates.csv"):
        try:
            tables.append(read_table(path) if path.name in summary.get("files", ()) else {})
        except (OSError, ValueError, StopIteration) as error:
            raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return Result(summary, *tables)


def _joined(parts: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
