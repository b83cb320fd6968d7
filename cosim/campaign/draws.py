"""The scenario of one run, from nothing but the campaign's scenario and the run's number."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from cosim.errors import InputError
from cosim.scenario import Mismatch, Scenario, ScenarioEvent
from cosim.scenario.campaign_table import Range, Ranges, read_ranges
from cosim.scenario.physics import check_plant
from cosim.scenario.table import Table
from diag.grid import Grid

T = TypeVar("T")
MOST_HALVINGS = 12


class Dice:
    """One stream of random values.

    All come from `random.random`, whose sequence Python keeps from release to release. They are rounded to five
    digits, so that they read well and do not depend on a platform's last bit.
    """

    def __init__(self, seed: int, run: int, purpose: str) -> None:
        self._next = random.Random(f"{seed}/{run}/{purpose}").random

    def chance(self, share: float) -> bool:
        return self._next() < share

    def whole(self, least: int, most: int) -> int:
        return least + math.floor(self._next() * (most - least + 1))

    def pick(self, options: Sequence[T]) -> T:
        return options[self.whole(0, len(options) - 1)]

    def even(self, span: Range) -> float:
        return _rounded(span[0] + self._next() * (span[1] - span[0]), span)

    def logarithmic(self, span: Range) -> float:
        return _rounded(span[0] * (span[1] / span[0]) ** self._next(), span)

    def signed(self, span: Range) -> float:
        return self.pick((1, -1)) * self.logarithmic(span)


def campaign_ranges(scenario: Scenario, plant: str = "switched") -> Ranges:
    """The scenario's ranges. The default load changes shrink until the grid can carry them; a user's must fit."""
    table = Table(scenario.campaign, scenario.source, "[campaign]")
    ranges = read_ranges(table, scenario.grid, scenario.stop)
    grid = scenario.grid.averaged() if plant == "averaged" else scenario.grid
    _check_load(grid, 0.0, scenario.source)
    if not ranges.load_changes[1]:
        return ranges
    for _ in range(0 if "load_size" in table else MOST_HALVINGS):
        least, most = ranges.load_size
        try:
            _check_load(grid, most, scenario.source)
            return ranges
        except InputError:
            ranges = replace(ranges, load_size=(least / 2, most / 2))
    most = ranges.load_size[1]
    _check_load(grid, most, f"{scenario.source}: [campaign] load_size: with {most:g} W more at each unit")
    return ranges


def draw_scenario(scenario: Scenario, ranges: Ranges, run: int) -> Scenario:
    """Run number `run`. Its events and mismatches replace the scenario's own.

    Noise, parameters, loads and the fault each have their own stream, so one range never moves the others.
    """
    noise, parameters, loads, fault = (Dice(scenario.seed, run, p) for p in ("noise", "parameters", "loads", "fault"))
    events = list(_load_changes(loads, ranges, scenario.grid))
    if not fault.chance(ranges.healthy):
        events.append(_fault(fault, ranges))
    return replace(
        scenario,
        seed=noise.whole(0, 10**11 - 1),
        events=tuple(sorted(events, key=lambda event: event.at)),
        mismatches=tuple(_mismatches(parameters, scenario.grid)) if ranges.mismatch else (),
        campaign={},
        source=f"run {run}",
    )


def _check_load(grid: Grid, more: float, where: str) -> None:
    check_plant(grid.with_nodes(replace(node, P=node.P + more) for node in grid.nodes), where)


def _mismatches(dice: Dice, grid: Grid) -> Iterator[Mismatch]:
    def factor(tolerance: float) -> float:
        return dice.even((1 - tolerance, 1 + tolerance))

    within = grid.tolerance
    for unit in grid.units:
        yield Mismatch(unit=unit.name, C_t=factor(within.C_t), V_offset=dice.even((-within.V_offset, within.V_offset)))
    for line in grid.lines:
        yield Mismatch(line=line.name, R=factor(within.R), L=factor(within.L))


def _load_changes(dice: Dice, ranges: Ranges, grid: Grid) -> Iterator[ScenarioEvent]:
    powers = {unit.name: unit.P for unit in grid.units}
    for at in sorted(dice.even(ranges.load_at) for _ in range(dice.whole(*ranges.load_changes))):
        unit, shape, size = dice.pick(grid.units), dice.pick(ranges.load_shapes), dice.logarithmic(ranges.load_size)
        if shape == "sine":
            omega = dice.logarithmic(ranges.load_omega)
            yield ScenarioEvent("load_sine", at, unit=unit.name, amplitude=size / 2, omega=omega)
        else:
            powers[unit.name] = _new_power(dice, powers[unit.name], size, unit.P + ranges.load_size[1])
            tau = dice.logarithmic(ranges.load_tau) if shape == "ramp" else None
            yield ScenarioEvent("load", at, unit=unit.name, P=powers[unit.name], tau=tau)


def _new_power(dice: Dice, P: float, size: float, most: float) -> float:
    """Up or down by `size`, whichever stays between 0 and `most`; if neither does, to the farther of the two."""
    fitting = [new for new in (P + size, P - size) if 0 <= new <= most]
    return float(f"{dice.pick(fitting or [0.0 if most < 2 * P else most]):.10g}")


def _fault(dice: Dice, ranges: Ranges) -> ScenarioEvent:
    kind, at = dice.pick(ranges.faults), dice.even(ranges.at)
    tau = dice.logarithmic(ranges.tau) if dice.chance(ranges.incipient) else None
    if kind == "actuator":
        return ScenarioEvent(kind, at, unit=dice.pick(ranges.units), size=dice.signed(ranges.actuator_size), tau=tau)
    line = dice.pick(ranges.lines)
    if kind == "short":
        return ScenarioEvent(kind, at, line=line, R_f=dice.logarithmic(ranges.R_f), position=dice.even(ranges.position))
    if kind == "line_resistance":
        return ScenarioEvent(kind, at, line=line, factor=dice.logarithmic(ranges.factor), tau=tau)
    return ScenarioEvent(kind, at, line=line, size=dice.signed(ranges.line_size), tau=tau)


def _rounded(value: float, span: Range) -> float:
    return min(max(float(f"{value:.5g}"), span[0]), span[1]) + 0.0
