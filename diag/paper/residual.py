"""Sections 4.1 to 4.3: from a unit's measurements to the residual r̃ = G(p)·(f_I + P/V) + noise."""

from dataclasses import dataclass

import numpy as np

from diag.block import Array
from diag.filters import Cascade, Lag, known_spans
from diag.grid import Link, Unit
from diag.local import LocalSamples
from diag.synthesis import FilterDesign


@dataclass(frozen=True)
class ResidualDesign:
    """One unit's pre-filters.

    Attributes
    ----------
    pre_filter_1 : equation (12), r = −N(p)·B/a(p)·Y, which ignores the actuator fault
    pre_filter_2 : equation (16), G(p) = N(p)·G/a(p), which treats a known current as pre-filter 1 treats d
    """

    unit: Unit
    links: tuple[Link, ...]
    sample_time: float
    synthesis: FilterDesign
    pre_filter_1: Cascade
    pre_filter_2: Cascade

    @classmethod
    def of(cls, unit: Unit, links: tuple[Link, ...], sample_time: float, synthesis: FilterDesign) -> "ResidualDesign":
        first = Cascade.of(synthesis.from_measurements, synthesis.poles, sample_time)
        second = Cascade.of(synthesis.from_target, synthesis.poles, sample_time)
        return cls(unit, links, sample_time, synthesis, first, second)

    @property
    def esr_time(self) -> float:
        """R_esr·C_t: the capacitor's own voltage is the bus voltage through a lag of this length (s)."""
        return self.unit.converter.R_esr * self.unit.C_t if self.unit.converter else 0.0

    @property
    def memory(self) -> float:
        """The slowest time constant before the pre-filters (s)."""
        return max([self.esr_time, *(link.line.L / link.line.R for link in self.links)])


class Residual:
    """The running filters. The result is NaN where an input is, and they restart at their steady state."""

    def __init__(self, design: ResidualDesign) -> None:
        self.design = design
        self.capacitor = Lag(design.esr_time, design.sample_time)
        self.lines = [Lag(link.line.L / link.line.R, design.sample_time) for link in design.links]
        self.states: tuple[Array, Array] | None = None
        self.lacked_v = False

    def run(self, local: LocalSamples) -> Array:
        """Equation (17): r̃ = r − r̂_I."""
        first, second, unit = self.design.pre_filter_1, self.design.pre_filter_2, self.design.unit
        Y = self.measurements(local)
        known_current = (self.healthy_line_currents(local) + unit.G * local.V + unit.I)[None]
        residual = np.full(len(local.V), np.nan)
        end = 0
        for start, end in known_spans(Y[0] + Y[1] + known_current[0]):
            if start > 0 or self.states is None:
                self.states = first.steady_state(Y[:, start]), second.steady_state(known_current[:, start])
            r = first.run(self.states[0], Y[:, start:end])
            residual[start:end] = r - second.run(self.states[1], known_current[:, start:end])
        if end < len(residual):
            self.states = None
        return residual

    def measurements(self, local: LocalSamples) -> Array:
        """Y = (V, I_t, v, V_ref), with the ESR taken out of V.

        V_ref moves with it, so that v̇ = V_ref − V still holds. Where v is unknown, v = 0 with V_ref = V obeys
        that equation too. The sample at which v comes or goes is dropped, as the filter would see a jump.
        """
        Y = np.empty((4, len(local.V)))
        Y[0], Y[1], Y[2] = self.capacitor.run(local.V), local.It, local.v
        Y[3] = self.design.unit.V_ref - local.V + Y[0]
        lacks_v = np.isnan(local.v)
        if len(lacks_v) and (self.lacked_v or lacks_v.any()):
            Y[2, lacks_v], Y[3, lacks_v] = 0.0, Y[0, lacks_v]
            Y[1, np.diff(lacks_v, prepend=self.lacked_v)] = np.nan
            self.lacked_v = bool(lacks_v[-1])
        return Y

    def healthy_line_currents(self, local: LocalSamples) -> Array:
        """Equation (14), L·dÎ/dt = V − V_neighbour − R·Î, summed over the lines that leave the unit."""
        total = np.zeros(len(local.V))
        for link, lag, V_neighbour in zip(self.design.links, self.lines, local.V_neighbours, strict=True):
            total += lag.run((local.V - V_neighbour) / link.line.R)
        return total


def load_regressor(V: Array, V_ref: float) -> Array:
    """The current of a 1 W load: 1/V, and that of a resistor below V_ref/2."""
    return V / np.maximum(V, V_ref / 2) ** 2
