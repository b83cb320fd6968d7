"""Which values have moved between recordings, by more than their errors and the weather explain."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from diag.identify.estimates import Estimate
from diag.identify.model import FACTORS

# A change counts from so many standard deviations. A hundred values that stay pass that by chance once in 20 trends.
SURE = 3.5
# The sensors' errors cancel between two recordings, but not wholly: they drift, and act otherwise at other values.
MOST_LASTING = 0.75
# The most that warmth does to copper, as a logarithm: 0.393 % a kelvin, over 60 K.
WARMTH = math.log(1 + 0.00393 * 60)
# Less than this is no change worth naming, however sure: load and warmth move each value so far. As logarithms.
LEAST = {"R": 0.05, "C_t": 0.05, "L_t": 0.15, "R_t": 0.2 + WARMTH, "R_esr": 0.4}


@dataclass(frozen=True)
class Moved:
    """A value that has moved, first in the recording number `first` from 0. `before` is from its first recording, and
    `after` from the latest in which it is seen moved. `shared` is the other lines' factor then, if any."""

    before: Estimate
    after: Estimate
    first: int
    latest: int
    factor: float
    shared: float | None


def moved_values(recordings: Sequence[Sequence[Estimate]]) -> list[Moved]:
    """`recordings` has the same values of one grid for each recording, oldest first."""
    found = []
    for history in zip(*recordings, strict=True):
        start = next((k for k, x in enumerate(history) if x.value), None)
        if start is None or history[start].name not in LEAST:
            continue
        seen = []
        for k in range(start + 1, len(history)):
            change, sigma = _change(history[start], history[k])
            others: tuple[float, float] | None = (0.0, 0.0)
            if is_line := history[k].table == "line":
                others = shared_change(recordings[start], recordings[k], history[k].key)
            low, high = _harmless(others, sigma)
            margin = smallest_change(history[start], history[k])
            if change < low - margin or change > high + margin:
                seen.append((k, math.exp(change), math.exp(others[0]) if others and is_line else None))
        if seen:
            latest, factor, of_others = seen[-1]
            found.append(Moved(history[start], history[latest], seen[0][0], latest, factor, of_others))
    return found


def smallest_change(before: Estimate, after: Estimate) -> float:
    """The least change of a value's logarithm that counts."""
    return max(SURE * _change(before, after)[1], LEAST[before.name])


def shared_change(
    before: Sequence[Estimate], after: Sequence[Estimate], without: str = ""
) -> tuple[float, float] | None:
    """The median change of the lines' log R, and its standard deviation. None if no line's R is told."""
    changes = list(_line_changes(before, after, without))
    if not changes:
        return None
    return median(x for x, _ in changes), 1.25 * median(sigma for _, sigma in changes) / math.sqrt(len(changes))


def _line_changes(before: Sequence[Estimate], after: Sequence[Estimate], without: str) -> Iterator[tuple[float, float]]:
    pairs = zip(before, after, strict=True)
    return (_change(a, b) for a, b in pairs if a.name == "R" and a.key != without and a.value and b.value)


def _harmless(others: tuple[float, float] | None, sigma: float) -> tuple[float, float]:
    """The changes that warmth explains. A line may lie elsewhere than the others, so it need not follow them."""
    if others is None:
        return -WARMTH, WARMTH
    shared, doubt = others
    more = SURE * (math.hypot(sigma, doubt) - sigma) if math.isfinite(sigma) else 0.0
    return max(min(shared - more, 0.0), -WARMTH), min(max(shared + more, 0.0), WARMTH)


def _change(before: Estimate, after: Estimate) -> tuple[float, float]:
    """Of the logarithm, and its standard deviation. A value that is no longer told may still have moved far."""
    sigma = math.hypot(*(x.sigma * math.sqrt(1 - min(x.lasting, MOST_LASTING)) for x in (before, after)))
    if before.name in FACTORS:
        return after.best - before.best, sigma
    if not after.value or not before.value:
        return 0.0, math.inf
    middle = (before.value + after.value) / 2
    return math.log(after.value / before.value), sigma / middle
