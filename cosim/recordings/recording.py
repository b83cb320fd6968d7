"""A recording, opened: its sample time, what is wrong with it, and its samples."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np

from cosim.errors import InputError
from cosim.recordings.clipping import find_rails, smallest_steps
from cosim.recordings.clock import RESAMPLED, read_clock
from cosim.recordings.columns import column_list, found_columns, select, signal_names
from cosim.recordings.flaws import Flaws
from cosim.recordings.formats import open_table
from cosim.recordings.loading import load
from cosim.recordings.resample import even_samples
from cosim.recordings.spool import Spool
from cosim.recordings.table import ReadOptions, Unreadable, listed
from cosim.scenario.model import Channel
from diag.block import Array, Samples
from diag.grid import Grid

MOST_SAMPLES_A_ROW = 1000
OVERLAP = 64


class Recording:
    """Made by `open_recording`. Close it, or use it in a `with` statement.

    Attributes
    ----------
    sample_time : of the samples (s)
    start, stop : the times of the first and the last row (s)
    rows : how many were read
    columns : a sentence that lists the file's columns
    channels : for each signal that is recorded, its column and the scale that the user gave
    notes : sentences on how the file was read, and on its gaps, missing values and clipped stretches
    """

    def __init__(
        self,
        path: Path,
        grid: Grid,
        channels: Mapping[str, Channel],
        options: ReadOptions,
        advance: Callable[[float], None],
    ) -> None:
        table = open_table(path, options)
        chosen = select(table, grid, channels, timed=options.sample_time is None)
        _check_enough(grid, list(chosen.signals), found_columns(table))
        self.columns = f"Columns found: {column_list(table)}."
        self._grid, self._names = grid, list(chosen.signals)
        self._values = Spool(len(self._names))
        self._times = Spool(1, self._values.block)
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self.notes = table.notes + chosen.notes + load(table, chosen, options, self._times, self._values, advance)
            self._settle_clock()
            self._rails: list[list[float]] = [[] for _ in self._names]
            if not options.keep_flat:
                self._rails = find_rails(self._spaced_rows, len(self._names), self._clock.step or self.sample_time)
            recorded = self._note_flaws()
            self._note_coarse_voltages()
            _check_enough(grid, recorded, f"there are no values for {listed(sorted({*self._names} - {*recorded}))}")
            on_failure.pop_all()
        self.channels = {name: Channel(chosen.signals[name].label, chosen.signals[name].scale) for name in recorded}

    def chunks(self) -> Iterator[Samples]:
        """The samples, from the first, with NaN for all that is not known."""
        place = {name: row for row, name in enumerate(signal_names(self._grid))}
        rows = [place[name] for name in self._names]
        for time, values in even_samples(self._clock, self._times, self._known):
            size = max(self._values.block * len(rows) // len(place), 512)
            for first in range(0, len(time), size):
                signals = np.full((len(place), min(size, len(time) - first)), np.nan)
                signals[rows] = values[:, first : first + size]
                yield Samples(time[first : first + size], *np.split(signals, 3))

    def close(self) -> None:
        """Free the temporary copy of the numbers."""
        self._times.close()
        self._values.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _settle_clock(self) -> None:
        periods = [1 / unit.converter.f_sw for unit in self._grid.units if unit.converter]
        clock = self._clock = read_clock(self._times, self._values, min(periods, default=5 * RESAMPLED))
        self.sample_time, self.rows = float(clock.sample_time), self._times.rows
        self.start, self.stop = (float(clock.times(self._times, k, k + 1)[0]) for k in (0, self.rows - 1))
        self.notes += [clock.note] if clock.note else []
        if clock.step is None and self.stop - self.start > max(MOST_SAMPLES_A_ROW * self.rows, 1e7) * self.sample_time:
            raise Unreadable(f"its {self.rows} uneven rows are too few for the {self.stop - self.start:g} s they span")

    def _spaced_rows(self) -> Iterator[Array]:
        """Overlapping blocks, without the rows that crowd around a solver's event: they would look flat."""
        half_step = (self._clock.step or self.sample_time) / 2
        for first, stop in self._times.spans():
            slots = np.floor((self._clock.times(self._times, first - OVERLAP, stop) - self.start) / half_step + 0.5)
            values = self._values.read(first - OVERLAP, stop)[:, np.diff(slots, append=np.inf) > 0]
            yield np.where(np.isinf(values), np.nan, values)

    def _known(self, first: int, stop: int) -> Array:
        values = self._values.read(first, stop)
        values[self._clipped(values)] = np.nan
        return values

    def _clipped(self, values: Array) -> np.ndarray:
        clipped = np.isinf(values)
        for j, rails in enumerate(self._rails):
            for level in rails:
                clipped[j] |= values[j] == level
        return clipped

    def _note_flaws(self) -> list[str]:
        """Go through the rows once. Returns the signals that have any value."""
        flaws, usual = Flaws(self._names), self._clock.usual_step
        for first, stop in self._times.spans():
            time, values = self._clock.times(self._times, first - 1, stop), self._values.read(first, stop)
            flaws.add(time[first - stop :], values, self._clipped(values))
            gaps = self._clock.gaps(self._times, first, stop) - max(first, 1)
            flaws.gaps.add(time[gaps], time[gaps + 1])
            bridged = np.setdiff1d(np.flatnonzero(np.diff(time) > 1.5 * usual), gaps)
            flaws.bridged.add(time[bridged], time[bridged + 1])
        self.notes += flaws.notes(self._rails, self.stop - self.start)
        return [name for name, has_values in zip(self._names, flaws.known, strict=True) if has_values]

    def _note_coarse_voltages(self) -> None:
        """Half a quantum acts as an offset that changes with the signal."""
        voltages = [j for j, name in enumerate(self._names) if name.startswith("V_")]
        quanta = np.full(len(voltages), np.inf)
        for block in self._spaced_rows():
            quanta = np.minimum(quanta, smallest_steps(block[voltages]))
            coarse = quanta > 2 * max(self._grid.tolerance.V_offset, 5 * self._grid.noise.measurement, 1e-3)
            if not coarse.any() or self.rows < 100:  # A few values lie far apart by chance.
                return
        if names := [self._names[voltages[k]] for k in np.flatnonzero(coarse & np.isfinite(quanta))]:
            self.notes.append(
                f"The steps of {listed(names, 12)}, {quanta[coarse].min():.3g} V or more, are coarser than [noise] and "
                "[tolerance] allow for. Unless noise dithers them, an alarm may be due to them."
            )


