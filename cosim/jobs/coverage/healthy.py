"""Healthy samples without a plant: the grid's linear response to wandering loads, through its stated sensors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosim.scenario.power_flow import OperatingPoint
from diag.block import Array, Samples
from diag.grid import Converter, Grid, Unit
from diag.two_ended.design.hardware import ripple
from diag.two_ended.design.nodes import WANDER, WANDER_TIME

# The diagnosis has settled its limits after so much data (s).
SECONDS = 0.25
# Loads wander up to this frequency (Hz).
FASTEST = 2e3
# Every converter holds its voltage with a loop that crosses over here (rad/s). The residuals do not depend on it.
CROSSOVER = 500.0


@dataclass(frozen=True)
class Setup:
    """A grid with its sensors. `wander` is a load's standard deviation, as a share of itself."""

    grid: Grid
    has_duty: bool
    wander: float = WANDER


class Motion(NamedTuple):
    """Each node's V, each unit's current into its bus, and each line's current. Rows of samples, or single values."""

    V: Array
    supply: Array
    lines: Array


class HealthyGrid:
    """All setups get the same random numbers, so that two of them differ only by what was changed."""

    def __init__(self, grid: Grid, point: OperatingPoint, sample_time: float, seed: int) -> None:
        self._sample_time, self._seed, self._point = sample_time, seed, point
        self._n = round(SECONDS / sample_time)
        self._incidence = np.zeros((len(grid.lines), len(grid.nodes)))
        for k, line in enumerate(grid.lines):
            self._incidence[k, [grid.index[line.source], grid.index[line.target]]] = 1, -1
        currents = self._incidence @ point.V / np.array([line.R for line in grid.lines])
        self.loads = np.array([x.P / V + x.G * V + x.I for x, V in zip(grid.nodes, point.V, strict=True)])
        self.rest = Motion(point.V, (self.loads + currents @ self._incidence)[: len(grid.units)], currents)
        self._motion = self._response(grid)

    def _response(self, grid: Grid) -> Motion:
        """To loads that wander by as much as they draw. Each frequency is one nodal analysis."""
        frequency, units = np.fft.rfftfreq(self._n, self._sample_time), len(grid.units)
        s = 2j * np.pi * frequency[1:][frequency[1:] <= FASTEST, None]
        shape = 1 / (1 + s * WANDER_TIME)
        phases = np.exp(2j * np.pi * np.random.default_rng(self._seed).random((len(s), len(grid.nodes))))
        drawn = self.loads * phases * shape * self._n / np.sqrt(2 * np.sum(np.abs(shape) ** 2))
        C_t, R_esr = np.array([(node.C_t, node.R_esr) for node in grid.nodes]).T
        of_lines = 1 / (np.array([x.R for x in grid.lines]) + s * np.array([x.L for x in grid.lines]))
        of_control = C_t[:units] * CROSSOVER * (1 + CROSSOVER / (4 * s)) / (1 + s / (4 * CROSSOVER))
        shunts = s * C_t / (1 + s * C_t * R_esr)
        shunts[:, :units] += of_control
        V = np.array(
            [
                np.linalg.solve(np.diag(shunt) + self._incidence.T * series @ self._incidence, -current)
                for shunt, series, current in zip(shunts, of_lines, drawn, strict=True)
            ]
        )
        spectra = V, -of_control * V[:, :units], of_lines * (V @ self._incidence.T)
        return Motion(*(np.fft.irfft(np.pad(x.T, ((0, 0), (1, 0))), self._n) for x in spectra))

    def samples(self, setup: Setup) -> Samples:
        grid, random = setup.grid, np.random.default_rng([self._seed, 1])
        sensors = [grid.sensors_of(node) for node in grid.nodes]
        time: Array = np.arange(self._n, dtype=np.float64) * self._sample_time

        def read(true: Array | float, noise: float, step: float, is_there: bool = True) -> Array:
            value = true + noise * random.standard_normal(self._n)
            return (step * np.round(value / step) if step else value) + (0.0 if is_there else np.nan)

        true = Motion(*(x[:, None] + setup.wander * moved for x, moved in zip(self.rest, self._motion, strict=True)))
        V, It, d, Vdc, v = np.full((5, *true.V.shape), np.nan)
        for i, (node, own) in enumerate(zip(grid.nodes, sensors, strict=True)):
            hum = own.V_hum * np.sin(2 * np.pi * (own.f_hum * time + random.random()))
            V[i] = read(true.V[i] + hum, own.V_noise, own.V_step, node.measured)
            if isinstance(node, Unit):
                I_t = self._point.I_t[i] + (true.supply[i] - self.rest.supply[i]) / node.output_share
                It[i], d[i] = read(I_t, own.It_noise, own.It_step), self._duty(node, true.V[i], I_t)
                Vdc[i] = read((node.converter or Converter()).V_dc, own.V_noise, own.V_step, own.Vdc)
        Ia, Ib = np.full((2, *true.lines.shape), np.nan)
        for k, line in enumerate(grid.lines):
            for end, name in ((Ia, line.source), (Ib, line.target)):
                own = sensors[grid.index[name]]
                end[k] = read(true.lines[k], own.It_noise, own.It_step, line.is_measured_at(name))
        return Samples(time, V, It, v, d if setup.has_duty else None, Vdc, Ia, Ib)

    def _duty(self, unit: Unit, V: Array, I_t: Array) -> Array:
        """The duty that drives this current. Dead time counts while the ripple does not cross zero."""
        converter, circuit = unit.converter or Converter(), unit.circuit
        J = circuit.direction * I_t
        drop = unit.L_t * np.gradient(J, self._sample_time) + (unit.R_t + converter.R_on) * J
        dead = converter.t_dead * converter.f_sw * np.sign(J) * (np.abs(J) > ripple(unit) / 2)
        rail = circuit.rail_dc * converter.V_dc + circuit.rail_bus * V
        duty: Array = (circuit.back_dc * converter.V_dc + circuit.back_bus * V + drop) / rail + dead
        return duty
