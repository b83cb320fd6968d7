"""The residuals' transfer functions, and what they make of noise and of a sensor's error at each scale."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from diag.block import Array
from diag.grid import Grid, Line, Node, Unit
from diag.two_ended.decide.state import SHAPES
from diag.two_ended.design import hardware
from diag.two_ended.residuals.tones import TONES, Tone
from diag.two_ended.residuals.windows import BEND, RISE, Clock

Spectrum = NDArray[np.complex128]
# A residual, as the transfer function from each white noise of unit variance that reaches it.
Paths = dict[tuple[str, str], Spectrum]
# Spectra are summed over so many frequencies, up to so many cycles a hop.
FREQUENCIES, CYCLES = 96, 3.0
# The ripple's harmonics fall as 1/n², so those beyond this one do not matter.
HARMONICS = 64


class Windows:
    """The rise and the bend of every scale as filters. Arrays have a row for each scale."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._hops = clock, clock.stride * 2.0 ** np.arange(clock.scales)[:, None]
        highest = np.minimum(0.5, CYCLES / self._hops)
        cycles = (np.arange(FREQUENCIES) + 0.5) / FREQUENCIES * highest  # A sample.
        self.p: Spectrum = 2j * np.tan(np.pi * cycles) / clock.sample_time
        self.filters = self.gains(cycles) * np.cos(np.pi * cycles) * np.sqrt(2 * highest / FREQUENCIES)
        # Steps at random times, with a mean square of about one in the rise.
        self.steps: Array = 1 / (np.abs(self.p) * clock.sample_time * np.sqrt(3.4 * self._hops))

    def gains(self, cycles: Array) -> Spectrum:
        """From a tone of so many cycles a sample to the rise and to the bend."""
        cycles = cycles - np.round(cycles)
        turn, mean = np.exp(-2j * np.pi * cycles * self._hops), np.sinc(cycles * self._hops) / np.sinc(cycles)
        return np.array([np.polyval(weights[::-1], turn) * mean**2 for weights in (RISE, BEND)])

    def of_tones(self, frequencies: tuple[float, ...]) -> Array:
        """The largest gain of the rise or the bend for a tone of one of these frequencies (Hz)."""
        largest: Array = np.abs(self.gains(np.array(frequencies) * self._clock.sample_time)).max(axis=(0, 2))
        return largest

    def tones(self, frequencies: list[float]) -> NDArray[np.void]:
        """A pair is fitted at the scale whose window is a fifth of the shorter period."""
        clock, made = self._clock, np.asarray(Tone.table(TONES))
        for k, (tone, frequency) in enumerate(zip(made, frequencies, strict=True)):
            pair = frequencies[k - k % 2 :][:2]
            scale = tone["scale"] = clock.scale(0.2 / max(pair))
            gain = self.gains(np.array([frequency * clock.sample_time]))[0, scale, 0]
            turn = tone["turn"] = 2 * np.pi * frequency * clock.tick
            of_tick = (np.sinc(frequency * clock.tick) / np.sinc(frequency * clock.sample_time)) ** 2
            tone["gain"], tone["lead"] = abs(gain) / of_tick, np.angle(gain) - turn * (2**scale - 1)
            tone["period"] = max(round(1 / (min(pair) * clock.tick * 2**scale)), 4)
        return made

    def covariance(self, residuals: list[Paths]) -> Array:
        """Of the rises and bends of these residuals."""
        size = 2 * len(residuals)
        total = np.zeros((self._clock.scales, size, size))
        for noise in {noise for paths in residuals for noise in paths}:
            reached = [k for k, paths in enumerate(residuals) if noise in paths]
            rows = np.array([2 * k + part for k in reached for part in range(2)])
            total[:, rows[:, None], rows] += self._gram([residuals[k][noise] for k in reached])
        return total

    def _gram(self, transfers: list[Spectrum]) -> Array:
        outputs = np.array([transfer * part for transfer in transfers for part in self.filters]).transpose(1, 0, 2)
        gram: Array = (outputs @ outputs.conj().transpose(0, 2, 1)).real
        return gram

    def shapes(self, transfers: list[Spectrum]) -> list[Array]:
        """For each transfer function, its response to the `SHAPES` courses of an input that matter most."""
        gram = self._gram([transfer * self.steps for transfer in transfers])
        sizes = np.sqrt(np.einsum("sii->si", gram))[:, :, None]
        values, vectors = np.linalg.eigh(gram / sizes / sizes.transpose(0, 2, 1))
        columns = sizes * vectors[:, :, -SHAPES:] * np.sqrt(np.maximum(values[:, None, -SHAPES:], 0.0))
        return [columns[:, 2 * k : 2 * k + 2].transpose(0, 2, 1).reshape(len(gram), -1) for k in range(len(transfers))]


