"""The life of a fault: from its verdict, through load changes at either end, until it clears.

Each end keeps an anchor: what its balance would be if the fault stood still. What both ends move by is the fault's.
What one end moves by alone is its load, and moves its anchor.
"""

import numpy as np

from diag.jit import kernel
from diag.two_ended.messages import FRESH
from diag.two_ended.scales import NEVER, Indices, Record, Records
from diag.two_ended.spans import Spans
from diag.two_ended.verdicts import LIKENESS, NONE, SERIES, SHORT, Findings

# An end whose load has moved within this many spans may still be moving.
BUSY = 16
# A size is a mean over at most this many spans.
SMOOTHING = 8
# A fault has cleared once both ends have kept it below this share of its largest size for FADING spans.
CLEARED, FADING = 0.25, 2
# One end alone is believed if it moves by what was expected, give or take this share.
EXPECTED = 0.6
# A fault has stopped growing when it would by now have moved this many times the noise, and has not.
OVERDUE = 4

FAULT = np.dtype(
    [(name, "f8") for name in ("size", "position", "conductance", "settled", "largest", "rate", "line_current")]
    + [(name, "i8") for name in ("kind", "age", "steady", "vouched", "shrunk", "fading", "ended_at")]
    + [("anchor", "f8", 2), ("moves", "f8", 2), ("busy", "i8", 2), ("before", "f8", (FADING + 2, 3))]
)
# A line at one tick. In the tick in which a fault ends, the size, position and conductance are those that it had.
STATE = np.dtype([(name, "f8") for name in ("size", "position", "conductance", "evidence")] + [("kind", "i8")])


def no_faults(lines: int) -> Records:
    faults = np.zeros(lines, FAULT)
    faults["ended_at"] = NEVER
    return faults


@kernel
def follow(
    faults: Records, short_at: Indices, ends: Indices, spans: Spans, findings: Findings, done: int, states: Records
) -> None:
    """Fill in `states`. `short_at` holds the tick at which each unit last had a short beside it found."""
    now_at, means, verdicts, evidence = spans.ticks, spans.means, findings.verdicts, findings.evidence
    for t in range(states.shape[1]):
        now = done + t
        for k in range(len(faults)):
            f, verdict, state, i, j = faults[k], verdicts[k, t], states[k, t], ends[k, 0], ends[k, 1]
            a, b, span = now_at[i, t], now_at[j, t], ((now + 1) >> spans.level) - spans.first
            onset = now - (FRESH << verdict["level"])
            if verdict["kind"] > f["kind"] and onset > max(f["ended_at"], short_at[i], short_at[j]):
                _begin(f, verdict, a, b, 1 << spans.level)
                for side in range(2):
                    _find_anchor(
                        f,
                        side,
                        means[ends[k, side]],
                        (onset >> spans.level) - spans.first,
                        verdict["level"] - spans.level,
                    )
                if f["kind"] == SHORT:
                    short_at[i] = short_at[j] = now
            elif verdict["kind"] == SERIES == f["kind"]:
                f["vouched"] = 2 if verdict["level"] < spans.level else f["vouched"]
                f["shrunk"] |= verdict["changes"][0] * f["size"] < 0
            if f["kind"] != NONE and (now + 1) % (1 << spans.level) == 0:
                _take_span(f, means[i, span - 1], means[j, span - 1], now)
            _report(f, a, b, evidence[k, t], state)


@kernel
def _begin(f: Record, verdict: Record, a: Record, b: Record, span: int) -> None:
    x, y = verdict["changes"][0], verdict["changes"][1]
    f["kind"], f["age"], f["steady"], f["fading"], f["shrunk"], f["vouched"] = verdict["kind"], 0, 0, 0, 0, 0
    f["settled"], f["largest"], f["line_current"] = 0.0, 0.0, np.nan
    f["size"], f["rate"] = (x - y) / 2, verdict["rate"] * span
    f["position"] = y / (x + y)
    f["conductance"] = (x + y) / _voltage(f, a, b)
    f["anchor"][0], f["anchor"][1], f["busy"][0], f["busy"][1] = a["balance"] - x, b["balance"] - y, 0, 0
    for back in range(FADING + 2):
        f["before"][back, 0], f["before"][back, 1], f["before"][back, 2] = f["size"], f["position"], f["conductance"]


