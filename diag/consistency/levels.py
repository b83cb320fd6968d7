"""Where a node's voltage can rest, if its controller's gains are not known."""

import math
from collections.abc import Mapping

import numpy as np

from diag.consistency.bridge import Bridge
from diag.consistency.finding import BAND, UNKNOWN, Finding
from diag.consistency.survey import STEPS, Trace, start_of
from diag.grid import Grid, Node, Unit

# An unknown droop and the lines' drops keep a node within this share of its reference.
WIDE_BAND = 2 * BAND
# A droop is judged on data of this many steps or more, which outlast a transient of the voltage loop.
SETTLED = 10 * STEPS


def voltage_doubt(grid: Grid, node: Node) -> float:
    """How far a healthy sensor's mean can be from the voltage (V)."""
    sensors = grid.sensors_of(node)
    return grid.tolerance.V_offset + (grid.tolerance.V_gain + 1e-4) * node.V_ref + sensors.V_noise + sensors.V_step / 2


def droop_law(grid: Grid, unit: Unit, traces: Mapping[str, Trace]) -> Finding:
    """V_ref − V = R_droop·I_o. The misfit is a share of the larger side, at the start or mostly, whichever is less.

    It is unknown where the drop is lost in the sensor's tolerance, or where the controller does not keep to the law.
    """
    V, It = traces[f"V_{unit.name}"].means, traces[f"It_{unit.name}"].means
    R_droop, known = unit.parameters.get("R_droop"), ~np.isnan(V + It)
    if unit.control != "pi" or not R_droop or unit.parameters.get("Ki_v") == 0 or unit.converter is None:
        return UNKNOWN
    drop, doubt = (unit.V_ref - V)[known], voltage_doubt(grid, unit)
    if len(drop) < SETTLED or abs(start_of(drop)) < 3 * doubt or _at_limit(unit, start_of(It)):
        return UNKNOWN
    droop = R_droop * unit.output_share * It[known]
    misfits = np.abs(drop - droop) / np.maximum(np.maximum(np.abs(drop), np.abs(droop)), doubt)
    good = doubt / abs(start_of(drop)) + 0.05
    # A factor of 10 misses by 0.9, and a sign by 2. A smaller factor could be another reference.
    return Finding(min(start_of(misfits), float(np.median(misfits))), good, 1.2 * good, 0.85)


def rests_out_of_band(grid: Grid, node: Node, traces: Mapping[str, Trace], step: float) -> bool:
    """Whether V stays far from V_ref, and neither the duty, the current limit nor a start-up accounts for it."""
    V = traces[f"V_{node.name}"].means
    V = V[~np.isnan(V)]
    within = np.abs(V - node.V_ref) < WIDE_BAND * node.V_ref
    if not len(V) or within[:STEPS].mean() >= 0.5:
        return False
    if isinstance(node, Unit) and _sag_is_real(grid, node, traces, step):
        return False
    sagging = (grid.nodes[link.neighbour] for link in grid.links[grid.index[node.name]])
    if _is_low(node, traces) and any(isinstance(n, Unit) and _sag_is_real(grid, n, traces, step) for n in sagging):
        return False
    return not (within.any() or BAND * node.V_ref < V[-1] - V[0] < node.V_ref)


def could_be_a_sag(grid: Grid, node: Node, traces: Mapping[str, Trace]) -> bool:
    """Whether V is low, and the converters could feed the currents that its neighbours' voltages then drive."""
    level = start_of(traces[f"V_{node.name}"].means)
    links = grid.links[grid.index[node.name]]
    drawn = np.nansum([(start_of(traces[f"V_{grid.nodes[k.neighbour].name}"].means) - level) / k.line.R for k in links])
    fed = sum(abs(start_of(traces[f"It_{unit.name}"].means)) for unit in grid.units)
    return _is_low(node, traces) and not drawn > 2 * fed


def _sag_is_real(grid: Grid, unit: Unit, traces: Mapping[str, Trace], step: float) -> bool:
    if abs(start_of(traces[f"V_{unit.name}"].means) / unit.V_ref - 1) < WIDE_BAND:
        return False
    bridge = Bridge.of(grid, unit, traces, step)
    if not math.isnan(bridge.error):
        return abs(bridge.error) < 2 * bridge.allowed or (bridge.saturated and _is_low(unit, traces))
    return _is_low(unit, traces) and _at_limit(unit, start_of(traces[f"It_{unit.name}"].means))


def _is_low(node: Node, traces: Mapping[str, Trace]) -> bool:
    return -BAND * node.V_ref < start_of(traces[f"V_{node.name}"].means) < node.V_ref


def _at_limit(unit: Unit, current: float) -> bool:
    return 0.9 < abs(current) / unit.parameters.get("I_max", math.inf) < 1.1
