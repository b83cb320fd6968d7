"""What the fit keeps of a recording: a bounded number of phasors, each with samples of its own noise."""

from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from diag.block import Array
from diag.identify.signals import Layout

Phasors: TypeAlias = NDArray[np.inexact[Any]]
Indices: TypeAlias = NDArray[np.intp]

# Samples of the noise for each experiment. A variance from so many complex numbers is good to 18 %.
NULLS = 32


@dataclass(frozen=True)
class Experiments:
    """The first axis of each array counts the experiments. One is all signals at one frequency, or their means.

    Phasors are scaled so that white noise has the variance of one slow sample.

    Attributes
    ----------
    frequency : zero for the means (Hz)
    x : the signals, in the order of a `Layout`. `irregular` is the share of the time.
    leak : what the edges of a window add: the phasor of a signal's derivative is s·x + leak
    nulls, null_leaks : shape (experiments, NULLS, signals): the same two, where there is only noise
    scale : a phasor times this is an amplitude
    level : which of the recording's voltage levels it is from
    step : which step it is from, or −1 for a probe's tone or the means
    """

    frequency: Array
    x: Phasors
    leak: Phasors
    nulls: Phasors
    null_leaks: Phasors
    scale: Array
    level: Indices
    step: Indices

    def __len__(self) -> int:
        return len(self.frequency)

    def only(self, chosen: Indices) -> "Experiments":
        return Experiments(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def of_rows(self, rows: list[int]) -> "Experiments":
        return replace(self, **{name: getattr(self, name)[..., rows] for name in ("x", "leak", "nulls", "null_leaks")})

    def strength(self, at: Layout) -> Array:
        """The power of the clearest V or I_t, over that of its noise. The means are always clear."""
        rows = np.r_[at["V"], at["It"]]
        noise = (np.abs(self.nulls[:, :, rows]) ** 2).mean(axis=1)
        ratio = (np.abs(self.x[:, rows]) ** 2 / np.maximum(noise, 1e-18)).max(axis=1)
        return np.where(self.frequency > 0, ratio, np.inf)


def joined(parts: list[Experiments]) -> Experiments:
    return Experiments(
        *(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Experiments))
    )


class Level:
    """The mean of every signal, and the white noise on it, over some stretches of data."""

    def __init__(self, size: int) -> None:
        self.count, self._sum, self._noise = 0, np.zeros(size), np.zeros(size)

    def add(self, stretch: Array) -> None:
        n = stretch.shape[1]
        self.count += n
        self._sum += stretch.sum(axis=1)
        # The second differences of white noise have 6 times its variance, and those of a slow signal almost none.
        self._noise += n * (np.diff(stretch[:, :: max(n // 20_000, 1)], 2) ** 2).mean(axis=1) / 6

    @property
    def mean(self) -> Array:
        return self._sum / self.count

    @property
    def variance(self) -> Array:
        return self._noise / self.count

    def experiment(self, level: int) -> Experiments:
        x = self.mean[None].astype(complex)
        nulls = np.zeros((1, NULLS, x.shape[1]), complex)
        return Experiments(np.zeros(1), x, 0 * x, nulls, nulls, np.ones(1), np.array([level]), np.array([-1]))


@dataclass(frozen=True)
class Evidence:
    """The experiments of one recording.

    Attributes
    ----------
    variance : of the white noise on each slow signal
    seconds : how much data each voltage level has (s)
    doubt : a factor on variances, for nulls that are few
    """

    experiments: Experiments
    variance: Array
    seconds: list[float]
    doubt: float = 1.0
