"""`summary.json`: what was found, and what is needed to repeat the job."""

import json
import math
import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.pipeline import Chunk
from cosim.results.collapse import Collapses
from cosim.scenario import Scenario, ScenarioEvent, scenario_from_dict, scenario_to_dict
from diag.block import Event, Output
from diag.grid import Grid

FORMAT = 1
Summary = dict[str, Any]
# The estimates whose last value is kept.
FINAL = ("P", "fa", "fI")


class Span:
    """Counts the samples, and keeps the first and last time, the last value of each main estimate and any collapse.

    `events` are the scenario's: a change of reference among them is no collapse.
    """

    def __init__(self, grid: Grid, sample_time: float, events: Iterable[ScenarioEvent] = ()) -> None:
        self.samples, self.start, self.sample_time = 0, math.nan, sample_time
        self._collapses = Collapses(grid, sample_time, events)
        self._last: Chunk | None = None

    def add(self, chunk: Chunk) -> None:
        if len(chunk.time):
            self.start = self.start if self.samples else float(chunk.time[0])
            self.samples, self._last = self.samples + len(chunk.time), chunk
            self._collapses.add(chunk)

    def result(self) -> dict[str, Any]:
        seen = {"collapsed": self._collapses.result(), "sample_time": self.sample_time, "samples": self.samples}
        if self._last is None:
            return seen | {"start": None, "stop": None, "final": {}}
        estimates = self._last.estimates
        final = {name: float(estimates[name][-1]) for name in estimates if name.partition("_")[0] in FINAL}
        return seen | {"start": self.start, "stop": float(self._last.time[-1]), "final": final}


def summarise(scenario: Scenario, span: Span, output: Output, findings: dict[str, Any], **more: Any) -> Summary:
    """The summary of one diagnosis.

    `output` has the events and notes, and `findings` is what `Diagnosis.findings` gives. `more` is `plant` and `score`
    for a run, `recording` for a recording, and `method` for one that is not the scenario's.
    """
    return {
        "format": FORMAT,
        "source": scenario.source,
        "method": scenario.diagnosis.method,
        "seed": scenario.seed,
        "events": [event.as_dict() for event in output.events],
        "notes": list(output.notes),
        **findings,
        **span.result(),
        **more,
        "scenario": scenario_to_dict(scenario),
        "versions": versions(),
    }


@cache
def versions() -> dict[str, str]:
    """The versions of what decides the numbers."""
    found = {"python": platform.python_version()}
    for name in ("dcmg-cosim", "fmpy", "numpy", "numba", "scipy", "cvxpy"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found


def write_summary(folder: Path, summary: Summary) -> None:
    """Write strict JSON, with null for a number that is unknown. `files` lists what the job wrote beside it."""
    files = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
    text = json.dumps(_finite(summary | {"files": files}), indent=1, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def read_summary(path: Path) -> Summary:
    """Read a `summary.json` of this or an earlier format. Raises InputError."""
    try:
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    found = summary.get("format") if isinstance(summary, dict) else None
    if not isinstance(found, int):
        raise InputError(f"{path}: format: is missing; this is not a summary.json of dcmg")
    if found > FORMAT:
        raise InputError(f"{path}: format: {found} is newer than this release reads ({FORMAT}); upgrade dcmg-cosim")
    return summary


def stored_scenario(path: Path) -> Scenario:
    """The scenario in a `summary.json`, with the seed and method that the job used. Raises InputError."""
    tables = read_summary(path).get("scenario")
    if not isinstance(tables, dict):
        raise InputError(f"{path}: scenario: is missing; this summary is not that of one scenario")
    return scenario_from_dict(tables, str(path), path.parent)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def events_of(summary: Summary) -> list[Event]:
    """A summary's events as objects."""
    fixed = ("time", "kind", "unit", "line")
    return [
        Event(**{k: entry[k] for k in fixed}, details={k: v for k, v in entry.items() if k not in fixed})
        for entry in summary["events"]
    ]
