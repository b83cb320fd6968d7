"""Channels that ran into the end of their range.

A signal that sits at its highest or lowest value need not be clipped: it may be free of noise, or coarsely
quantised. It is clipped if it could not have stood still there by itself.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from diag.block import Array

# A smooth peak falls by at most 4 quanta within half the length of its flat top; this many is an abrupt stop.
ABRUPT = 6
# The approach to a flat stretch is judged over at most this time (s).
APPROACH = 50e-6
# Noise of a quantum or more makes this share of samples a peak or a dip, and breaks a run of STILL samples.
ROUGH, STILL = 0.15, 24
# Ripple whose tips are cut returns to one value this often, and PILED times as often as to any other, while noise
# scatters the rest of it over at least SCATTERED values.
RETURNS, PILED, SCATTERED = 8, 3, 64
# A simulation that has settled still moves by this share of its value. No quantum is taken to be less.
LAST_DIGITS = 1e-7


@dataclass
class _Evidence:
    """What is known of one channel's stays at one of its extremes."""

    level: float
    quantum: float
    longest: int = 0
    longest_abrupt: int = 0
    piled: bool = False
    # Counts of samples well away from the level: all, those that moved, and peaks or dips.
    away: int = 0
    moved: int = 0
    turned: int = 0

    def add(self, x: Array, approach: int) -> None:
        at = x == self.level
        away, change = np.abs(x[1:-1] - self.level) > 2.5 * self.quantum, np.diff(x)
        self.away += int(away.sum())
        self.moved += int((away & (change[1:] != 0)).sum())
        swings = (np.abs(np.diff(change)) > 2.5 * self.quantum) & ~flickers(x)
        self.turned += int((away & swings & (change[1:] * change[:-1] < 0)).sum())
        starts, stops = np.flatnonzero(np.diff(at, prepend=False, append=False)).reshape(-1, 2).T
        if not len(starts):
            return
        lengths = stops - starts
        self.longest = max(self.longest, lengths.max())
        reach = np.clip(lengths // 2, 1, approach)
        abrupt = self._moves(x, starts - 1, -reach) & ((lengths >= STILL // 2) | self._moves(x, stops, reach))
        cut = abrupt & ~self._rests(x, starts, stops, reach)
        self.longest_abrupt = max(self.longest_abrupt, lengths[cut].max(initial=0))
        if abrupt.sum() >= RETURNS:
            between = x[starts[0] : stops[-1]]
            others = np.unique_counts(between[between != self.level]).counts
            self.piled |= bool(len(others) >= SCATTERED and len(starts) > PILED * np.sort(others)[-2:].min())

    def _moves(self, x: Array, rows: np.ndarray, by: np.ndarray) -> np.ndarray:
        """Whether the signal is on the move beside a stay. A jump alone, as of a sensor's bias, is not enough."""
        return np.abs(x.take(rows, mode="clip") - x.take(rows + by, mode="clip")) >= ABRUPT * self.quantum

    def _rests(self, x: Array, starts: np.ndarray, stops: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """Whether the signal lingers at the next code beside a stay, as a quiet level does. A cut one passes it."""
        near = np.cumsum(np.append(False, (x != self.level) & (np.abs(x - self.level) < 1.5 * self.quantum)))
        before, after = (
            near[starts] - near.take(starts - reach, mode="clip"),
            near.take(stops + reach, mode="clip") - near[stops],
        )
        joined = near[starts[1:]] - near[stops[:-1]] == starts[1:] - stops[:-1]
        return (np.maximum(before, after) > reach / 2 + 1) | np.append(joined, False) | np.append(False, joined)

    def is_clipped(self) -> bool:
        held = self.away / max(self.moved, 1)  # A logger may write each value several times.
        noisy = self.away >= 100 and self.turned > ROUGH * self.away
        return self.piled or self.longest_abrupt >= max(3, 2.5 * held) or (noisy and self.longest >= STILL)


def find_rails(blocks: Callable[[], Iterable[Array]], width: int, step: float) -> list[list[float]]:
    """For each channel, the levels at which it is clipped. `blocks()` yields rows that are about `step` s apart."""
    suspects, approach = _suspects(blocks(), width), max(round(APPROACH / step), 2)
    for block in blocks() if any(suspects) else ():
        for x, sides in zip(block, suspects, strict=True):
            for evidence in sides:
                evidence.add(x, approach)
    return [[evidence.level for evidence in sides if evidence.is_clipped()] for sides in suspects]


def flickers(x: Array) -> NDArray[np.bool_]:
    """For each three rows, whether they keep to two neighbouring values, which an ADC's missing code sets far apart."""
    ranks = np.unique_inverse(x).inverse_indices
    triples = np.array([ranks[:-2], ranks[1:-1], ranks[2:]])
    return np.ptp(triples, axis=0) <= 1


def smallest_steps(block: Array) -> Array:
    """The least difference between two values of each channel; infinite for one that is constant."""
    apart = np.diff(np.sort(block))
    return np.min(apart, axis=1, where=apart > 0, initial=np.inf)


def _suspects(blocks: Iterable[Array], width: int) -> list[list[_Evidence]]:
    """The extremes that each channel takes three times or more."""
    peaks, hits = np.full((2, width), -np.inf), np.zeros((2, width))
    quanta = np.full(width, np.inf)
    for x in blocks:
        quanta = np.minimum(quanta, smallest_steps(x))
        for side, signed in enumerate((x, -x)):
            peak = np.fmax(peaks[side], np.fmax.reduce(signed, axis=1))
            hits[side] = np.where(peak == peaks[side], hits[side], 0) + (signed == peak[:, None]).sum(axis=1)
            peaks[side] = peak
    quanta = np.maximum(quanta, LAST_DIGITS * np.abs(peaks).max(axis=0))
    return [
        [_Evidence(float(sign * peaks[side, j]), quanta[j]) for side, sign in enumerate((1, -1)) if hits[side, j] >= 3]
        for j in range(width)
    ]
