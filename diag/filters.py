"""Discrete filters that keep their state from chunk to chunk."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from diag.block import Array
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import Record

Inputs: TypeAlias = tuple[float, float, float, float, float]


@dataclass(frozen=True)
class Cascade:
    """n(p)/a(p) as a chain of first-order lags, each discretised by the bilinear rule.

    Lag j has unit gain and takes the lag before it plus `feed[j] · u`. Unlike a polynomial in z, this form
    stays accurate when the poles are thousands of samples slow.
    """

    feed: Array
    keep: Array

    @classmethod
    def of(cls, numerator: Array, poles: tuple[float, ...], sample_time: float) -> "Cascade":
        """`numerator[j]` holds the coefficients of pʲ, one for each input."""
        rest = np.array(numerator, dtype=float).reshape(len(poles), -1)[::-1]
        feed = []
        for j, pole in enumerate(poles):
            for row in range(1, len(rest)):  # Divide by (p + pole).
                rest[row] -= pole * rest[row - 1]
            feed.append(rest[-1] / math.prod(poles[j:]))
            rest = rest[:-1]
        half = np.array(poles) * sample_time / 2
        return cls(np.array(feed), (1 - half) / (1 + half))

    @property
    def gain(self) -> Array:
        """The steady gain from each input."""
        return self.feed.sum(axis=0)

    def steady_state(self, u: Array) -> Array:
        """The state after the inputs `u` have been constant for ever."""
        return np.cumsum((self.feed * u).sum(axis=1)) * (1 + self.keep) / 2

    def run(self, state: Array, inputs: Array) -> Array:
        """Filter `inputs`, of shape (inputs, n), and move `state` on."""
        return _cascade(self.feed, self.keep, state, np.ascontiguousarray(inputs))

    def response(self, u: Array) -> Array:
        """What a filter of one input makes of `u`, from rest."""
        return self.run(np.zeros(len(self.keep)), u[None])


@kernel
def _cascade(feed: Array, keep: Array, state: Array, inputs: Array) -> Array:
    y = np.zeros(inputs.shape[1])
    for j in range(len(keep)):
        for c in range(inputs.shape[0]):
            weight, u = feed[j, c], inputs[c]
            for k in range(len(y)):
                y[k] += weight * u[k]
        a, x = keep[j], state[j]
        direct, stored = (1 - a) / 2, (1 - a * a) / 2
        for k in range(len(y)):
            y[k], x = x + direct * y[k], a * x + stored * y[k]
        state[j] = x
    return y


@kernel
def cascade_step(feed: Array, keep: Array, lags: Array, u: Inputs) -> float:
    """One sample of a `Cascade` of five inputs."""
    y = 0.0
    for j in range(len(keep)):
        fed = _weighted(feed, j, u) + y
        y = lags[j] + (1 - keep[j]) / 2 * fed
        lags[j] = keep[j] * lags[j] + (1 - keep[j] * keep[j]) / 2 * fed
    return y


@kernel
def cascade_settle(feed: Array, keep: Array, lags: Array, u: Inputs) -> float:
    """Put `lags` at the steady state for `u`, and give the output there."""
    level = 0.0
    for j in range(len(keep)):
        level += _weighted(feed, j, u)
        lags[j] = level * (1 + keep[j]) / 2
    return level


@kernel
def _weighted(feed: Array, j: int, u: Inputs) -> float:
    return feed[j, 0] * u[0] + feed[j, 1] * u[1] + feed[j, 2] * u[2] + feed[j, 3] * u[3] + feed[j, 4] * u[4]


class Lag(NamedTuple):
    """τ·ẏ = u − y, exact for an input that is linear between samples. With τ = 0 it passes its input on.

    Kernels keep it as a record of the type `LAG`, and step it with `lag_step`.
    """

    tau: float
    sample_time: float

    @property
    def keep(self) -> float:
        """The share of y that is left after one sample."""
        return math.exp(-self.sample_time / self.tau) if self.tau > 0 else 0.0

    @property
    def newest(self) -> float:
        """The weight of the newest input in y."""
        return 1 + math.expm1(-self.sample_time / self.tau) * self.tau / self.sample_time if self.tau > 0 else 1.0

    @property
    def record(self) -> tuple[float, float, float]:
        """The values of a `LAG` that has seen no input yet."""
        return self.keep, self.newest, math.nan


LAG = np.dtype([("keep", float), ("newest", float), ("state", float)], align=True)


@kernel
def lag_step(lag: Record, u: float) -> float:
    """One sample of a `LAG`. It starts at its steady state, and again after a NaN."""
    if np.isnan(lag.state):
        lag.state = (1 - lag.newest) * u
    y = lag.state + lag.newest * u
    lag.state = lag.keep * lag.state + (1 - lag.keep) * (1 - lag.newest) * u
    return float(y)


class StepMeans:
    """Means over each `stride` samples."""

    def __init__(self, stride: int) -> None:
        self.stride, self.filled, self.total = stride, 0, 0.0

    def run(self, u: Array) -> tuple[Array, int]:
        """The means that `u` completes, and the index in `u` at which the first of them ends."""
        first = self.stride - 1 - self.filled
        means, self.total = _means(np.ascontiguousarray(u), self.stride, self.filled, self.total)
        self.filled = (self.filled + len(u)) % self.stride
        return means, first


@kernel
def _means(u: Array, stride: int, filled: int, total: float) -> tuple[Array, float]:
    means, done = np.empty((filled + len(u)) // stride), 0
    for value in u:
        total += value
        filled += 1
        if filled == stride:
            means[done], done, filled, total = total / stride, done + 1, 0, 0.0
    return means, total


@kernel
def hold(steps: Array, latest: Array, first: int, stride: int, n: int) -> Array:
    """Spread `steps`, of shape (steps, signals), over `n` samples. `latest` carries the last step over."""
    held = np.empty((len(latest), n))
    for c in range(len(latest)):
        held[c, : min(first, n)] = latest[c]
        for k in range(len(steps)):
            latest[c] = steps[k, c]
            held[c, first + k * stride : first + (k + 1) * stride] = latest[c]
    return held


def known_spans(signal: Array) -> list[tuple[int, int]]:
    """The start and end of each stretch of `signal` without NaN."""
    known = ~np.isnan(signal)
    if known.all():
        return [(0, len(signal))] if len(signal) else []
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
