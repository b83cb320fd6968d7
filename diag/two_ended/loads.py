"""Each unit's own conclusions: its faulty current, its load, its status, and when its load changes."""

import numpy as np

from diag.block import Array
from diag.jit import kernel
from diag.two_ended.balance import Ticks, Wiring
from diag.two_ended.messages import FRESH
from diag.two_ended.records import Indices, Record, Records, inner, record_type
from diag.two_ended.scales import NEVER, Clock
from diag.two_ended.spans import SPAN
from diag.two_ended.verdicts import NONE, SERIES

QUANTITIES = ("fI", "P", "status")
# The time constant (s) of the load estimate.
LOAD_SMOOTHING = 0.5e-3
# A load change is announced after this long (s), or FRESH blocks, if no line has claimed it by then.
CLAIM_TIME = 3e-3
# A load must have rested this long (s), and for REST_BLOCKS, before its next change is a new one.
REST_TIME, REST_BLOCKS = 5e-3, 24

LOAD = record_type("P P_last P_before follow", "claim rest span faults claimed_at moved_at due_at unsure_until judged")


class Loads:
    """A unit reads its own balance and messages, and the state of its own lines."""

    def __init__(self, clock: Clock, wiring: Wiring) -> None:
        self._wiring = wiring
        self._state = state = np.zeros(len(wiring.first_link) - 1, LOAD)
        state["P"] = state["P_last"] = state["P_before"] = np.nan
        state["follow"] = 1 - np.exp(-clock.tick / LOAD_SMOOTHING)
        state["claim"], state["rest"], state["span"] = map(clock.ticks, (CLAIM_TIME, REST_TIME, SPAN))
        state["claimed_at"] = state["moved_at"] = state["due_at"] = NEVER

    def run(
        self, ticks: Ticks, messages: Records, mirrored: Records, lines: Records, due: Indices, done: int, out: Array
    ) -> Records:
        """Fill `out`, of shape (units, quantities, ticks). Return where a load change is announced."""
        announced = np.zeros(ticks.V.shape, np.bool_)
        _conclude(self._state, self._wiring, ticks, messages, mirrored, lines, due, done, out, announced)
        return announced


@kernel
def _conclude(
    state: Records,
    wiring: Wiring,
    ticks: Ticks,
    messages: Records,
    mirrored: Records,
    lines: Records,
    due: Indices,
    done: int,
    out: Array,
    announced: Records,
) -> None:
    for i in range(len(state)):
        load, entry = state[i], 0
        for t in range(len(due)):
            now, leaving, faults, seen = done + t, 0.0, 0, True
            for link in range(wiring.first_link[i], wiring.first_link[i + 1]):
                line = lines[wiring.line[link], t]
                leaving, faults = leaving + _leaving(line, wiring.sign[link]), faults + line.kind
                seen = seen and not np.isnan(line.evidence)
            load.judged = load.judged or seen or faults > 0
            if faults != load.faults or ticks.collapsed[i, t]:
                load.faults, load.claimed_at, load.due_at = faults, now, NEVER
            for level in range(due[t]):
                if messages[i, entry].loud:
                    _notice(load, messages[i, entry], mirrored[i, entry], level, now)
                entry += 1
            _estimate(load, (ticks.current[i, t] - leaving) / ticks.per_watt[i, t], ticks.collapsed[i, t], now)
            announced[i, t] = now == load.due_at
            status = 2 if faults else now <= max(load.unsure_until, load.due_at)
            known = np.nan if np.isnan(load.P) and not faults else 1.0
            out[i, 0, t] = leaving * known if load.judged else np.nan
            out[i, 1, t], out[i, 2, t] = load.P, status * known


@inner
def _estimate(load: Record, P: float, collapsed: float, now: int) -> None:
    """Smooth the load. In a collapse it is lost in the errors of far larger currents, so keep it as it was before."""
    if collapsed:
        load.P = load.P_last = load.P_before
    elif np.isfinite(P):
        load.P = P if np.isnan(load.P) else load.P + load.follow * (P - load.P)
    if now % load.span == 0:
        load.P_last, load.P_before = load.P, load.P_last


@inner
def _leaving(line: Record, sign: int) -> float:
    if line.kind == NONE:
        return 0.0
    if line.kind == SERIES:
        return sign * line.size
    return line.size * (1 - line.position if sign > 0 else line.position)


@inner
def _notice(load: Record, message: Record, mirrored: bool, level: int, now: int) -> None:
    """A change that no neighbour mirrors, and that no fault's beginning or end accounts for, is the load's."""
    onset = now - (4 << level)
    if now - (FRESH << level) <= load.claimed_at:
        return
    if 1 << level <= load.span:
        load.unsure_until = max(load.unsure_until, now + (1 << level))
    if mirrored:
        return
    new = abs(message.change) > message.threshold
    if new and now > load.due_at and onset - load.moved_at > max(load.rest, REST_BLOCKS << level):
        load.due_at = now + max(load.claim, FRESH << level)
    load.moved_at = max(load.moved_at, onset)
