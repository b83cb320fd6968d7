"""A unit's actuator filter, discretised, and the terms of its threshold."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diag.filters import Cascade
from diag.grid import Grid, Unit
from diag.settings import Settings
from diag.synthesis import DesignStore, FilterDesign, design_filter

# The least threshold, as a share of V_ref: it covers discretisation where noise and tolerances are zero.
FLOOR = 1e-3


class Constants(NamedTuple):
    """What the kernel needs of a design. Thresholds are in volts."""

    k1: float
    k2: float
    k3: float
    V_ref: float
    u_min: float  # the duty limit, as voltages
    u_max: float
    fixed: float  # threshold for the voltage offset and dead time
    process: float  # threshold for process noise
    per_noise: float  # threshold for each volt of measurement noise
    noise: float  # measurement noise that the grid file states
    per_swing: float  # threshold for each volt by which u has lately moved
    forget: float  # sample time × slowest pole
    per_V: float  # the estimate's steady gain from V
    per_v: float  # and from v
    V_offset: float


@dataclass(frozen=True)
class ActuatorDesign:
    """The filter, on the inputs (V, I_t, v, V_ref, known bridge error), and its threshold."""

    synthesis: FilterDesign
    cascade: Cascade
    constants: Constants


def design_actuator(
    unit: Unit, grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None = None
) -> ActuatorDesign:
    """Equation (6), f̂_a = −N(p)·B/a(p)·Y, less the share of the bridge's known error."""
    synthesis = design_filter(unit, "actuator", settings.poles, store)
    numerator = np.column_stack([synthesis.from_measurements, -synthesis.from_target])
    cascade = Cascade.of(numerator, settings.poles, sample_time)
    # White noise of variance σ² a sample gives the estimate the variance σ²·t_s·‖·‖².
    variances, slowest, c = synthesis.noise_gains * sample_time, min(settings.poles), unit.converter
    constants = Constants(
        k1=float(unit.gains[0]),
        k2=float(unit.gains[1]),
        k3=float(unit.gains[2]),
        V_ref=float(unit.V_ref),
        u_min=0.0 if c else -math.inf,
        u_max=float(c.V_dc) if c else math.inf,
        fixed=max(abs(cascade.gain[0]) * grid.tolerance.V_offset, FLOOR * unit.V_ref) + (c.dead_time_drop if c else 0),
        process=settings.alpha * grid.noise.process * math.sqrt(variances[:3].sum()),
        per_noise=settings.alpha * math.sqrt(variances[3:].sum()),
        noise=float(grid.noise.measurement),
        # A latch at an unknown instant misplaces at most one period's volt-seconds of a swing in u.
        per_swing=((1 / c.f_sw if c else 0) + sample_time) * slowest,
        forget=sample_time * slowest,
        per_V=abs(cascade.gain[0]),
        per_v=abs(cascade.gain[2]),
        V_offset=float(grid.tolerance.V_offset),
    )
    return ActuatorDesign(synthesis, cascade, constants)
