"""What an end of a faulty line sends while the fault is followed: its state at each tick, and means over spans."""

import math
from typing import NamedTuple

import numpy as np

from diag.block import Array
from diag.jit import kernel
from diag.two_ended.balance import Ticks
from diag.two_ended.messages import FRESH
from diag.two_ended.scales import KNOWN_SHARE, Clock, Indices, Records

# A span is about this long (s): long enough for a size within a few hundredths of an ampere.
SPAN = 1.6e-3

# `noise` and `allowance` are those of the difference of two spans.
END = np.dtype([(name, "f8") for name in ("balance", "V", "noise", "allowance")] + [("collapsed", "i8")])


class Spans(NamedTuple):
    """A span is a block of the scale `level`. `means` begins with the span number `first`, well before `ticks`."""

    ticks: Records
    means: Records
    level: int
    first: int


class SpanRecorder:
    """Keeps as many spans as it takes to look back to before the onset of the slowest fault."""

    def __init__(self, units: int, clock: Clock) -> None:
        self.level = round(math.log2(SPAN / clock.tick))
        self._kept = np.zeros((units, (FRESH + 2) << (clock.scales - 1 - self.level)), END)
        self._kept["balance"] = np.nan
        self._totals, self._known = np.zeros(units, END), np.zeros(units)

    def run(self, balance: Array, ticks: Ticks, messages: Records, due: Indices, done: int) -> Spans:
        kept, means = self._kept.shape[1], self._kept
        if ending := int(np.count_nonzero(due > self.level)):
            means = np.empty((len(balance), kept + ending), END)
            means.view(np.uint8)[:, : kept * END.itemsize] = self._kept.view(np.uint8)
            self._kept = means[:, ending:]
        spans = Spans(
            np.empty(balance.shape, END), np.ascontiguousarray(means), self.level, (done >> self.level) - kept
        )
        _record(self._totals, self._known, balance, ticks.V, ticks.collapsed, messages, due, kept, spans)
        return spans


@kernel
def _record(
    totals: Records,
    known: Array,
    balance: Array,
    V: Array,
    collapsed: Array,
    messages: Records,
    due: Indices,
    kept: int,
    spans: Spans,
) -> None:
    ticks, means, level, _ = spans
    for i in range(len(totals)):
        total, span, entry = totals[i], kept, 0
        for t in range(len(due)):
            if due[t] >= level:
                message = messages[i, entry + level - 1]
                total["noise"], total["allowance"] = message["plain_noise"], message["plain_allowance"]
            entry += due[t]
            now = ticks[i, t]
            now["balance"], now["V"], now["collapsed"] = balance[i, t], V[i, t], collapsed[i, t]
            now["noise"], now["allowance"] = total["noise"], total["allowance"]
            if not np.isnan(balance[i, t]):
                total["balance"], total["V"] = total["balance"] + balance[i, t], total["V"] + V[i, t]
                total["collapsed"], known[i] = total["collapsed"] | now["collapsed"], known[i] + 1
            if due[t] > level:
                mean, count = means[i, span], known[i] if known[i] >= KNOWN_SHARE * (1 << level) else np.nan
                mean["balance"], mean["V"], mean["collapsed"] = (
                    total["balance"] / count,
                    total["V"] / count,
                    total["collapsed"],
                )
                mean["noise"], mean["allowance"] = total["noise"], total["allowance"]
                total["balance"], total["V"], total["collapsed"], known[i], span = 0.0, 0.0, 0, 0.0, span + 1
