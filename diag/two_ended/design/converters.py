"""The constants of a node's meter, and of what watches its converter."""

import math

from diag import grid as known
from diag.filters import Lag
from diag.grid import Converter, Grid, Unit
from diag.two_ended.decide.state import Node
from diag.two_ended.design import hardware
from diag.two_ended.design.hardware import LEAST_TOLERANCE
from diag.two_ended.residuals.meter import DEAD_TIME_TOLERANCE, FILTER_TOLERANCE, Meter
from diag.two_ended.residuals.ripple import ESR_PRECISION, RIPPLE_SAMPLES, Ripple
from diag.two_ended.residuals.windows import LEVEL, WINDOW, Clock

IDEAL = Converter(R_on=0.0, t_dead=0.0, switched=False)
# A duty may act a carrier period later than stated, and filters may hide as much: twice this, in periods.
LATENESS = 0.5


def fill_meter(out: Meter, grid: Grid, node: known.Node, clock: Clock, bridgeable: int, has_duty: bool) -> None:
    lag, sensors = Lag(node.R_esr * node.C_t, clock.sample_time), grid.sensors_of(node)
    out.sample_time, out.stride, out.bridgeable = clock.sample_time, clock.stride, bridgeable
    out.C_t, out.R_esr, out.G, out.I, out.keep, out.newest = node.C_t, node.R_esr, node.G, node.I, lag.keep, lag.newest
    out.V_noise, out.V_ripple, out.V_step = sensors.V_noise, node.R_esr * hardware.ripple(node) / 12**0.5, math.inf
    out.V_bus = out.V_C = out.last_drive = math.nan
    if not isinstance(node, Unit):
        return
    converter = node.converter or IDEAL
    out.has_converter, out.has_duty, out.has_duty_limit = True, has_duty, converter.switched
    out.L_t, out.R, out.V_dc = node.L_t, node.R_t + converter.R_on, converter.V_dc
    out.rail_dc, out.rail_bus, out.back_dc, out.back_bus, out.direction = node.circuit[1:]
    out.J_error = grid.tolerance.It_offset + 3 * hardware.It_noise(grid, node)
    out.saturation, out.R_source = (converter.I_sat or math.inf) ** -2, converter.R_source
    out.has_diode, out.V_f = converter.diode, converter.V_f * converter.diode
    out.periods_per_tick = clock.tick * converter.f_sw
    out.lateness = converter.duty_delay + hardware.filter_lags(grid, node)[1] * converter.f_sw
    if converter.switched:
        out.dead_share, out.ripple_gain = converter.t_dead * converter.f_sw, 1 / (node.L_t * converter.f_sw)
        out.samples_per_period = round(1 / (converter.f_sw * clock.sample_time), 6)


def fill_converter(out: Node, grid: Grid, unit: Unit, clock: Clock) -> None:
    """The paper takes its unit's R_t as known and its source as stiff, and so does this."""
    converter, tolerance, actuator = unit.converter or IDEAL, grid.tolerance, out.actuator
    back, rail = unit.circuit.back(converter.V_dc, unit.V_ref), unit.circuit.rail(converter.V_dc, unit.V_ref)
    rated, is_ordinary = hardware.rated_current(unit), not unit.as_in_paper
    dead = converter.t_dead * converter.f_sw * rail
    of_ripple = hardware.ripple(unit) * (unit.R_esr / 2 + 1 / (8 * unit.C_t * converter.f_sw))
    actuator.least_limit = LEAST_TOLERANCE / 10 * back + DEAD_TIME_TOLERANCE * dead + of_ripple + tolerance.V_offset
    actuator.stated = (
        actuator.least_limit + tolerance.V_dc * back + tolerance.V_gain * unit.V_ref + out.meter.R * tolerance.It_offset
    )
    actuator.per_volt = max(tolerance.V_gain, hardware.V_GAIN) + max(tolerance.V_dc, hardware.SOURCE)
    actuator.ordinary = actuator.per_volt * back + dead
    actuator.per_amp = max(tolerance.It_gain, hardware.IT_GAIN) * out.meter.R * (is_ordinary or tolerance.It_gain > 0)
    if is_ordinary:
        actuator.per_amp += FILTER_TOLERANCE * out.meter.R
        actuator.sag = hardware.SAG * back / rated if rated else 0.0
        actuator.source_rate = hardware.SOURCE_RATE * back * clock.window(LEVEL) / WINDOW
        actuator.source_range = max(hardware.SOURCE_RANGE, 2 * tolerance.V_dc) * back
        out.saturation = (hardware.SATURATION * rated) ** -2 / (16 if converter.I_sat else 1) if rated else 0.0
    actuator.source_step = max(tolerance.V_dc, hardware.SOURCE * is_ordinary) * back
    out.least_It_error = out.meter.J_error + hardware.ripple(unit) / 20
    out.per_duty, out.usual_duty = 1.5 * rail * max(clock.sample_time, 1 / converter.f_sw / 4) / unit.L_t, math.nan
    out.lag_error = LATENESS**2


def fill_ripple(out: Ripple, grid: Grid, i: int, clock: Clock, span: int, has_duty: bool) -> None:
    """It is read where a tick holds a whole period, of enough samples, and the ripple is well above the noise."""
    node = grid.units[i]
    out.L_t = node.L_t
    if node.converter is None or not has_duty or any(hardware.filter_lags(grid, node)):
        return
    f_sw, swing, J_noise = node.converter.f_sw, hardware.ripple(node), hardware.It_noise(grid, node)
    samples = 1 / (f_sw * clock.sample_time)
    if not RIPPLE_SAMPLES <= samples <= 1.1 * clock.stride or swing <= 4 * samples**0.5 * J_noise:
        return
    out.span, out.J_noise = span, J_noise**2
    ripples = [(grid.nodes[link.neighbour], link.line) for link in grid.links[i]]
    omega, own = 2 * math.pi * f_sw, node.R_esr * swing
    through_lines = sum((own + far.R_esr * hardware.ripple(far)) / math.hypot(k.R, omega * k.L) for far, k in ripples)
    out.esr_margin = 1 + grid.tolerance.R_esr + through_lines / swing / 2
    esr_noise = hardware.V_noise(grid, node) * (12 / (out.span * clock.stride)) ** 0.5 / max(own, 1e-12)
    out.esr_spans = min(math.ceil((esr_noise / ESR_PRECISION) ** 2), 64)
    out.esr_noise = esr_noise / out.esr_spans**0.5
