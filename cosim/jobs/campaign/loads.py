"""What the loads do in one run of a campaign."""

import math
from collections.abc import Iterator
from dataclasses import replace

from cosim.scenario import ScenarioEvent
from cosim.scenario.campaign_table import Ranges
from cosim.scenario.dice import Dice
from cosim.scenario.events import KINDS
from diag.grid import Grid, Node

# A wandering load keeps this many standard deviations below P_max. It passes that for 0.003 % of the time.
SIGMAS = 4.0


def within_P_max(events: list[ScenarioEvent], grid: Grid) -> list[ScenarioEvent]:
    """The events, with sinusoids and wandering loads cut so that each node's load stays within its `P_max`."""
    room = {node.name: _ceiling(node) - node.P for node in grid.nodes}
    for event in events:
        if event.unit is not None and event.P is not None:
            room[event.unit] = min(room[event.unit], _ceiling(grid.nodes[grid.index[event.unit]]) - event.P)
    return [fitted for event in events if (fitted := _fitted(event, room, grid))]


def load_limits(node: Node, most: float) -> tuple[float, float]:
    """The least and greatest P of a node whose load changes by up to `most`. Generation falls, but stays generation."""
    if node.P < 0:
        return node.P, min(node.P + most, 0.0)
    return 0.0, max(min(node.P + most, _ceiling(node)), node.P)


def _ceiling(node: Node) -> float:
    """What `P_max` leaves for the constant-power part."""
    return math.inf if node.P_max is None else node.P_max - node.V_ref * (node.G * node.V_ref + node.I)


def _fitted(event: ScenarioEvent, room: dict[str, float], grid: Grid) -> ScenarioEvent | None:
    """A sinusoid or a wandering load, cut to the room that is left at its node. None if there is none."""
    changes = KINDS[event.kind].changes(event, grid)
    if not any(change.signal == f"P_{event.unit}" for change in changes):
        return event
    unit, peak = str(event.unit), event.amplitude or SIGMAS * (event.sigma or 0.0)
    taken = min(peak, max(room[unit], 0.0))
    room[unit] -= taken
    if taken == peak:
        return event
    if taken == 0:
        return None
    return replace(event, amplitude=taken) if event.amplitude else replace(event, sigma=taken / SIGMAS)


def load_changes(dice: Dice, ranges: Ranges, grid: Grid) -> Iterator[ScenarioEvent]:
    """Steps, ramps and sinusoids. A step depends on those before it, so they are drawn together."""
    powers = {node.name: node.P for node in grid.nodes}
    for at in sorted(dice.even(ranges.load_at) for _ in range(dice.whole(*ranges.load_changes))):
        node, shape, size = dice.pick(grid.nodes), dice.pick(ranges.load_shapes), dice.logarithmic(ranges.load_size)
        if shape == "sine":
            omega = dice.logarithmic(ranges.load_omega)
            yield ScenarioEvent("load_sine", at, unit=node.name, amplitude=size / 2, omega=omega)
        else:
            powers[node.name] = _new_power(dice, powers[node.name], size, *load_limits(node, ranges.load_size[1]))
            tau = dice.logarithmic(ranges.load_tau) if shape == "ramp" else None
            yield ScenarioEvent("load", at, unit=node.name, P=powers[node.name], tau=tau)


def _new_power(dice: Dice, P: float, size: float, least: float, most: float) -> float:
    """Up or down by `size`, whichever stays within the limits; if neither does, to the farther of the two."""
    fitting = [new for new in (P + size, P - size) if least <= new <= most]
    return float(f"{dice.pick(fitting or [least if least + most < 2 * P else most]):.10g}")
