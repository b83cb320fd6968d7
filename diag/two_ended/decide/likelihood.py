"""The one test. Under a cause, the change c of the residuals is normal, with the covariance S + B·Bᵀ.

S is all that is no event. B holds the signatures of the cause's sources, each times the size that the data suggest.
With S = L·Lᵀ, Z = L⁻¹·B, M = I + Zᵀ·Z and h = Zᵀ·L⁻¹·c, the log of the likelihood against no change is

    ½·hᵀ·M⁻¹·h − ½·log det M

The second term is what a cause pays for its freedom, so the simplest cause that fits wins.
"""

import math
from typing import NamedTuple

from diag.kernels.structs import Table
from diag.two_ended.decide.levels import UNKNOWN_VARIANCE
from diag.two_ended.decide.signatures import write_columns
from diag.two_ended.decide.state import OF_INDUCTOR, SHAPES, Hypothesis, Own, change_of, far_report, view_of
from diag.two_ended.decide.table import SOURCES, V_ERROR
from diag.two_ended.messages.records import Report
from diag.two_ended.residuals.windows import LEVEL


class Work(NamedTuple):
    """Room for one test. Matrices are stored by rows, and B and Z by columns."""

    c: Table[float]
    extra: Table[float]  # what S has on its diagonal beyond the stated noise and the lines' tolerances
    variance: Table[float]  # its whole diagonal, but for loads that are known to move
    white: Table[float]  # L⁻¹·c
    h: Table[float]  # and in the end the size of each column
    S: Table[float]  # and then L
    B: Table[float]
    Z: Table[float]
    M: Table[float]


def room(channels: int) -> int:
    """The length of a node's scratch."""
    most = 2 * channels + SHAPES
    return 5 * most + 4 * most * most


def work_of(own: Own) -> Work:
    x, n = own.scratch, 2 * len(own.channels) + SHAPES
    a, m = 5 * n, n * n
    return Work(
        x[0:n], x[n : 2 * n], x[2 * n : 3 * n], x[3 * n : 4 * n], x[4 * n : a],
        x[a : a + m], x[a + m : a + 2 * m], x[a + 2 * m : a + 3 * m], x[a + 3 * m : a + 4 * m],
    )  # fmt: skip


def stated_of(own: Own, scale: int) -> Table[float]:
    size = 4 * len(own.channels) * len(own.channels)
    return own.stated[scale * size : (scale + 1) * size]


def gather(own: Own, work: Work, scale: int, slot: int, tick: int) -> None:
    """Fill in c and the diagonal of S. A channel that is unknown has no change, and says nothing."""
    for index in range(len(own.residuals)):
        _take(own, work, index, change_of(own, index, slot), scale, slot, tick)
    for k, port in enumerate(own.ports):
        _take(own, work, port.far, far_report(own, k, slot), scale, slot, tick)
    for k, port in enumerate(own.ports):
        for part in range(2):
            work.variance[2 * port.near + part] += view_of(own, k, slot).variance
            work.variance[2 * port.far + part] += view_of(own, k, slot).variance


def _take(own: Own, work: Work, channel: int, report: Report, scale: int, slot: int, tick: int) -> None:
    is_known = report.tick == tick and not math.isnan(report.rise + report.rise_variance + report.bend_variance)
    misfit = own.node.scales[scale].misfit * (report.rise * report.rise + report.bend * report.bend)
    stated, size = stated_of(own, scale), 2 * len(own.channels)
    for index in range(2 * channel, 2 * channel + 2):
        white = own.looks[slot].ratio * stated[index * size + index]
        total = report.rise_variance if index == 2 * channel else report.bend_variance
        work.c[index] = (report.rise if index == 2 * channel else report.bend) if is_known else 0.0
        work.extra[index] = max(total - white, 0.0) + misfit if is_known else UNKNOWN_VARIANCE
        work.variance[index] = white + work.extra[index]


def surprise(work: Work, channel: int) -> float:
    """χ² of one channel's change."""
    a, b = work.c[2 * channel], work.c[2 * channel + 1]
    return a * a / work.variance[2 * channel] + b * b / work.variance[2 * channel + 1]