windows_of = cache(Windows)


class Transfers:
    """From each sensor to each residual, by the grid file."""

    def __init__(self, grid: Grid, clock: Clock) -> None:
        self._grid, self._clock, self.windows = grid, clock, windows_of(clock)
        self.plain: Spectrum = np.ones_like(self.windows.p)

    def admittance(self, line: Line) -> Spectrum:
        return 1 / (line.R + self.windows.p * line.L)

    def capacitor(self, node: Node) -> Spectrum:
        return self.windows.p * node.C_t / (1 + self.windows.p * node.R_esr * node.C_t)

    def inductor(self, unit: Unit) -> Spectrum:
        return unit.R_t + (unit.converter.R_on if unit.converter else 0.0) + self.windows.p * unit.L_t

    def _V(self, node: Node) -> Array:
        """Its noise, and the drift of its offset."""
        drift = (
            self._grid.tolerance.V_offset
            / 3
            / np.abs(self.windows.p)
            / (hardware.DRIFT_TIME * self._clock.sample_time) ** 0.5
        )
        is_slow = np.abs(self.windows.p) < 10.0
        return np.hypot(hardware.V_noise(self._grid, node), drift * is_slow)

    def _model(self, paths: Paths, node: Node, line: Line) -> Paths:
        """Take from `paths` the line's Î out of the node."""
        for end in (self._grid.nodes[self._grid.index[name]] for name in (line.source, line.target)):
            gain = self.admittance(line) * self._V(end) * (-1 if end.name == node.name else 1)
            paths["V", end.name] = paths.get(("V", end.name), 0) + gain
        paths["line", line.name] = self.plain * self._grid.noise.line * (1 if node.name == line.source else -1)
        return paths

    def of_balance(self, node: Node, modelled: list[Line], measured: list[Line]) -> Paths:
        noise = hardware.It_noise(self._grid, node)
        paths = {("V", node.name): -self.capacitor(node) * self._V(node)}
        paths["process", node.name] = self.plain * node.C_t * self._grid.noise.process
        if isinstance(node, Unit):
            paths["It", node.name] = self.plain * node.output_share * node.circuit.direction * noise
        for line in modelled:
            self._model(paths, node, line)
        return paths | {(line.name, f"at {node.name}"): -self.plain * noise for line in measured}

    def of_line(self, node: Node, line: Line) -> Paths:
        """Of I − Î at this end of a measured line."""
        return self._model(
            {(line.name, f"at {node.name}"): self.plain * hardware.It_noise(self._grid, node)}, node, line
        )

    def of_inductor(self, node: Node) -> Paths:
        if not isinstance(node, Unit):
            return {("none", ""): self.plain}
        return {
            ("It", node.name): self.inductor(node) * hardware.It_noise(self._grid, node),
            ("V", node.name): self.plain * node.output_share * node.circuit.direction * self._V(node),
            ("process of I_t", node.name): self.plain * node.L_t * self._grid.noise.process,
        }

    def alias(self, node: Node, of_slope: bool) -> Array:
        """What is left in a change of the ripple in I_t, or of its slope, whose harmonic n is at most 4/(πn)² of it."""
        if not isinstance(node, Unit) or node.converter is None or not hardware.ripple(node):
            return np.zeros(self._clock.scales)
        return hardware.ripple(node) * _alias(self._clock, node.converter.f_sw, of_slope)


@cache
def _alias(clock: Clock, f_sw: float, of_slope: bool) -> Array:
    """Below the Nyquist frequency the ripple cancels in w. In r it never does, as d stands for the edges."""
    n = np.arange(1.0, HARMONICS + 1)
    cycles = n * f_sw * clock.sample_time
    weights = 2 * np.abs(np.sin(np.pi * cycles)) / clock.sample_time if of_slope else cycles >= 0.5
    left: Array = np.abs(windows_of(clock).gains(cycles)).max(axis=0) @ (weights * 4 / (np.pi * n) ** 2)
    return left
