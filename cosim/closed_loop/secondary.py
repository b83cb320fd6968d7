"""The `[secondary]` control: consensus on the references, for current sharing and the mean voltage.

Once a period T, each node i sends two numbers to each neighbour j: its share p_i, and a running sum s_ij.

    p_i = I_o,i / w_i                         w: the unit's weight. A bus passes on the mean of its neighbours' p.
    z_i = V_i − V_ref,i + Σ_j (s_ji − s_ij)   tends to the units' mean voltage error. A bus has only the sum.
    s_ij ← s_ij + z_i·(T/age)/(1 + lines at i)      age: of the messages. So no more is on its way than at the node.

Since the sums run on, a lost or late message changes no steady state. A unit moves its reference by x_i + y_i:

    a_i = k_share·R_i·w_i·mean_j (p_j − p_i)          b_i = −k_voltage·z_i
    x_i ← x_i + T·(a_i + b_i)                         y_i = τ(R_i)·a_i + τ(∞)·b_i

R_i is the resistance that the unit drives into. τ is the lag with which its own controller follows the reference,
which y_i cancels. At rest all p are equal, and the voltage errors add up to zero.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from cosim.scenario import Scenario
from cosim.scenario.controllers import controller_kind, designed
from diag.block import Array, Mask
from diag.grid import Grid, Unit

# The fastest designed rate (1/s): a tenth of a usual voltage loop. It is lower beside a controller of unknown lag.
FASTEST, CAUTIOUS = 30.0, 5.0
# A designed rate times the messages' age. The fastest mode has four times the rate, and turns unstable at π/2.
RATE_TIMES_AGE = 0.2
# The reference is moved by no more than this share of it, so that a unit at its current limit does not wind up.
MOST_SHIFT = 0.1
SHARE, SUM = range(2)


class Consensus:
    """All nodes' states. Arrays over messages have each line twice: to its target, and then to its source.

    `rows` says where a sample holds each signal.

    Attributes
    ----------
    stride : the period, in samples
    shifts : of each unit's reference (V)
    """

    def __init__(self, scenario: Scenario, rows: Mapping[str, int]) -> None:
        assert scenario.secondary
        grid, secondary = designed(scenario.grid), scenario.secondary
        self.stride = max(round(secondary.period / scenario.sample_time), 1)
        self._period = self.stride * scenario.sample_time
        # A unit whose duty comes from outside has no use for a reference, so it only passes messages on.
        units = [unit for unit in grid.units if unit.control != "external"]
        self._active = np.array([grid.index[unit.name] for unit in units], int)
        self._V, self._It = ([rows[f"{signal}_{unit.name}"] for unit in units] for signal in ("V", "It"))
        self._trips = [rows[f"trip_{line.name}"] for line in grid.lines] * 2
        ends = np.array([(grid.index[line.source], grid.index[line.target]) for line in grid.lines], int).reshape(-1, 2)
        self._senders, self._receivers = ends.T.ravel(), ends.T[::-1].ravel()
        self._post = _Post(scenario, self._period, len(self._senders))
        self._nodes, self.shifts = len(grid.nodes), np.zeros(len(grid.units))
        self._sums, self._x = np.zeros(len(self._senders)), np.zeros(len(units))
        self._design(scenario, grid, units)

    def update(self, sample: Array) -> None:
        """Go on by one period. An open line carries no messages, so each island is on its own."""
        received, active = self._post.receive(), self._active
        closed = sample[self._trips] < 0.5
        heard = closed & ~np.isnan(received[SHARE])
        with np.errstate(invalid="ignore"):
            around = self._total(self._receivers, received[SHARE], heard) / self._total(self._receivers, 1.0, heard)
        p = around.copy()
        p[active] = sample[self._It] * self._share_per_ampere
        z = self._total(self._receivers, received[SUM], closed) - self._total(self._senders, self._sums, closed)
        z[active] += sample[self._V] - self._V_ref
        passed_on = z * self._period / self._post.age / (1 + self._total(self._senders, 1.0, closed))
        self._sums += closed * passed_on[self._senders]
        self._post.send(p[self._senders], self._sums)
        a, b = self._gain_share * np.nan_to_num((around - p)[active]), -self._k_voltage * z[active]
        limit = MOST_SHIFT * self._V_ref
        self._x = np.clip(self._x + self._period * (a + b), -limit, limit)
        self.shifts[active] = np.clip(self._x + self._lag_share * a + self._lag_voltage * b, -limit, limit)

    def _total(self, nodes: NDArray[np.int64], values: Array | float, where: Mask) -> Array:
        return np.bincount(nodes, np.where(where, values, 0.0), self._nodes).astype(float)

    def _design(self, scenario: Scenario, grid: Grid, units: list[Unit]) -> None:
        assert scenario.secondary
        secondary, weights = scenario.secondary, _weights(units, scenario.secondary.shares)
        R = np.array([_resistance(grid, unit) for unit in units])
        lags = [controller_kind(unit.control).reference_lag for unit in units]
        self._lag_share = np.array([lag(u, r) if lag else 0.0 for lag, u, r in zip(lags, units, R, strict=True)])
        self._lag_voltage = np.array([lag(u, math.inf) if lag else 0.0 for lag, u in zip(lags, units, strict=True)])
        hops = 2 if len(units) < len(grid.nodes) else 1
        rate = min(FASTEST if all(lags) else CAUTIOUS, RATE_TIMES_AGE / (hops * self._post.age))
        self._gain_share = (rate if secondary.k_share is None else secondary.k_share) * R * weights
        self._k_voltage = rate if secondary.k_voltage is None else secondary.k_voltage
        self._V_ref = np.array([unit.V_ref for unit in units])
        self._share_per_ampere = np.array([unit.output_share for unit in units]) / weights


class _Post:
    """The messages on their way, through `[link]`. Time is counted in updates, and a message takes at least one.

    Attributes
    ----------
    age : how old the latest message is, on average (s)
    """

    def __init__(self, scenario: Scenario, period: float, count: int) -> None:
        self._link = link = scenario.grid.link
        self._period, self._every = period, max(math.ceil(link.period / period - 1e-6), 1)
        self.age = self._every * period / max(1 - link.loss, 1e-3) + link.delay + link.jitter / 2
        depth = math.ceil((link.delay + link.jitter) / period) + 2
        self._sent, self._arriving = np.zeros((depth, 2, count)), np.full((depth, count), -1)
        self._latest, self._known = np.full(count, -1), np.array([np.full(count, np.nan), np.zeros(count)])
        self._random, self._now = np.random.default_rng([scenario.seed, 2]), -1

    def receive(self) -> Array:
        """Go on by one update. Gives the newest message that has arrived on each way; its share is NaN before any."""
        self._now += 1
        depth = len(self._sent)
        arrived = self._arriving[self._now % depth]
        ways = np.flatnonzero(arrived > self._latest)
        self._latest[ways] = arrived[ways]
        self._known[:, ways] = self._sent[arrived[ways] % depth, :, ways].T
        return self._known

    def send(self, shares: Array, sums: Array) -> None:
        if self._now % self._every:
            return
        link, depth = self._link, len(self._sent)
        lateness, luck = self._random.random((2, len(sums)))
        ways = np.flatnonzero(luck >= link.loss)
        takes = np.maximum(np.ceil((link.delay + link.jitter * lateness[ways]) / self._period - 1e-6), 1).astype(int)
        self._sent[self._now % depth] = shares, sums
        self._arriving[(self._now + takes) % depth, ways] = self._now


def _weights(units: list[Unit], shares: Mapping[str, float] | None) -> Array:
    """As `shares` says; else as the droops would have it without lines, if all units have one; else equal."""
    droops = np.array([unit.parameters.get("R_droop", 0.0) for unit in units])
    if shares:
        return np.array([shares[unit.name] for unit in units])
    return 1 / droops if droops.all() else np.ones(len(units))


def _resistance(grid: Grid, unit: Unit) -> float:
    """Its droop, and its lines in parallel (Ω)."""
    conductance = sum(1 / link.line.R for link in grid.links[grid.index[unit.name]])
    return unit.parameters.get("R_droop", 0.0) + (1 / conductance if conductance else 1.0)
