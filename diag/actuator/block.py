"""Each unit's running estimator."""

import numpy as np

from diag.actuator.alarm import Alarm
from diag.actuator.design import ActuatorDesign, Constants, design_actuator
from diag.block import Array, Output
from diag.bridge import BridgeError
from diag.grid import Grid, Unit
from diag.jit import kernel
from diag.local import Distributed, LocalSamples
from diag.model import require_papers_units
from diag.settings import Settings
from diag.synthesis import DesignStore


class ActuatorEstimator(Distributed):
    """Gives `fa_<unit>`, its threshold `falimit_<unit>`, and `actuator_fault` and `cleared` events."""

    def __init__(self, grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None = None) -> None:
        require_papers_units(grid.nodes, "the paper's actuator filter")
        known = grid if settings.compensate else grid.averaged()
        blocks = [
            _UnitEstimator(unit, design_actuator(unit, known, sample_time, settings, store), sample_time)
            for unit in known.units
        ]
        super().__init__(grid, blocks)


class _UnitEstimator:
    def __init__(self, unit: Unit, design: ActuatorDesign, sample_time: float) -> None:
        self.name, self.design, self.bridge = unit.name, design, BridgeError(unit, sample_time)
        self.lags, self.latest = np.full(len(design.cascade.keep), np.nan), np.array([np.nan])
        self.alarm = Alarm(unit.name, design.constants)

    def step(self, local: LocalSamples) -> Output:
        cascade, c = self.design.cascade, self.design.constants
        V, It, v = map(np.ascontiguousarray, (local.V, local.It, local.v))
        fa = _estimate(cascade.feed, cascade.keep, c, self.lags, self.latest, V, It, v, self.bridge.run(V, It))
        alarm = self.alarm.step(local.time, fa, V, It, v)
        return Output({f"fa_{self.name}": fa, **alarm.estimates}, alarm.events, alarm.notes)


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
