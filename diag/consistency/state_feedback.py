"""What the paper's unit obeys, given its gains K."""

import math
from collections.abc import Mapping

import numpy as np

from diag.block import Array
from diag.consistency.finding import BAND, FITS, Finding
from diag.consistency.survey import STEPS, Trace, slope_of, start_of
from diag.grid import Grid, Unit


def control_laws(grid: Grid, i: int, traces: Mapping[str, Trace], step: float) -> dict[str, Finding]:
    """The control law at the start, and in changes."""
    unit = grid.units[i]
    V, It, v = (traces[f"{quantity}_{unit.name}"].means for quantity in ("V", "It", "v"))
    losses = (unit.converter.dead_time_drop if unit.converter else 0) + 0.1 * unit.R_t * abs(start_of(It))
    allowed = control_doubt(grid, unit) + losses + 0.002 * unit.V_ref
    control = abs(start_of(control_error(unit, V, It, v, step))) if regulates(unit, V, It, step) else math.nan
    return {
        "control": Finding(control, allowed, 2 * allowed, max(unit.V_ref / 3, 2 * allowed)),
        "response": Finding(_response(grid, i, traces, step), FITS, 1.1 * FITS, 0.4),
    }


def control_doubt(grid: Grid, unit: Unit) -> float:
    """What the sensors' tolerances can add to the `control_error` (V)."""
    tolerance = grid.tolerance
    of_voltage = abs(1 - unit.gains[0]) * (tolerance.V_offset + tolerance.V_gain * unit.V_ref)
    return of_voltage + abs(unit.gains[1] - unit.R_t) * tolerance.It_offset


def voltage_is_impossible(unit: Unit, V: Array, It: Array, v: Array, step: float) -> bool:
    """Whether V rests far from V_ref, and neither a fault's current, the integrator nor a start-up accounts for it.

    Until the integrator catches up, V droops by (R_t − k₂)/(1 − k₁) for each ampere.
    """
    known = ~np.isnan(V)
    droop = abs((unit.R_t - unit.gains[1]) / (1 - unit.gains[0])) * np.nan_to_num(It) if unit.gains[0] != 1 else np.inf
    band = BAND * unit.V_ref
    lowest, highest = np.maximum(unit.V_ref - np.maximum(droop, 0), 0) - band, unit.V_ref - np.minimum(droop, 0) + band
    within, first = ((lowest < V) & (highest > V))[known], V[known][:STEPS]
    if not known.any() or within[:STEPS].mean() >= 0.5:
        return False
    if start_of(V) < unit.V_ref and _saturates(unit, V, It, step):
        return False
    integrates = abs(start_of(np.diff(v) / step + V[1:] - unit.V_ref)) < band / 2
    if integrates and abs(start_of(control_error(unit, V, It, v, step))) < band:
        return False
    rests, starts_up = np.ptp(first) < BAND / 2 * abs(first[0]), band < V[known][-1] - first[0] < unit.V_ref
    return bool(rests or not (within.any() or starts_up))


def regulates(unit: Unit, V: Array, It: Array, step: float) -> bool:
    """Whether the data starts with the controller in charge, and not in a short."""
    return not (abs(start_of(V) - unit.V_ref) > BAND * unit.V_ref or _saturates(unit, V, It, step))


def _saturates(unit: Unit, V: Array, It: Array, step: float) -> bool:
    """Whether the bridge puts out V_dc in the first steps."""
    bridge = V + unit.gains[1] * It - _current_part(unit, It, step)
    first = bridge[~np.isnan(bridge)][:STEPS]
    return unit.converter is not None and bool(np.sum(np.abs(first / unit.converter.V_dc - 1) < BAND) >= 2)


def control_error(unit: Unit, V: Array, It: Array, v: Array, step: float) -> Array:
    """u − (V + R_t·I_t + L_t·İ_t), which is the bridge's losses less the actuator fault."""
    return (unit.gains[0] - 1) * V + unit.gains[2] * v + _current_part(unit, It, step)


def _current_part(unit: Unit, It: Array, step: float) -> Array:
    return (unit.gains[1] - unit.R_t) * It - unit.L_t * slope_of(It, step)


def _response(grid: Grid, i: int, traces: Mapping[str, Trace], step: float) -> float:
    """How far changes of V and I_t are from the control law, as a share of their size. It needs no v, as v̇ = V_ref − V.

    NaN if nothing moves, or if an actuator fault would explain the misfit.
    """
    unit = grid.units[i]
    V, It = traces[f"V_{unit.name}"].means, traces[f"It_{unit.name}"].means
    if len(V) < 4 * STEPS:
        return math.nan
    error = np.nan_to_num(unit.V_ref - V)
    by_voltage = _change((unit.gains[0] - 1) * V + unit.gains[2] * step * (np.cumsum(error) - error / 2))
    by_current = _change(_current_part(unit, It, step))
    # The law lapses where the duty saturates, as it does when the bus collapses.
    collapsed = np.maximum.accumulate(np.abs(error) > BAND * unit.V_ref)[STEPS:]
    used = ~np.isnan(by_voltage + by_current) & ~np.append(collapsed[2:], [collapsed[-1]] * 2)
    a, b = by_voltage[used], by_current[used]
    if np.sum(np.abs(a) > 1e-3 * unit.V_ref) < STEPS:
        return math.nan
    misfit = float(np.linalg.norm(a + b) / max(np.linalg.norm(a), np.linalg.norm(b)))
    if misfit > FITS and a @ b > 0 and not _load_moves(grid, i, traces, step, used):
        return math.nan
    return misfit


def _load_moves(grid: Grid, i: int, traces: Mapping[str, Trace], step: float, used: np.ndarray) -> bool:
    """An actuator fault moves I_t and V the same way, and all that current goes into the capacitor and the lines."""
    unit = grid.units[i]
    V, It = traces[f"V_{unit.name}"].means, traces[f"It_{unit.name}"].means
    leaving = sum((V - traces[f"V_{grid.nodes[link.neighbour].name}"].means) / link.line.R for link in grid.links[i])
    load, current = _change(It - unit.C_t * np.gradient(V, step) - leaving)[used], _change(It)[used]
    return bool(abs(np.nansum(load * current)) > 0.4 * (current @ current))


def _change(x: Array) -> Array:
    return x[STEPS:] - x[:-STEPS]
