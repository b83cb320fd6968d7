"""Diagnosis of recorded data, by the blocks that a co-simulation steps."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

from cosim.designs import DesignCache
from cosim.errors import InputError
from cosim.jobs.result import Collector, Result
from cosim.monitor import SILENT, Monitor
from cosim.pipeline import Sink, design, design_errors, process
from cosim.recordings import ReadOptions, Recording, open_recording
from cosim.recordings.recording import Files, as_paths, named
from cosim.recordings.review import (
    balanced_nodes,
    coverage_notes,
    has_actuator,
    has_currents,
    lacking_signals,
    probe_notes,
    spelled,
    warnings_with_mend,
)
from cosim.report.diagnosis.files import ResultFiles
from cosim.results.authorship import listing
from cosim.results.files import FileOptions
from cosim.results.folder import output_folder, spare
from cosim.results.origin import read_origin
from cosim.results.summarise import Span, summarise
from cosim.results.summary import Reading, Summary
from cosim.scenario import Channel, Scenario, load_scenario
from cosim.user_code import MethodChoice, UserMethod, with_method
from diag.block import DesignError, Samples
from diag.consistency import Consistency, check_consistency
from diag.diagnosis import Diagnosis
from diag.grid import Grid

PlantKind = Literal["auto", "switched", "averaged"]
# The blocks learn what is healthy from the start of the data, and have seen too little before this (s).
SHORTEST = 2e-3
# The files of its output folder that a diagnosis writes over.
REPLACED = ("estimates.csv", "report.html", "summary.json")


@dataclass(frozen=True)
class Job:
    """A recording, and how to take it. The attributes are the parameters of `diagnose_recording`."""

    paths: tuple[Path, ...]
    scenario: Scenario
    channels: Mapping[str, Channel | str] = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)
    plant: PlantKind = "auto"
    force: bool = False
    method: UserMethod | None = None

    @property
    def name(self) -> str:
        """The files, for a message."""
        return named(self.paths)

    @property
    def method_name(self) -> str:
        return self.method.name if self.method else self.scenario.diagnosis.method


def diagnose_recording(
    recording: Files,
    grid: Scenario | Grid | str | os.PathLike[str],
    channels: Mapping[str, Channel | str] | None = None,
    *,
    reading: ReadOptions | None = None,
    plant: PlantKind = "auto",
    force: bool = False,
    out: str | os.PathLike[str] | None = None,
    method: MethodChoice | None = None,
) -> Result:
    """Diagnose a recording, and give every sample as arrays. Raises InputError.

    Parameters
    ----------
    recording : a file, or a list of the files of one capture
    grid : a grid, a scenario, its file or a built-in name. Events are ignored.
    channels : where each signal is, as in `{"V_1": "CH3", "It_1": "-C4.csv:Ampl*10"}`, over the grid file's `[map]`
    reading : what settles an ambiguous file
    plant : whether the data is from "switched" converters or an "averaged" model; "auto" goes by its ripple
    force : go on, with a warning, if the data contradicts the grid
    out : a folder for the files that `dcmg diagnose` writes
    method : the line method, in place of the grid file's: a built-in name, "FILE.py:CLASS", or a class

    Examples
    --------
    >>> from cosim import diagnose_recording, run_scenario
    >>> short = {"kind": "short", "line": "2", "at": 0.03, "R_f": 0.5}
    >>> _ = run_scenario({"grid": "case1", "stop": 0.04, "event": [short]}, out="simulated")
    >>> diagnose_recording("simulated/signals.csv", "case1").events[0].line
    '2'
    """
    if plant not in ("auto", "switched", "averaged"):
        raise InputError(f"plant: must be 'auto', 'switched' or 'averaged', not {plant!r}")
    if not isinstance(grid, Scenario):
        grid = Scenario(grid, source="the grid") if isinstance(grid, Grid) else load_scenario(grid)
    scenario, own = with_method(grid, method)
    job = Job(as_paths(recording), scenario, channels or {}, reading or ReadOptions(), plant, force, own)
    arrays = Collector()
    return arrays.result(diagnose_into(None if out is None else Path(out), FileOptions(), job, [arrays]))


def diagnose_into(
    out: Path | None, options: FileOptions, job: Job, sinks: Sequence[Sink] = (), monitor: Monitor = SILENT
) -> Summary:
    """Go through the recording in constant memory, and write the result files into `out`, if there is one."""
    if out is None:
        return _diagnose(None, options, job, sinks, monitor)
    for path in job.paths:
        spare(path, out, REPLACED)
    with output_folder(out, monitor, options.names("estimates.csv")) as folder:
        return _diagnose(folder, options, job, sinks, monitor)


def _diagnose(folder: Path | None, options: FileOptions, job: Job, sinks: Sequence[Sink], monitor: Monitor) -> Summary:
    scenario = job.scenario
    with opened(job, monitor) as recording:
        step = recording.sample_time
        span, found = Span(scenario.grid, step, scenario.events), _consistency(job, recording)
        switched, warnings, notes = _review(job, recording, found)
        diagnosis = _design(job, scenario.grid if switched else scenario.grid.averaged(), step, monitor)
        files = ResultFiles(folder, scenario.grid, step, options, signals=False) if folder else None
        with monitor.task("diagnosing", round((recording.stop - recording.start) / step) + 1, "samples") as advance:
            all_sinks = [span, *(files.sinks if files else ()), *sinks]
            findings = process(_counted(recording, advance), scenario.grid, [diagnosis], all_sinks)
    findings.notes[:0] = notes
    findings.notes.extend(probe_notes(scenario.grid, found.starts, switched, findings.events))
    origin = Reading(
        file=str(job.paths[0]),
        files=[str(path) for path in job.paths],
        rows=recording.rows,
        complete=not coverage_notes(scenario.grid, recording.channels, job.method_name),
        unknown_time=recording.unknown_time,
        plant="switched" if switched else "averaged",
        map={name: spelled(channel) for name, channel in recording.channels.items()},
        reading=asdict(job.reading),
    )
    summary = summarise(
        Summary, scenario, job.method, span, findings, diagnosis.findings(), recording=origin, warnings=warnings
    )
    if files:
        files.finish(summary)
    return summary


def opened(job: Job, monitor: Monitor) -> Recording:
    """A run's signals are not where the grid file's `[map]` has a bench's, and are never clipped or stalled."""
    of_run = run_plant(job.paths[0]) is not None
    channels = {**({} if of_run else job.scenario.map), **job.channels}
    reading = replace(job.reading, keep_flat=True) if of_run else job.reading
    with monitor.task("reading", None, "rows") as advance:
        return open_recording(job.paths, job.scenario.grid, channels, reading, advance)


