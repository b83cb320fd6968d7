"""The smallest faults that a run would have shown, from the largest variances that it has had."""

import math
from typing import Any

import numpy as np

from diag.block import Array
from diag.grid import Grid, Line, Unit
from diag.kernels.structs import fields
from diag.two_ended.decide.state import OF_BALANCE, OF_INDUCTOR
from diag.two_ended.design.hardware import LEAST_TOLERANCE
from diag.two_ended.design.wiring import Wiring
from diag.two_ended.network import Tables
from diag.two_ended.residuals.windows import HOPS, LEVEL, WINDOW, Clock

# A step is found within windows of up to this length (s).
IN_TIME = 7e-3
# A fault just leads at about 1.3·α standard deviations. It must do so for three hops, against noise of 3 more, and
# against loads that change together.
SAFETY = 3.0


def deviations_of(clock: Clock, tables: Tables, i: int, residual: int) -> Array:
    """Of a residual's rise at each scale."""
    scatters = np.asarray(tables.residuals)[fields(tables.nodes[i]).first_residual + residual]["scatters"]
    deviations: Array = np.sqrt(np.maximum(scatters["worst"], scatters["rise"]["stated"]))[: clock.scales]
    return deviations


def of_line(grid: Grid, clock: Clock, wiring: Wiring, tables: Tables, line: Line) -> dict[str, float]:
    """`smallest_fault` (A), and `slowest_fault`: the longest time (s) that such a fault may take to grow."""
    ends = [grid.index[name] for name in (line.source, line.target)]
    node = fields(tables.nodes[ends[0]])
    noise = np.max([deviations_of(clock, tables, i, wiring.channels[i].index(wiring.holder(i, line))) for i in ends], 0)
    sizes = SAFETY * node.alpha * noise / max(1 - 2 * grid.tolerance.R, LEAST_TOLERANCE)
    fast = range(node.first_scale, max(clock.scale(IN_TIME), node.first_scale) + 1)
    smallest = float(sizes[fast].min())
    # A ramp rises by one and a quarter windows of its slope, once it has lasted through the nine hops.
    seen = [scale for scale in range(node.first_scale, clock.scales) if 2 * HOPS << scale < node.concluded]
    times = [1.25 * clock.window(scale) * smallest / sizes[scale] for scale in seen if sizes[scale] <= smallest]
    return {"smallest_fault": smallest, "slowest_fault": float(max(times, default=0.0))}


def of_node(
    grid: Grid, clock: Clock, tables: Tables, i: int, lines: dict[str, dict[str, Any]]
) -> dict[str, float | None]:
    """The smallest steps that are found at a node. An actuator's must pass even if all errors work against it."""
    given, node, links = grid.nodes[i], fields(tables.nodes[i]), grid.links[i]
    limits: dict[str, float | None] = dict.fromkeys(
        ("smallest_actuator_fault", "smallest_V_error", "smallest_It_error")
    )
    by_lines = [lines[link.line.name]["smallest_fault"] for link in links]
    if isinstance(given, Unit) and given.converter and node.actuator.limit > 0:
        r, level = SAFETY * node.alpha * deviations_of(clock, tables, i, OF_INDUCTOR), node.level_scale
        w = SAFETY * node.alpha * deviations_of(clock, tables, i, OF_BALANCE)
        actuator = node.actuator
        source = 0.0 if node.meter.measures_source else float(actuator.source_step + 2 * WINDOW * actuator.source_rate)
        share = abs(given.output_share)
        limits["smallest_actuator_fault"] = 2 * float(actuator.worst_limit or actuator.lasting_limit) + source
        limits["smallest_It_error"] = float(r[level] * clock.window(LEVEL) / given.L_t)
        by_w = w[level] / math.hypot(sum(1 / link.line.R for link in links), given.C_t / clock.window(LEVEL))
        limits["smallest_V_error"] = None if None in by_lines else float(max(r[level] / share, by_w))
    elif len({link.neighbour for link in links}) > 1 and None not in by_lines:
        limits["smallest_V_error"] = max(size * k.line.R for size, k in zip(by_lines, links, strict=True))
    return limits
