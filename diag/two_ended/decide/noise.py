"""What sensor noise and aliased ripple make of a residual's change at each scale, by the grid file."""

import numpy as np

from diag.block import Array
from diag.grid import Grid, Link, Node, Unit
from diag.two_ended.decide.inductor import BASELINE
from diag.two_ended.residuals.windows import Clock

# The least noise, as a share of V_ref. It covers rounding where the grid file gives none.
LEAST_NOISE = 2e-6
# The ripple's harmonics fall as 1/n², so those beyond this one do not matter.
HARMONICS = 64


def V_noise(grid: Grid, node: Node) -> float:
    """The standard deviation of one sample of V, with that of its quantiser."""
    sensors = grid.sensors_of(node)
    return max(float(np.hypot(sensors.V_noise, sensors.V_step / 12**0.5)), LEAST_NOISE * node.V_ref)


def It_noise(grid: Grid, node: Node) -> float:
    """The same for I_t, and for a line's current."""
    sensors = grid.sensors_of(node)
    return float(np.hypot(sensors.It_noise, sensors.It_step / 12**0.5))


def ripple(node: Node) -> float:
    """Of I_t, from peak to peak (A)."""
    if not isinstance(node, Unit) or node.converter is None or not node.converter.switched:
        return 0.0
    V_dc = node.converter.V_dc
    duty = min(node.circuit.ideal_duty(V_dc, node.V_ref), 1.0)
    return node.circuit.rail(V_dc, node.V_ref) * duty * (1 - duty) / (node.L_t * node.converter.f_sw)


class NoiseModel:
    """Integrates each sensor's white noise through its path into a residual, and through the change at each scale."""

    def __init__(self, grid: Grid, clock: Clock) -> None:
        self._grid, self._clock = grid, clock
        self._windows = clock.stride * 2.0 ** np.arange(clock.scales)[:, None]
        self._hops = np.maximum(self._windows / 4, clock.stride)
        highest = np.minimum(0.5, 8 / self._hops)
        cycles = (np.arange(256) + 0.5) / 256 * highest  # A sample.
        band = 2 * highest / 256 * np.cos(np.pi * cycles) ** 2
        self._power = {n: band * self._gain(cycles, n) ** 2 for n in (1, BASELINE)}
        self._p = 2j * np.tan(np.pi * cycles) / clock.sample_time
        self._aliases: dict[tuple[float, int, bool], Array] = {}

    def _gain(self, cycles: Array, baseline: int) -> Array:
        """From a tone of so many cycles a sample to the change against `baseline` windows."""
        cycles = cycles - np.round(cycles)
        turn = np.exp(-2j * np.pi * cycles * self._windows)
        earlier = sum(turn ** (k + 1) for k in range(baseline)) / baseline
        means = np.sinc(cycles * self._hops) * np.sinc(cycles * self._windows) / np.sinc(cycles) ** 2
        gain: Array = np.abs((1 - earlier) * means)
        return gain

    def _total(self, density: Array | float, baseline: int = 1) -> Array:
        total: Array = (self._power[baseline] * density).sum(axis=1)
        return total

    def _admittance(self, link: Link) -> Array:
        return 1 / (link.line.R + self._p * link.line.L)

    def of_balance(self, node: Node, modelled: list[Link], measured: int) -> Array:
        """The variance of c(w). The node's own V enters through its capacitor and all its lines at once."""
        grid = self._grid
        own = self._p * node.C_t / (1 + self._p * node.R_esr * node.C_t) + sum(map(self._admittance, modelled))
        density = np.abs(own * V_noise(grid, node)) ** 2
        for link in modelled:
            density += np.abs(self._admittance(link) * V_noise(grid, grid.nodes[link.neighbour])) ** 2
        currents = (isinstance(node, Unit) + measured) * It_noise(grid, node) ** 2
        return self._total(
            density + currents + len(modelled) * grid.noise.line**2 + (node.C_t * grid.noise.process) ** 2
        )

    def of_line(self, node: Node, link: Link) -> Array:
        """The variance of c(I − Î) at this end of a measured line."""
        grid = self._grid
        voltages = V_noise(grid, node) ** 2 + V_noise(grid, grid.nodes[link.neighbour]) ** 2
        return self._total(
            np.abs(self._admittance(link)) ** 2 * voltages + It_noise(grid, node) ** 2 + grid.noise.line**2
        )

    def of_inductor(self, unit: Unit) -> Array:
        """The variance of c(r), against BASELINE windows."""
        grid = self._grid
        density = np.abs((unit.R_t + self._p * unit.L_t) * It_noise(grid, unit)) ** 2
        return self._total(density + V_noise(grid, unit) ** 2 + (unit.L_t * grid.noise.process) ** 2, BASELINE)

    def _alias(self, node: Node, baseline: int, of_slope: bool) -> Array:
        """What is left in a change of the ripple in I_t, or of its slope, whose harmonic n is at most 4/(πn)² of it."""
        if not isinstance(node, Unit) or node.converter is None or not ripple(node):
            return np.zeros(self._clock.scales)
        key, t_s = (node.converter.f_sw, baseline, of_slope), self._clock.sample_time
        if key not in self._aliases:
            n = np.arange(1.0, HARMONICS + 1)
            cycles = n * node.converter.f_sw * t_s
            # Below the Nyquist frequency the ripple cancels in w. In r it never does, as d stands for the edges.
            weights = 2 * np.abs(np.sin(np.pi * cycles)) / t_s if of_slope else cycles >= 0.5
            self._aliases[key] = self._gain(cycles, baseline) @ (weights * 4 / (np.pi * n) ** 2)
        return ripple(node) * self._aliases[key]

    def alias_of_voltage(self, node: Node) -> Array:
        """The most that aliased ripple adds to c(V)."""
        return self._alias(node, 1, False) * (node.R_esr + self._clock.sample_time / (np.pi * node.C_t))

    def alias_of_lines(self, node: Node, links: list[Link]) -> Array:
        """The same for c(ΣÎ)."""
        far = [self.alias_of_voltage(self._grid.nodes[link.neighbour]) / link.line.R for link in links]
        return self.alias_of_voltage(node) * sum(1 / link.line.R for link in links) + sum(far)

    def alias_of_current(self, node: Node) -> Array:
        """The same for c(I_t)."""
        return self._alias(node, 1, False)

    def alias_of_inductor(self, unit: Unit) -> Array:
        """The same for c(r)."""
        return unit.L_t * self._alias(unit, BASELINE, True)
