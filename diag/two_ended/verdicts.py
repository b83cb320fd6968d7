"""The test of a line, on the messages of its two ends. Both ends can run it, and come to the same verdict."""

from typing import NamedTuple

import numpy as np

from diag.block import Array
from diag.jit import kernel
from diag.two_ended.messages import FRESH, STEP_REMAINDER
from diag.two_ended.records import Indices, Record, Records, inner
from diag.two_ended.scales import NEVER, Clock

NONE, SERIES, SHORT = range(3)
# Two ends have the same shape while they differ by no more than this share, beyond their allowances,
# and by no more than UNLIKE in all.
LIKENESS, UNLIKE = 0.15, 0.35
# The finest scale sees at least this share of a step, and less of a ramp.
STEP_SHARPNESS = 0.5
# A gradual fault must match for this long (s), and for GRADUAL_ENTRIES, so that two ramps have time to part.
GRADUAL_TIME, GRADUAL_ENTRIES = 1.5e-3, 2
# Blocks from this length (s) can do without a past to go by. Blocks beyond twice it cannot tell a step from a ramp.
LONG_BLOCK = 2.5e-3
# A gap of this length (s) could hide two load steps that would otherwise be told apart.
LONG_GAP = 1e-3
# A short that takes this share off a bus voltage at once, or twice as much more slowly, is not waited for.
HARD_SAG = 0.05
# A lighter short must stand even if a capacitor has lost this share of its value.
AGED_CAPACITOR = 0.5
# A change that is down to this share of the one before is the tail of something, which is too late to judge.
FADING = 0.6
RECENT = 8

VERDICT = np.dtype([("kind", "i4"), ("level", "i4"), ("changes", "f8", 2), ("rate", "f8"), ("moving", "f8", 2)])
COMPARISON = np.dtype(
    [
        *[(name, "i8") for name in ("block", "needed", "needs_past", "sees_steps", "long_gap")],
        ("unknown", "i8"),  # for how many entries an end has been unknown
        ("gap_at", "i8"),  # the end of the last long gap
        ("clash_at", "i8"),  # when this scale or a finer one last saw the ends differ
        ("fed_at", "i8"),  # when a third unit last accounted for an end's rise
        ("matched", "i8"),  # for how many entries they have been equal and opposite
        ("kinds", "i8", RECENT),  # what the recent entries looked like
        ("changes", "f8", (RECENT, 2)),  # and their changes, or zero where a moving load accounts for them
        ("ceiling", "f8", 2),  # the most that each end's change can have been, as a share of the other's
        ("ceiling_at", "i8", 2),
        ("jump", "f8"),  # the largest recent change at the finest scale, summed over both ends
        ("jump_at", "i8"),
        ("unseen", "f8"),  # the largest jump that could have gone unseen
        ("evidence", "f8"),
    ]
)


class Findings(NamedTuple):
    """The lines' verdicts and evidence at each tick, and for each unit and entry whether a neighbour mirrors it."""

    verdicts: Records
    evidence: Array
    mirrored: Records


class Comparer:
    """Compares the two ends of every line, at every scale."""

    def __init__(self, clock: Clock, ends: Indices) -> None:
        self._ends = ends
        self._state = state = np.zeros((len(ends), clock.scales), COMPARISON)
        state["block"] = blocks = 2 ** np.arange(clock.scales)
        lengths = blocks * clock.tick
        state["needed"] = np.maximum(GRADUAL_ENTRIES, np.ceil(GRADUAL_TIME / lengths))
        state["needs_past"], state["sees_steps"] = lengths < LONG_BLOCK, lengths < 2 * LONG_BLOCK
        state["long_gap"], state["evidence"] = clock.ticks(LONG_GAP) + 4, np.nan
        state["gap_at"] = state["fed_at"] = state["clash_at"] = state["ceiling_at"] = state["jump_at"] = NEVER

    def run(self, messages: Records, due: Indices, done: int) -> Findings:
        shape = (len(self._ends), len(due))
        findings = Findings(np.zeros(shape, VERDICT), np.empty(shape), np.zeros(messages.shape, np.bool_))
        _mark_fed(self._ends, messages)
        _compare(self._state, self._ends, messages, due, done, *findings)
        return findings


