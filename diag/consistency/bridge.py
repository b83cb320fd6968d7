"""What a converter obeys under any controller: the law of its inductor, given the duty.

L_t·dJ/dt = d·rail − back − R_t·J − losses + f_a,    J = direction·I_t
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from diag.block import Array
from diag.consistency.finding import FITS, UNKNOWN, Finding
from diag.consistency.survey import STEPS, Trace, slope_of, start_of
from diag.grid import Grid, Unit

# Within this of 0 or 1 the duty is at its limit, as it is in a short or with an open switch.
SATURATED = 0.02
# Besides the stated tolerances, the law holds to this share of the rail.
SLACK = 0.005


class Bridge(NamedTuple):
    """One unit's terms of the law at each step (V). They are NaN without the duty.

    Attributes
    ----------
    drive : d·rail − back
    inductor : L_t·dJ/dt + R_t·J
    rail, loss, doubt : at the start: the rail, the drop across R_on and dead time, and what the tolerances can add
    saturated : whether the duty starts at a limit
    """

    drive: Array
    inductor: Array
    rail: float
    loss: float
    doubt: float
    saturated: bool

    @classmethod
    def of(cls, grid: Grid, unit: Unit, traces: Mapping[str, Trace], step: float) -> "Bridge":
        V, It, d, V_dc = (traces[f"{quantity}_{unit.name}"].means for quantity in ("V", "It", "d", "Vdc"))
        circuit, converter, tolerance = unit.circuit, unit.converter, grid.tolerance
        if np.isnan(V_dc).all():
            V_dc = np.full(len(V), converter.V_dc if converter else math.nan)
        rail, back = circuit.rail_dc * V_dc + circuit.rail_bus * V, circuit.back_dc * V_dc + circuit.back_bus * V
        J = circuit.direction * It
        current, duty, level = start_of(J), start_of(d), abs(start_of(rail))
        dead_time = level * converter.t_dead * converter.f_sw if converter else 0.0
        loss = (converter.R_on * current if converter else 0.0) + math.copysign(dead_time, current)
        doubt = tolerance.V_offset + tolerance.V_gain * unit.V_ref + tolerance.V_dc * abs(start_of(V_dc))
        saturated = not SATURATED < duty < 1 - SATURATED
        return cls(d * rail - back, unit.L_t * slope_of(J, step) + unit.R_t * J, level, loss, doubt, saturated)

    @property
    def error(self) -> float:
        """The losses less the actuator fault, at the start (V)."""
        return start_of(self.drive - self.inductor)

    @property
    def allowed(self) -> float:
        """The largest `error` without a fault (V)."""
        return abs(self.loss) + self.doubt + SLACK * self.rail


def bridge_laws(grid: Grid, unit: Unit, traces: Mapping[str, Trace], step: float) -> dict[str, Finding]:
    """The law at the start, which shows the duty's scale, and in changes, which show the current's."""
    if np.isnan(traces[f"d_{unit.name}"].means).all():
        return {"duty": UNKNOWN, "inductor": UNKNOWN}
    bridge = Bridge.of(grid, unit, traces, step)
    noise = grid.sensors_of(unit).V_noise
    return {
        "duty": Finding(abs(bridge.error), bridge.allowed, 2 * bridge.allowed, 2 * bridge.allowed),
        # A factor of 2, which misses by 0.5, could be a fault of L_t.
        "inductor": Finding(_changes(bridge, max(SLACK * bridge.rail / 2, 3 * noise)), 2 * FITS, 3 * FITS, 0.7),
    }


def is_idle(grid: Grid, unit: Unit, traces: Mapping[str, Trace], step: float) -> bool:
    """Whether it is off, or its current is within a ripple of zero and the duty too low to drive it: a diode blocks.

    A converter that is off reads d = 0, while its diodes may carry any current. An idle one's current is small in
    truth, whatever the droop would have it be.
    """
    bridge = Bridge.of(grid, unit, traces, step)
    ripple = bridge.rail / (4 * unit.L_t * unit.converter.f_sw) if unit.converter else 0.0
    is_small = abs(start_of(traces[f"It_{unit.name}"].means)) <= ripple / 2 + grid.tolerance.It_offset
    is_off = start_of(traces[f"d_{unit.name}"].means) <= 0
    return is_off or (is_small and unit.circuit.direction * bridge.error < -2 * bridge.allowed)


def winds_up(grid: Grid, unit: Unit, traces: Mapping[str, Trace], rail: float) -> bool:
    """Whether the current is no more than a ripple while the duty runs away, as it does when a switch stays open."""
    It, d = (traces[f"{quantity}_{unit.name}"].means for quantity in ("It", "d"))
    ripple = rail / (4 * unit.L_t * unit.converter.f_sw) if unit.converter else 0.0
    idle = abs(start_of(It[STEPS // 2 :])) <= ripple + grid.tolerance.It_offset
    return idle and bool(np.nanmax(d) - np.nanmin(d) > SATURATED)


def _changes(bridge: Bridge, least: float) -> float:
    """The misfit as a share of the inductor's voltage, in the first change that the duty drives by `least` volts."""
    if len(bridge.drive) < 4 * STEPS:
        return math.nan
    drive, inductor = (np.convolve(x, np.ones(STEPS) / STEPS, "valid") for x in (bridge.drive, bridge.inductor))
    drive, inductor = drive - start_of(drive), inductor - start_of(inductor)
    moving = np.flatnonzero((np.abs(drive) > least) & ~np.isnan(inductor))
    # In a current's change the drive comes and goes. After a fault it stays, and says nothing of the current.
    if not len(moving) or not abs(start_of(drive[moving[0] + 4 * STEPS :])) < np.abs(drive[moving[:STEPS]]).max() / 2:
        return math.nan
    used = moving[moving < moving[0] + 4 * STEPS]
    if len(used) < STEPS / 2:
        return math.nan
    a, b = drive[used], inductor[used]
    return float(np.linalg.norm(a - b) / max(np.linalg.norm(a), np.linalg.norm(b)))