@kernel
def _find_anchor(f: Record, side: int, means: Records, onset: int, coarseness: int) -> None:
    """The mean balance in the spans just before `onset`, if any is known: more of them for a slower fault."""
    total, count = 0.0, 0
    for span in range(max(0, onset - (2 << max(coarseness, 0))), onset):
        if not np.isnan(means[span]["balance"]):
            total, count = total + means[span]["balance"], count + 1
    if count > 0:
        f["anchor"][side] = total / count


@kernel
def _take_span(f: Record, a: Record, b: Record, now: int) -> None:
    f["age"] += 1
    if f["age"] == 1 or np.isnan(a["balance"] + b["balance"]):  # The fault may have begun within the first.
        return
    if f["kind"] == SHORT:
        _follow_short(f, a, b)
        strength, gone = f["conductance"], f["conductance"] <= CLEARED * f["largest"]
    elif a["collapsed"] or b["collapsed"]:
        f["busy"][0] = f["busy"][1] = BUSY
        return
    else:
        _follow_series(f, a, b)
        strength = abs(f["size"])
        gone = f["shrunk"] != 0 and f["size"] * f["largest"] <= CLEARED * f["largest"] ** 2
    if strength > abs(f["largest"]):
        f["largest"] = f["conductance"] if f["kind"] == SHORT else f["size"]
    f["fading"] = f["fading"] + 1 if gone else 0
    before = f["before"]
    for back in range(FADING + 1, 0, -1):
        for value in range(3):
            before[back, value] = before[back - 1, value]
    before[0, 0], before[0, 1], before[0, 2] = f["size"], f["position"], f["conductance"]
    if f["fading"] >= FADING:
        f["kind"], f["ended_at"] = NONE, now
        f["size"], f["position"], f["conductance"] = before[-1, 0], before[-1, 1], before[-1, 2]


@kernel
def _follow_series(f: Record, a: Record, b: Record) -> None:
    """u and v are how far the fault has moved from `settled`, as each end sees it."""
    anchor, busy, moves = f["anchor"], f["busy"], f["moves"]
    u, v, limit = a["balance"] - anchor[0], anchor[1] - b["balance"], max(a["noise"], b["noise"])
    f["steady"] += 1
    agree, moved = abs(u - v) <= limit + LIKENESS * min(abs(u), abs(v)), 0.0
    believed = f["age"] == 2 or f["vouched"] > 0
    if agree and (believed or (min(abs(u), abs(v)) > limit and min(busy[0], busy[1]) == 0)):
        moved, f["shrunk"] = (u + v) / 2, (u + v) * f["size"] < 0
    elif not agree or min(abs(u), abs(v)) > limit:
        moved, rest, side = _calmer_end(f, u, v, limit, believed, a["V"] - b["V"])
        f["shrunk"] &= moved == 0 or believed
        anchor[0], anchor[1] = anchor[0] + (u - moved - rest), anchor[1] - (v - moved - rest)
        busy[0], busy[1] = BUSY if side != 0 else busy[0], BUSY if side != 1 else busy[1]
        u = v = moved + rest
    if moved != 0:
        f["rate"], f["line_current"] = f["rate"] if believed else moved / f["steady"], a["V"] - b["V"]
        f["settled"], f["steady"], anchor[0], anchor[1] = f["settled"] + moved, 0, anchor[0] + moved, anchor[1] - moved
    weight = 1 / min(f["steady"] + 1, SMOOTHING)
    moves[0], moves[1] = moves[0] + weight * (u - moved - moves[0]), moves[1] + weight * (v - moved - moves[1])
    f["size"] = f["settled"] + (moves[0] if abs(moves[0]) < abs(moves[1]) else moves[1])
    busy[0], busy[1], f["vouched"] = max(busy[0] - 1, 0), max(busy[1] - 1, 0), f["vouched"] - 1


