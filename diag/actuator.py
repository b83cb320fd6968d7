"""The actuator fault estimator of section 3, with an alarm."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diag.block import Array, Event, Output
from diag.bridge import BridgeError
from diag.filters import Cascade
from diag.grid import Grid, Unit
from diag.jit import kernel
from diag.local import Distributed, LocalSamples
from diag.settings import Settings
from diag.synthesis import DesignStore, FilterDesign, design_filter

# The least threshold, as a share of V_ref: it covers discretisation where noise and tolerances are zero.
FLOOR = 1e-3
# An alarm clears once the estimate has stayed below this share of the threshold for two time constants.
CLEAR_BELOW = 0.8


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
        k1=float(unit.K[0]),
        k2=float(unit.K[1]),
        k3=float(unit.K[2]),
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
    )
    return ActuatorDesign(synthesis, cascade, constants)


class ActuatorEstimator(Distributed):
    """Gives `fa_<unit>`, its threshold `falimit_<unit>`, and `actuator_fault` and `cleared` events."""

    def __init__(self, grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None = None) -> None:
        known = grid if settings.compensate else grid.averaged()
        blocks = [
            _UnitEstimator(unit, design_actuator(unit, known, sample_time, settings, store), sample_time)
            for unit in known.units
        ]
        super().__init__(grid, blocks)


class _UnitEstimator:
    def __init__(self, unit: Unit, design: ActuatorDesign, sample_time: float) -> None:
        self.name, self.design, self.bridge = unit.name, design, BridgeError(unit, sample_time)
        self.lags = np.full(len(design.cascade.keep), np.nan)
        self.latest = np.array([np.nan])
        self.spread = np.array([np.nan, 0.0, np.nan, np.nan, 0.0, 0.0])
        self.alarm = np.zeros(2)

    def step(self, local: LocalSamples) -> Output:
        cascade, c = self.design.cascade, self.design.constants
        V, It, v = map(np.ascontiguousarray, (local.V, local.It, local.v))
        fa = _estimate(cascade.feed, cascade.keep, c, self.lags, self.latest, V, It, v, self.bridge.run(V, It))
        limit = _threshold(c, self.spread, V, It, v)
        events = [
            Event(float(local.time[k]), "actuator_fault" if raised else "cleared", unit=self.name)
            for k, raised in _decide(c, self.alarm, fa, limit)
        ]
        return Output({f"fa_{self.name}": fa, f"falimit_{self.name}": limit}, events)


@kernel
def _estimate(
    feed: Array, keep: Array, c: Constants, lags: Array, latest: Array, V: Array, It: Array, v: Array, error: Array
) -> Array:
    """Run the filter. Hold the estimate where a sample is unknown, or the duty is at a limit and hides f_a."""
    fa, estimate = np.empty(len(V)), latest[0]
    for k in range(len(V)):
        held = 0.0 if np.isnan(estimate) else estimate
        if c.u_min < c.k1 * V[k] + c.k2 * It[k] + c.k3 * v[k] + held < c.u_max:
            if np.isnan(lags[0]):
                _restart(feed, keep, lags, V[k], It[k], v[k], held)
            estimate = 0.0
            for j in range(len(keep)):
                fed = _fed(feed, j, V[k], It[k], v[k], c.V_ref, error[k]) + estimate
                estimate = lags[j] + (1 - keep[j]) / 2 * fed
                lags[j] = keep[j] * lags[j] + (1 - keep[j] ** 2) / 2 * fed
        else:
            lags[0] = np.nan
        fa[k] = estimate
    latest[0] = estimate
    return fa


@kernel
def _fed(feed: Array, j: int, V: float, It: float, v: float, V_ref: float, error: float) -> float:
    return feed[j, 0] * V + feed[j, 1] * It + feed[j, 2] * v + feed[j, 3] * V_ref + feed[j, 4] * error


@kernel
def _restart(feed: Array, keep: Array, lags: Array, V: float, It: float, v: float, estimate: float) -> None:
    """Take the steady state of a past in which V_ref and the bridge error fitted this sample and `estimate`.

    So the ripple or transient that one sample happens to catch is not mistaken for a fault.
    """
    error = -estimate
    for j in range(len(keep)):
        error += _fed(feed, j, V, It, v, V, 0.0)
    level = 0.0
    for j in range(len(keep)):
        level += _fed(feed, j, V, It, v, V, error)
        lags[j] = level * (1 + keep[j]) / 2


@kernel
def _threshold(c: Constants, state: Array, V: Array, It: Array, v: Array) -> Array:
    """Noise + tolerances + the latest swing of u. Noise is measured on v, which has no ripple, if it is larger."""
    usual, swing, v1, v2, roughness, weight = state[0], state[1], state[2], state[3], state[4], state[5]
    limit = np.empty(len(V))
    for k in range(len(V)):
        u = c.k1 * V[k] + c.k2 * It[k] + c.k3 * v[k]
        bend = abs(v[k] - 2 * v1 + v2)
        v1, v2 = v[k], v1
        if not np.isnan(u):
            u = min(max(u, c.u_min), c.u_max)
            usual = u if np.isnan(usual) else usual + c.forget * (u - usual)
            swing = max(swing * (1 - c.forget), abs(u - usual))
        if not np.isnan(bend):
            roughness, weight = roughness + c.forget * (bend - roughness), weight + c.forget * (1 - weight)
        # A second difference of Gaussian noise has the mean size σ·√(12/π).
        noise = max(c.noise, roughness / (weight * math.sqrt(12 / math.pi) + 1e-300))
        limit[k] = np.nan if np.isnan(u) else c.fixed + c.process + c.per_noise * noise + c.per_swing * swing
    state[0], state[1], state[2], state[3], state[4], state[5] = usual, swing, v1, v2, roughness, weight
    return limit


@kernel
def _decide(c: Constants, state: Array, fa: Array, limit: Array) -> list[tuple[int, bool]]:
    """The samples at which the alarm is raised (True) or cleared (False)."""
    changes = []
    raised, quiet = state[0] > 0, state[1]
    clear_below = CLEAR_BELOW * (c.fixed + c.process + c.per_noise * c.noise)
    for k in range(len(fa)):
        quiet = quiet + c.forget if abs(fa[k]) < clear_below and not np.isnan(limit[k]) else 0.0
        if quiet > 2 if raised else abs(fa[k]) > limit[k]:
            raised = not raised
            changes.append((k, raised))
    state[0], state[1] = raised, quiet
    return changes
