"""The life of a fault: from its verdict, through load changes at either end, until it clears.

Each end keeps an anchor: what its balance would be if the fault stood still. What both ends move by is the fault's.
What one end moves by alone is its load, and moves its anchor.
"""

import numpy as np

from diag.block import Array
from diag.grid import Grid
from diag.jit import kernel
from diag.two_ended.messages import FRESH
from diag.two_ended.records import Indices, Record, Records, inner, record_type
from diag.two_ended.scales import NEVER
from diag.two_ended.spans import Spans
from diag.two_ended.verdicts import LIKENESS, NONE, SERIES, SHORT

# An end whose load has moved within this many spans may still be moving.
BUSY = 6
# A size is a mean over at most this many spans.
SMOOTHING = 8
# A fault has cleared once it has stayed below this share of its largest size for FADING spans.
CLEARED, FADING = 0.25, 2
# A fault may grow this many times as fast as it did. It has stopped if it falls that many noise limits behind.
GROWTH = 3.0
# A bad joint takes at least this share of a change in its line's current. Less is within the tolerance on R.
LEAST_JOINT = 0.1

# Times are in spans, but `ended_at` is a tick.
FAULT = np.dtype(
    [
        *[(name, "i8") for name in ("kind", "age", "fading", "ended_at")],
        *[(name, "f8") for name in ("R", "size", "position", "conductance", "largest")],
        ("before", "f8", (FADING + 2, 3)),  # the size, position and conductance in the last spans
        ("anchor", "f8", 2),
        ("steady", "i8"),  # the time since the fault last moved
        ("doubted", "i8"),  # for how long an end has departed from its share of a short
        ("settled", "f8"),  # the size of a series fault after its last move
        ("moves", "f8", 2),  # how far each end has gone from that, smoothed
        ("busy", "f8", 2),  # for how much longer each end's load counts as moving
        ("vouched", "i8"),  # for how much longer a verdict vouches for a move
        ("rate", "f8"),  # its growth in a span
        ("trend", "f8"),  # the growth that the last two spans both showed
        ("doubt", "f8"),  # the recent allowance
        ("line_current", "f8"),
        ("settled_current", "f8"),  # the line's current at the last move
        ("joint", "f8"),  # the share of a change in that current that the fault has been seen to take
        ("additive", "i8"),  # it has been seen to take none
        ("shifted", "i8"),  # its last move came with the line's current, so a small size is no recovery
    ]
)
# A line at one tick. In the tick in which a fault ends, the size, position and conductance are those that it had.
STATE = record_type("size position conductance evidence", "kind")


def no_faults(grid: Grid) -> Records:
    faults = np.zeros(len(grid.lines), FAULT)
    faults["R"], faults["ended_at"] = [line.R for line in grid.lines], NEVER
    return faults


@kernel
def follow(
    faults: Records,
    short_at: Indices,
    ends: Indices,
    spans: Spans,
    verdicts: Records,
    evidence: Array,
    done: int,
    states: Records,
) -> None:
    """Fill in `states`. `short_at` is when each unit last had a short found beside it, which explains what follows."""
    ticks, means, level, first = spans
    for t in range(states.shape[1]):
        now = done + t
        for k in range(len(faults)):
            f, verdict, i, j = faults[k], verdicts[k, t], ends[k, 0], ends[k, 1]
            onset = now - (FRESH << verdict.level)
            if verdict.kind > f.kind and onset > max(f.ended_at, short_at[i], short_at[j]):
                _begin(f, verdict, ticks[i, t], ticks[j, t], 1 << level)
                last, latest = max((onset >> level) - first, 0), ((now - (4 << verdict.level)) >> level) - first
                start = max(last - (2 << max(verdict.level - level, 0)), 0)
                for side in range(2):
                    _find_anchor(f, side, means[ends[k, side], start:latest], last - start)
                if f.kind == SHORT:
                    short_at[i] = short_at[j] = now
            elif verdict.kind == SERIES and verdict.level < level:
                f.vouched = 2
            if f.kind != NONE and (now + 1) % (1 << level) == 0:
                span = (now >> level) - first
                _take_span(f, means[i, span], means[j, span], now)
            _report(f, ticks[i, t], ticks[j, t], evidence[k, t], states[k, t])
            if f.kind == SERIES:  # Its size is that of the middle of the last span.
                states[k, t].size += f.trend * (0.5 + (now + 1) % (1 << level) / (1 << level))


