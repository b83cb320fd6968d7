"""How far each residual stands from what is healthy. This finds what was there from the start, or came too slowly."""

import math

from diag.two_ended.decide.bridge_level import measure_bridge
from diag.two_ended.decide.state import OF_BALANCE, OF_INDUCTOR, Own, Port, change_of, view_of
from diag.two_ended.decide.table import ACTUATOR, BUS
from diag.two_ended.messages.records import CERTAIN, Report
from diag.two_ended.residuals.load import most_load, per_watt, sensors_error
from diag.two_ended.residuals.scatter import variance
from diag.two_ended.residuals.windows import latest, level

# A limit that holds both noise and tolerances counts as so many standard deviations, at which a fault just leads.
AT_LIMIT_SCORE = 7.0
UNKNOWN_VARIANCE = 1e18


def is_miscalibrated(own: Own) -> bool:
    """Whether this node, or a neighbour, has seen that the sensors are further off than the grid file says."""
    seen = own.node.load.is_miscalibrated
    for port in own.ports:
        seen = seen or port.inbox.status.is_miscalibrated
    return seen


def is_overloaded(own: Own, scale: int, w: float, noise: float) -> bool:
    """Whether w over a hop of this scale is more than the load can draw. `noise` is its variance."""
    return w > most_load(own.node.load, own.node.smoothed_V) and w > _most_balance(own, scale, noise)


def _most_balance(own: Own, scale: int, noise: float) -> float:
    node = own.node
    error, faults = sensors_error(node.load, is_miscalibrated(own)), 0.0
    square = error * error + 9 * node.C_error * math.pow(latest(node.capacitor, scale), 2)
    square += 9 * node.gain_error * math.pow(latest(node.J, scale), 2) if node.meter.has_converter else 0.0
    if node.meter.rail_bus != 0 and not node.meter.measures_source:  # A boost's I_in is as wrong as its V_dc.
        J = abs(latest(node.J, scale))
        square += math.pow(
            J
            * min(node.actuator.sag * J + node.actuator.source_step, node.meter.V_dc)
            * per_watt(node.load, node.smoothed_V),
            2,
        )
    for port in own.ports:
        if port.near == OF_BALANCE:
            square += math.pow(port.per_amp * latest(port.current, scale) + port.branch.unsettled, 2)
            faults += _most_series(port, scale) + 1.5 * _V_error(own, port.inbox.status.V_error) / port.R
        else:
            square += 9 * node.gain_error * port.measured * port.measured
    return most_load(node.load, latest(node.V, scale)) + faults + math.sqrt(square + node.alpha * node.alpha * noise)


def _most_series(port: Port, scale: int) -> float:
    """Of a series fault that stands. It may have taken all of Î's latest change."""
    size = port.series.now.size
    return 0.0 if size == 0 else size + abs(size) / 2 + abs(latest(port.current, scale) - port.smoothed_current)


def _V_error(own: Own, far: float) -> float:
    return abs(own.node.V_error.size) + abs(far)


def describe_levels(own: Own, slot: int) -> None:
    """What a fault that stands already accounts for is left out."""
    node, look, scale = own.node, own.looks[slot], own.node.level_scale
    for index in range(len(own.residuals)):
        _set(change_of(own, index, slot), math.nan, 0.0)
    look.w, look.ratio = (
        level(own.residuals[OF_BALANCE].trace, scale),
        own.looks[(slot - 1) & (len(own.looks) - 1)].ratio,
    )
    look.rise_bend, is_known = 0.0, node.found[BUS] == CERTAIN
    for k, port in enumerate(own.ports):
        is_known = is_known or (port.short.sureness == CERTAIN and port.near == OF_BALANCE)
        view_of(own, k, slot).variance = 0.0
        if port.near != OF_BALANCE and port.short.sureness != CERTAIN and not port.branch.is_open:
            _describe_line(own, k, slot)
    noise = variance(own.residuals[OF_BALANCE].scatters[scale].rise, look.ratio)
    most, bound = most_load(node.load, node.smoothed_V), _most_balance(own, scale, noise)
    look.is_overloaded = min(look.w, latest(own.residuals[OF_BALANCE].trace, scale)) > bound
    if look.is_overloaded and not is_known:
        _set(change_of(own, OF_BALANCE, slot), look.w - most, (bound - most) / AT_LIMIT_SCORE)
    look.is_bridge_off = False
    if node.meter.has_duty:
        measure_bridge(own, slot)
    if look.is_bridge_off and node.found[ACTUATOR] != CERTAIN:
        _set(change_of(own, OF_INDUCTOR, slot), node.actuator.level, node.actuator.limit / AT_LIMIT_SCORE)


def _set(change: Report, value: float, deviation: float) -> None:
    change.rise, change.rise_variance, change.bend, change.bend_variance = (
        value,
        deviation * deviation,
        0.0,
        UNKNOWN_VARIANCE,
    )


def _describe_line(own: Own, k: int, slot: int) -> None:
    node, port, scale = own.node, own.ports[k], own.node.level_scale
    residual, current = own.residuals[port.near], level(port.current, scale)
    value, noise = level(residual.trace, scale), variance(residual.scatters[scale].rise, own.looks[slot].ratio)
    of_sensor = node.gain_error * math.pow(current + value, 2) + math.pow(node.current_offset / 3, 2)
    _set(change_of(own, port.near, slot), value, math.sqrt(of_sensor))
    offset = port.ordinary_offset if is_miscalibrated(own) else port.offset
    offset += 2 * _V_error(own, port.inbox.status.V_error) / port.R + port.branch.unsettled
    faults = math.pow(port.series.now.size, 2) if port.series.sureness == CERTAIN else 0.0
    view_of(own, k, slot).variance = (
        (math.pow(port.per_amp * (current + value), 2) + offset * offset) / 9 + noise + faults
    )
