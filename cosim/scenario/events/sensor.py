"""An error on a measured value: a step, a drift with `tau`, or a sinusoid with `omega`."""

from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Table
from diag.grid import Bus, Grid


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"{event.signal}error_{event.unit}", Operation.ADD, event.size or 0.0)]


def _check(table: Table, event: ScenarioEvent, grid: Grid) -> None:
    node = grid.nodes[grid.index[str(event.unit)]]
    if isinstance(node, Bus) and (event.signal == "It" or not node.measured):
        table.fail("signal", f"the bus {node.name!r} does not measure {event.signal}")
    if event.tau and event.omega:
        table.fail("tau", "cannot stand beside omega: an error is a drift or a sinusoid; write two events for both")


KIND = EventKind(
    "sensor",
    "sensor fault",
    "unit",
    _changes,
    required={"signal": ("V", "It"), "size": "any"},
    optional={"omega": "positive", "tau": "positive"},
    alarms=("sensor_fault",),
    check=_check,
)
