"""How each of a node's residuals has changed at one scale, and how much of that needs no event.

A variance is the noise, as stated and as learnt, and Σ φ², where φ is the change that one standard deviation of a
tolerance would give just now. A tolerance is a bound, and counts as three standard deviations.
"""

import math

from diag.two_ended.decide import log as code
from diag.two_ended.decide.bridge_level import saturated, watch_push
from diag.two_ended.decide.levels import is_overloaded
from diag.two_ended.decide.state import OF_BALANCE, OF_INDUCTOR, Own, change_of, note, view_of
from diag.two_ended.messages.records import Report
from diag.two_ended.residuals.forecast import foresee
from diag.two_ended.residuals.load import most_load, per_watt
from diag.two_ended.residuals.meter import FILTER_TOLERANCE, Tick
from diag.two_ended.residuals.scatter import BUCKET, MEMORY, Scatter, learn, variance
from diag.two_ended.residuals.windows import HOPS, before, bend, latest, level, power, rise

# The user is told from this many times the stated variance of the noise.
TOO_NOISY = 9.0
# A φ with a known shape in time is off that shape by this share of its variance.
SHAPELESS = 0.1


def describe_changes(own: Own, now: Tick, scale: int, slot: int) -> None:
    node, look = own.node, own.looks[slot]
    look.ratio, look.w = _noise_ratio(own), latest(own.residuals[OF_BALANCE].trace, scale)
    for index, residual in enumerate(own.residuals):
        change = change_of(own, index, slot)
        change.rise, change.bend = rise(residual.trace, scale), bend(residual.trace, scale)
        change.rise_variance = change.bend_variance = 0.0
    of_V = power(node.V, scale)
    _allow_for_lines(own, scale, slot, of_V)
    _allow_for_node(own, now, scale, slot, of_V)
    look.rise_bend = look.inductor_rise = look.inductor_bend = 0.0
    if node.meter.has_duty:
        _allow_for_bridge(own, now, scale, slot, of_V)
    for index in range(0 if node.meter.has_duty else OF_BALANCE, len(own.residuals)):
        _add_noise(own, index, scale, slot)
    if node.meter.has_duty and scale <= node.smooth_scale:
        watch_push(own, scale, slot)
    w, lines = change_of(own, OF_BALANCE, slot), _of_lines(own, OF_BALANCE, slot)
    generated = min(max(-before(own.residuals[OF_BALANCE].trace, scale), 0.0), node.load.P_max)
    has_risen_more = w.rise - node.alpha * math.sqrt(w.rise_variance + lines) > most_load(node.load, now.V) + generated
    look.is_overloaded = (has_risen_more and node.load.P_max > 0) or is_overloaded(
        own, scale, look.w, w.rise_variance + lines / 2
    )


def _of_lines(own: Own, residual: int, slot: int) -> float:
    """The variance that the lines' tolerances add to a residual."""
    total = 0.0
    for k, port in enumerate(own.ports):
        total += view_of(own, k, slot).variance * (port.near == residual)
    return total


def _add_noise(own: Own, index: int, scale: int, slot: int) -> None:
    """Take out what was to be expected, learn from what is left, and add its variance to that of the tolerances."""
    node, change, scatters, ratio = (
        own.node,
        change_of(own, index, slot),
        own.residuals[index].scatters,
        own.looks[slot].ratio,
    )
    scatter, is_starting = scatters[scale], own.node.balanced < own.node.start_up_ticks
    if scatter.is_forecast:
        foresee(scatter.forecast, change.rise, change.bend)
    change.rise, change.bend = change.rise - scatter.forecast.rise, change.bend - scatter.forecast.bend
    load = abs(node.w) + node.load.offset / 2 if index == OF_BALANCE else 0.0
    allowed = min(change.rise_variance, change.bend_variance) + _of_lines(own, index, slot)
    learn(scatter, scatters[max(scale - 1, 0)], scale == 0, change.rise, change.bend, ratio, load, allowed)
    change.rise_variance += variance(scatter.rise, ratio)
    change.bend_variance += variance(scatter.bend, ratio)
    _widen(change, own.residuals[index].hum * node.scales[scale].hum)
    if index == OF_INDUCTOR:
        _widen(change, node.scales[scale].start_up * is_starting)
    for k, port in enumerate(own.ports):
        view_of(own, k, slot).variance += port.scales[scale].start_up * (is_starting and port.near == index)
    scatter.worst = 0.0 if is_starting else max(scatter.worst, variance(scatter.rise, ratio))


def _allow_for_lines(own: Own, scale: int, slot: int, of_V: float) -> None:
    node = own.node
    for k, port in enumerate(own.ports):
        view, design, of_current = view_of(own, k, slot), port.scales[scale], power(port.current, scale)
        view.variance = (design.per_current + _resistance_doubt(own, k)) * of_current + design.per_voltage * of_V
        view.variance += design.admittance * port.stair * port.stair / 4 if port.stair > 0 else 0.0
        view.variance *= not port.branch.is_open
        if port.near != OF_BALANCE:
            of_sensor = (node.gain_error + node.scales[scale].lag_error + node.scales[scale].misfit) * of_current
            _widen(change_of(own, port.near, slot), of_sensor + power(node.unsettled, scale))
            _widen(change_of(own, OF_BALANCE, slot), of_sensor)