@kernel
def _mark_fed(ends: Indices, messages: Records) -> None:
    """A biased voltage sensor raises the balance of all its neighbours, which two of them would take for a short."""
    for k in range(len(ends)):
        for side in range(2):
            for entry in range(messages.shape[1]):
                own, other = messages[ends[k, side], entry], messages[ends[k, 1 - side], entry]
                if -other.change > max(other.threshold, own.change):
                    own.fed = True


@kernel
def _compare(
    state: Records,
    ends: Indices,
    messages: Records,
    due: Indices,
    done: int,
    verdicts: Records,
    evidence: Array,
    mirrored: Records,
) -> None:
    for k in range(len(ends)):
        i, j, entry, finest = ends[k, 0], ends[k, 1], 0, state[k, 0]
        for t in range(len(due)):
            now = done + t
            _watch_gap(finest, messages[i, entry], messages[j, entry], now)
            for level in range(due[t]):
                c, a, b = state[k, level], messages[i, entry], messages[j, entry]
                if abs(a.change) > a.threshold or abs(b.change) > b.threshold:
                    for coarser in range(level, state.shape[1]):
                        _witness(state[k, coarser], a, b, now, c.block)
                if abs(a.plain + b.plain) <= _plain_spread(a) + _plain_spread(b):
                    mirrored[i, entry] = mirrored[j, entry] = True
                c.gap_at, c.unseen = finest.gap_at, finest.unseen
                _judge(c, a, b, now, level, verdicts[k, t])
                entry += 1
            largest = finest.evidence
            for level in range(1, state.shape[1]):
                largest = state[k, level].evidence if state[k, level].evidence > largest else largest
            evidence[k, t] = largest


@inner
def _watch_gap(finest: Record, a: Record, b: Record, now: int) -> None:
    if np.isnan(a.change + b.change):
        finest.unknown += 1
        if finest.long_gap <= finest.unknown <= now:  # The start of the data is no gap.
            finest.gap_at = now
    else:
        finest.unknown, finest.unseen = 0, a.threshold + b.threshold


@inner
def _spread(end: Record) -> float:
    """How far a fault's part may be from the change. Two ends' halves of the noise make up about one whole.

    What a forecast adds to the noise counts twice, as a bias of that size can hide in its fit.
    """
    return end.plain_noise / 2 + 2 * (end.noise - end.plain_noise) + end.allowance + end.motion


@inner
def _plain_spread(end: Record) -> float:
    return end.plain_noise / 2 + end.plain_allowance


@inner
def _witness(c: Record, a: Record, b: Record, now: int, block: int) -> None:
    """Keep what a scale with blocks of `block` ticks saw, so that two changes apart do not merge at a coarser one."""
    x, y, moment, oldest = a.change, b.change, now - 2 * block, now - 4 * c.block
    if abs(x + y) > _spread(a) + _spread(b) + LIKENESS * min(abs(x), abs(y)):
        c.clash_at = max(c.clash_at, moment)
    for side in range(2):
        own, other = (a, b) if side == 0 else (b, a)
        if abs(other.change) > other.threshold and not np.isnan(own.change):
            ceiling = (abs(own.change) + _spread(own)) / max(abs(other.change) - _spread(other), 0.0)
            if ceiling < c.ceiling[side] or c.ceiling_at[side] < oldest:
                c.ceiling[side], c.ceiling_at[side] = ceiling, moment
    if block == 1 and (x + y > c.jump or c.jump_at < oldest):
        c.jump, c.jump_at = x + y, moment


