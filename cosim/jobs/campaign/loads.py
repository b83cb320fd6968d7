"""What the loads do in one run of a campaign."""

import math
from collections.abc import Iterator
from dataclasses import replace

from cosim.jobs.campaign.dice import Dice
from cosim.scenario import ScenarioEvent
from cosim.scenario.campaign_table import Ranges
from diag.grid import Grid, Node

# A wandering load keeps this many standard deviations below P_max. It passes that for 0.003 % of the time.
SIGMAS = 4.0


def load_events(changes: Dice, wandering: Dice, ranges: Ranges, grid: Grid) -> list[ScenarioEvent]:
    """Steps, ramps, sinusoids and wandering, which together stay within each node's `P_max`."""
    events = [*_wandering(wandering, ranges, grid), *_changes(changes, ranges, grid)]
    room = {node.name: _ceiling(node) - node.P for node in grid.nodes}
    for event in events:
        if event.unit is not None and event.P is not None:
            room[event.unit] = min(room[event.unit], _ceiling(grid.nodes[grid.index[event.unit]]) - event.P)
    return [fitted for event in events if (fitted := _fitted(event, room))]


def load_limits(node: Node, most: float) -> tuple[float, float]:
    """The least and greatest P of a node whose load changes by up to `most`. Generation falls, but stays generation."""
    if node.P < 0:
        return node.P, min(node.P + most, 0.0)
    return 0.0, max(min(node.P + most, _ceiling(node)), node.P)


def _ceiling(node: Node) -> float:
    """What `P_max` leaves for the constant-power part."""
    return math.inf if node.P_max is None else node.P_max - node.V_ref * (node.G * node.V_ref + node.I)


def _fitted(event: ScenarioEvent, room: dict[str, float]) -> ScenarioEvent | None:
    """A sinusoid or a wandering load, cut to the room that is left at its node. None if there is none."""
    unit, peak = str(event.unit), event.amplitude or SIGMAS * (event.sigma or 0.0)
    taken = min(peak, max(room[unit], 0.0))
    room[unit] -= taken
    if taken == peak:
        return event
    if taken == 0:
        return None
    return replace(event, amplitude=taken) if event.amplitude else replace(event, sigma=taken / SIGMAS)


def _wandering(dice: Dice, ranges: Ranges, grid: Grid) -> Iterator[ScenarioEvent]:
    for node in grid.nodes:
        if dice.chance(ranges.load_noise):
            sigma, tau = dice.logarithmic(ranges.load_noise_sigma), dice.logarithmic(ranges.load_noise_tau)
            yield ScenarioEvent("load_noise", 0.0, unit=node.name, sigma=sigma, tau=tau)


def _changes(dice: Dice, ranges: Ranges, grid: Grid) -> Iterator[ScenarioEvent]:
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
