"""The level of r: the actuator's estimate, its calibration, and what a source that is not measured can add to it."""

import math

from diag.two_ended.decide import log as code
from diag.two_ended.decide.state import OF_INDUCTOR, Own, change_of, note
from diag.two_ended.decide.table import ACTUATOR
from diag.two_ended.messages.records import CERTAIN
from diag.two_ended.residuals.meter import AT_LIMIT, FILTER_TOLERANCE, MAY_BLOCK, Tick
from diag.two_ended.residuals.scatter import variance
from diag.two_ended.residuals.windows import WINDOW, level, rise

# r's zero is its mean over so many levels from the start.
CALIBRATION = 8
# What has raised no alarm after so many levels is put down to the source.
SOURCE_AFTER = 48
# r and J have each changed once their square is so many times the usual one.
R_CHANGED, J_CHANGED = 20.0, 10.0


def saturated(own: Own, J: float) -> float:
    """The most of L_t that an unstated saturation takes at this current."""
    square = own.node.saturation * J * J
    return square / (1 + square)


def follow_bridge(own: Own, now: Tick) -> None:
    """The actuator's estimate is r after two lags, less its zero and what faulty sensors add."""
    actuator, smoothed = own.node.actuator, own.residuals[OF_INDUCTOR].smoothed
    fault = smoothed - actuator.zero - actuator.sensors_part
    is_hidden = (now.bridge == MAY_BLOCK and now.doubt > 0) or (
        now.bridge == AT_LIMIT and abs(fault) < abs(actuator.fa)
    )
    if not math.isnan(fault) and not is_hidden:
        actuator.fa += own.node.follow * (fault - actuator.fa)


def watch_push(own: Own, scale: int, slot: int) -> None:
    """A fault of the bridge drives J until the controller has answered. A source's change leaves J alone.

    That holds where the controller measures the source. Where it does not, a step of the source is an actuator fault.
    """
    node, actuator, r = own.node, own.node.actuator, change_of(own, OF_INDUCTOR, slot)
    J, usual = rise(node.J, scale), max(node.usual_J[scale], node.meter.J_error * node.meter.J_error / 100)
    if math.isnan(J + r.rise):
        return
    node.usual_J[scale] += (min(J * J, J_CHANGED * usual) - node.usual_J[scale]) / 32
    is_driven = (
        J_CHANGED * usual < J * J and J * node.meter.L_t / r.rise > node.meter.stride * node.meter.sample_time / 2
    )
    if is_driven and r.rise * r.rise > R_CHANGED * r.rise_variance:
        is_first = actuator.pushed_at < node.balanced - node.wait_ticks
        actuator.pushed_by = r.rise if is_first or r.rise / actuator.pushed_by > 1 else actuator.pushed_by
        actuator.pushed_at = node.balanced


def measure_bridge(own: Own, slot: int) -> None:
    """Work out r's level, and the limit that its errors and the noise put on it."""
    node, actuator, look, scale = own.node, own.node.actuator, own.looks[slot], own.node.level_scale
    residual = own.residuals[OF_INDUCTOR]
    r, J, V = level(residual.trace, scale), level(node.J, scale), level(node.V, scale)
    if math.isnan(r + J + V):
        return
    passing = (FILTER_TOLERANCE + saturated(own, J)) * abs(level(node.inductor, scale)) + abs(level(node.late, scale))
    passing += level(node.doubt, scale)
    noise = node.alpha * math.sqrt(variance(residual.scatters[scale].rise, look.ratio) / 2)
    expected = residual.scatters[scale].forecast  # Which is taken out of the changes, but not of the level.
    noise += math.sqrt(expected.rise * expected.rise + expected.bend * expected.bend)
    noise += node.meter.stair + 3 * math.sqrt(node.scales[scale].start_up) * (node.balanced < node.start_up_ticks)
    is_at_rest = node.collapsed_at < node.balanced - (WINDOW << scale) and passing < actuator.least_limit + noise
    if actuator.levels < CALIBRATION and is_at_rest:
        _calibrate(own, r, J, V, noise)
    lasting, actuator.level = actuator.least_limit + actuator.sensors_doubt, r - actuator.zero - actuator.sensors_part
    if actuator.levels > 0 and not actuator.is_off_from_start:
        # The gains cannot be further off than r's zero has shown.
        per_volt = min(actuator.per_volt, (abs(actuator.zero) + actuator.stated) / node.load.V_ref)
        lasting += _of_current(own, J - actuator.J_start) + per_volt * abs(V - actuator.V_start)
    else:
        lasting += actuator.ordinary + _of_current(own, J)
    source = _follow_source(own, J, V, lasting + noise, is_at_rest)
    actuator.limit, actuator.lasting_limit = lasting + source + passing + noise, lasting + noise
    if node.balanced >= node.start_up_ticks and node.unwatched_at < node.balanced - (WINDOW << scale):
        actuator.worst_limit = max(actuator.worst_limit, actuator.lasting_limit)
    look.is_bridge_off = abs(actuator.level) > actuator.limit