@inner
def _judge(c: Record, a: Record, b: Record, now: int, level: int, verdict: Record) -> None:
    """A fault is a short that takes the voltage down, a match that lasts, or a step seen from rise to fall."""
    x, y, slot = a.change, b.change, (now >> level) % RECENT
    c.changes[slot, 0], c.changes[slot, 1] = x * (abs(x) > a.motion), y * (abs(y) > b.motion)
    c.evidence = np.minimum(abs(x) / a.threshold, abs(y) / b.threshold)
    c.fed_at = now if a.fed or b.fed else c.fed_at
    kind = _pattern(c, a, b, now) if c.evidence > 1 else NONE
    lasting = abs(x) > FADING * abs(c.changes[(slot - 1) % RECENT, 0])
    c.matched = c.matched + 1 if kind == SERIES and lasting else 0
    found, rate, peak = NONE, 0.0, (slot - 2) % RECENT
    if c.kinds[peak] != NONE and c.sees_steps and _was_step(c, peak):
        found, x, y = c.kinds[peak], _step_size(c, peak, 0), _step_size(c, peak, 1)
    elif c.matched >= c.needed or (kind == SHORT and _is_hard_short(c, a, b, now)):
        found, rate = kind, (x - y) / (4 * c.block)
    if found != NONE and verdict.kind == NONE:
        verdict.kind, verdict.level, verdict.rate = found, level, rate
        for side, end in enumerate((a, b)):
            verdict.changes[side] = y if side else x
            verdict.moving[side] = end.stepped or end.motion > 0 or end.change != end.plain
    c.kinds[slot] = NONE if kind == SHORT and not _is_light_short(c, a, b, now) else kind


@inner
def _pattern(c: Record, a: Record, b: Record, now: int) -> int:
    """What two significant changes look like, if enough is known of the time before them."""
    if c.gap_at >= now - 4 * c.block or (c.needs_past and (a.blind or b.blind)):
        return NONE
    if a.change > 0 and b.change > 0:
        return SHORT if _in_proportion(c, a, b, now) else NONE
    return SERIES if _mirrors(c, a, b, now) else NONE


@inner
def _mirrors(c: Record, a: Record, b: Record, now: int) -> bool:
    """Equal and opposite, now and for as far back as the change is fresh, except for a load step that is over."""
    x, y, age = a.change, b.change, now - c.clash_at
    size, slack = abs(x - y) / 2, a.allowance + b.allowance + (a.motion + b.motion) / 2
    if abs(x + y) > min(LIKENESS * size + slack, UNLIKE * size):
        return False
    return age > (FRESH + 1) * c.block or (age >= 4 * c.block and a.stepped != b.stepped)


@inner
def _in_proportion(c: Record, a: Record, b: Record, now: int) -> bool:
    """No finer scale has seen either end with a smaller share than it has now."""
    for side in range(2):
        own, other = (a, b) if side == 0 else (b, a)
        share = (own.change - _spread(own)) / (other.change + _spread(other))
        if c.ceiling_at[side] >= now - 4 * c.block and c.ceiling[side] < (1 - LIKENESS) * share:
            return False
    return True


@inner
def _is_sharp(c: Record, a: Record, b: Record, now: int) -> bool:
    """A short comes at once, where two ramps do not."""
    jump = max(c.unseen, c.jump if c.jump_at >= now - 4 * c.block else 0.0)
    return jump >= STEP_SHARPNESS * (a.change + b.change)


@inner
def _is_hard_short(c: Record, a: Record, b: Record, now: int) -> bool:
    return max(a.sag, b.sag) > (HARD_SAG if _is_sharp(c, a, b, now) else 2 * HARD_SAG)


@inner
def _is_light_short(c: Record, a: Record, b: Record, now: int) -> bool:
    """It must stand well clear of moving loads and of the capacitors' currents, and not come from a sensor."""
    for end in (a, b):
        if end.change <= end.threshold + end.motion + AGED_CAPACITOR * end.capacitor:
            return False
    return c.fed_at < now - 2 * c.block and _is_sharp(c, a, b, now)


@inner
def _was_step(c: Record, peak: int) -> bool:
    """Whether at both ends the five changes around `peak` have the shape of a step's triangle."""
    changes = c.changes
    for side in range(2):
        for way in (-1, 1):
            near, far = changes[(peak + way) % RECENT, side], changes[(peak + 2 * way) % RECENT, side]
            if not (0 < near / changes[peak, side] < 1 + LIKENESS and abs(far / changes[peak, side]) < STEP_REMAINDER):
                return False
    return True


@inner
def _step_size(c: Record, peak: int, side: int) -> float:
    """Wherever a step falls within its block, the changes of its triangle add up to twice its size."""
    total = 0.0
    for entry in range(peak - 2, peak + 3):
        total += c.changes[entry % RECENT, side]
    return total / 2
