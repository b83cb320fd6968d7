"""When an actuator estimate is more than noise, tolerances and quantisers explain."""

import math

import numpy as np

from diag.actuator.design import Constants
from diag.block import Array, Event, Output
from diag.jit import kernel

# An alarm clears once the estimate has stayed below this share of the threshold for two time constants.
CLEAR_BELOW = 0.8


class Alarm:
    """Gives one unit's threshold `falimit_<unit>`, and its events."""

    def __init__(self, name: str, constants: Constants) -> None:
        self.name, self.constants = name, constants
        self.spread, self.steps = (
            np.array([np.nan, 0, np.nan, np.nan, 0, 0]),
            np.array([np.nan, np.nan, np.inf, np.inf]),
        )
        self.raised, self.blind_for = np.zeros(2), 0

    def step(self, time: Array, fa: Array, V: Array, It: Array, v: Array) -> Output:
        c = self.constants
        limit = _threshold(c, self.spread, V, It, v)
        blind = _allow_for_quantisers(c, self.steps, V, v, limit)
        events = [
            Event(float(time[k]), "actuator_fault" if raised else "cleared", unit=self.name)
            for k, raised in _decide(c, self.raised, fa, limit, blind)
        ]
        return Output({f"falimit_{self.name}": limit}, events, self._notes(limit[:blind]) if blind else [])

    def _notes(self, limit_while_blind: Array) -> list[str]:
        """Say it once, when a signal that should be noisy has stood still for five time constants."""
        before = self.blind_for
        self.blind_for += int(np.isfinite(limit_while_blind).sum())
        if self.constants.noise > 0 and before <= 5 / self.constants.forget < self.blind_for:
            return [f"V or v of unit {self.name} shows no noise; its actuator alarm is off until both have moved."]
        return []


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
def _allow_for_quantisers(c: Constants, state: Array, V: Array, v: Array, limit: Array) -> int:
    """Half of the smallest step that V or v has made can act as an offset: add its effect to `limit`.

    Gives the number of samples before both have moved, until when the estimate may be off by anything.
    """
    V1, v1, V_step, v_step, blind = state[0], state[1], state[2], state[3], 0
    for k in range(len(V)):
        V_step = abs(V[k] - V1) if 0 < abs(V[k] - V1) < V_step else V_step
        v_step = abs(v[k] - v1) if 0 < abs(v[k] - v1) < v_step else v_step
        V1, v1 = V[k], v[k]
        if V_step + v_step < np.inf:
            limit[k] += c.per_V * max(V_step / 2 - c.V_offset, 0.0) + c.per_v * v_step / 2
        else:
            blind = k + 1
    state[0], state[1], state[2], state[3] = V1, v1, V_step, v_step
    return blind


@kernel
def _decide(c: Constants, state: Array, fa: Array, limit: Array, blind: int) -> list[tuple[int, bool]]:
    """The samples at which the alarm is raised (True) or cleared (False)."""
    changes = []
    raised, quiet = state[0] > 0, state[1]
    clear_below = CLEAR_BELOW * (c.fixed + c.process + c.per_noise * c.noise)
    for k in range(blind, len(fa)):
        quiet = quiet + c.forget if abs(fa[k]) < clear_below and not np.isnan(limit[k]) else 0.0
        if quiet > 2 if raised else abs(fa[k]) > limit[k]:
            raised = not raised
            changes.append((k, raised))
    state[0], state[1] = raised, quiet
    return changes