@kernel
def _calmer_end(f: Record, u: float, v: float, limit: float, believed: bool, drop: float) -> tuple[float, float, int]:
    """The ends differ, so a load has moved. Take the fault from an end that stands still or moves as expected.

    A fault goes on growing as it did, and that of a bad joint follows the voltage `drop` along its line.
    Returns the move, what is too small to count as one yet, and the end, which is −1 if neither will do.
    """
    growth = f["size"] if f["age"] == 2 else f["rate"] * f["steady"]
    if f["steady"] > 2 and abs(growth) > OVERDUE * limit:
        growth = 0.0
    joint = f["settled"] * (drop / f["line_current"] - 1)
    first = int(f["busy"][1] < f["busy"][0])
    if max(f["busy"][0], f["busy"][1]) == 0:
        first = int(abs(v - growth) < abs(u - growth))
    for side in (first, 1 - first):
        move = v if side == 1 else u
        grows = move * growth > 0 and (1 - EXPECTED) * abs(move) < abs(growth)
        follows = min(abs(move - joint), abs(move - joint - growth)) < EXPECTED * abs(move)
        if believed or (abs(move) > limit and (grows or follows) and (side == first or f["busy"][side] == 0)):
            return move, 0.0, side
        if abs(move) <= limit:
            return 0.0, move, side
    return 0.0, 0.0, -1


@kernel
def _follow_short(f: Record, a: Record, b: Record) -> None:
    """The short is a conductance at a position. An end that departs from that alone has had a load change."""
    anchor, position = f["anchor"], f["position"]
    x, y, size = a["balance"] - anchor[0], b["balance"] - anchor[1], f["conductance"] * _voltage(f, a, b)
    u, v = x - (1 - position) * size, y - position * size
    limit_a, limit_b = a["noise"] + a["allowance"], b["noise"] + b["allowance"]
    in_step = abs(u * position - v * (1 - position)) <= limit_a * position + limit_b * (
        1 - position
    ) + LIKENESS * position * (1 - position) * abs(u + v)
    if (
        f["age"] == 2
        or a["collapsed"]
        or b["collapsed"]
        or (in_step and abs(u + v) > LIKENESS * size + limit_a + limit_b)
    ):
        f["steady"] = 0
    elif abs(u) > limit_a or abs(v) > limit_b:
        anchor[0], anchor[1], f["busy"][0] = anchor[0] + u, anchor[1] + v, 1
        return
    elif f["busy"][0] or f["steady"] >= SMOOTHING:
        return
    f["steady"] += 1
    if x + y > CLEARED * size:
        f["position"] += (min(max(y / (x + y), 0.0), 1.0) - position) / f["steady"]
    f["conductance"] += ((x + y) / _voltage(f, a, b) - f["conductance"]) / f["steady"]
    f["size"] = f["conductance"] * _voltage(f, a, b)


@kernel
def _voltage(f: Record, a: Record, b: Record) -> float:
    """The voltage at the short's position, if it drew nothing."""
    return a["V"] + f["position"] * (b["V"] - a["V"])


@kernel
def _report(f: Record, a: Record, b: Record, evidence: float, state: Record) -> None:
    """The evidence reaches 1 with a verdict only: two large changes of different shapes stay just below."""
    if f["kind"] == SHORT and not np.isnan(a["balance"] + b["balance"]):
        if f["age"] < 2 or a["collapsed"] or b["collapsed"]:
            f["size"] = a["balance"] - f["anchor"][0] + b["balance"] - f["anchor"][1]
            if f["age"] < 2:
                f["conductance"] = f["size"] / _voltage(f, a, b)
        else:
            f["size"] = f["conductance"] * _voltage(f, a, b)
    state["kind"], state["size"] = f["kind"], f["size"]
    state["position"], state["conductance"] = f["position"], f["conductance"]
    if f["kind"] == NONE:
        state["evidence"] = np.minimum(evidence, 0.95)
    else:
        state["evidence"] = max(1.0, abs(f["size"]) / max(a["noise"], b["noise"]))