def whiten(own: Own, work: Work, scale: int, slot: int, tick: int) -> None:
    """Build S and factor it. A load that is known to move may do anything, unless the node is overloaded."""
    S, size, stated, look = work.S, 2 * len(own.channels), stated_of(own, scale), own.looks[slot]
    for index in range(size * size):
        S[index] = look.ratio * stated[index]
    for channel in range(len(own.channels)):
        is_free = scale != LEVEL and own.channels[channel].moving_until[scale] >= tick
        is_free = is_free and not look.is_overloaded
        for index in range(2 * channel, 2 * channel + 2):
            S[index * size + index] += work.extra[index] + is_free * work.variance[index] * surprise(work, channel)
    if work.extra[2 * OF_INDUCTOR] < UNKNOWN_VARIANCE:
        S[(2 * OF_INDUCTOR + 1) * size + 2 * OF_INDUCTOR] += look.rise_bend
    for k, port in enumerate(own.ports):
        for part in range(2):
            near, far, variance = 2 * port.near + part, 2 * port.far + part, view_of(own, k, slot).variance
            S[near * size + near] += variance
            S[far * size + far] += variance
            S[far * size + near] -= variance
    _factor(S, size)
    _solve(S, size, work.c, work.white)


def likelihood(own: Own, work: Work, cause: Hypothesis, scale: int, slot: int) -> float:
    """−inf if the node has none of the cause's sources. `fitted` can be called after it."""
    size, count, M, h = 2 * len(own.channels), 0, work.M, work.h
    for bit in range(SOURCES):
        if (cause.sources >> bit) & 1 == 1:
            added = write_columns(own, 1 << bit, cause.port, scale, slot, work.B[count * size :])
            _scale(work, size, work.B[count * size : (count + added) * size], 1 << bit < V_ERROR)
            count += added
    if count == 0:
        return -math.inf
    for a in range(count):
        column = work.Z[a * size : (a + 1) * size]
        _solve(work.S, size, work.B[a * size :], column)
        h[a] = _dot(column, work.white)
        for b in range(a + 1):
            M[a * count + b] = _dot(column, work.Z[b * size :]) + (a == b)
    _factor(M, count)
    _solve(M, count, h, h)
    product = 1.0
    for a in range(count):
        product *= M[a * count + a]
    work.h[len(work.h) - 1] = count
    cause.fit = _dot(h[0:count], h) / 2
    return cause.fit - math.log(product)


def fitted(work: Work, size: int, out: Table[float]) -> None:
    """What the cause of the last `likelihood` would have given."""
    count, h, M = int(work.h[len(work.h) - 1]), work.h, work.M
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            h[a] -= M[b * count + a] * h[b]
        h[a] /= M[a * count + a]
    for index in range(size):
        out[index] = 0.0
        for a in range(count):
            out[index] += h[a] * work.B[a * size + index]


def _scale(work: Work, size: int, columns: Table[float], is_each_free: bool) -> None:
    """Give one source's columns the size at which they are about as large as the change along them."""
    seen = expected = largest = 0.0
    for first in range(0, len(columns), size):
        along = weight = 0.0
        for index in range(size):
            along += columns[first + index] * work.c[index] / work.variance[index]
            weight += columns[first + index] * columns[first + index] / work.variance[index]
        seen, expected = seen + along * along + weight, expected + weight * weight
        largest = max(largest, (along * along - 4 * weight) / (weight * weight) / 2) if is_each_free else 0.0
    factor = math.sqrt(max(seen / expected, largest)) if expected > 1e-30 else 0.0
    for index in range(len(columns)):
        columns[index] *= factor


def _dot(a: Table[float], b: Table[float]) -> float:
    total = 0.0
    for index in range(len(a)):
        total += a[index] * b[index]
    return total


def _factor(A: Table[float], size: int) -> None:
    """Cholesky's factor, in place of the lower triangle."""
    for i in range(size):
        for j in range(i + 1):
            rest = A[i * size + j] - _dot(A[i * size : i * size + j], A[j * size :])
            A[i * size + j] = math.sqrt(max(rest, 1e-12 * A[i * size + i])) if i == j else rest / A[j * size + j]


def _solve(L: Table[float], size: int, given: Table[float], out: Table[float]) -> None:
    for i in range(size):
        out[i] = (given[i] - _dot(L[i * size : i * size + i], out)) / L[i * size + i]
