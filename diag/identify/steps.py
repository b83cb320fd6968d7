"""Experiments without probes: a load step or a start-up at one node is a probe for all the others."""

import heapq
from collections.abc import Iterator

import numpy as np

from diag.block import Array, Mask
from diag.identify.experiments import NULLS, Evidence, Experiments, Level, Phasors, joined
from diag.identify.signals import Signals

BLOCK = 1.0  # s
# The window around a step rises for so long before it, stays, and falls (s).
RISE, STAY, FALL = 10e-3, 15e-3, 15e-3
# In a recording that is too short for that, the window has this share of its length.
SHORTER = 0.25
# So far apart, the window's phasors have almost independent noise (Hz).
FREQUENCIES = 15.0 + 40.0 * np.arange(14)
# A step is a change between the means over two such times (s), of so many standard deviations.
COMPARED, SUDDEN = 2e-3, 7.0
FEWEST_QUIET, MOST_STEPS = 4, 12


def step_evidence(signals: Signals) -> Evidence | None:
    """The largest steps. Without some quiet time that shows the noise, only the means. None if there is no data."""
    found = _evidence(signals, _Transform(signals.step, 1.0))
    if signals.duration < BLOCK and (found is None or len(found.experiments) == 1):
        return _evidence(signals, _Transform(signals.step, SHORTER)) or found
    return found


def _evidence(signals: Signals, transform: "_Transform") -> Evidence | None:
    at = signals.layout
    level, before, most = Level(at.size), Level(at.size), max(MOST_STEPS, at.nodes)
    steps: list[tuple[float, int, Array]] = []
    quiet: list[tuple[Phasors, Phasors]] = []
    stride = max(transform.length // 4, round(min(signals.duration, 60) / (2 * NULLS * signals.step)))
    for stretch in signals.stretches(BLOCK, overlap=RISE + STAY + FALL):
        if stretch.shape[1] < transform.length:
            continue
        level.add(stretch)
        sudden = _suddenness(
            stretch[np.r_[at["V"], at["It"]]], max(min(round(COMPARED / signals.step), transform.before), 1)
        )
        calm = int(np.argmax(np.append(sudden, np.inf) > SUDDEN))
        if not steps and calm >= transform.before + 3:
            before.add(stretch[:, :calm])
        for first in _window_starts(sudden > SUDDEN, transform):
            span = slice(first, first + transform.length)
            heapq.heappush(steps, (float(sudden[span].max()), level.count + first, stretch[:, span].copy()))
            if len(steps) > most:
                heapq.heappop(steps)
        for first in range(0, stretch.shape[1] - transform.length, stride):
            if len(quiet) < NULLS and sudden[first : first + transform.length].max() < SUDDEN:
                window = stretch[:, first : first + transform.length]
                quiet.append((transform.phasors(window), transform.leak(window)))
    if not level.count:
        return None
    # A step may be a fault, so the means are those before the first.
    parts = [(before if before.count else level).experiment(0)]
    if len(quiet) >= FEWEST_QUIET:
        nulls, leaks = (np.stack([x[k % len(x)] for k in range(NULLS)], axis=1) for x in zip(*quiet, strict=True))
        for number, (_, _, window) in enumerate(sorted(steps, reverse=True)):
            x, same = transform.phasors(window), np.ones(len(nulls), np.intp)
            x[:, at["irregular"]] = window[at["irregular"]].mean(axis=1)
            leak = transform.leak(window)
            parts.append(
                Experiments(transform.frequencies, x, leak, nulls, leaks, transform.scale, 0 * same, number * same)
            )
    # Few windows may show too little noise by chance. This is the variance of Student's t, for windows that overlap.
    freedom = max(2 * len(quiet) * min(2 * stride / transform.length, 1), FEWEST_QUIET)
    return Evidence(joined(parts), level.variance, [level.count * signals.step], freedom / (freedom - 2))


class _Transform:
    """The Fourier transform of a signal's changes within the window."""

    def __init__(self, step: float, share: float) -> None:
        rise, fall, whole = share * RISE, share * FALL, share * (RISE + STAY + FALL)
        self.frequencies = FREQUENCIES[FREQUENCIES * step < 0.2 * share] / share
        self.before, self.length = max(round(rise / step), 1), max(round(whole / step), 4) + 1
        time = (np.arange(self.length - 1) + 0.5) * step
        window = np.sin(np.pi / 2 * np.minimum(time / rise, (whole - time) / fall).clip(0, 1)) ** 2
        waves = np.exp(-2j * np.pi * np.outer(self.frequencies, time))
        self.scale = np.linalg.norm(np.diff(waves * window, prepend=0, append=0), axis=1)
        self._weights, self._edges = (waves * w / self.scale[:, None] for w in (window, -np.gradient(window, step)))

    def phasors(self, window: Array) -> Phasors:
        return np.asarray(self._weights @ np.diff(window).T)

    def leak(self, window: Array) -> Phasors:
        return np.asarray(self._edges @ np.diff(window).T)


def _suddenness(x: Array, n: int) -> Array:
    """The largest change of any signal from the last `n` samples to the next, in its usual standard deviations."""
    sums = np.cumsum(x - x[:, :1], axis=1)
    change = np.abs(sums[:, 2 * n :] - 2 * sums[:, n:-n] + sums[:, : -2 * n]) / n
    # A quarter of a normal variable's sizes is below 0.32, also if much of the stretch is not quiet.
    usual = np.maximum(np.quantile(change, 0.25, axis=1) / 0.32, 1e-6 * np.abs(x).max(axis=1) + 1e-12)
    return np.pad((change / usual[:, None]).max(axis=0), n)


def _window_starts(sudden: Mask, transform: _Transform) -> Iterator[int]:
    """Windows one after the other, for as long as something moves."""
    free = 0
    for onset in np.flatnonzero(sudden).tolist():
        first = onset - transform.before
        if free <= first <= len(sudden) - transform.length:
            yield first
            free = first + transform.length - transform.before
