"""What a line's measured currents obey: they are equal, and they follow the voltage across the line."""

import math
from collections.abc import Iterator, Mapping, Sequence

from diag.consistency.finding import BAND
from diag.consistency.levels import voltage_doubt
from diag.consistency.survey import Trace, start_of
from diag.grid import Grid, Node

# Two sensors of one current agree within this share, besides their tolerances.
AGREE = 0.05
# Below this share of the current that the voltages allow, a line counts as idle.
LEAST_CURRENT = 0.02


def wrong_currents(grid: Grid, traces: Mapping[str, Trace], scales: Sequence[float]) -> Iterator[tuple[str, float]]:
    """Each current that one of `scales` mends, with that scale. An idle line shows nothing, nor does a sagging one."""
    # The commonest mistakes come first: a sign, a probe's factor of 10, milliamperes.
    scales = sorted(scales, key=lambda s: (abs(s) not in (1, 10, 0.1, 1e3, 1e-3), abs(s)))
    for line in (line for line in grid.lines if line.measured):
        currents = {name: start_of(traces[name].means) for name in (f"Ia_{line.name}", f"Ib_{line.name}")}
        ends = [grid.nodes[grid.index[name]] for name in (line.source, line.target)]
        levels = [start_of(traces[f"V_{node.name}"].means) for node in ends]
        sagging = any(not abs(V / node.V_ref - 1) <= BAND for V, node in zip(levels, ends, strict=True))
        if sagging or any(map(math.isnan, currents.values())):
            continue
        drop, doubt = levels[0] - levels[1], sum(voltage_doubt(grid, node) for node in ends)
        spread = (1 + AGREE) / (1 - grid.tolerance.R)
        largest = (abs(drop) + doubt) * spread / line.R
        if abs(drop) > 1.2 * doubt:
            least = (abs(drop) - doubt) / (spread * line.R)
            yield from _against_voltages(
                grid, currents, math.copysign(least, drop), math.copysign(largest, drop), scales
            )
        elif max(map(abs, currents.values())) > _noise(grid, ends):
            yield from _against_each_other(grid, currents, drop / line.R, largest, scales)


def _against_voltages(
    grid: Grid, currents: Mapping[str, float], least: float, largest: float, scales: Sequence[float]
) -> list[tuple[str, float]]:
    """The voltages give the current's sign, and its size from `least` to `largest`."""
    # A series fault lessens the current, and a factor of 2 proves nothing.
    wrong = {name: x for name, x in currents.items() if x / least < 0.25 or x / largest > 2}
    right = [x for name, x in currents.items() if name not in wrong]
    for scale in scales:
        mended = [scale * x for x in wrong.values()]
        fits = all(min(least, largest) < x < max(least, largest) for x in mended)
        if fits and (right or abs(scale) <= 1) and _agree(grid, *right, *mended):
            return [(name, scale) for name in wrong]
    return []


def _against_each_other(
    grid: Grid, currents: Mapping[str, float], ohmic: float, largest: float, scales: Sequence[float]
) -> list[tuple[str, float]]:
    """The voltage across the line is within the sensors' errors. The end nearer to the `ohmic` current is trusted."""
    right, wrong = sorted(currents, key=lambda name: abs(currents[name] - ohmic))
    if abs(currents[right]) > 2 * largest:  # No healthy line carries this much: both may be in milliamperes.
        both = _agree(grid, *currents.values()) and abs(currents[right]) > 10 * largest
        return [(name, 1e-3) for name in currents if both]
    if _agree(grid, *currents.values()) or abs(currents[right]) < LEAST_CURRENT * largest:
        return []
    # A short adds to one end's current, so a factor of 2 or 5 proves nothing.
    plain = (scale for scale in scales if scale == -1 or not 0.1 < abs(scale) < 10)
    return [(wrong, scale) for scale in plain if _agree(grid, currents[right], scale * currents[wrong])][:1]


def _noise(grid: Grid, ends: Sequence[Node]) -> float:
    """A current below this may be the sensors' noise alone (A)."""
    return max(3 * sensors.It_noise + sensors.It_step for sensors in map(grid.sensors_of, ends))


def _agree(grid: Grid, a: float, b: float) -> bool:
    return abs(a - b) < (AGREE + 2 * grid.tolerance.It_gain) * abs(a) + 2 * grid.tolerance.It_offset
