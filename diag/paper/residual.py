"""Sections 4.1 to 4.3: from a unit's measurements to the residual r̃ = G(p)·(f_I + P/V) + noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from diag.block import Array
from diag.filters import LAG, Cascade, Lag, cascade_settle, cascade_step, lag_step
from diag.grid import Link, Tolerance, Unit
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import NO_ROWS, Record, Records, records
from diag.synthesis import FilterDesign

# One end of a line, as one generator sees it.
END = np.dtype(
    [
        ("neighbour", np.int64),  # its row in the samples
        ("line", np.int64),  # the line's row in `Samples.trip`
        ("R", float),  # Ω
        ("V_gain", float),  # a supposed error in the neighbour's gain, as a fraction
        ("lead", float),  # and in its clock, in samples
        ("current", LAG),  # Î
        ("V_before", float),  # the neighbour's last sample
        ("open", np.bool_),  # whether the breakers were open then
    ],
    align=True,
)


def generator_type(order: int) -> np.dtype[np.void]:
    """What makes one unit's residual, for pre-filters with `order` poles."""
    fields = [
        ("unit", np.int64),  # its row in the samples
        ("feed", float, (order, 5)),  # both pre-filters as one `Cascade` on (V, I_t, v, V_ref, known current)
        ("keep", float, (order,)),
        ("V_ref", float),
        ("G", float),  # the known part of the load (S, A)
        ("I", float),
        ("V_gain", float),  # supposed errors in the unit's own sensors (fractions, A)
        ("It_gain", float),
        ("It_offset", float),
        ("first_end", np.int64),  # its span in the array of ends
        ("last_end", np.int64),
        ("capacitor", LAG),  # V without the drop on the ESR
        ("lags", float, (order,)),
        ("running", np.bool_),
        ("lacked_v", np.bool_),
        ("residual_sum", float),  # over the step so far
        ("regressor_sum", float),
    ]
    return np.dtype(fields, align=True)


@dataclass(frozen=True)
class Deviation:
    """One way in which a unit's measurements may be off. With `link`, it is that neighbour's voltage that is off."""

    V_gain: float = 0.0
    It_gain: float = 0.0
    It_offset: float = 0.0
    R_esr: float = 0.0
    skew: float = 0.0
    link: int | None = None


def deviations(tolerance: Tolerance, links: int) -> list[Deviation]:
    """Each tolerance of the sensors and the ESR that is not zero, at its full size. Two clocks may err apart."""
    own = {key: getattr(tolerance, key) for key in ("V_gain", "It_gain", "It_offset", "R_esr")}
    far = {"V_gain": tolerance.V_gain, "skew": 2 * tolerance.skew}
    places = [(None, own), *((link, far) for link in range(links))]
    return [Deviation(**{key: size}, link=link) for link, sizes in places for key, size in sizes.items() if size]


@dataclass(frozen=True)
class ResidualDesign:
    """One unit's pre-filters.

    Attributes
    ----------
    row, line_rows : the place of the unit, and of each link's line, in the samples
    pre_filter_1 : equation (12), r = −N(p)·B/a(p)·Y, which ignores the actuator fault
    pre_filter_2 : equation (16), G(p) = N(p)·G/a(p), which treats a known current as pre-filter 1 treats d
    """

    unit: Unit
    row: int
    links: tuple[Link, ...]
    line_rows: tuple[int, ...]
    sample_time: float
    synthesis: FilterDesign

    @cached_property
    def pre_filter_1(self) -> Cascade:
        return Cascade.of(self.synthesis.from_measurements, self.synthesis.poles, self.sample_time)

    @cached_property
    def pre_filter_2(self) -> Cascade:
        return Cascade.of(self.synthesis.from_target, self.synthesis.poles, self.sample_time)

    @property
    def esr_time(self) -> float:
        """R_esr·C_t: the capacitor's own voltage is the bus voltage through a lag of this length (s)."""
        return self.unit.R_esr * self.unit.C_t

    @property
    def memory(self) -> float:
        """The slowest time constant before the pre-filters (s)."""
        return max([self.esr_time, *(link.line.L / link.line.R for link in self.links)])


