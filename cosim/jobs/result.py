"""A result as arrays in memory, from a job or from its folder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.errors import InputError
from cosim.pipeline import Chunk
from cosim.report.text.verdict import verdict
from cosim.results.decision import Decision
from cosim.results.records import parsed, plain
from cosim.results.summary import Summary
from cosim.results.summary_file import read_summary
from diag.block import Array, Event

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Result:
    """What a run or a recording gave. `print` shows the verdict; a notebook also shows the grid and the score.

    Attributes
    ----------
    summary : the content of `summary.json`
    signals, estimates : arrays under the column names of `signals.csv` and `estimates.csv`, with `time`

    Examples
    --------
    >>> from cosim import run_scenario
    >>> result = run_scenario({"grid": "case1", "stop": 0.02})
    >>> print(result.events, result.signals["V_1"].mean().round(1))
    [] 48.0
    """

    summary: dict[str, Any]
    signals: dict[str, Array]
    estimates: dict[str, Array]

    @property
    def events(self) -> list[Event]:
        """What the diagnosis decided, in time order."""
        return [event.as_event() for event in parsed(list[Decision], self.summary["events"], "events")]

    def plot(self, nodes: str | Sequence[str] | None = None, quantities: str | Sequence[str] | None = None) -> "Figure":
        """The curves, as a figure of `matplotlib.pyplot`. Raises InputError for a name that the result lacks.

        Parameters
        ----------
        nodes : by default up to six, those with alarms first. Each comes with its lines.
        quantities : one row for each, such as "V", "It" or "fI"; by default the main ones
        """
        from cosim.report.diagnosis.notebook import plot

        return plot(summary_of(self), self.signals, self.estimates, nodes, quantities)

    def to_frame(self) -> "pandas.DataFrame":
        """Every sample, indexed by time. A column is `frame["signals", "V_1"]` or `frame["estimates", "fa_1"]`."""
        import pandas

        tables = {"signals": self.signals, "estimates": self.estimates}
        frames = {name: pandas.DataFrame(table).set_index("time") for name, table in tables.items() if table}
        if not frames:
            raise InputError("this result holds no signals or estimates; it was stored with --summary-only")
        return pandas.concat(frames, axis="columns", sort=True)

    def __str__(self) -> str:
        return str(verdict(summary_of(self)))

    def __repr__(self) -> str:
        summary = summary_of(self)
        return f"<Result of {summary.source!r}: {verdict(summary).headline}>"

    def _repr_html_(self) -> str:
        from cosim.report.diagnosis.notebook import as_html

        return as_html(summary_of(self))


def summary_of(result: Result) -> Summary:
    """Users get plain dicts and lists, which they may have changed. So the record is made from those each time."""
    return parsed(Summary, result.summary)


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
        return Result(plain(summary), {"time": time, **signals}, {"time": time, **estimates})


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open what `dcmg run` or `dcmg diagnose` wrote. A table that the job did not write is empty.

    Examples
    --------
    >>> from cosim import load_result, run_scenario
    >>> _ = run_scenario({"grid": "case1", "stop": 0.02}, out="healthy")
    >>> len(load_result("healthy").signals["V_1"])
    2001
    """
    from cosim.results.tables import read_table

    stored = read_summary(Path(folder) / "summary.json")
    if "events" not in stored.content:
        raise InputError(f"{folder}: holds no single run; open one of the folders in it")
    stored.as_record(Summary)  # A damaged one is refused here, and not when it is printed.
    tables = []
    for path in (Path(folder) / "signals.csv", Path(folder) / "estimates.csv"):
        try:
            tables.append(read_table(path) if path.name in stored.files else {})
        except (OSError, ValueError, StopIteration) as error:
            raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return Result(stored.content, *tables)


def _joined(parts: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
