"""What a summary of any job says of its input, so that the job can be repeated."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.results.summary import PlantInfo
from cosim.results.summary_file import read_summary


@dataclass(frozen=True)
class Origin:
    """Each is None where the job had none. `scenario` has the tables of a scenario file."""

    scenario: dict[str, Any] | None = None
    plant: PlantInfo | None = None
    recording: dict[str, Any] | None = None
    method: str | None = None
    method_file: str | None = None


def read_origin(path: Path) -> Origin:
    """Raises InputError."""
    return read_summary(path).as_record(Origin)


def stored_tables(path: Path) -> dict[str, Any]:
    """The scenario in a `summary.json`, with the seed and method that the job used. Raises InputError."""
    if (tables := read_origin(path).scenario) is None:
        raise InputError(f"{path}: scenario: is missing; this summary is not that of one scenario")
    return tables