def generator_records(wanted: Sequence[tuple[ResidualDesign, Deviation]]) -> tuple[Records, Records]:
    """A fresh generator for each design and deviation, and the ends of their lines."""
    generators: list[dict[str, Any]] = []
    ends: list[dict[str, Any]] = []
    for design, off in wanted:
        first, unit, t_s = design.pre_filter_1, design.unit, design.sample_time
        own = off if off.link is None else Deviation()
        generators.append(
            {"unit": design.row, "V_ref": unit.V_ref, "G": unit.G, "I": unit.I}
            | {"feed": np.column_stack([first.feed, -design.pre_filter_2.feed]), "keep": first.keep}
            | {"V_gain": own.V_gain, "It_gain": own.It_gain, "It_offset": own.It_offset}
            | {"capacitor": Lag(design.esr_time * (1 + own.R_esr), t_s).record}
            | {"first_end": len(ends), "last_end": len(ends) + len(design.links)}
        )
        for number, (link, row) in enumerate(zip(design.links, design.line_rows, strict=True)):
            far, line = off if off.link == number else Deviation(), link.line
            ends.append(
                {"neighbour": link.neighbour, "line": row, "R": line.R, "V_gain": far.V_gain, "lead": far.skew / t_s}
                | {"current": Lag(line.L / line.R, t_s).record, "V_before": np.nan}
            )
    return records(generator_type(len(wanted[0][0].synthesis.poles)), generators), records(END, ends)


@kernel
def step_means(
    g: Record, ends: Records, y: Array, trip: Array, stride: int, filled: int, residuals: Array, regressors: Array
) -> None:
    """The means of r̃ and 1/V over each step of `stride` samples. `filled` samples of the first are summed already."""
    step = 0
    for k in range(y.shape[2]):
        V = y[0, g.unit, k] * (1 + g.V_gain)
        known_current = g.G * V + g.I
        for j in range(g.first_end, g.last_end):
            end = ends[j]
            is_open = len(trip) > 0 and trip[end.line, k] > 0.5
            known_current += healthy_line_current(end, V, y[0, end.neighbour, k], is_open)
        It = y[1, g.unit, k] * (1 + g.It_gain) + g.It_offset
        g.residual_sum += residual(g, V, It, y[2, g.unit, k], known_current)
        g.regressor_sum += load_regressor(V, g.V_ref)
        filled += 1
        if filled == stride:
            residuals[step], regressors[step] = g.residual_sum / stride, g.regressor_sum / stride
            g.residual_sum, g.regressor_sum, step, filled = 0.0, 0.0, step + 1, 0


@kernel
def residual(g: Record, V: float, It: float, v: float, known_current: float) -> float:
    """Equation (17), r̃ = r − r̂_I, at one sample. It is NaN where an input is, and restarts at its steady state.

    Y has the ESR taken out of V, and V_ref moves with it, so that v̇ = V_ref − V still holds. Where v is unknown,
    v = 0 with V_ref = V obeys that equation too. The sample at which v comes or goes is dropped, as the filter would
    see a jump.
    """
    V_capacitor, lacks_v = lag_step(g.capacitor, V), np.isnan(v)
    usable = lacks_v == g.lacked_v and not np.isnan(V_capacitor + It + known_current)
    starts, g.running, g.lacked_v = not g.running, usable, lacks_v
    if not usable:
        return np.nan
    V_ref = V_capacitor if lacks_v else g.V_ref - V + V_capacitor
    Y = (V_capacitor, It, 0.0 if lacks_v else v, V_ref, known_current)
    if starts:
        cascade_settle(g.feed, g.keep, g.lags, Y)
    return cascade_step(g.feed, g.keep, g.lags, Y)


@kernel
def healthy_line_current(end: Record, V: float, V_neighbour: float, is_open: bool) -> float:
    """Equation (14), L·dÎ/dt = V − V_neighbour − R·Î, at one sample. A line with open breakers carries nothing.

    The sample at which the breakers move is unknown, so that the window starts again after the arc.
    """
    change, end.V_before = V_neighbour - end.V_before, V_neighbour
    moved, end.open = is_open != end.open, is_open
    if moved:
        end.current.state = np.nan
        return np.nan
    if is_open:
        return 0.0
    supposed = V_neighbour * (1 + end.V_gain) + (0.0 if np.isnan(change) else end.lead * change)
    return lag_step(end.current, (V - supposed) / end.R)


@kernel
def load_regressor(V: float, V_ref: float) -> float:
    """The current of a 1 W load: 1/V, and that of a resistor below V_ref/2."""
    return 1 / V if V_ref / 2 < V else 4 * V / (V_ref * V_ref)


def whole_run(design: ResidualDesign, y: Array, stride: int) -> tuple[Array, Array]:
    """The steps of r̃ and 1/V that a fresh generator makes of `y`, which is (V, I_t, v) of all units."""
    generators, ends = generator_records([(design, Deviation())])
    residuals, regressors = np.empty((2, y.shape[2] // stride))
    step_means(generators[0], ends, y, NO_ROWS, stride, 0, residuals, regressors)
    return residuals, regressors