def _widen(change: Report, by: float) -> None:
    change.rise_variance += by
    change.bend_variance += by


def _noise_ratio(own: Own) -> float:
    """By the finest bend, which holds little but white noise. A load's own noise is in w alone."""
    finest = own.residuals[OF_BALANCE].scatters[0]
    ratio = _ratio_of(finest)
    if own.residuals[OF_INDUCTOR].scatters[0].count > BUCKET:
        ratio = min(ratio, _ratio_of(own.residuals[OF_INDUCTOR].scatters[0]))
    if ratio > TOO_NOISY and finest.count > MEMORY // 2 and not own.node.is_noise_told:
        own.node.is_noise_told = True
        note(own, code.NOISY, code.AT_NODE, 0, math.sqrt(ratio))
    return max(ratio * (1 - 1 / math.sqrt(finest.count + 1)), 1.0)


def _ratio_of(scatter: Scatter) -> float:
    return scatter.bend.live / scatter.bend.stated


def _resistance_doubt(own: Own, k: int) -> float:
    """A bad joint takes its share of every change in Î, and a break all of it."""
    fault, current = own.ports[k].series, own.ports[k].smoothed_current
    return min(fault.now.size * fault.now.size / (current * current + 1e-12), 1.0) / 4 if fault.sureness > 0 else 0.0


def _allow_for_node(own: Own, now: Tick, scale: int, slot: int, of_V: float) -> None:
    """Whatever draws w, it changes with V by at most w/V for each volt: a constant power does, and a resistor."""
    node, design, w = own.node, own.node.scales[scale], own.residuals[OF_BALANCE].trace
    V = max(min(before(node.V, scale), now.V), node.load.V_ref / 8)
    slope = max(abs(before(w, scale)), node.load.offset) / V
    of_node = (node.C_error + design.lag_error) * power(node.capacitor, scale) + slope * slope * of_V / 2
    if now.gap > 1:
        node.gap_at, node.gap = node.balanced, now.gap
    if node.gap_at > node.balanced - (HOPS << scale):  # A step among the lost samples has been drawn as a ramp.
        of_node += power(w, scale) * min(math.pow(node.gap / (2 << scale), 2), 1.0)
    of_node += power(node.unsettled, scale) + math.pow(now.stair * design.turn * node.meter.C_t, 2) / 4
    if node.meter.has_converter:
        # A boost's I_in follows from the power in its inductor, and so has the errors of L_t.
        of_inductor = node.meter.rail_bus * now.J * per_watt(node.load, now.V) * _inductance_doubt(own, scale)
        of_node += design.supply_error * power(node.J, scale) + of_inductor * of_inductor * power(node.inductor, scale)
    _widen(change_of(own, OF_BALANCE, slot), of_node if not math.isnan(of_node) else 0.0)


def _inductance_doubt(own: Own, scale: int) -> float:
    """One standard deviation of L_t, as a share of it."""
    J = max(abs(before(own.node.J, scale)), abs(level(own.node.J, scale)), abs(latest(own.node.J, scale)))
    return (FILTER_TOLERANCE + saturated(own, J)) / 3


def _allow_for_bridge(own: Own, now: Tick, scale: int, slot: int, of_V: float) -> None:
    node, look, change = own.node, own.looks[slot], change_of(own, OF_INDUCTOR, slot)
    if math.isnan(change.rise):
        return
    noise = variance(own.residuals[OF_INDUCTOR].scatters[scale].rise, look.ratio)
    of_J = (FILTER_TOLERANCE * node.meter.R + node.actuator.sag * (not node.meter.measures_source)) / 3
    doubt = abs(level(node.doubt, scale)) + math.sqrt(power(node.doubt, scale))
    _widen(
        change,
        of_J * of_J * power(node.J, scale) + node.V_gain_error * of_V + doubt * doubt + now.stair * now.stair / 4,
    )
    look.inductor_rise, look.inductor_bend = rise(node.inductor, scale), bend(node.inductor, scale)
    of_L, late = _inductance_doubt(own, scale), math.sqrt(node.lag_error)
    look.rise_bend = _allow_for_shape(change, of_L * look.inductor_rise, of_L * look.inductor_bend)
    look.rise_bend += _allow_for_shape(change, late * rise(node.late, scale), late * bend(node.late, scale))
    # A fault of the bridge stays, so r's level must hold what r rose by.
    standing = latest(own.residuals[OF_INDUCTOR].trace, scale) - node.actuator.zero - node.actuator.sensors_part
    look.is_bridge_off = abs(standing) > abs(change.rise) / 2 - 3 * math.sqrt(noise)


def _allow_for_shape(change: Report, in_rise: float, in_bend: float) -> float:
    """Add a φ. Returns its covariance of the rise and the bend."""
    change.rise_variance += in_rise * in_rise + SHAPELESS * in_bend * in_bend
    change.bend_variance += in_bend * in_bend + SHAPELESS * in_rise * in_rise
    return (1 - SHAPELESS) * in_rise * in_bend