@inner
def _begin(f: Record, verdict: Record, a: Record, b: Record, span: int) -> None:
    x, y = verdict.changes[0], verdict.changes[1]
    f.kind, f.size, f.rate = verdict.kind, (x - y) / 2, verdict.rate * span
    f.age = f.steady = f.fading = f.vouched = f.additive = f.shifted = f.doubted = 0
    f.settled = f.doubt = f.largest = f.joint = f.trend = 0.0
    f.busy[0], f.busy[1] = BUSY * verdict.moving[0], BUSY * verdict.moving[1]
    f.position = y / (x + y)
    f.conductance = (x + y) / _voltage(f, a, b)
    f.anchor[0], f.anchor[1] = a.balance - x, b.balance - y
    for _ in range(FADING + 2):
        _remember(f)


@inner
def _find_anchor(f: Record, side: int, spans: Records, before: int) -> None:
    """The mean balance over the first spans, `before` the onset. Where they are unknown, the next two will do."""
    total, count = 0.0, 0
    for k in range(len(spans)):
        if (k < before or count < 2) and not np.isnan(spans[k].balance):
            total, count = total + spans[k].balance, count + 1
    if count > 0:
        f.anchor[side] = total / count


@inner
def _remember(f: Record) -> None:
    before = f.before
    for back in range(FADING + 1, 0, -1):
        for value in range(3):
            before[back, value] = before[back - 1, value]
    before[0, 0], before[0, 1], before[0, 2] = f.size, f.position, f.conductance


@inner
def _take_span(f: Record, a: Record, b: Record, now: int) -> None:
    """The first span is left out, as the fault may have begun within it. A collapse drowns a series fault."""
    f.trend = 0.0
    if f.age == 0 or np.isnan(a.balance + b.balance):
        f.age = max(f.age, 1)
        return
    if f.kind == SERIES and (a.collapsed or b.collapsed):
        f.busy[0] = f.busy[1] = BUSY
        return
    f.age += 1
    if f.kind == SHORT:
        _follow_short(f, a, b)
    else:
        _follow_series(f, a, b)
    strength = f.conductance if f.kind == SHORT else abs(f.size)
    f.largest = max(f.largest, strength)
    f.fading = f.fading + 1 if strength <= CLEARED * f.largest and not f.shifted else 0
    _remember(f)
    last, earlier = f.before[0, 0] - f.before[1, 0], f.before[1, 0] - f.before[2, 0]
    f.trend = max(min(last, earlier), min(max(last, earlier), 0.0))
    if f.fading >= FADING:
        f.kind, f.ended_at = NONE, now
        f.size, f.position, f.conductance = f.before[-1, 0], f.before[-1, 1], f.before[-1, 2]


@inner
def _follow_series(f: Record, a: Record, b: Record) -> None:
    """u and v are how far the fault has moved from `settled`, as each end sees it."""
    anchor, busy, moves = f.anchor, f.busy, f.moves
    u, v, limit = a.balance - anchor[0], anchor[1] - b.balance, max(a.noise, b.noise)
    f.line_current, f.doubt = (a.V - b.V) / f.R, max(f.doubt / 2, min(a.allowance, b.allowance))
    f.steady += 1
    believed, moved = f.age == 2 or f.vouched > 0, 0.0
    if abs(u - v) > limit + LIKENESS * min(abs(u), abs(v)) or (f.doubt > limit and not believed):
        moved, rest = _part_from_loads(f, u, v, limit, believed)
        anchor[0], anchor[1] = anchor[0] + (u - moved - rest), anchor[1] - (v - moved - rest)
        u = v = moved + rest
    elif believed or (min(abs(u), abs(v)) > limit + f.doubt and min(busy[0], busy[1]) <= 0):
        moved = (u + v) / 2
        f.rate, f.shifted = f.rate if believed else moved / f.steady, f.shifted and not believed
    if moved != 0:
        f.settled, f.steady, f.settled_current = f.settled + moved, 0, f.line_current
        anchor[0], anchor[1] = anchor[0] + moved, anchor[1] - moved
    weight = 1 / min(f.steady + 1, SMOOTHING)
    moves[0], moves[1] = moves[0] + weight * (u - moved - moves[0]), moves[1] + weight * (v - moved - moves[1])
    f.size = f.settled + (moves[0] if abs(moves[0]) < abs(moves[1]) else moves[1])
    busy[0], busy[1], f.vouched = busy[0] - 1, busy[1] - 1, f.vouched - 1


