"""What a line's measured currents obey: they are equal, and they follow the voltage across the line."""

import math
from collections.abc import Iterator, Mapping, Sequence

from diag.consistency.finding import BAND
from diag.consistency.levels import voltage_doubt
from diag.consistency.survey import Trace, start_of
from diag.grid import Grid, Line

# Two sensors of one current agree within this share, besides their tolerances.
AGREE = 0.05


def wrong_currents(grid: Grid, traces: Mapping[str, Trace], scales: Sequence[float]) -> Iterator[tuple[str, float]]:
    """Each current that one of `scales` mends, with that scale. A shorted or idle line shows nothing."""
    for line in (line for line in grid.lines if line.measured):
        currents = {name: start_of(traces[name].means) for name in (f"Ia_{line.name}", f"Ib_{line.name}")}
        lowest, highest = _ohmic_range(grid, line, traces)
        if not lowest * highest > 0 or any(map(math.isnan, currents.values())):
            continue
        # A series fault lessens the current, and a factor of 2 proves nothing.
        wrong = {name: x for name, x in currents.items() if x / lowest < 0.25 or x / highest > 2}
        fitting = [
            s for s in scales if all(min(lowest, highest) < s * x < max(lowest, highest) for x in wrong.values())
        ]
        right = [x for name, x in currents.items() if name not in wrong]
        for scale in sorted(fitting, key=lambda s: (abs(s) not in (1, 10, 0.1, 1e3, 1e-3), abs(s))):
            a, b = (*right, *(scale * x for x in wrong.values()))
            plain = right or abs(scale) <= 1
            if plain and abs(a - b) < (AGREE + 2 * grid.tolerance.It_gain) * abs(a) + 2 * grid.tolerance.It_offset:
                yield from ((name, scale) for name in wrong)
                break


def _ohmic_range(grid: Grid, line: Line, traces: Mapping[str, Trace]) -> tuple[float, float]:
    """The steady currents of least and greatest size that the voltages allow; zeros if they do not give the sign."""
    ends = [grid.nodes[grid.index[name]] for name in (line.source, line.target)]
    levels = [start_of(traces[f"V_{node.name}"].means) for node in ends]
    drop, doubt = levels[0] - levels[1], sum(voltage_doubt(grid, node) for node in ends)
    if not abs(drop) > 1.2 * doubt or any(abs(V / node.V_ref - 1) > BAND for V, node in zip(levels, ends, strict=True)):
        return 0.0, 0.0
    share, spread = doubt / abs(drop), (1 + AGREE) / (1 - grid.tolerance.R)
    return drop * (1 - share) / (line.R * spread), drop * (1 + share) * spread / line.R
