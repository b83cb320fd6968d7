"""What an end of a faulty line sends while the fault is followed: its last known state, and means over spans."""

import math
from typing import NamedTuple

import numpy as np

from diag.block import Array
from diag.jit import kernel
from diag.two_ended.balance import Ticks
from diag.two_ended.messages import FRESH
from diag.two_ended.records import Indices, Record, Records, inner, record_type
from diag.two_ended.scales import KNOWN_SHARE, Clock

# A span is about this long (s): long enough for a size within a few hundredths of an ampere.
SPAN = 1.6e-3

# `noise` and `allowance` are those of the difference of two spans.
END = record_type("balance V noise allowance collapsed known")


class Spans(NamedTuple):
    """A span is a block of the scale `level`. `means` begins with the span number `first`, well before `ticks`."""

    ticks: Records
    means: Records
    level: int
    first: int


class SpanRecorder:
    """Keeps as many spans as it takes to look back to before the onset of the slowest fault."""

    def __init__(self, units: int, clock: Clock) -> None:
        self._level = round(math.log2(SPAN / clock.tick))
        self._means: Records = np.zeros((units, (FRESH + 2) << (clock.scales - 1 - self._level)), END)
        self._means["balance"] = np.nan
        self._latest, self._totals = np.zeros((2, units), END)

    def run(self, balance: Array, ticks: Ticks, messages: Records, due: Indices, done: int) -> Spans:
        level, (units, kept), means = self._level, self._means.shape, self._means
        if ending := int(np.count_nonzero(due > level)):
            means = np.concatenate([means, np.empty((units, ending), END)], axis=1)
        spans = Spans(np.empty(balance.shape, END), means, level, (done >> level) - kept)
        _record(self._latest, self._totals, balance, ticks.V, ticks.collapsed, messages, due, kept, *spans[:3])
        if ending:
            self._means = means[:, ending:].copy()
        return spans


@kernel
def _record(
    latest: Records,
    totals: Records,
    balance: Array,
    V: Array,
    collapsed: Array,
    messages: Records,
    due: Indices,
    kept: int,
    ticks: Records,
    means: Records,
    level: int,
) -> None:
    for i in range(len(totals)):
        now, total, span, entry = latest[i], totals[i], kept, 0
        for t in range(len(due)):
            if due[t] >= level:
                message = messages[i, entry + level - 1]
                now.noise, now.allowance = message.plain_noise, message.plain_allowance
            entry += due[t]
            if not np.isnan(balance[i, t]):
                now.balance, now.V = balance[i, t], V[i, t]
                total.balance, total.V = total.balance + balance[i, t], total.V + V[i, t]
                total.collapsed, total.known = total.collapsed + collapsed[i, t], total.known + 1
            ticks[i, t] = now
            if due[t] > level:
                means[i, span] = now
                _close(total, means[i, span], 1 << level)
                span += 1


@inner
def _close(total: Record, mean: Record, length: int) -> None:
    known = total.known if total.known >= KNOWN_SHARE * length else np.nan
    mean.balance, mean.V, mean.collapsed = total.balance / known, total.V / known, total.collapsed
    total.balance = total.V = total.collapsed = total.known = 0.0
