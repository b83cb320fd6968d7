"""What real hardware and its operation add to a scenario, and the scenario without it."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

from cosim.scenario import Mismatch, Scenario
from diag.grid import Converter, Node, Sensors, Unit


class Effect(NamedTuple):
    """Keys of the `converter` or the `sensors`, or `kinds` of event. Any one of them makes it present."""

    name: str
    converter: tuple[str, ...] = ()
    sensors: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()

    def is_in(self, scenario: Scenario) -> bool:
        """Whether the plant has it, or the diagnosis is told of it."""
        grids = scenario.grid, scenario.true_grid()
        converters = [unit.converter for grid in grids for unit in grid.units if unit.converter]
        sensors = [grid.sensors_of(node) for grid in grids for node in grid.nodes]
        return (
            any(getattr(part, key) for part in converters for key in self.converter)
            or any(getattr(part, key) for part in sensors for key in self.sensors)
            or any(event.kind in self.kinds for event in scenario.events)
        )


EFFECTS = (
    Effect("the late duty", converter=("duty_delay",)),
    Effect("saturation", converter=("I_sat",)),
    Effect("the diode", converter=("diode",)),
    Effect("the source's resistance", converter=("R_source",)),
    Effect("the source's ripple", converter=("source_ripple",)),
    Effect("the sensors' filtering", sensors=("V_bandwidth", "It_bandwidth")),
    Effect("the sensors' spiking", sensors=("spike_rate",)),
    Effect("hum", sensors=("V_hum",)),
    Effect("correlated noise", sensors=("noise_correlation",)),
    Effect("the change of a source", kinds=("source",)),
    # These two make one sequence. With only half of it, a grid may be unable to carry its loads.
    Effect("the operator's switching", kinds=("stop", "disconnect")),
    Effect("the stuck breaker", kinds=("breaker_stuck",)),
)


def without(scenario: Scenario, effects: Collection[Effect]) -> Scenario:
    """Neither the plant nor the diagnosis has these effects."""
    converter = {key: getattr(Converter, key) for effect in effects for key in effect.converter}
    sensors = {key: getattr(Sensors, key) for effect in effects for key in effect.sensors}
    kinds = {kind for effect in effects for kind in effect.kinds}

    def plain_node(node: Node) -> Node:
        if isinstance(node, Unit) and node.converter:
            node = replace(node, converter=replace(node.converter, **converter))
        return replace(node, sensors=replace(node.sensors, **sensors))

    def plain_mismatch(off: Mismatch) -> Mismatch:
        return replace(off, converter=_less(off.converter, converter), sensors=_less(off.sensors, sensors))

    grid = scenario.grid.with_nodes(map(plain_node, scenario.grid.nodes))
    return replace(
        scenario,
        grid=replace(grid, sensors=replace(grid.sensors, **sensors)),
        events=tuple(event for event in scenario.events if event.kind not in kinds),
        mismatches=tuple(map(plain_mismatch, scenario.mismatches)),
    )


def _less(values: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key not in keys}