def _of_current(own: Own, shift: float) -> float:
    """How far a shift of J can move r. A source's sag works against it, and a fault drives it."""
    actuator = own.node.actuator
    can_sag = not own.node.meter.measures_source and actuator.level * shift <= 0
    return (actuator.per_amp + actuator.sag * can_sag) * abs(shift)


def _follow_source(own: Own, J: float, V: float, limit: float, is_at_rest: bool) -> float:
    """A source that is not measured moves r as a fault does. Let r's zero follow what such a source can do.

    Returns how far that may have put r off by now.
    """
    node, actuator = own.node, own.node.actuator
    if node.meter.measures_source or actuator.levels < CALIBRATION or node.found[ACTUATOR] == CERTAIN:
        return 0.0
    is_recent = actuator.pushed_at > node.balanced - (SOURCE_AFTER // 4 << node.level_scale)
    is_pushed = is_recent and actuator.pushed_by * actuator.level > actuator.level * actuator.level / 2
    room = max(actuator.source_range + actuator.sag * abs(J) - abs(actuator.zero - actuator.first_zero), 0.0)
    actuator.away_for = (
        actuator.away_for + 1 if abs(actuator.level) > (limit - _of_current(own, J - actuator.J_start)) / 2 else 0
    )
    source = 0.0 if is_pushed else actuator.source_step + min(actuator.source_rate * (actuator.away_for + WINDOW), room)
    is_due = actuator.away_for > SOURCE_AFTER and abs(actuator.level) < limit + source
    if actuator.source_rate > 0 and room > 0 and is_at_rest and not is_pushed and (is_due or actuator.away_for == 0):
        share = 1.0 if is_due else 1 / (2 * SOURCE_AFTER)
        actuator.zero += share * actuator.level
        actuator.J_start, actuator.V_start = (
            actuator.J_start + share * (J - actuator.J_start),
            actuator.V_start + share * (V - actuator.V_start),
        )
        if is_due and abs(actuator.level) > limit and not actuator.is_source_told:
            actuator.is_source_told = True
            note(own, code.SOURCE_MOVED, code.AT_NODE, 0, actuator.level)
        actuator.away_for, actuator.level = 0, (1 - share) * actuator.level
    return source


def _calibrate(own: Own, r: float, J: float, V: float, noise: float) -> None:
    """What r is off by from the start is the sensors' and the source's error, if ordinary hardware has as much."""
    actuator = own.node.actuator
    if actuator.levels == 0:
        actuator.is_off_from_start = abs(r) > actuator.ordinary + _of_current(own, J) + noise
    elif abs(r - actuator.zero) > actuator.least_limit + noise or actuator.is_off_from_start:
        actuator.levels = CALIBRATION
        return
    actuator.levels += 1
    if not actuator.is_off_from_start:
        actuator.first_zero = actuator.zero = actuator.zero + (r - actuator.zero) / actuator.levels
        actuator.J_start += (J - actuator.J_start) / actuator.levels
        actuator.V_start += (V - actuator.V_start) / actuator.levels
        stated = actuator.stated + FILTER_TOLERANCE * own.node.meter.R * abs(J)
        own.node.load.is_miscalibrated = own.node.load.is_miscalibrated or abs(actuator.zero) > stated + noise
        if actuator.levels == CALIBRATION and abs(actuator.zero) > stated:
            note(own, code.CALIBRATED, code.AT_NODE, 0, actuator.zero)
