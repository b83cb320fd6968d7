"""An error on a measured value: a step, a drift with `tau`, or a sinusoid with `omega`."""

from cosim.scenario.campaign_keys import Values, choices, span
from cosim.scenario.dice import Dice
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw, Drawn, Size
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Table
from diag.grid import Bus, Grid, Node

SIGNALS = choices("signals", ("V", "It"), "signal")
V_ERROR = span("V_error", lambda scales: (scales.V / 1000, scales.V / 20))
IT_ERROR = span("It_error", lambda scales: (scales.I / 50, scales.I))


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"{event.signal}error_{event.unit}", Operation.ADD, event.size or 0.0)]


def _check(table: Table, event: ScenarioEvent, grid: Grid) -> None:
    node = grid.nodes[grid.index[str(event.unit)]]
    if not _measures(node, event.signal):
        table.fail("signal", f"the bus {node.name!r} does not measure {event.signal}")
    if event.tau and event.omega:
        table.fail("tau", "cannot stand beside omega: an error is a drift or a sinusoid; write two events for both")


def _measures(node: Node, signal: str | None) -> bool:
    return not isinstance(node, Bus) or (node.measured and signal == "V")


def _sensors(node: Node, ranges: Values) -> list[Drawn]:
    return [{"signal": signal} for signal in ranges.of(SIGNALS) if _measures(node, signal)]


def _drawn(event: ScenarioEvent, dice: Dice, ranges: Values) -> Drawn:
    return {"size": dice.signed(ranges.of(V_ERROR if event.signal == "V" else IT_ERROR))}


KIND = EventKind(
    "sensor",
    "sensor fault",
    "unit",
    _changes,
    required={"signal": ("V", "It"), "size": "any"},
    optional={"omega": "positive", "tau": "positive"},
    alarms=("sensor_fault",),
    check=_check,
    draw=Draw((SIGNALS, V_ERROR, IT_ERROR), _drawn, _sensors, rank=8),
    size=Size("V or A", stated=lambda event, grid: event.size),
)