def _consistency(job: Job, recording: Recording) -> Consistency:
    if (duration := recording.stop - recording.start) < SHORTEST:
        raise InputError(f"{job.name}: lasts {duration:.3g} s, too short to diagnose; at least {SHORTEST:g} s")
    moving = job.scenario.secondary is not None
    return check_consistency(job.scenario.grid, recording.sample_time, recording.chunks(), references_move=moving)


def _review(job: Job, recording: Recording, found: Consistency) -> tuple[bool, list[str], list[str]]:
    """Whether to allow for switching; the contradictions, which stop the job unless it is forced; and the notes."""
    grid, source = job.scenario.grid, job.scenario.source
    warnings = warnings_with_mend(found.contradictions, recording.channels)
    if warnings and not job.force:
        lines = "\n  ".join([*warnings, "To diagnose it as it is, add --force."])
        raise InputError(f"{job.name}: the data contradicts the grid file {source}.\n  {lines}")
    coverage = coverage_notes(grid, recording.channels, job.method_name)
    actuators = any(has_actuator(unit, recording.channels) for unit in grid.units)
    currents = any(has_currents(line, recording.channels) for line in grid.lines)
    if not (balanced_nodes(grid, recording.channels) or actuators or currents):
        raise InputError(f"{job.name}: holds too little to diagnose. {' '.join(coverage)} {recording.columns}")
    notes = [*recording.notes, *coverage]
    if lacking_signals(grid, recording.channels):
        notes.append(recording.columns)
    switched, how = _switching(job, found.switched)
    return switched, warnings, [*notes, *how]


def _switching(job: Job, shown: bool | None) -> tuple[bool, list[str]]:
    """The user decides, then the summary beside a run's `signals.csv`, then what the data has `shown`."""
    if job.plant != "auto":
        return job.plant == "switched", []
    if kind := run_plant(job.paths[0]):
        shown = kind != "averaged"
    if shown or not any(unit.converter for unit in job.scenario.grid.units):
        return bool(shown), []
    grid = job.scenario.grid
    if shown is None and all(grid.sensors_of(unit).It_step for unit in grid.units):
        return True, []  # A controller's own ADC samples in step with the carrier, and never shows the ripple.
    if shown is None:
        return True, [
            "The samples do not show whether the converters switch; they are taken to. "
            "For data from an averaged model, add --plant averaged."
        ]
    return False, [
        "The data shows no switching, so it is taken to be from an averaged model, without dead time, "
        "on-resistance or ESR. For filtered data from real converters, add --plant switched."
    ]


def run_plant(path: Path) -> str | None:
    """The kind of plant that wrote this file, if it is a `signals.csv` beside its run's summary."""
    if path.name == "signals.csv":
        with suppress(InputError):
            plant = read_origin(path.with_name("summary.json")).plant
            is_its_own = path.name in (listing(path.parent) or ())  # A later job may have written the summary alone.
            return plant.kind if plant and is_its_own else None
    return None


def _design(job: Job, grid: Grid, sample_time: float, monitor: Monitor) -> Diagnosis:
    """A sample time that is refused is the recording's fault, and any other setting the grid file's."""
    with design_errors(job.scenario.source):
        try:
            return design(job.scenario, grid, sample_time, DesignCache(monitor), job.method)
        except DesignError as error:
            if error.key != "sample_time":
                raise
            raise InputError(
                f"{job.name}: its sample time of {error.cause}. If its times are not in seconds, "
                "give their scale, as in --map 'time=COLUMN*0.001' for milliseconds"
            ) from None


def _counted(recording: Recording, advance: Callable[[float], None]) -> Iterator[tuple[Samples, None]]:
    for samples in recording.chunks():
        yield samples, None
        advance(len(samples))
