"""Two observers of the actuator fault.

The whole state is measured, and the unknown load acts on V alone. So both observe the one equation that holds f_a,

    L_t·dI_t/dt = u − V − R_t·I_t + f_a,

and neither is disturbed by loads or lines. Both get the proposed estimator's compensation and its two slowest poles.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from diag.block import Array, Output
from diag.bridge import BRIDGE, bridge_error, bridge_record
from diag.grid import Grid, Unit
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import Records
from diag.local import Distributed, LocalSamples
from diag.model import require_papers_units
from diag.settings import Settings


class Gains(NamedTuple):
    """`slow` and `fast` are poles (rad/s). `rho` is the sliding gain (V), and `delta` its boundary layer (A)."""

    sample_time: float
    L_t: float
    slow: float
    fast: float
    rho: float
    delta: float

    @classmethod
    def of(cls, unit: Unit, sample_time: float, settings: Settings, layer: float = 1.0) -> "Gains":
        """ρ = V_ref exceeds any fault that the converter survives. δ is `layer` times one step of the injection."""
        slow, fast = sorted(settings.poles)[:2]
        delta = layer * unit.V_ref * sample_time / unit.L_t
        return cls(*map(float, (sample_time, unit.L_t, slow, fast, unit.V_ref, delta)))


class SlidingModeObserver(Distributed):
    """Edwards, Spurgeon and Patton (2000). Gives `faSMO_<unit>`.

    With the error e = I_t − Î, the estimate is the injection ν through the two slowest poles:

        L_t·dÎ/dt = u − V − R_t·I_t + ν      ν = ρ·e/(|e| + δ)      ρ = V_ref      δ = layer·ρ·sample_time/L_t

    `layer` scales the boundary layer, and 0 gives a sign function. With `one_pole`, the injection is filtered by the
    slowest pole alone, which lets its switching through.

    Examples
    --------
    >>> from cosim import load_scenario, run_scenario
    >>> from diag.baselines import SlidingModeObserver
    >>> fault = {"kind": "actuator", "unit": "1", "at": 0.01, "size": 2}
    >>> scenario = load_scenario({"grid": "case1", "stop": 0.08, "event": [fault]})
    >>> result = run_scenario(scenario, blocks=[SlidingModeObserver(scenario.grid, scenario.sample_time)])
    >>> print(result.estimates["faSMO_1"][-1].round(1))
    2.0
    """

    def __init__(
        self,
        grid: Grid,
        sample_time: float,
        settings: Settings | None = None,
        *,
        layer: float = 1.0,
        one_pole: bool = False,
    ) -> None:
        settings = settings or Settings()
        if one_pole:
            settings = replace(settings, poles=(min(settings.poles), math.inf))
        super().__init__(grid, _observers("faSMO", _sliding, grid, sample_time, settings, layer))


class AdaptiveObserver(Distributed):
    """Wang and Daley, as the paper cites them. Gives `faAO_<unit>`.

    With the error e = I_t − Î, and the two slowest poles p₁ and p₂,

        L_t·dÎ/dt = u − V − R_t·I_t + f̂_a + L_t·(p₁ + p₂)·e      df̂_a/dt = p₁·p₂·L_t·e

    Examples
    --------
    >>> from cosim import load_scenario, run_scenario
    >>> from diag.baselines import AdaptiveObserver
    >>> fault = {"kind": "actuator", "unit": "1", "at": 0.01, "size": 2}
    >>> scenario = load_scenario({"grid": "case1", "stop": 0.08, "event": [fault]})
    >>> result = run_scenario(scenario, blocks=[AdaptiveObserver(scenario.grid, scenario.sample_time)])
    >>> print(result.estimates["faAO_1"][-1].round(1))
    2.0
    """

    def __init__(self, grid: Grid, sample_time: float, settings: Settings | None = None) -> None:
        super().__init__(grid, _observers("faAO", _adaptive, grid, sample_time, settings or Settings()))


Kernel = Callable[[Gains, Array, Array, Array], Array]


class _Observer:
    def __init__(self, quantity: str, observe: Kernel, unit: Unit, gains: Gains) -> None:
        self.column, self.observe, self.unit = f"{quantity}_{unit.name}", observe, unit
        self.gains, self.bridge = gains, np.array([bridge_record(unit, gains.sample_time)], BRIDGE)
        self.state = np.array([np.nan, 0.0, 0.0])

    def step(self, local: LocalSamples) -> Output:
        k1, k2, k3 = self.unit.gains
        V, It = np.array(local.V, float), np.array(local.It, float)
        known_voltage = (k1 - 1) * V + (k2 - self.unit.R_t) * It + k3 * local.v + _bridge_errors(self.bridge, V, It)
        return Output({self.column: self.observe(self.gains, self.state, It, known_voltage - local.compensation)})


def _observers(
    quantity: str, observe: Kernel, grid: Grid, sample_time: float, settings: Settings, layer: float = 1.0
) -> list[_Observer]:
    require_papers_units(grid.nodes, "an observer of the paper")
    known = grid if settings.compensate else grid.averaged()
    return [_Observer(quantity, observe, unit, Gains.of(unit, sample_time, settings, layer)) for unit in known.units]


@kernel
def _bridge_errors(bridge: Records, V: Array, It: Array) -> Array:
    errors = np.empty(len(V))
    for k in range(len(V)):
        errors[k] = bridge_error(bridge[0], V[k], It[k])
    return errors


@kernel
def _sliding(g: Gains, state: Array, It: Array, known_voltage: Array) -> Array:
    """L_t·dÎ/dt = known + ν, with ν = ρ·e/(|e| + δ) and e = I_t − Î. f̂_a is the equivalent injection: ν, filtered."""
    fa, (current, smoothed, estimate) = np.empty(len(It)), state
    fast, slow = -math.expm1(-g.fast * g.sample_time), -math.expm1(-g.slow * g.sample_time)
    for k in range(len(It)):
        error = 0.0 if np.isnan(current) else It[k] - current
        injection = g.rho * error / (abs(error) + g.delta) if error != 0 else 0.0
        current = It[k] - error + g.sample_time * (known_voltage[k] + injection) / g.L_t
        if not np.isnan(current):
            smoothed += fast * (injection - smoothed)
            estimate += slow * (smoothed - estimate)
        fa[k] = estimate
    state[0], state[1], state[2] = current, smoothed, estimate
    return fa


@kernel
def _adaptive(g: Gains, state: Array, It: Array, known_voltage: Array) -> Array:
    """dÎ/dt = (known + f̂_a)/L_t + (p₁ + p₂)·e, with the update law df̂_a/dt = p₁·p₂·L_t·e and e = I_t − Î."""
    fa, current, estimate = np.empty(len(It)), state[0], state[2]
    for k in range(len(It)):
        error = 0.0 if np.isnan(current) else It[k] - current
        current = It[k] - error + g.sample_time * ((known_voltage[k] + estimate) / g.L_t + (g.slow + g.fast) * error)
        if not np.isnan(current):
            estimate += g.sample_time * g.slow * g.fast * g.L_t * error
        fa[k] = estimate
    state[0], state[2] = current, estimate
    return fa
