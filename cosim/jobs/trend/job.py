"""From recordings of different days to the values that have moved, into a result or into a folder."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.jobs.diagnose import Job, PlantKind
from cosim.jobs.identify.job import GridChoice, as_scenario, warnings
from cosim.jobs.identify.reading import open_data
from cosim.jobs.identify.summary import Parameter, write_rows
from cosim.jobs.identify.words import no_fit, quantity, title
from cosim.jobs.trend.summary import Day, TrendSummary, verdict
from cosim.monitor import SILENT, Monitor
from cosim.recordings import ReadOptions
from cosim.recordings.recording import Files, as_paths
from cosim.results.decision import Decision
from cosim.results.files import FileOptions
from cosim.results.folder import output_folder, spare
from cosim.results.records import plain
from cosim.results.summary_file import versions, write_summary
from cosim.scenario import Channel
from diag.block import Detail, Event
from diag.identify.ageing import Moved, moved_values

WRITTEN = ("trend.csv", "report.html", "summary.json")


@dataclass(frozen=True)
class Trend:
    """What `trend_recordings` gives. Printed, it is what `dcmg trend` says.

    Attributes
    ----------
    events : a `line_fault` or a `parameter_fault` for each value that has moved. Its details are the value's `key`
        and `name`, its `factor` since the first recording, the first `file` that shows it, and `because`.
    parameters : for each recording, as those of an `Identification`
    summary : the content of `summary.json`

    Examples
    --------
    >>> from cosim import run_scenario, trend_recordings
    >>> probed = {"grid": "ring-380", "stop": 0.3, "sample_time": 5e-5, "probe": {"amplitude": 0.01}}
    >>> _ = [run_scenario(probed | {"seed": day}, out=f"day-{day}") for day in (1, 2)]
    >>> trend_recordings(["day-1/signals.csv", "day-2/signals.csv"], "ring-380").events
    []
    """

    events: list[Event]
    parameters: list[dict[str, Parameter]] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    _words: str = field(repr=False)

    def __str__(self) -> str:
        return self._words


def trend_recordings(
    recordings: Iterable[Files],
    grid: GridChoice,
    channels: Mapping[str, Channel | str] | None = None,
    *,
    reading: ReadOptions | None = None,
    plant: PlantKind = "auto",
    out: str | os.PathLike[str] | None = None,
) -> Trend:
    """Fit each recording, and name the values that have moved since the first. Raises InputError.

    Parameters
    ----------
    recordings : two or more, oldest first. Each is a file, or a list of the files of one capture.
    grid, channels, reading, plant : as for `identify_recording`
    out : a folder for the files that `dcmg trend` writes

    Examples
    --------
    >>> from cosim import run_scenario, trend_recordings
    >>> probed = {"grid": "ring-380", "stop": 0.3, "sample_time": 5e-5, "probe": {"amplitude": 0.01}}
    >>> _ = run_scenario(probed, out="may")
    >>> _ = run_scenario(probed | {"mismatch": [{"line": "2", "R": 2}]}, out="june")
    >>> [(x.kind, x.line) for x in trend_recordings(["may/signals.csv", "june/signals.csv"], "ring-380").events]
    [('line_fault', '2')]
    """
    scenario, each = as_scenario(grid), [recordings] if isinstance(recordings, str | os.PathLike) else recordings
    jobs = [Job(as_paths(files), scenario, channels or {}, reading or ReadOptions(), plant) for files in each]
    return trend_into(None if out is None else Path(out), FileOptions(), jobs)


def trend_into(out: Path | None, options: FileOptions, jobs: Sequence[Job], monitor: Monitor = SILENT) -> Trend:
    """Write the result files into `out`, if there is one."""
    if len(jobs) < 2:
        raise InputError("a trend needs two or more recordings, oldest first; for one, use 'dcmg identify'")
    if out is None:
        return _trend(None, options, jobs, monitor)
    for path in (path for job in jobs for path in job.paths):
        spare(path, out, WRITTEN)
    with output_folder(out, monitor, options.names(*WRITTEN[:1])) as folder:
        return _trend(folder, options, jobs, monitor)


def _trend(folder: Path | None, options: FileOptions, jobs: Sequence[Job], monitor: Monitor) -> Trend:
    files, days, notes, cautions = [str(job.paths[0]) for job in jobs], [], list[str](), list[str]()
    for file, job in zip(files, jobs, strict=True):
        with open_data(job, monitor) as data:
            days.append(found := data.findings(monitor))
        notes += [f"{file}: {note}" for note in data.notes]
        cautions += [f"{file}: {warning}" for warning in warnings(found)]
        cautions += [f"{file}: no values fit, so it is left out. {' '.join(no_fit(found))}"] if found.failing else []
    moved = moved_values([day.estimates for day in days])
    events = [_event(x, files) for x in moved]
    recordings = [
        Day(
            file=file,
            excitation=x.source,
            seconds=x.seconds,
            fits=not x.failing,
            parameters=[*map(Parameter.of, x.estimates)],
        )
        for file, x in zip(files, days, strict=True)
    ]
    summary = TrendSummary(
        versions=versions(),
        source=jobs[0].scenario.source,
        recordings=recordings,
        events=[Decision.of_event(event) for event in events],
        notes=notes,
        warnings=cautions,
    )
    if folder and not options.summary_only:
        from cosim.jobs.trend.page import trend_page

        rows = ({"file": day.file, **asdict(x)} for day in recordings for x in day.parameters)
        write_rows(folder / "trend.csv", ("file",), rows)
        trend_page(summary, days, moved).write(folder, options.figures)
    if folder:
        write_summary(folder, summary)
    parameters = [{x.key: x for x in day.parameters} for day in recordings]
    return Trend(events, parameters, plain(summary), str(verdict(summary, days, moved)))


def _event(moved: Moved, files: list[str]) -> Event:
    before, name = moved.before, moved.before.name
    first = before.value or math.nan
    because = (
        f"{title(before)} has {'risen' if moved.factor > 1 else 'fallen'} from {quantity(name, first)} to "
        f"{'about ' * (moved.after.value is None)}{quantity(name, first * moved.factor)} "
        f"({100 * (moved.factor - 1):+.0f} %), first seen in {files[moved.first]}."
    )
    if moved.shared is not None:
        because += f" The other lines changed by {100 * (moved.shared - 1):+.0f} %."
    if moved.latest < len(files) - 1:
        because += f" It no longer shows after {files[moved.latest]}."
    details: dict[str, Detail] = {"key": before.key, "name": name, "factor": moved.factor, "file": files[moved.first]}
    details["because"] = because
    if before.table != "line":
        return Event(float(moved.first), "parameter_fault", unit=before.owner, details=details)
    details["type"] = "series"
    details["R_extra"] = first * (moved.factor - (moved.shared or 1.0))
    return Event(float(moved.first), "line_fault", line=before.owner, details=details)
