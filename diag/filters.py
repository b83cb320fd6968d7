"""Discrete filters that keep their state from chunk to chunk."""

import math
from dataclasses import dataclass

import numpy as np

from diag.block import Array
from diag.jit import kernel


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


class Lag:
    """τ·ẏ = u − y, exact for an input that is linear between samples.

    It starts at its steady state, and again after a NaN. With τ = 0 it passes its input on.
    """

    def __init__(self, tau: float, sample_time: float) -> None:
        self.keep = math.exp(-sample_time / tau) if tau > 0 else 0.0
        self.newest = 1 + (math.expm1(-sample_time / tau) * tau / sample_time if tau > 0 else 0.0)
        self.state = np.array([np.nan])

    def run(self, u: Array) -> Array:
        return _lag(self.keep, self.newest, self.state, np.ascontiguousarray(u))


@kernel
def _lag(keep: float, newest: float, state: Array, u: Array) -> Array:
    y, x = np.empty(len(u)), state[0]
    stored = (1 - keep) * (1 - newest)
    for k in range(len(u)):
        if np.isnan(x):
            x = (1 - newest) * u[k]
        y[k] = x + newest * u[k]
        x = keep * x + stored * u[k]
    state[0] = x
    return y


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