@inner
def _part_from_loads(f: Record, u: float, v: float, limit: float, believed: bool) -> tuple[float, float]:
    """A load has moved. Return the fault's move, and what is too small to count as one yet.

    The end nearer to what was expected is taken, if it goes on growing, stands still, or follows the line's current
    as a bad joint does. Otherwise both loads have moved, and the fault is held.
    """
    busy, doubt, growth = f.busy, limit + f.doubt, f.rate * f.steady
    if f.age == 2:
        side = int(busy[0] > busy[1] or (busy[0] == busy[1] and abs(v - f.size) < abs(u - f.size)))
        move, busy[1 - side] = v if side else u, BUSY
        return f.size if growth == 0 and abs(move - f.size) > limit + LIKENESS * abs(move) else move, 0.0
    if f.steady > 2 and abs(growth) > GROWTH * max(doubt, min(abs(u), abs(v))):
        growth = f.rate = 0.0
    shift = f.line_current - f.settled_current
    expected = growth - f.joint * shift
    side = int(abs(v - expected) + limit * (busy[1] > 0) < abs(u - expected) + limit * (busy[0] > 0))
    move, busy[1 - side] = v if side else u, BUSY
    if believed or (f.joint > 0 and abs(move) > limit and abs(move - expected) < doubt + abs(expected) / GROWTH):
        f.shifted = not believed
    elif abs(move) > limit and 0 < move / growth < GROWTH:
        f.rate = move / f.steady
    elif abs(move - expected) <= doubt or abs(move) <= limit:
        f.additive |= LEAST_JOINT * abs(shift) > max(abs(move - growth), limit)
        return 0.0, 0.0 if growth == 0 and f.doubt > limit else move
    elif not f.additive and busy[side] <= 0 and 0 < (growth - move) / shift < 1:
        f.joint, f.shifted = (growth - move) / shift, 1
    else:
        move, busy[side], f.steady, f.settled_current = 0.0, BUSY, 0, f.line_current
    return move, 0.0


@inner
def _follow_short(f: Record, a: Record, b: Record) -> None:
    """A short is a conductance at a position. What departs from that for two spans, out of proportion, is a load."""
    anchor, p, size = f.anchor, f.position, f.conductance * _voltage(f, a, b)
    x, y = a.balance - anchor[0], b.balance - anchor[1]
    u, v = x - (1 - p) * size, y - p * size
    limit_a, limit_b = a.noise + a.allowance, b.noise + b.allowance
    departs = abs(u) > limit_a, abs(v) > limit_b
    in_step = abs(u * p - v * (1 - p)) <= limit_a * p + limit_b * (1 - p) + LIKENESS * p * (1 - p) * abs(u + v)
    gone = abs(x) < CLEARED * (1 - p) * f.largest * a.V + limit_a and abs(y) < CLEARED * p * size + limit_b
    if f.age == 2 or a.collapsed or b.collapsed or (in_step and departs[0] and departs[1]) or gone:
        f.steady = f.doubted = 0
    elif departs[0] or departs[1]:
        f.doubted, f.steady = f.doubted + 1, SMOOTHING
        if f.doubted > 1:
            anchor[0], anchor[1] = anchor[0] + u * departs[0], anchor[1] + v * departs[1]
    else:
        f.doubted = 0
    if f.steady < SMOOTHING:
        f.steady += 1
        if x + y > (1 - LIKENESS) * size or f.age == 2:
            f.position += (min(max(y / (x + y), 0.0), 1.0) - p) / f.steady
        f.conductance += ((x + y) / _voltage(f, a, b) - f.conductance) / f.steady
    f.size = f.conductance * _voltage(f, a, b)


@inner
def _voltage(f: Record, a: Record, b: Record) -> float:
    """The voltage at the short's position, if it drew nothing."""
    return a.V + f.position * (b.V - a.V)


@inner
def _report(f: Record, a: Record, b: Record, evidence: float, state: Record) -> None:
    """The evidence reaches 1 with a verdict only: two large changes of different shapes stay just below."""
    if f.kind == SHORT:
        if f.age < 2:
            f.conductance = (a.balance - f.anchor[0] + b.balance - f.anchor[1]) / _voltage(f, a, b)
        f.size = f.conductance * _voltage(f, a, b)
    state.kind, state.size = f.kind, f.size
    state.position, state.conductance = f.position, f.conductance
    if f.kind == NONE:
        state.evidence = np.minimum(evidence, 0.95)
    else:
        state.evidence = max(1.0, abs(f.size) / max(a.noise, b.noise))
