"""The ripple at the carrier frequency, which shows a current's scale and sign, and whether the source switches."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from diag.block import Array
from diag.grid import Unit

PERIODS, FEWEST_SAMPLES, WINDOWS = 8, 40, 64
Phasors = NDArray[np.complex128]


@dataclass(frozen=True)
class Carrier:
    """A unit's carrier as samples see it.

    Attributes
    ----------
    turns : carrier periods in one sample
    expected : the amplitude of I_t's fundamental (A)
    """

    turns: float
    expected: float

    @classmethod
    def of(cls, unit: Unit, sample_time: float) -> "Carrier":
        """A triangle of duty D has the fundamental rail·sin(πD)/(π²·L_t·f_sw). An ideal source has none."""
        c = unit.converter
        if c is None:
            return cls(0.0, math.nan)
        rail, duty = unit.circuit.rail(c.V_dc, unit.V_ref), unit.circuit.ideal_duty(c.V_dc, unit.V_ref)
        size = rail * math.sin(math.pi * duty) / (math.pi**2 * unit.L_t * c.f_sw)
        return cls(c.f_sw * sample_time, size if 0 < duty < 1 else math.nan)

    @property
    def window(self) -> int:
        """The samples that give one phasor."""
        return max(round(PERIODS / self.turns), FEWEST_SAMPLES) if self.turns else FEWEST_SAMPLES

    @property
    def visible(self) -> bool:
        """Samples that are a multiple of half a period apart can miss the ripple altogether."""
        alias = abs(self.turns - round(self.turns))
        return alias * self.window >= 2.5 and (0.5 - alias) * self.window >= 1.25

    @property
    def resolved(self) -> bool:
        """Whether harmonics leave the fundamental's size alone."""
        return 0 < self.turns <= 0.3

    def phasors(self, x: Array) -> Phasors:
        """The complex amplitude of `x` at the carrier frequency, in each window. A level and a slope drop out."""
        windows = self._windows(x)
        wave = np.exp(2j * np.pi * self.turns * np.arange(self.window))
        taper = np.hanning(self.window)[1:-1] * wave[1:-1].conj()
        if not self.visible:
            return np.full(len(windows), np.nan + 0j)
        return 2 * np.diff(windows, 2) @ taper / (np.diff(wave, 2) @ taper)

    def calm(self, V: Array) -> NDArray[np.bool_]:
        """The windows in which V is still near its first level: in a short the duty saturates, and the ripple stops."""
        levels = self._windows(V).mean(axis=1)
        first = next(iter(levels[~np.isnan(levels)]), np.nan)
        near = np.abs(levels - first) <= 0.03 * abs(first)
        return near if near.sum() >= 2 else np.ones(len(levels), dtype=bool)

    def other_carrier(self, It: Array) -> float | None:
        """The frequency, as a multiple of f_sw, of a ripple that has the size to be this converter's."""
        known = It[~np.isnan(It)]
        if not self.resolved or len(known) < 4 * self.window or len(known) < 0.99 * len(It):
            return None
        turns = np.fft.rfftfreq(len(known) - 1)[1:]
        spectrum = np.abs(np.fft.rfft(np.diff(known) * np.hanning(len(known) - 1)))[1:]
        peak = int(np.argmax(np.where(turns > self.turns / 10, spectrum / np.sin(np.pi * turns), 0)))
        amplitude, ratio = 2 * spectrum[peak] / (len(known) * np.sin(np.pi * turns[peak])), turns[peak] / self.turns
        fits = 0.6 < amplitude * ratio / self.expected < 1.6 and spectrum[peak] > 10 * np.median(spectrum)
        return float(ratio) if fits and abs(ratio - 1) > 0.06 else None

    def _windows(self, x: Array) -> Array:
        count = min(len(x) // self.window, WINDOWS)
        return x[: count * self.window].reshape(count, self.window)


def ripple_size(It: Phasors, expected: float) -> float:
    """The ripple beside the `expected` one: 0 if there is only noise, NaN if there is no telling."""
    z = It[~np.isnan(It)]
    if len(z) < 2 or math.isnan(expected):
        return math.nan
    size = float(np.median(np.abs(z))) / expected
    # From window to window a ripple turns by one angle, and noise by any.
    turns = np.exp(1j * np.angle(It[1:] * It[:-1].conj()))
    steadiness = abs(np.nanmean(turns)) if (~np.isnan(turns)).any() else 0.0
    faint = size > 0.002 and steadiness > 0.9 and len(z) >= 16
    return size if faint or (size > 0.3 and steadiness > 0.5) else 0.0


def ripple_phase(V: Phasors, It: Phasors) -> float:
    """+1 if V's ripple follows I_t's as across a capacitor with ESR, by 0° to 90°; −1 if it is opposed; else NaN."""
    products = V * It.conj()
    products = products[np.abs(products) > 0]
    if len(products) < 12:
        return math.nan
    mean = np.mean(products / np.abs(products))
    return float(np.cos(np.angle(mean) + np.pi / 4)) if abs(mean) > 0.8 else math.nan
