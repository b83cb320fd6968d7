"""A value of the node's filter is multiplied."""

from cosim.scenario.campaign_keys import Values, choices, span
from cosim.scenario.dice import Dice
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw, Drawn, Size
from cosim.scenario.model import ScenarioEvent
from cosim.scenario.table import Table
from diag.grid import Bus, Grid, Node

# Parameters that fall as a part ages. The resistances rise.
FALLING = ("C_t", "L_t")
NOT_ABOVE_1 = "must be above 1: C_t and L_t are divided by it, and resistances multiplied"
PARAMETERS = choices("parameters", (*FALLING, "R_t", "R_esr"), "parameter")
FACTOR = span(
    "parameter_factor", lambda scales: (1.2, 3.0), refusal=lambda least, _: NOT_ABOVE_1 if least <= 1 else None
)


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    return [Change(f"{str(event.name).replace('_', '')}factor_{event.unit}", Operation.MULTIPLY, event.factor or 1.0)]


def _check(table: Table, event: ScenarioEvent, grid: Grid) -> None:
    if isinstance(grid.nodes[grid.index[str(event.unit)]], Bus) and event.name in ("R_t", "L_t"):
        table.fail("name", f"the bus {event.unit!r} has no {event.name}, only C_t and R_esr")


def _parameters(node: Node, ranges: Values) -> list[Drawn]:
    return [{"name": name} for name in ranges.of(PARAMETERS) if getattr(node, name, 0.0) > 0]


def _drawn(event: ScenarioEvent, dice: Dice, ranges: Values) -> Drawn:
    least, most = ranges.of(FACTOR)
    return {"factor": dice.logarithmic((1 / most, 1 / least) if event.name in FALLING else (least, most))}


KIND = EventKind(
    "parameter",
    "parameter fault",
    "unit",
    _changes,
    required={"name": ("R_t", "L_t", "C_t", "R_esr"), "factor": "positive"},
    alarms=("parameter_fault",),
    optional={"tau": "positive"},
    check=_check,
    draw=Draw((PARAMETERS, FACTOR), _drawn, _parameters, rank=9),
    size=Size("× its value", stated=lambda event, grid: event.factor - 1 if event.factor else None),
)
