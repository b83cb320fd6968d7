"""The unit's source goes to the voltage `V_dc`."""

from cosim.scenario.campaign_keys import Values, span
from cosim.scenario.dice import Dice
from cosim.scenario.events.base import Change, EventKind, Operation
from cosim.scenario.events.drawing import Draw, Drawn
from cosim.scenario.model import ScenarioEvent
from diag.grid import Converter, Grid, Node, Unit

TOO_LARGE = "is a share of V_dc (0.05 for 5 %) and must be below 0.5"
SIZE = span("source_size", lambda scales: (0.01, 0.05), refusal=lambda _, most: TOO_LARGE if most >= 0.5 else None)
TAU = span("source_tau", lambda scales: (0.001, 0.02))


def _described(node: Node) -> float:
    """The paper's ideal source has no converter, and keeps its voltage as the scale of its duty."""
    assert isinstance(node, Unit)
    return node.converter.V_dc if node.converter else node.duty_scale or Converter.V_dc


def _changes(event: ScenarioEvent, grid: Grid) -> list[Change]:
    described = _described(grid.nodes[grid.index[str(event.unit)]])
    return [Change(f"dVdc_{event.unit}", Operation.REPLACE, event.number("V_dc") - described)]


def _drawn(event: ScenarioEvent, dice: Dice, ranges: Values) -> Drawn:
    factor = 1 + dice.signed(ranges.of(SIZE))
    return {"V_dc": float(f"{event.number('V_dc') * factor:.10g}"), "tau": dice.logarithmic(ranges.of(TAU))}


KIND = EventKind(
    "source",
    "change of the source",
    "unit",
    _changes,
    required={"V_dc": "non-negative"},
    optional={"tau": "positive"},
    needs_converter=True,
    draw=Draw((SIZE, TAU), _drawn, lambda unit, ranges: [{"V_dc": _described(unit)}], share="source_changes"),
    from_start=True,
)