def open_recording(
    path: str | os.PathLike[str],
    grid: Grid,
    channels: Mapping[str, Channel | str] | None = None,
    options: ReadOptions | None = None,
    advance: Callable[[float], None] = lambda rows: None,
) -> Recording:
    """Read and check a CSV or text, .mat, .xlsx or COMTRADE file. Raises InputError.

    `channels` says where a signal is whose column has another name, as in `{"V_1": "CH3", "It_1": "-CH4*10"}`.
    `advance` hears of each block of rows that has been read.
    """
    options = options or ReadOptions()
    if options.sample_time is not None and not 0 < options.sample_time < math.inf:
        raise InputError(f"--sample-time: must be a positive number of seconds, not {options.sample_time}")
    if options.decimal not in (None, ".", ","):
        raise InputError(f"decimal: must be '.' or ',', not {options.decimal!r}")
    parsed = {name: Channel.parse(c) if isinstance(c, str) else c for name, c in (channels or {}).items()}
    try:
        return Recording(Path(path), grid, parsed, options, advance)
    except (Unreadable, UnicodeError) as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _check_enough(grid: Grid, signals: list[str], reason: str) -> None:
    """Nothing can be said without the voltage and the current of one unit."""
    have = set(signals)
    if not any({f"V_{unit.name}", f"It_{unit.name}"} <= have for unit in grid.units):
        lacking = [name for unit in grid.units for q in ("V", "It") if (name := f"{q}_{unit.name}") not in have]
        raise Unreadable(
            f"lacks {listed(lacking, 12)}; {reason}. Say which column holds a signal with --map {lacking[0]}=COLUMN"
        )
