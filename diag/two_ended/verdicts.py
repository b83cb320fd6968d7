"""The test of a line, on the messages of its two ends. Both ends can run it, and come to the same verdict."""

from typing import NamedTuple

import numpy as np

from diag.block import Array
from diag.jit import kernel
from diag.two_ended.scales import Clock, Indices, Record, Records

NONE, SERIES, SHORT = range(3)
# Two ends have the same shape while they differ by no more than this share, beyond their allowances.
LIKENESS = 0.15
# Two entries after its peak, the change of a step is down to a quarter at most. That of a ramp is not.
STEP_REMAINDER = 0.4
# The finest scale sees at least this share of a step, and less of a ramp.
STEP_SHARPNESS = 0.5
# A gradual fault must match for this long (s), and for GRADUAL_ENTRIES, so that two ramps have time to part.
GRADUAL_TIME, GRADUAL_ENTRIES = 1.5e-3, 2
# With no past to go by, the ends must match over blocks at least this long (s).
BLIND_BLOCK = 3e-3
# No load takes this share off a bus voltage at once, so a short that does is not waited for.
HARD_SAG = 0.05
# A lighter short must stand even if a capacitor has lost this share of its value.
AGED_CAPACITOR = 0.5

VERDICT = np.dtype([("kind", "i4"), ("level", "i4"), ("changes", "f8", 2)])
COMPARISON = np.dtype(
    [
        ("needed", "i8"),  # the entries that a gradual fault must match for
        ("needs_past", "i8"),
        ("matched", "i8"),  # the entries that it has matched for
        ("kinds", "i8", 2),  # what the last two entries looked like
        ("changes", "f8", (2, 2)),  # and their changes at each end
        ("ceiling", "f8", 2),  # the most that each end's change can have been, as a share of the other's
        ("ceiling_at", "i8", 2),
        ("jump", "f8"),  # the largest recent change at the finest scale, over both ends
        ("jump_at", "i8"),
        ("resolved", "f8"),  # the smallest jump that would have been seen
        ("evidence", "f8"),
    ]
)


class Findings(NamedTuple):
    """The lines' verdicts and evidence at each tick, and for each unit and entry whether a line may explain it."""

    verdicts: Records
    evidence: Array
    shared: Records


class Comparer:
    """Compares the two ends of every line, at every scale."""

    def __init__(self, clock: Clock, ends: Indices) -> None:
        self._ends = ends
        self._state = np.zeros((len(ends), clock.scales), COMPARISON)
        blocks = clock.tick * 2.0 ** np.arange(clock.scales)
        self._state["needed"] = np.maximum(GRADUAL_ENTRIES, np.ceil(GRADUAL_TIME / blocks))
        self._state["needs_past"] = blocks < BLIND_BLOCK
        self._state["ceiling"], self._state["evidence"] = np.inf, np.nan

    def run(self, messages: Records, due: Indices, done: int) -> Findings:
        shape = (len(self._ends), len(due))
        findings = Findings(np.zeros(shape, VERDICT), np.empty(shape), np.zeros(messages.shape, np.bool_))
        _compare(self._state, self._ends, messages, due, done, findings)
        return findings


@kernel
def _compare(state: Records, ends: Indices, messages: Records, due: Indices, done: int, out: Findings) -> None:
    verdicts, evidence, shared = out
    for k in range(len(ends)):
        i, j, entry = ends[k, 0], ends[k, 1], 0
        for t in range(len(due)):
            for level in range(due[t]):
                a, b, now = messages[i, entry], messages[j, entry], done + t
                if _strength(a) > 1 or _strength(b) > 1:
                    for coarser in range(level, state.shape[1]):
                        _witness(state[k, coarser], a, b, now - (2 << level), now - (4 << coarser), level == 0)
                if (a["loud"] or b["loud"]) and abs(a["change"] + b["change"]) <= _spread(a) + _spread(b):
                    shared[i, entry] = shared[j, entry] = True
                state[k, level]["resolved"] = _threshold(a) + _threshold(b) if level == 0 else state[k, 0]["resolved"]
                _judge(state[k, level], a, b, now, level, verdicts[k, t])
                entry += 1
            largest = state[k, 0]["evidence"]
            for level in range(1, state.shape[1]):
                if state[k, level]["evidence"] > largest:
                    largest = state[k, level]["evidence"]
            evidence[k, t] = largest


