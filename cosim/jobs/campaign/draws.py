"""The scenario of one run, from nothing but the campaign's scenario and the run's number."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from cosim.errors import InputError
from cosim.jobs.campaign.loads import load_changes, load_limits, within_P_max
from cosim.scenario import Mismatch, Scenario, ScenarioEvent
from cosim.scenario.campaign_table import DRAWS, Ranges, read_ranges
from cosim.scenario.dice import Dice
from cosim.scenario.event_tables import clash, with_keys
from cosim.scenario.events import KINDS
from cosim.scenario.hardware_ranges import drawn_hardware
from cosim.scenario.hardware_tables import CONVERTER_EFFECTS, SENSOR_EFFECTS
from cosim.scenario.physics import check_plant
from cosim.scenario.table import Table
from diag.grid import Grid, Node, Unit

MOST_HALVINGS = 12


def campaign_ranges(scenario: Scenario, plant: str = "switched") -> Ranges:
    """The scenario's ranges. The default load changes shrink until the grid can carry them; a user's must fit."""
    table = Table(scenario.campaign, scenario.source, "[campaign]")
    ranges = read_ranges(table, scenario.grid, scenario.stop)
    grid = scenario.grid.averaged() if plant == "averaged" else scenario.grid
    check_plant(grid, scenario.source)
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

    Noise, parameters, loads, each harmless kind and the fault have their own streams, so no range moves the others.
    """

    def dice(purpose: str) -> Dice:
        return Dice(scenario.seed, run, purpose)

    grid, fault = scenario.grid, dice("fault")
    events = [] if fault.chance(ranges.healthy) else [_fault(fault, ranges, grid)]
    harmless: list[ScenarioEvent] = []
    for kind in ranges.harmless:
        for event in _harmless(kind, dice(DRAWS[kind].stream or f"kind {kind}"), dice(f"times {kind}"), ranges, grid):
            harmless += [] if any(_excludes(other, event, grid) for other in (*events, *harmless)) else [event]
    events[:0] = within_P_max([*harmless, *load_changes(dice("loads"), ranges, grid)], grid)
    mismatches = [*_mismatches(dice("parameters"), dice("errors"), grid)] if ranges.mismatch else []
    return replace(
        scenario,
        seed=dice("noise").whole(0, 10**11 - 1),
        events=tuple(sorted((_within(scenario.stop, event) for event in events), key=lambda event: event.at)),
        mismatches=(*mismatches, *_hardware(dice, ranges, grid)),
        campaign={},
        source=f"run {run}",
    )


def _check_load(grid: Grid, more: float, where: str) -> None:
    check_plant(grid.with_nodes(replace(node, P=load_limits(node, more)[1]) for node in grid.nodes), where)


def _mismatches(dice: Dice, errors: Dice, grid: Grid) -> Iterator[Mismatch]:
    def factor(tolerance: float) -> float:
        return dice.even((1 - tolerance, 1 + tolerance))

    within = grid.tolerance
    for node in grid.nodes:
        C_t, V_offset = factor(within.C_t), dice.even((-within.V_offset, within.V_offset))
        yield replace(_errors(errors, grid, node), C_t=C_t, V_offset=V_offset)
    for line in grid.lines:
        yield Mismatch(line=line.name, R=factor(within.R), L=factor(within.L))


def _errors(dice: Dice, grid: Grid, node: Node) -> Mismatch:
    """The errors of a node's sensors, source, capacitor and clock."""

    def error(tolerance: float) -> float:
        return dice.even((-tolerance, tolerance))

    within = grid.tolerance
    return Mismatch(
        unit=node.name,
        V_gain=error(within.V_gain),
        It_gain=error(within.It_gain),
        It_offset=error(within.It_offset),
        V_dc=error(within.V_dc if isinstance(node, Unit) else 0.0),
        R_esr=max(error(within.R_esr), -1.0),
        skew=error(within.skew),
    )


def _hardware(dice: Callable[[str], Dice], ranges: Ranges, grid: Grid) -> Iterator[Mismatch]:
    streams = {key: dice(f"hardware {key}") for key in ranges.hardware}
    for node in grid.nodes:
        converter = drawn_hardware(ranges.hardware, CONVERTER_EFFECTS, streams) if isinstance(node, Unit) else {}
        sensors = drawn_hardware(ranges.hardware, SENSOR_EFFECTS, streams)
        if converter or sensors:
            yield Mismatch(unit=node.name, converter=converter, sensors=sensors)


def _excludes(other: ScenarioEvent, event: ScenarioEvent, grid: Grid) -> bool:
    """Whether a run that has the event `other` does without the harmless `event`."""
    if not DRAWS[event.kind].outage:
        return clash(event, other)
    hides_fault = KINDS[other.kind].is_fault and (other.unit, other.line) == (event.unit, event.line)
    overlaps = max(event.at, other.at) < min(_end(event, grid), _end(other, grid))
    return overlaps and (hides_fault or DRAWS[other.kind].outage)


def _end(event: ScenarioEvent, grid: Grid) -> float:
    """When its last change ends."""
    return max(change.until or event.until or math.inf for change in KINDS[event.kind].changes(event, grid))


def _fault(dice: Dice, ranges: Ranges, grid: Grid) -> ScenarioEvent:
    kind, at = dice.pick(ranges.faults), dice.even(ranges.at)
    tau = dice.logarithmic(ranges.tau) if dice.chance(ranges.incipient) else None
    fault = ScenarioEvent(kind, at, tau=tau if "tau" in KINDS[kind].optional else None)
    return _completed(with_keys(fault, dice.pick(ranges.places(kind, grid))), dice, ranges)


def _harmless(kind: str, dice: Dice, times: Dice, ranges: Ranges, grid: Grid) -> Iterator[ScenarioEvent]:
    for place in ranges.places(kind, grid):
        if dice.chance(ranges.harmless[kind]):
            yield _completed(with_keys(ScenarioEvent(kind, times.even(ranges.load_at)), place), dice, ranges)


def _completed(event: ScenarioEvent, dice: Dice, ranges: Ranges) -> ScenarioEvent:
    event = with_keys(event, KINDS[event.kind].defaults)
    return with_keys(event, DRAWS[event.kind].values(event, dice, ranges.of_kinds))


def _within(stop: float, event: ScenarioEvent) -> ScenarioEvent:
    """An event that would end after the run lasts to its end."""
    if (event.until or 0.0) <= stop:
        return event
    kept = {key: value for key, value in event.more.items() if key not in KINDS[event.kind].after_until}
    return replace(event, until=None, more=kept)
