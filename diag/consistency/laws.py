"""What one unit's signals obey under any load, and how far some data is from it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from diag.consistency import state_feedback
from diag.consistency.bridge import Bridge, bridge_laws, is_idle
from diag.consistency.finding import BAND, UNKNOWN, Finding
from diag.consistency.levels import droop_law, voltage_doubt
from diag.consistency.ripple import ripple_phase, ripple_size
from diag.consistency.survey import Survey, Trace, start_of
from diag.grid import Grid, Unit


class Start(NamedTuple):
    """A unit's first steps (V).

    Attributes
    ----------
    V_error : V − V_ref
    error : the bridge voltage that the controller asks for, less the one that the filter gets
    loss : what a switching bridge loses to R_on and dead time
    doubt : what the tolerances can add to `error`
    from_duty : whether `error` comes from the duty, and not from the gains K and the integrator
    """

    V_error: float
    error: float
    loss: float
    doubt: float
    from_duty: bool

    @classmethod
    def of(cls, grid: Grid, unit: Unit, traces: Mapping[str, Trace], step: float) -> "Start":
        V, It, v = (traces[f"{quantity}_{unit.name}"].means for quantity in ("V", "It", "v"))
        V_error, bridge = start_of(V) - unit.V_ref, Bridge.of(grid, unit, traces, step)
        if unit.as_in_paper and not math.isnan(error := start_of(state_feedback.control_error(unit, V, It, v, step))):
            return cls(V_error, error, bridge.loss, state_feedback.control_doubt(grid, unit), False)
        return cls(V_error, bridge.error, bridge.loss, bridge.doubt, True)


def regulates(unit: Unit, traces: Mapping[str, Trace], step: float) -> bool:
    """Whether the data starts with the controller in charge, and not in a short."""
    V, It = traces[f"V_{unit.name}"].means, traces[f"It_{unit.name}"].means
    if unit.as_in_paper:
        return state_feedback.regulates(unit, V, It, step)
    duty = start_of(traces[f"d_{unit.name}"].means)
    return not (abs(start_of(V) - unit.V_ref) > BAND * unit.V_ref or duty <= 0 or duty >= 1)


def judge(
    grid: Grid, i: int, data: Survey, traces: Mapping[str, Trace], switched: bool, references_move: bool
) -> dict[str, Finding]:
    """Unit number `i` against each law, with its signals as `traces` has them."""
    unit, carrier = grid.units[i], data.carriers[i]
    V, It = traces[f"V_{unit.name}"], traces[f"It_{unit.name}"]
    near = voltage_doubt(grid, unit)
    holds_reference = unit.as_in_paper or (unit.control == "pi" and unit.parameters.get("R_droop") == 0)
    off = abs(start_of(V.means) - unit.V_ref) if holds_reference and not references_move else math.nan
    in_charge = regulates(unit, traces, data.step)
    size = ripple_size(It.ripple, carrier.expected) if switched and carrier.resolved and in_charge else math.nan
    # Only where the inductor feeds the capacitor does the voltage's ripple follow the current's.
    follows = size > 0 and not unit.circuit.rail_bus
    laws = {
        "reference": Finding(off, near, 2.5 * near),
        "droop": UNKNOWN if references_move else droop_law(grid, unit, traces),
        "size": Finding(abs(math.log2(size)) if size else math.inf, 0.4, 0.7, 2),
        "phase": Finding(1 - ripple_phase(V.ripple, It.ripple) if follows else math.nan, 0.5, 1.5, 1.5),
        "control": UNKNOWN,
        **bridge_laws(grid, unit, traces, data.step),
    }
    if is_idle(grid, unit, traces, data.step):
        return dict.fromkeys(laws, UNKNOWN)
    return laws | (state_feedback.control_laws(grid, i, traces, data.step) if unit.as_in_paper else {})
