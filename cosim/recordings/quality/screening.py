"""Which of a recording's values are measurements, and notes on the rest."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from cosim.recordings.quality.clipping import find_rails, smallest_steps
from cosim.recordings.quality.flaws import Flaws
from cosim.recordings.quality.stalls import Indices, StallIndex, find_stalls
from cosim.recordings.spool import Spool
from cosim.recordings.table import listed
from cosim.recordings.timing.clock import Clock
from cosim.recordings.timing.held import HELD
from diag.block import Array
from diag.grid import Grid

OVERLAP = 64


class Screening:
    """Finds what is clipped or stalled among `values`, the signals `names`. With `keep_flat`, only what says so."""

    def __init__(self, names: Sequence[str], clock: Clock, times: Spool, values: Spool, keep_flat: bool) -> None:
        self._names, self._clock, self._times, self._values = names, clock, times, values
        self._step = clock.step or clock.sample_time
        self.rails: list[list[float]] = [[] for _ in names]
        self._stalls = StallIndex([], len(names))
        if not keep_flat:
            # One channel that stands still at its rail is clipped. Whole rows that stand still make no rail.
            stalls = find_stalls(self._spaced_rows(), values)
            self._stalls = StallIndex([stall for stall in stalls if stall.channel is None], len(names))
            self.rails = find_rails(lambda: (x for _, x in self._spaced_rows()), len(names), self._step)
            self.rails = [[x for x in rails if not _may_rest(names[j], x)] for j, rails in enumerate(self.rails)]
            stalls = [s for s in stalls if s.channel is None or self._is_stall(s.channel, s.level)]
            self._stalls = StallIndex(stalls, len(names))

    def known(self, first: int, stop: int) -> Array:
        """Rows `first` up to `stop`, with NaN for all that is no measurement."""
        values = self._values.read(first, stop)
        values[self._clipped(values) | self._stalls.at(first, first + values.shape[1])] = np.nan
        return values

    def flaws(self) -> Flaws:
        """Go through the rows once."""
        flaws, clock = Flaws(self._names), self._clock
        for first, stop in self._times.spans():
            time, values = clock.times(self._times, first - 1, stop), self._values.read(first, stop)
            stalled = self._stalls.at(first, stop) & ~np.isnan(values)
            flaws.add(time[first - stop :], values, self._clipped(values) & ~stalled, stalled)
            gaps = clock.gaps(self._times, first, stop) - max(first, 1)
            flaws.gaps.add(time[gaps], time[gaps + 1])
            bridged = np.setdiff1d(np.flatnonzero(np.diff(time) > 1.5 * clock.usual_step), gaps)
            flaws.bridged.add(time[bridged], time[bridged + 1])
        return flaws

    def coarse_voltage_notes(self, grid: Grid) -> list[str]:
        """Half a quantum acts as an offset that changes with the signal."""
        voltages = [j for j, name in enumerate(self._names) if name.startswith("V_")]
        sensors = [grid.sensors_of(grid.nodes[grid.index[self._names[j].removeprefix("V_")]]) for j in voltages]
        allowed = np.array([2 * max(grid.tolerance.V_offset, 5 * s.V_noise, s.V_step, 1e-3) for s in sensors])
        quanta = np.full(len(voltages), np.inf)
        for _, block in self._spaced_rows():
            quanta = np.minimum(quanta, smallest_steps(block[voltages]))
            coarse = quanta > allowed
            if not coarse.any() or self._times.rows < 100:  # A few values lie far apart by chance.
                return []
        if names := [self._names[voltages[k]] for k in np.flatnonzero(coarse & np.isfinite(quanta))]:
            return [
                f"The steps of {listed(names, 12)}, {quanta[coarse].min():.3g} V or more, are coarser than [sensors] "
                "and [tolerance] allow for. Unless noise dithers them, an alarm may be due to them."
            ]
        return []

    def _is_stall(self, channel: int, level: float | None) -> bool:
        return level not in self.rails[channel] and not _may_rest(self._names[channel], level)

    def _spaced_rows(self) -> Iterator[tuple[Indices, Array]]:
        """Overlapping blocks, without the rows that crowd around a solver's event: they would look flat."""
        start = self._clock.times(self._times, 0, 1)[0]
        for first, stop in self._times.spans():
            first = max(first - OVERLAP, 0)
            slots = np.floor((self._clock.times(self._times, first, stop) - start) / (self._step / 2) + 0.5)
            kept, values = np.diff(slots, append=np.inf) > 0, self._values.read(first, stop)
            values[np.isinf(values) | self._stalls.at(first, stop)] = np.nan
            yield first + np.flatnonzero(kept), values[:, kept]

    def _clipped(self, values: Array) -> NDArray[np.bool_]:
        clipped = np.isinf(values)
        for j, rails in enumerate(self.rails):
            for level in rails:
                clipped[j] |= values[j] == level
        return clipped


def _may_rest(signal: str, level: float | None) -> bool:
    """A duty or a state stops at once, and so does the current of a line that opens."""
    return signal.startswith(HELD) or (signal.startswith(("Ia_", "Ib_")) and level == 0)
