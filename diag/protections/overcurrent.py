"""Instantaneous overcurrent protection: a line's current, at either end, is above its pickup."""

import math

import numpy as np

from diag.block import Array
from diag.grid import COLLAPSE, Grid, Line, Node, Unit
from diag.protections.relay import MARGIN, NOISE_MARGIN, Relay, current_noise, design_voltage
from diag.settings import Settings


class Overcurrent(Relay):
    """max(|I_a|, |I_b|) > pickup. Unless that is given, it is `MARGIN` times the line's `healthy_current`."""

    name = "overcurrent"

    def __init__(self, grid: Grid, sample_time: float, settings: Settings) -> None:
        super().__init__(grid, sample_time)
        self.pickups = np.array([settings.overcurrent_pickup or _pickup(grid, line) for line in grid.lines])

    def readings(self, Ia: Array, Ib: Array) -> Array:
        return np.fmax(np.abs(Ia), np.abs(Ib)) / self.pickups[:, None]


def _pickup(grid: Grid, line: Line) -> float:
    errors = NOISE_MARGIN * current_noise(grid, line) + grid.tolerance.It_offset
    return max(MARGIN * healthy_current(grid, line) + errors, 1e-3)


def healthy_current(grid: Grid, line: Line) -> float:
    """The least of what the line is laid out for, what the loads can draw, and what the converters can give (A).

    A line that feeds buses alone carries only their loads. Any other can also carry a current between converters.
    """
    laid_out = design_voltage(grid, line) / line.R
    for end in (line.source, line.target):
        if (buses := _buses_behind(grid, line, end)) is not None:
            return min(laid_out, sum(map(largest_load, buses)))
    source, target = (grid.nodes[grid.index[end]].V_ref for end in (line.source, line.target))
    errors = 2 * (grid.tolerance.V_offset + grid.tolerance.V_gain * source)
    droop = min(unit.parameters.get("R_droop", 0.0) for unit in grid.units)
    circulating = (abs(source - target) + errors) / (line.R * max(1 - grid.tolerance.R, 0.1) + 2 * droop)
    supply = sum(unit.parameters.get("I_max", math.inf) * unit.output_share for unit in grid.units)
    loads = sum(map(largest_load, grid.nodes))
    return min(laid_out, loads + circulating, max(supply, loads if math.isfinite(loads) else 0.0))


def largest_load(node: Node) -> float:
    """At the lowest normal voltage (A); infinite without `P_max`."""
    if node.P_max is None:
        return math.inf
    return abs(node.P_max) / ((1 - COLLAPSE) * node.V_ref) + node.G * node.V_ref + abs(node.I)


def _buses_behind(grid: Grid, line: Line, end: str) -> list[Node] | None:
    """The nodes that are reached from `end` without the line. None if a unit is among them."""
    found, waiting = {grid.index[end]}, [grid.index[end]]
    while waiting:
        i = waiting.pop()
        if isinstance(grid.nodes[i], Unit):
            return None
        new = {link.neighbour for link in grid.links[i] if link.line is not line} - found
        found |= new
        waiting += new
    return [grid.nodes[i] for i in found]
