"""The grid's equations at one frequency, and what is believed of their unknowns before the data.

With the true signals, which are the recorded ones without their sensors' gains, offsets and lags:

    node       0 = I_in − (s·C_t/(1 + s·C_t·R_esr) + Y)·V − Σ (V − V_j)/(R + s·L)
    inductor   0 = d·rail − back − t_dead·f_sw·sign(J)·rail − (R_t + R_on + s·L_t)·J
    line       0 = I_measured − (V_source − V_target)/(R + s·L)

Y is the load's dI/dV. For the mean values, the load's current takes the place of Y·V.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from diag.block import Array, Mask
from diag.grid import Grid, Node, Unit
from diag.identify.experiments import Experiments, Phasors
from diag.identify.signals import Layout, Signals
from diag.identify.survey import bridge_of

# These are fitted as their logarithms. One standard deviation is this factor, so that the data decides.
FACTORS = {"R": 3.0, "L": 3.0, "C_t": 2.0, "L_t": 2.0}
# A tolerance is a bound: an even spread within it has this standard deviation.
EVEN = 3**-0.5
# No sensor or source is taken to be better than this, whatever the tolerance.
LEAST_V_GAIN, LEAST_I_GAIN, LEAST_V_DC = 0.001, 0.015, 0.05
# The lag of a sensor's filter that is not stated, in carrier periods. A corner at f_sw/4 lags by 0.64.
V_LAG, I_LAG = 0.25, 0.15
# From a reference straight to the bridge's voltage. Under `pi` it is Kp_v·Kp_i, which is some tens.
DIRECT_GAIN = 100.0


@dataclass(frozen=True)
class Part:
    """Some nodes of a grid, and the lines between them.

    Attributes
    ----------
    nodes, lines : their positions in the whole grid. Units come first.
    closed : the nodes all of whose lines are in the part. Only their equations hold.
    core : the nodes whose values are taken from this part
    """

    nodes: list[int]
    lines: list[int]
    closed: Mask
    core: Mask


class Model:
    """The equations of a part: one for each node, each unit's inductor, and each end of a line with a current sensor.

    Attributes
    ----------
    places : of each kind of unknown in a vector of them all
    of_sensors : the place of all the sensors' errors
    prior, spread : that vector's expected value and standard deviation
    has : for each field of `Samples`, which of the part's nodes or lines have it recorded
    sensed : the lines whose current is recorded, and which end: 0 for the source
    load_scale : the most that each load's |dI/dV| is likely to be (S)
    """

    def __init__(self, signals: Signals, part: Part, levels: int) -> None:
        whole, found = signals.grid, signals.found
        self.part, self.levels, self._sample_time = part, levels, signals.sample_time
        self.grid: Grid = Grid((), tuple(whole.lines[k] for k in part.lines)).with_nodes(
            whole.nodes[i] for i in part.nodes
        )
        grid, self._signals = self.grid, signals
        self.at = Layout(len(part.nodes), len(part.lines))
        self.has = {field: found.has(field)[part.nodes] for field in ("V", "It", "d", "Vdc")}
        self.sensed = [
            (k, end) for k, j in enumerate(part.lines) for end, x in enumerate(("Ia", "Ib")) if found.has(x)[j]
        ]
        self._sensed_lines = [k for k, _ in self.sensed]
        self._sensed_rows = [self.at[("Ia", "Ib")[end]].start + k for k, end in self.sensed]
        self.incidence = np.zeros((len(grid.lines), len(grid.nodes)))
        for k, line in enumerate(grid.lines):
            self.incidence[k, [grid.index[line.source], grid.index[line.target]]] = 1, -1
        self.duty, self.units = signals.duty[part.nodes][: len(grid.units)], slice(0, len(grid.units))
        self.current = np.nan_to_num(found.means["It"][part.nodes][self.units])
        self._describe_units()
        self.load_scale = np.array([self._load_scale(node) for node in grid.nodes])
        self.places: dict[str, slice] = {}
        self.prior, self.spread = np.empty(0), np.empty(0)
        self._declare_circuit()
        self.of_sensors = slice(len(self.prior), None)
        self._declare_sensors()

    def values(self, theta: Array) -> dict[str, Array]:
        """Each kind of unknown, with an axis for the experiments before its last."""
        parts = {name: theta[..., None, place] for name, place in self.places.items()}
        return {name: np.exp(x.clip(-60, 30)) if name in FACTORS else x for name, x in parts.items()}

    def residuals(self, theta: Array, data: Experiments, x: Phasors, leak: Phasors) -> Phasors:
        """Shape (..., experiments, equations). `theta`, `x` and `leak` may have further axes in front."""
        given, taken = self.sides(theta, data, x, leak)
        return given - taken

    def sides(self, theta: Array, data: Experiments, x: Phasors, leak: Phasors) -> tuple[Phasors, Phasors]:
        """What drives each equation, such as I_in, and what the values make of the other signals."""
        p, at, units, h = self.values(theta), self.at, self.units, self._sample_time
        is_mean = (data.frequency == 0)[:, None]
        s = 2j / h * np.tan(np.pi * data.frequency * h)[:, None]  # Exact for a difference between two samples.

        def true(reading: Phasors, sensor: str) -> Phasors:
            """To the first order a lag is a filter, and also a delay."""
            offset, gain, lag = (p[f"{sensor}_{error}"] for error in ("offset", "gain", "lag"))
            return np.asarray((reading - is_mean * offset) * ((1 + s * lag) / (1 + gain)))

        def by_level(name: str) -> Array:
            return np.asarray(p[name][..., 0, :].reshape(*theta.shape[:-1], self.levels, -1)[..., data.level, :])

        def of_units(quantity: str) -> Phasors:
            return x[..., at[quantity]][..., units]

        I_t, late = true(of_units("It"), "It"), 1 / (1 + s * p["d_lag"] + (s * p["d_lag"]) ** 2 / 2)
        # A controller that is faster than the samples answers each step of a held probe, so d is not its mean.
        unseen = p["direct"] * s * h / 2 * of_units("probe")
        I_in = self._share * I_t + of_units("extra") * (late / (1 + p["It_gain"])) + self._by_drive * unseen
        V = true(x[..., at["V"]], "V") + self._on_nodes(p["R_sample"] * I_in + p["R_pulse"] * of_units("extra"))
        V_leak, Z = leak[..., at["V"]], p["R"] + s * p["L"]
        lines = (V @ self.incidence.T - p["L"] / Z * (V_leak @ self.incidence.T)) / Z
        capacitor = (s * V + V_leak) * (p["C_t"] / (1 + s * p["C_t"] * p["R_esr"]))
        drawn = capacitor + np.where(is_mean, by_level("I_load"), by_level("Y") * V) + lines @ self.incidence

        source = 1 + p["V_dc"]
        rail = self._rail_dc * source + (1 - self._rail_dc) / (1 + p["V_gain"][..., units])
        applied = of_units("drive") * (rail * late) + of_units("supply") * source - p["t_dead"] * of_units("dead")
        applied = applied + unseen
        inductor = (p["R_t"] + self._R_other) * I_t + p["L_t"] * self._unsaturated * (
            s * I_t + leak[..., at["It"]][..., units]
        )
        needed = self._direction * inductor - self._by_V * V[..., units]

        given = [self._on_nodes(I_in), applied, true(x[..., self._sensed_rows], "I")]
        taken = [drawn, needed, lines[..., self._sensed_lines]]
        # In the sensors' own amperes and volts. Else a gain that all of them share could shrink every residual.
        amperes = 1 + _mean(np.concatenate([p["It_gain"][..., self.has["It"][units]], p["I_gain"]], axis=-1))
        scales = amperes, 1 + _mean(p["V_gain"][..., self.has["V"]]), amperes
        left, right = ([x * k for x, k in zip(side, scales, strict=True)] for side in (given, taken))
        return np.concatenate(left, axis=-1), np.concatenate(right, axis=-1)

    def _on_nodes(self, of_units: Phasors) -> Phasors:
        buses = np.zeros((*of_units.shape[:-1], len(self.grid.buses)))
        return np.concatenate([of_units, buses], axis=-1)

    def _describe_units(self) -> None:
        rows = []
        for unit, d, I_t in zip(self.grid.units, self.duty, self.current, strict=True):
            bridge, circuit = bridge_of(unit), unit.circuit
            # A boost's pulses pass the capacitor's resistance.
            R_other = bridge.R_on + circuit.rail_bus * d * (1 - d) * bridge.R_esr
            by_V = d * circuit.rail_bus - circuit.back_bus
            rows.append(
                (circuit.bus_share(d), circuit.direction, circuit.rail_dc, by_V, R_other, bridge.inductance_share(I_t))
            )
        columns = np.array(rows).reshape(-1, 6).T
        self._share, self._direction, self._rail_dc, self._by_V, self._R_other, self._unsaturated = columns
        rails = [unit.circuit.rail(bridge_of(unit).V_dc, unit.V_ref) for unit in self.grid.units]
        self._by_drive = -self._direction * (1 - self._rail_dc) * self.current / np.array(rails)

    def _load_scale(self, node: Node) -> float:
        """Its largest load over V², or else that of all that the converters nearby give."""
        supplied = float(np.abs(self._share * self.current).sum()) * node.V_ref
        power = max(supplied, node.V_ref) if node.P_max is None else node.P_max
        return (power + abs(node.I) * node.V_ref) / node.V_ref**2 + node.G + 1e-6

    def _declare(self, name: str, expected: ArrayLike, spread: ArrayLike = 0.0) -> None:
        values = np.asarray(expected, float)
        if name in FACTORS:
            values, spread = np.log(values), np.log(FACTORS[name])
        self.places[name] = slice(len(self.prior), len(self.prior) + len(values))
        self.prior = np.append(self.prior, values)
        self.spread = np.append(self.spread, np.broadcast_to(spread, values.shape))

    def _declare_circuit(self) -> None:
        grid, tolerance = self.grid, self._signals.grid.tolerance
        bridges = [bridge_of(unit) for unit in grid.units]
        R_esr, R_t = np.array([node.R_esr for node in grid.nodes]), np.array([unit.R_t for unit in grid.units])
        self._declare("R", [line.R for line in grid.lines])
        self._declare("L", [line.L for line in grid.lines])
        self._declare("C_t", [node.C_t for node in grid.nodes])
        self._declare("R_esr", R_esr, max(0.6, tolerance.R_esr) * R_esr + 1e-3)
        self._declare("L_t", [unit.L_t for unit in grid.units])
        self._declare("R_t", R_t, 2 * R_t + 0.02)
        self._declare("t_dead", [x.t_dead for x in bridges], [x.t_dead + 0.01 / x.f_sw for x in bridges])
        self._declare("V_dc", 0 * R_t, EVEN * max(tolerance.V_dc, LEAST_V_DC))
        scale, V = np.tile(self.load_scale, self.levels), np.tile([node.V_ref for node in grid.nodes], self.levels)
        self._declare("Y", 0 * scale, scale)
        self._declare("I_load", 0 * scale, 10 * scale * V)

    def _declare_sensors(self) -> None:
        whole, grid, h = self._signals.grid, self.grid, self._sample_time
        tolerance, sensors = whole.tolerance, [whole.sensors_of(node) for node in grid.nodes]
        period = max(1 / bridge_of(unit).f_sw for unit in whole.units)
        ends = [grid.index[(grid.lines[k].source, grid.lines[k].target)[end]] for k, end in self.sensed]
        V_lags = np.array([_lag(x.V_bandwidth) for x in sensors])
        I_lags = np.array([_lag(x.It_bandwidth) for x in sensors])
        I_steps = np.array([x.It_step for x in sensors])
        self._declare("V_gain", 0 * V_lags, EVEN * max(tolerance.V_gain, LEAST_V_GAIN))
        self._declare("V_offset", 0 * V_lags, [EVEN * max(tolerance.V_offset, x.V_step, 1e-3) for x in sensors])
        self._declare("V_lag", V_lags, np.hypot(V_LAG * period, tolerance.skew))
        for sensor, owners in (("It", list(range(len(grid.units)))), ("I", ends)):
            self._declare(f"{sensor}_gain", np.zeros(len(owners)), EVEN * max(tolerance.It_gain, LEAST_I_GAIN))
            offsets = np.maximum(I_steps[owners], max(tolerance.It_offset, 0.01))
            self._declare(f"{sensor}_offset", np.zeros(len(owners)), EVEN * offsets)
            self._declare(f"{sensor}_lag", I_lags[owners], np.hypot(I_LAG * period, tolerance.skew))
        bridges = [bridge_of(unit) for unit in grid.units]
        # A sample shows the duty of the last period, or of its own instant, which may be less than its whole step.
        shown = np.array([min(x.switched / x.f_sw, h) for x in bridges])
        delays = np.array([x.duty_delay / x.f_sw for x in bridges]) - (h - shown) / 2
        self._declare("d_lag", delays, np.hypot(period, tolerance.skew))
        is_partial = (shown < 0.9 * h) & self.has["d"][self.units]
        self._declare("direct", np.zeros(len(bridges)), np.where(is_partial, DIRECT_GAIN, 1e-6))
        sample = np.array([self._sample_resistance(unit) for unit in grid.units]).reshape(-1, 2)
        self._declare("R_sample", *sample.T)
        # A few samples a period do not see the pulse grow with the duty.
        pulse = np.array([x.circuit.rail_bus * x.R_esr * (not self._signals.is_in_step(x)) for x in grid.units])
        self._declare("R_pulse", 0.7 * pulse, 0.5 * pulse + 1e-6)

    def _sample_resistance(self, unit: Unit) -> tuple[float, float]:
        """Sampled while its upper switch is open, a boost reads V too low by R_esr·I_in. A filter hides a part.

        Of several samples a period, a share that is not quite the duty meets the pulse.
        """
        R = unit.circuit.rail_bus * unit.R_esr
        if self._signals.is_in_step(unit):
            return 0.8 * R, 0.35 * R + 1e-6
        return 0.0, min(0.35, 1.5 * self._sample_time * bridge_of(unit).f_sw) * R + 1e-6


def _mean(x: Array) -> Array:
    return np.asarray(x.sum(axis=-1, keepdims=True) / max(x.shape[-1], 1))


def _lag(bandwidth: float | None) -> float:
    return 1 / (2 * np.pi * bandwidth) if bandwidth else 0.0
