"""The summary of an identification, and its rows as a CSV file."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.batch.rows import write_runs
from cosim.results.summary_file import Stored
from diag.identify.estimates import Estimate

COLUMNS = ("key", "stated", "value", "low", "high", "advice")


@dataclass(frozen=True)
class Parameter:
    """A row of `parameters.csv`. `low` and `high` are the 95 % interval. They and `value` are None where the data
    cannot tell, and `advice` then says what would."""

    key: str
    stated: float | None
    value: float | None
    low: float | None
    high: float | None
    advice: str

    @classmethod
    def of(cls, found: Estimate) -> "Parameter":
        value, low, high = (None if x is None else float(f"{x:.6g}") for x in (found.value, found.low, found.high))
        return cls(found.key, found.stated, value, low, high, found.advice)


@dataclass(frozen=True)
class Change:
    """A figure with the stated grid, and with the fitted one."""

    stated: float | None
    fitted: float | None


@dataclass(frozen=True, kw_only=True)
class IdentifySummary(Stored):
    """
    Attributes
    ----------
    recordings, source : the files, and the grid file
    excitation, experiments : "probes", "steps" or "nothing"; and how many tones or steps were used
    seconds : of data that could be used
    fits : False if no values fit. `failing` then has the nodes, and `cause` a change with which values do fit.
    tolerance : those that the fit changes
    smallest_fault : for each line, the fault current that could hide from the diagnosis in this data (A)
    """

    versions: dict[str, str]
    recordings: list[str]
    source: str
    excitation: str
    experiments: int
    seconds: float
    fits: bool
    failing: list[str]
    cause: str | None
    parameters: list[Parameter]
    tolerance: dict[str, Change]
    smallest_fault: dict[str, Change]
    notes: list[str]
    warnings: list[str]


def write_rows(path: Path, first: tuple[str, ...], rows: Iterable[dict[str, Any]]) -> None:
    """`first` are the columns before those of a `Parameter`."""
    write_runs(path, (*first, *COLUMNS), rows)
