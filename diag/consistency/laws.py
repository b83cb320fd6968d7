"""What one unit's signals obey under any load, and how far some data is from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diag.block import Array
from diag.consistency.ripple import ripple_phase, ripple_size
from diag.consistency.survey import QUANTITIES, Survey, Trace
from diag.grid import Grid, Unit

# The start of the data is this many steps long. Changes are taken over as many.
STEPS = 8
# Short of the droop, a bus stays within this share of its reference.
BAND = 0.1
# Means over a step, and the PWM's delay, leave changes this far from the control law.
FITS = 0.15


@dataclass(frozen=True)
class Finding:
    """How far the data is from a law. It `holds` up to `good`, is `broken` from `bad`, and NaN is neither."""

    misfit: float
    good: float
    bad: float
    plain: float = math.inf  # From here on, a fault is not a likely cause.

    @property
    def holds(self) -> bool:
        return self.misfit <= self.good

    @property
    def broken(self) -> bool:
        return self.misfit >= self.bad


def start_of(x: Array) -> float:
    """The median of the first known steps."""
    known = x[~np.isnan(x)][:STEPS]
    return float(np.median(known)) if len(known) else math.nan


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


class Start(NamedTuple):
    """A unit's first steps: V − V_ref, the `control_error`, and what a bridge would lose to R_on and dead time."""

    V_error: float
    error: float
    loss: float

    @classmethod
    def of(cls, unit: Unit, traces: Mapping[str, Trace], step: float) -> "Start":
        V, It, v = (traces[f"{quantity}_{unit.name}"].means for quantity in QUANTITIES)
        bridge, current = unit.converter, start_of(It)
        loss = bridge.R_on * current + math.copysign(bridge.dead_time_drop, current) if bridge else 0.0
        return cls(start_of(V) - unit.V_ref, start_of(control_error(unit, V, It, v, step)), loss)


def control_error(unit: Unit, V: Array, It: Array, v: Array, step: float) -> Array:
    """u − (V + R_t·I_t + L_t·İ_t), which is the bridge's losses less the actuator fault."""
    return (unit.gains[0] - 1) * V + unit.gains[2] * v + _current_part(unit, It, step)


def judge(grid: Grid, i: int, data: Survey, traces: Mapping[str, Trace], switched: bool) -> dict[str, Finding]:
    """Unit number `i` against each law, with its signals as `traces` has them."""
    unit, carrier, offset = grid.units[i], data.carriers[i], grid.tolerance.V_offset
    V, It, v = (traces[f"{quantity}_{unit.name}"] for quantity in QUANTITIES)
    near = offset + grid.noise.measurement + 1e-4 * unit.V_ref
    losses = (unit.converter.dead_time_drop if unit.converter else 0) + 0.1 * unit.R_t * abs(start_of(It.means))
    allowed = abs(1 - unit.gains[0]) * offset + losses + 0.002 * unit.V_ref
    control = abs(start_of(control_error(unit, V.means, It.means, v.means, data.step)))
    off = abs(start_of(V.means) - unit.V_ref)
    in_charge = regulates(unit, V.means, It.means, data.step)
    size = ripple_size(It.ripple, carrier.expected) if switched and carrier.resolved and in_charge else math.nan
    return {
        "reference": Finding(off, near, 2.5 * near),
        "control": Finding(control if in_charge else math.nan, allowed, 2 * allowed, max(unit.V_ref / 3, 2 * allowed)),
        "response": Finding(_response(grid, i, traces, data.step), FITS, 1.1 * FITS, 0.4),
        "size": Finding(abs(math.log2(size)) if size else math.inf, 0.4, 0.7, 2),
        "phase": Finding(1 - ripple_phase(V.ripple, It.ripple) if size > 0 else math.nan, 0.5, 1.5, 1.5),
    }


def _current_part(unit: Unit, It: Array, step: float) -> Array:
    slope = np.full(len(It), np.nan)
    slope[1:-1] = (It[2:] - It[:-2]) / (2 * step)
    return (unit.gains[1] - unit.R_t) * It - unit.L_t * slope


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
    leaving = sum((V - traces[f"V_{grid.units[link.neighbour].name}"].means) / link.line.R for link in grid.links[i])
    load, current = _change(It - unit.C_t * np.gradient(V, step) - leaving)[used], _change(It)[used]
    return bool(abs(np.nansum(load * current)) > 0.4 * (current @ current))


def _change(x: Array) -> Array:
    return x[STEPS:] - x[:-STEPS]
