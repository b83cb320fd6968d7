"""Whether a scenario needs a detailed FMU: one with real converters, sensors' filters, stops and arcs."""

from cosim.builders.variables import DETAILED
from cosim.scenario import Scenario
from cosim.scenario.events import KINDS


def detail_needed(scenario: Scenario) -> str | None:
    """The first thing in the scenario that only a detailed FMU can simulate, in words. None if there is none."""
    grid = scenario.true_grid()
    for unit in grid.units:
        if unit.converter and not unit.converter.is_plain:
            return f"the converter of unit {unit.name!r}"
    for node in grid.nodes:
        sensors = grid.sensors_of(node)
        if sensors.V_bandwidth or sensors.It_bandwidth or sensors.Vdc:
            return f"the sensors of {node.name!r}"
    for event in scenario.events:
        if any(change.signal.partition("_")[0] in DETAILED for change in KINDS[event.kind].changes(event, grid)):
            return f"the event {event.kind!r} at {event.at:g} s"
    return "the stop of a converter by [protection] trip" if "bus" in scenario.protection.trip else None
