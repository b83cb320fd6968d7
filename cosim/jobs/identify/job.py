"""From a recording to a grid's values, into a result or into a folder."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.jobs.diagnose import Job, PlantKind
from cosim.jobs.identify.fitted_grid import fitted_scenario, write_grid
from cosim.jobs.identify.reading import open_data
from cosim.jobs.identify.summary import Change, IdentifySummary, Parameter, write_rows
from cosim.jobs.identify.trial import Trial, tried
from cosim.jobs.identify.words import MAIN, verdict
from cosim.monitor import SILENT, Monitor
from cosim.recordings import ReadOptions
from cosim.recordings.recording import Files, as_paths
from cosim.results.files import FileOptions
from cosim.results.folder import output_folder, spare
from cosim.results.records import plain
from cosim.results.summary_file import versions, write_summary
from cosim.results.words import alarm_name, clock, count, named, with_article
from cosim.scenario import Channel, Scenario, load_scenario, scenario_from_dict, scenario_to_dict
from diag.grid import Grid
from diag.identify.identification import Findings

GridChoice = Scenario | Grid | str | os.PathLike[str]
WRITTEN = ("parameters.csv", "grid.toml", "report.html", "summary.json")
# A line with this many times its stated R, even at the low end of the fit, is likely open.
ALL_BUT_OPEN = 8.0


@dataclass(frozen=True)
class Identification:
    """What `identify_recording` gives. Printed, it is what `dcmg identify` says.

    Attributes
    ----------
    parameters : by key, such as "line.2.R": a record with `stated`, `value`, `low`, `high` and `advice`. `value` and
        its 95 % interval are None where the data cannot tell, and `advice` says what would.
    scenario : the fitted grid, which any function takes as a grid; None if no values fit, or none is told
    summary : the content of `summary.json`

    Examples
    --------
    >>> from cosim import identify_recording, run_scenario
    >>> probed = {"grid": "ring-380", "stop": 0.5, "sample_time": 5e-5, "probe": {"amplitude": 0.01}}
    >>> _ = run_scenario(probed, out="probed")
    >>> identify_recording("probed/signals.csv", "ring-380").scenario.grid.tolerance.R < 0.2
    True
    """

    parameters: dict[str, Parameter]
    scenario: Scenario | None
    summary: dict[str, Any] = field(repr=False)
    _words: str = field(repr=False)

    def __str__(self) -> str:
        return self._words


def identify_recording(
    recording: Files,
    grid: GridChoice,
    channels: Mapping[str, Channel | str] | None = None,
    *,
    reading: ReadOptions | None = None,
    plant: PlantKind = "auto",
    out: str | os.PathLike[str] | None = None,
) -> Identification:
    """Fit a grid's values to a recording: to its probes, or else to its load steps. Raises InputError.

    Parameters
    ----------
    recording : a file; or a list of the files of one capture, or of several captures with the same signals
    grid, channels, reading : as for `diagnose_recording`
    plant : "averaged" for data from a model without switching. A run's `signals.csv` is known by its summary.
    out : a folder for the files that `dcmg identify` writes

    Examples
    --------
    >>> from cosim import identify_recording, run_scenario
    >>> probed = {"grid": "ring-380", "stop": 0.5, "sample_time": 5e-5, "probe": {"amplitude": 0.01}}
    >>> _ = run_scenario(probed | {"mismatch": [{"line": "2", "R": 2}]}, out="worn")
    >>> R = identify_recording("worn/signals.csv", "ring-380").parameters["line.2.R"]
    >>> round(R.value / R.stated, 1)
    2.0
    """
    job = Job(as_paths(recording), as_scenario(grid), channels or {}, reading or ReadOptions(), plant)
    return identify_into(None if out is None else Path(out), FileOptions(), job)


def as_scenario(grid: GridChoice) -> Scenario:
    if isinstance(grid, Scenario):
        return grid
    return Scenario(grid, source="the grid") if isinstance(grid, Grid) else load_scenario(grid)


def identify_into(out: Path | None, options: FileOptions, job: Job, monitor: Monitor = SILENT) -> Identification:
    """Write the result files into `out`, if there is one."""
    if out is None:
        return _identify(None, options, job, monitor)
    written = WRITTEN[-1:] if options.summary_only else WRITTEN
    for path in (*job.paths, Path(job.scenario.source)):
        spare(path, out, written)
    with output_folder(out, monitor, written) as folder:
        result = _identify(folder, options, job, monitor)
    if result.scenario is None and (out / "grid.toml").exists():
        monitor.notify(f"Left as it was, and not fitted to this recording: {out / 'grid.toml'}.")
    return result


def _identify(folder: Path | None, options: FileOptions, job: Job, monitor: Monitor) -> Identification:
    stated = job.scenario
    with open_data(job, monitor) as data:
        found = data.findings(monitor)
        is_told = any(x.value is not None for x in found.estimates if x.name in MAIN)
        fitted = fitted_scenario(stated, found.estimates) if is_told else None
        trials = [tried(data, x, found.source == "steps", monitor) for x in (stated, fitted)] if fitted else []
        summary = IdentifySummary(
            versions=versions(),
            recordings=[str(path) for path in job.paths],
            source=stated.source,
            excitation=found.source,
            experiments=found.experiments,
            seconds=found.seconds,
            fits=not found.failing,
            failing=found.failing,
            cause=str(found.mend) if found.mend else None,
            parameters=[Parameter.of(x) for x in found.estimates],
            tolerance=_tolerances(stated.grid, (fitted or stated).grid),
            smallest_fault=_smallest(*trials) if trials else {},
            notes=data.notes,
            warnings=[*warnings(found), *_alarm(trials, found, stated.grid), *_refusal(fitted)],
        )
    if folder and not options.summary_only:
        from cosim.jobs.identify.page import identify_page

        write_rows(folder / "parameters.csv", (), map(asdict, summary.parameters))
        if fitted:
            write_grid(folder / "grid.toml", fitted)
        identify_page(summary, found, stated.grid).write(folder, options.figures)
    if folder:
        write_summary(folder, summary)
    return Identification({x.key: x for x in summary.parameters}, fitted, plain(summary), str(verdict(summary, found)))


def warnings(found: Findings) -> Iterator[str]:
    if found.failing:
        return
    if found.doubtful:
        yield (
            f"No step in the data comes from one node alone, so the currents at {named('node', found.doubtful)} were "
            "partly left out. Loads that step together, a fault, or a line that the grid file lacks would do that."
        )
    if found.odd_steps:
        yield (
            f"Left out: {count(found.odd_steps, 'step')} that no single load explains. "
            "The cause may be loads that step together, a wrong grid file or channel, or a fault: try 'dcmg diagnose'."
        )
    lines = (x for x in found.estimates if x.name == "R" and x.value is None and x.stated)
    if names := [x.owner for x in lines if x.best - 2 * x.sigma > math.log(ALL_BUT_OPEN * (x.stated or 0))]:
        yield f"Almost no current passes {named('line', names)}. Is it open?"


def _tolerances(stated: Grid, fitted: Grid) -> dict[str, Change]:
    before, after = asdict(stated.tolerance), asdict(fitted.tolerance)
    return {name: Change(x, after[name]) for name, x in before.items() if x != after[name]}


def _smallest(stated: Trial, fitted: Trial) -> dict[str, Change]:
    before, after = stated.smallest_faults, fitted.smallest_faults
    return {name: Change(before.get(name), after.get(name)) for name in before | after}


def _alarm(trials: list[Trial], found: Findings, grid: Grid) -> Iterator[str]:
    """Without probes, the fit cannot always tell a fault's step from a load's."""
    if found.source == "steps" and trials and not found.odd_steps and (alarm := trials[0].alarm):
        what = with_article(alarm_name(alarm, [bus.name for bus in grid.buses]))
        yield (
            f"With the stated grid, the diagnosis finds {what} at {clock(alarm.time)}. "
            "If that is real, the fitted values may be wrong: fit only the time before it."
        )


def _refusal(fitted: Scenario | None) -> Iterator[str]:
    """With its real values, a grid may no longer carry the loads of its file."""
    try:
        if fitted:
            scenario_from_dict(scenario_to_dict(fitted), "grid.toml")
    except InputError as error:
        yield f"The fitted grid needs an edit before another command takes it. {error}"
