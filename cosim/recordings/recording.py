"""A recording, opened: its sample time, what is wrong with it, and its samples."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np

from cosim.errors import InputError
from cosim.recordings.capture import load_capture
from cosim.recordings.columns import select
from cosim.recordings.formats.choice import open_table
from cosim.recordings.lookup import Lookup
from cosim.recordings.quality.screening import Screening
from cosim.recordings.table import ReadOptions, Unreadable, block_rows, in_file, listed
from cosim.recordings.timing.clock import RESAMPLED, read_clock
from cosim.recordings.timing.held import check_held
from cosim.recordings.timing.resample import even_samples
from cosim.scenario.model import Channel
from cosim.signals import measured_rows
from diag.block import Array, Samples
from diag.grid import Grid

MOST_SAMPLES_A_ROW = 1000

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


class Recording:
    """Made by `open_recording`. Close it, or use it in a `with` statement.

    Attributes
    ----------
    sample_time : of the samples (s)
    start, stop : the times of the first and the last row (s)
    rows : how many were read
    columns : a sentence that lists the file's columns
    channels : for each signal that is recorded, its column and the scale that the user gave
    notes : sentences on how the file was read, and on its gaps and its missing, stalled and clipped values
    unknown_time : for how long the worst of those leaves a recorded signal unknown (s)
    """

    def __init__(
        self,
        paths: Sequence[Path],
        grid: Grid,
        channels: Mapping[str, Channel],
        options: ReadOptions,
        advance: Callable[[float], None],
    ) -> None:
        tables = []
        for path in paths:
            with in_file(path):
                tables.append(open_table(path, options))
        lookup = Lookup(paths, tables)
        chosen = select(lookup, grid, channels, options.sample_time)
        _check_enough(grid, list(chosen.signals), f"the columns found are {lookup.listing()}")
        self.columns = f"Columns found: {lookup.listing()}."
        self._grid, self._names = grid, list(chosen.signals)
        self._times, self._values, notes = load_capture(lookup, chosen, options, block_rows(len(self._names)), advance)
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self.notes = chosen.notes + notes
            self.notes += check_held({name: source.label for name, source in chosen.signals.items()}, self._values)
            simulated = all(table.simulated for table in tables)
            self._settle_clock(simulated)
            keep_flat = options.keep_flat or simulated
            self._screening = Screening(self._names, self._clock, self._times, self._values, keep_flat)
            flaws = self._screening.flaws()
            self.notes += flaws.notes(self._screening.rails, self.stop - self.start)
            self.notes += self._screening.coarse_voltage_notes(grid)
            self.unknown_time = flaws.unknown_time()
            recorded = [name for name, has_values in zip(self._names, flaws.known, strict=True) if has_values]
            _check_enough(grid, recorded, f"there are no values for {listed(sorted({*self._names} - {*recorded}))}")
            on_failure.pop_all()
        self.channels = {name: Channel(chosen.signals[name].label, chosen.signals[name].scale) for name in recorded}

    def chunks(self) -> Iterator[Samples]:
        """The samples, from the first, with NaN for all that is not known."""
        places = self._places()
        size = max(self._values.block * len(self._names) // (3 * len(self._grid.nodes)), 512)
        for time, values in even_samples(self._clock, self._times, self._screening.known, self._names):
            for first in range(0, len(time), size):
                yield self._samples(time[first : first + size], values[:, first : first + size], places)

    def close(self) -> None:
        """Free the temporary copy of the numbers."""
        self._times.close()
        self._values.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _places(self) -> dict[str, tuple[list[int], list[int]]]:
        """For each field of `Samples` that is not None: its recorded rows, and where they are among the values."""
        position = {name: j for j, name in enumerate(self._names) if name in self.channels}
        places = {}
        for quantity, names in measured_rows(self._grid).items():
            rows = [row for row, name in names.items() if name in position]
            places[quantity] = rows, [position[names[row]] for row in rows]
        always = {"V", "It", "v"} | ({"Ia", "Ib"} if places["Ia"][0] or places["Ib"][0] else set())
        return {quantity: place for quantity, place in places.items() if place[0] or quantity in always}

    def _samples(self, time: Array, values: Array, places: Mapping[str, tuple[list[int], list[int]]]) -> Samples:
        fields = {}
        for quantity, (rows, positions) in places.items():
            owners = self._grid.lines if quantity in ("Ia", "Ib", "trip") else self._grid.nodes
            fields[quantity] = np.full((len(owners), len(time)), np.nan)
            fields[quantity][rows] = values[positions]
        if "d" in fields:
            fields["d"] = fields["d"].clip(0, 1)
        for state in fields.keys() & {"trip", "on"}:
            fields[state] = fields[state].clip(0, 1).round()
        return Samples(time, **fields)

    def _settle_clock(self, simulated: bool) -> None:
        periods = [1 / unit.converter.f_sw for unit in self._grid.units if unit.converter]
        clock = self._clock = read_clock(self._times, self._values, min(periods, default=5 * RESAMPLED), simulated)
        self.sample_time, self.rows = float(clock.sample_time), self._times.rows
        self.start, self.stop = (float(clock.times(self._times, k, k + 1)[0]) for k in (0, self.rows - 1))
        self.notes += [clock.note] if clock.note else []
        if (clock.step is None or simulated) and self.stop - self.start > max(
            MOST_SAMPLES_A_ROW * self.rows, 1e7
        ) * self.sample_time:
            raise Unreadable(f"its {self.rows} uneven rows are too few for the {self.stop - self.start:g} s they span")


def open_recording(
    path: Files,
    grid: Grid,
    channels: Mapping[str, Channel | str] | None = None,
    options: ReadOptions | None = None,
    advance: Callable[[float], None] = lambda rows: None,
) -> Recording:
    """Read and check a file, or the several files of one capture. Raises InputError.

    `channels` says where a signal is whose column has another name, as in `{"V_1": "CH3", "It_1": "-C4.csv:Ampl*10"}`.
    `advance` hears of each block of rows that has been read.
    """
    options = options or ReadOptions()
    if options.sample_time is not None and not 0 < options.sample_time < math.inf:
        raise InputError(f"--sample-time: must be a positive number of seconds, not {options.sample_time}")
    if options.decimal not in (None, ".", ","):
        raise InputError(f"decimal: must be '.' or ',', not {options.decimal!r}")
    parsed = {name: Channel.parse(c) if isinstance(c, str) else c for name, c in (channels or {}).items()}
    paths = as_paths(path)
    try:
        return Recording(paths, grid, parsed, options, advance)
    except Unreadable as error:
        raise InputError(f"{error.file or named(paths)}: {error}") from None


def as_paths(files: Files) -> tuple[Path, ...]:
    """One file or several, each once. A COMTRADE .dat comes with its .cfg, and a PSCAD .inf with its .out."""
    paths = dict.fromkeys(map(Path, [files] if isinstance(files, str | os.PathLike) else files))
    if not paths:
        raise InputError("recording: no file is given")
    configured = {path.with_suffix("") for path in paths if path.suffix.lower() == ".cfg"}
    own = [path for path in paths if path.suffix.lower() != ".dat" or path.with_suffix("") not in configured]
    return tuple([path for path in own if path.suffix.lower() != ".inf"] or own)


def named(paths: Sequence[Path]) -> str:
    """The files of a capture, for a message."""
    return listed([str(path) for path in paths], 4)


def _check_enough(grid: Grid, signals: list[str], reason: str) -> None:
    """Nothing can be said without the voltage and the current of one unit."""
    have = set(signals)
    if not any({f"V_{unit.name}", f"It_{unit.name}"} <= have for unit in grid.units):
        lacking = [name for unit in grid.units for q in ("V", "It") if (name := f"{q}_{unit.name}") not in have]
        raise Unreadable(
            f"lacks {listed(lacking, 12)}; {reason}. Say which column holds a signal with --map {lacking[0]}=COLUMN"
        )