@kernel
def _threshold(end: Record) -> float:
    return end["noise"] + end["allowance"] + end["motion"]


@kernel
def _strength(end: Record) -> float:
    return abs(end["change"]) / _threshold(end)


@kernel
def _spread(end: Record) -> float:
    """How far a fault's part may be from the change. Two ends' halves of the noise make up about one whole."""
    return end["noise"] / 2 + end["allowance"] + end["motion"]


@kernel
def _witness(c: Record, a: Record, b: Record, moment: int, oldest: int, finest: bool) -> None:
    """Keep what a finer scale saw of each end's share, so that two steps apart do not merge at a coarser one."""
    for end, (own, other) in enumerate(((a, b), (b, a))):
        if _strength(other) > 1:
            ceiling = (abs(own["change"]) + _spread(own)) / (abs(other["change"]) - _spread(other))
            ceiling = 0.0 if np.isnan(ceiling) else ceiling
            if ceiling < c["ceiling"][end] or c["ceiling_at"][end] < oldest:
                c["ceiling"][end], c["ceiling_at"][end] = ceiling, moment
    jump = a["change"] + b["change"]
    if finest and (jump > c["jump"] or c["jump_at"] < oldest):
        c["jump"], c["jump_at"] = jump, moment


@kernel
def _judge(c: Record, a: Record, b: Record, now: int, level: int, verdict: Record) -> None:
    """Decide on this entry. The evidence is the weaker end's strength."""
    c["evidence"] = weaker = np.minimum(_strength(a), _strength(b))
    kind = _pattern(c, a, b, now - (4 << level)) if weaker > 1 else NONE
    c["matched"] = c["matched"] + 1 if kind == SERIES else 0
    changes, found = c["changes"], NONE
    x, y = a["change"], b["change"]
    if c["matched"] >= c["needed"] or (kind == SHORT and max(a["sag"], b["sag"]) > HARD_SAG):
        found = kind
    elif c["kinds"][1] != NONE and _was_step(c, a, 0) and _was_step(c, b, 1):
        found, x, y = c["kinds"][1], changes[1, 0], changes[1, 1]
    if found != NONE and verdict["kind"] == NONE:
        verdict["kind"], verdict["level"], verdict["changes"][0], verdict["changes"][1] = found, level, x, y
    if kind == SHORT and not _is_light_short(c, a, b, now - (4 << level)):
        kind = NONE
    c["kinds"][0], c["kinds"][1] = kind, c["kinds"][0]
    changes[1, 0], changes[1, 1] = changes[0, 0], changes[0, 1]
    changes[0, 0], changes[0, 1] = a["change"], b["change"]


@kernel
def _pattern(c: Record, a: Record, b: Record, oldest: int) -> int:
    """What two significant changes look like: equal and opposite, both rising, or neither."""
    x, y = a["change"], b["change"]
    if c["needs_past"] and (a["blind"] or b["blind"]):
        return NONE
    if x > 0 and y > 0:
        kind = SHORT
        shares = (x - _spread(a)) / (y + _spread(b)), (y - _spread(b)) / (x + _spread(a))
    else:
        slack = a["allowance"] + b["allowance"] + (a["motion"] + b["motion"]) / 4
        kind = SERIES if abs(x + y) <= LIKENESS * abs(x - y) / 2 + slack else NONE
        shares = 1.0, 1.0
    for end in range(2):
        if c["ceiling_at"][end] >= oldest and c["ceiling"][end] < (1 - LIKENESS) * shares[end]:
            return NONE
    return kind


@kernel
def _is_light_short(c: Record, a: Record, b: Record, oldest: int) -> bool:
    """A short is sharp, where two ramps are not. It also outlasts the capacitors' currents."""
    jump = max(c["resolved"], c["jump"] if c["jump_at"] >= oldest else 0.0)
    if jump < STEP_SHARPNESS * (a["change"] + b["change"]):
        return False
    return (
        a["change"] > _threshold(a) + AGED_CAPACITOR * a["capacitor"]
        and b["change"] > _threshold(b) + AGED_CAPACITOR * b["capacitor"]
    )


@kernel
def _was_step(c: Record, end: Record, side: int) -> bool:
    """Whether the change two entries ago was the peak of a step's triangle."""
    peak, between = c["changes"][1, side], c["changes"][0, side]
    return abs(end["change"]) <= STEP_REMAINDER * abs(peak) and 0 < between / peak < 1
