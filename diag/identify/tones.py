"""Experiments from probes: every signal's phasor at each tone, summed over the recording in the probe's own phase."""

import numpy as np
from scipy.signal import find_peaks
from scipy.signal.windows import hann, tukey

from diag.block import Array
from diag.identify.experiments import NULLS, Evidence, Experiments, Indices, Level, Phasors, joined
from diag.identify.signals import Signals
from diag.probes import MAINS, MOST_TONES

BLOCK, SHORTEST = 1.0, 0.05  # s
MOST_LEVELS = 3
# A peak below this share of a probe's highest is no tone. A Hann window's side lobes reach 0.027.
WEAKEST = 0.06
# Tones of two units that are closer than this are one (Hz).
SAME = 0.3
# Stretches whose mean voltages differ by this share are at different levels, where a load has another dI/dV.
OTHER_LEVEL = 0.02


def probe_evidence(signals: Signals) -> Evidence | None:
    """None if no stretch of the data has a probe."""
    frequencies = _tones(signals)
    if not len(frequencies):
        return None
    nulls_a_block = -(-NULLS // max(int(signals.duration / BLOCK), 1))
    V, levels = signals.layout["V"], list[_Sums]()
    for stretch in (half for whole in signals.stretches(BLOCK) for half in _at_one_level(whole, V)):
        if stretch.shape[1] * signals.step < SHORTEST:
            continue
        here = stretch[V].mean(axis=1)
        apart = [np.abs(here - x.level.mean[V]).max() / max(np.abs(here).max(), 1e-9) for x in levels]
        if min(apart, default=np.inf) > OTHER_LEVEL and len(levels) < MOST_LEVELS:
            levels.append(_Sums(signals, frequencies))
            apart.append(0.0)
        levels[int(np.argmin(apart))].add(stretch, nulls_a_block)
    if not levels:
        return None
    levels.sort(key=lambda sums: -sums.level.count)
    parts = [part for k, sums in enumerate(levels) for part in (sums.level.experiment(k), sums.experiments(k))]
    return Evidence(joined(parts), levels[0].level.variance, [sums.level.count * signals.step for sums in levels])


def _at_one_level(stretch: Array, V: slice) -> list[Array]:
    """The stretch, or its two sides if the voltages move to another level within it."""
    mean, n = stretch[V].mean(axis=0), stretch.shape[1]
    sums = np.abs(np.cumsum(mean - mean.mean()))
    cut = int(sums.argmax()) + 1
    if cut < n and sums.max() * n / (cut * (n - cut)) > OTHER_LEVEL * abs(mean.mean()):
        return [stretch[:, :cut], stretch[:, cut:]]
    return [stretch]


def _tones(signals: Signals) -> Array:
    """The peaks in the spectrum of each probe, where it is loudest."""
    loudest: dict[int, tuple[float, Array]] = {}
    for stretch in signals.stretches(BLOCK, probes_only=True):
        energy = stretch.var(axis=1) * stretch.shape[1] * (stretch.shape[1] * signals.step >= SHORTEST)
        for i in np.flatnonzero(energy > 0).tolist():
            if i not in loudest or energy[i] > 1.01 * loudest[i][0]:
                loudest[i] = energy[i], stretch[i].copy()
    found: list[float] = []
    for _, probe in loudest.values():
        padded = 1 << int(np.log2(32 * len(probe)))
        spectrum = np.abs(np.fft.rfft((probe - probe.mean()) * hann(len(probe), sym=False), padded))
        peaks = find_peaks(spectrum[: padded // 3], height=WEAKEST * spectrum.max())[0]
        for k in peaks[np.argsort(-spectrum[peaks])][:MOST_TONES]:
            before, top, after = spectrum[k - 1 : k + 2]
            frequency = (k + (before - after) / (2 * (before - 2 * top + after))) / (padded * signals.step)
            found += [frequency] * all(abs(frequency - other) > SAME for other in found)
    return np.sort(found)


class _Sums:
    """The running sums of one voltage level."""

    def __init__(self, signals: Signals, frequencies: Array) -> None:
        self._at, self._step, self._frequencies = signals.layout, signals.step, frequencies
        self.level = Level(self._at.size)
        self._x, self._weight = np.zeros((len(frequencies), self._at.size), complex), np.zeros(len(frequencies))
        self._precision, self._reference = np.zeros(len(frequencies)), np.full(len(frequencies), -1)
        self._nulls, self._taken = np.zeros((len(frequencies), NULLS, self._at.size), complex), 0

    def add(self, stretch: Array, nulls: int) -> None:
        self.level.add(stretch)
        n = stretch.shape[1]
        window = tukey(n, 0.1, sym=False)
        centred = stretch - (stretch @ window / window.sum())[:, None]
        angles = 2 * np.pi * self._step * np.outer(self._frequencies, np.arange(n))
        waves = np.vstack([np.cos(angles), -np.sin(angles)])
        # Least squares parts tones that a short stretch blurs. Those that it cannot part are left blurred.
        projection = np.linalg.pinv((waves * window) @ waves.T, rtol=0.05, hermitian=True) @ (waves * window)
        parts = projection @ centred.T
        real, imaginary = np.split(parts, 2)
        x, variance = real + 1j * imaginary, np.add(*np.split((projection**2).sum(axis=1), 2))
        # Tones that stay blurred share their noise, and must not count twice.
        variance *= (np.abs(self._frequencies[:, None] - self._frequencies) * n * self._step < 0.8).sum(axis=1)
        probes = x[:, self._at["probe"]]
        is_new = (self._reference < 0) & probes.any(axis=1)
        self._reference[is_new] = np.abs(probes).argmax(axis=1)[is_new]
        probe = probes[np.arange(len(x)), self._reference]
        self._x += (probe.conj() / variance)[:, None] * x
        self._weight += np.abs(probe) ** 2 / variance
        self._precision += 1 / variance
        rest = np.fft.rfft((centred - parts.T @ waves) * window) / np.sqrt(window @ window)
        for bins in self._clean_bins(n, max(nulls, NULLS - self._taken) if n * self._step < BLOCK else nulls).T:
            self._nulls[:, self._taken % NULLS] += rest[:, bins].T
            self._taken += 1

    def experiments(self, level: int) -> Experiments:
        count = len(self._frequencies)
        x = self._x / np.sqrt(np.maximum(self._weight, 1e-300))[:, None]
        x[:, self._at["irregular"]] = self.level.mean[self._at["irregular"]]
        filled = np.arange(NULLS) % self._taken
        sums = np.bincount(np.arange(self._taken) % NULLS)
        nulls: Phasors = self._nulls[:, filled] / np.sqrt(sums[filled])[:, None]
        scale = 1 / np.sqrt(self._precision)
        return Experiments(
            self._frequencies, x, 0 * x, nulls, 0 * nulls, scale, np.full(count, level), np.full(count, -1)
        )

    def _clean_bins(self, n: int, count: int) -> Indices:
        """For each tone, the nearest bins of the spectrum that hold neither a tone nor the mains."""
        bins, width = np.fft.rfftfreq(n, self._step), 1 / (n * self._step)
        taken = np.abs(bins[:, None] - self._frequencies).min(axis=1) < 0.75 * width
        for mains in MAINS:
            taken |= np.abs(bins - mains * np.round(bins / mains)) < 1.5
        distance = np.abs(np.log(np.maximum(bins, 1e-9) / self._frequencies[:, None])) + 1e3 * taken
        return np.argsort(distance, axis=1)[:, :count]
