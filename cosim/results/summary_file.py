"""`summary.json`: the one place that writes and reads it, for every job."""

import json
import math
import platform
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from cosim.errors import InputError
from cosim.results.records import Malformed, parsed, plain

FORMAT, NAME = 1, "summary.json"
T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Stored:
    """What every job's summary begins with."""

    format: int = FORMAT


@dataclass(frozen=True)
class SummaryFile:
    """A `summary.json` of this or an earlier format, as plain dicts and lists."""

    path: Path
    content: dict[str, Any]

    def as_record(self, kind: type[T]) -> T:
        """Raises InputError, which names the key that does not fit."""
        try:
            return parsed(kind, self.content)
        except Malformed as error:
            raise InputError(f"{self.path}: {error}") from None

    @property
    def files(self) -> list[str]:
        """What the job wrote beside it."""
        return self.as_record(_Listing).files or []


@dataclass(frozen=True)
class _Listing:
    files: list[str] | None = None


def write_summary(folder: Path, summary: Stored) -> None:
    """Write strict JSON, with null for a number that is unknown. `files` lists what the job wrote beside it."""
    files = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
    text = json.dumps(_finite(plain(summary) | plain(_Listing(files))), indent=1, allow_nan=False)
    (folder / NAME).write_text(text + "\n", encoding="utf-8", newline="\n")


def read_summary(path: Path) -> SummaryFile:
    """Raises InputError."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    found = content.get("format") if isinstance(content, dict) else None
    if not isinstance(found, int):
        raise InputError(f"{path}: format: is missing; this is not a summary.json of dcmg")
    if found > FORMAT:
        raise InputError(f"{path}: format: {found} is newer than this release reads ({FORMAT}); upgrade dcmg-cosim")
    return SummaryFile(path, content)


def versions() -> dict[str, str]:
    """The versions of what decides the numbers."""
    names = ("dcmg-cosim", "fmpy", "numpy", "numba", "scipy", "cvxpy")
    return {"python": platform.python_version()} | {name: _version(name) for name in names}


@cache
def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
