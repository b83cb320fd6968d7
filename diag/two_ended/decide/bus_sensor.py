"""The V sensor of a node without r, such as a bus. Only the neighbours can show its error.

An error e lowers the node's own w by e·Σ 1/R_k + C_t·de/dt, and raises that of each neighbour by e/R_k.
"""

import math

from diag.kernels.inner import inlined, inner
from diag.two_ended.decide import log as code
from diag.two_ended.decide.following import CLEARED
from diag.two_ended.decide.lines import LIKENESS, RULED_OUT, SUPPORTED, UNDECIDED, UNLIKE, UNTESTABLE
from diag.two_ended.decide.log import note
from diag.two_ended.decide.state import BusSensor, Node, Own, has_twin
from diag.two_ended.messages.records import Report, is_significant, threshold
from diag.two_ended.residuals.windows import hop

# The signature of a drift must hold for this long (s), so that loads have time to part.
HOLD_TIME = 5e-3


@inlined
def judge(node: Node, own: Own, slot: int, neighbours_changed: bool, tick: int, scale: int) -> None:
    """Take the reports of one scale."""
    if scale <= 1:
        _watch_spike(node.sensor, own.outbox[0][slot], tick, scale)
    if neighbours_changed:
        _test(node, own, slot, tick, scale)
        for k in range(len(own.ports)):
            if is_significant(own.inbox[k][slot]) and seen_on_other_lines(own, k, slot) == RULED_OUT:
                own.ports[k].status.cleared_at = tick
    else:
        node.sensor.matches[scale] = 0


@inner
def _watch_spike(sensor: BusSensor, report: Report, tick: int, scale: int) -> None:
    """A step of the sensor makes V jump, as only a spike of current could. When that ends, w changes back."""
    is_largest = abs(report.change) - report.noise / 3 > abs(sensor.spike) or tick > sensor.spike_at + 8
    if abs(report.change) > report.noise + report.motion and is_largest:
        sensor.spike, sensor.spike_at = report.change - math.copysign(report.noise / 3, report.change), tick
    if scale == 1 and tick <= sensor.spike_at + 4:
        back = -report.change * math.copysign(1.0, sensor.spike) - report.noise / 2
        sensor.rebound = 0.0 if tick == sensor.spike_at else max(sensor.rebound, back)


@inner
def _test(node: Node, own: Own, slot: int, tick: int, scale: int) -> None:
    """`echo` is the sum of the neighbours' changes, and `excess` how much more the node's own is."""
    sensor, report, echo, G, witnesses = node.sensor, own.outbox[0][slot], 0.0, 0.0, 0
    change, is_seen, beyond_loads = report.change, False, report.change > report.headroom
    for k in range(len(own.ports)):
        port, far = own.ports[k], own.inbox[k][slot]
        sensor.doubted_at = max(sensor.doubted_at, port.heard_at)
        if not port.branch.is_open and not has_twin(own, k):
            echo, G, witnesses = echo + far.change, G + port.judge.G, witnesses + (abs(far.change) > far.noise / 2)
            change += own.outbox[port.residual][slot].change if port.residual > 0 else 0.0
            is_seen, beyond_loads = is_seen or is_significant(far), beyond_loads or far.change > far.headroom
    error, excess = echo / G, -change * math.copysign(1.0, echo) - abs(echo)
    capacitor = 2 * node.meter.C_t * abs(error) / (node.inductor.tick_time * (1 << scale))
    slack = min(threshold(report) / 2 + LIKENESS * abs(echo), UNLIKE * abs(echo))
    has_jumped = _has_jumped(node, error, change, tick, scale)
    matches = ((witnesses > 1 and is_seen) or has_jumped) and -slack < excess < slack + capacitor
    matches &= abs(change) > threshold(report)
    for k in range(len(own.ports)):
        port, far = own.ports[k], own.inbox[k][slot]
        if not port.branch.is_open:
            expected = abs(error) * port.judge.G
            miss = abs(far.change - error * port.judge.G)
            matches &= miss < min(far.noise / 2 + far.allowance, expected / 2) + expected / 10
            matches &= abs(far.change) > far.allowance + far.motion and not far.no_past
    is_sharp = is_seen and scale <= node.level_scale
    sensor.sharp_at = tick if is_sharp else sensor.sharp_at
    # With a large capacitor, a sensor that changes so fast would have shown its jump.
    if is_sharp and node.meter.C_t > 4 * G * node.inductor.tick_time:
        sensor.doubted_at = max(sensor.doubted_at, tick - (1 << scale) // 2)
    sensor.beyond_at = tick if beyond_loads else sensor.beyond_at
    is_in_wake = node.short_at > tick - (3 << scale)
    sensor.matches[scale] = sensor.matches[scale] + 1 if matches and not is_in_wake else 0
    if sensor.matches[scale] >= 2:
        node.suspect_at = tick
        _decide(node, error, has_jumped, tick, scale)


@inner
def _has_jumped(node: Node, error: float, change: float, tick: int, scale: int) -> bool:
    """Whether the last window holds just a step of V by this `error`. With one line, nothing else tells the sensor."""
    sensor = node.sensor
    is_whole = 0.7 <= (tick - sensor.spike_at + 2) / (1 << scale) <= 1.3
    spike = -sensor.spike * math.copysign(1.0, error) * is_whole
    least = node.meter.C_t * abs(error) / (4 * node.inductor.tick_time)
    return spike > least and (spike > 1.45 * abs(change) or sensor.rebound > max(least, abs(change)) / 2)


@inner
def _decide(node: Node, error: float, has_jumped: bool, tick: int, scale: int) -> None:
    """A signature that has lasted is only a doubt if anything within its windows spoke for loads."""
    sensor, hops, onset = node.sensor, node.sensor.matches[scale], tick - (3 << scale)
    has_lasted = hops > 3 and hops * hop(scale) >= (
        node.inductor.test_ticks if sensor.sharp_at > onset else sensor.hold_ticks
    )
    if sensor.is_found or sensor.decided_at >= onset or not (has_jumped or has_lasted):
        return
    if has_jumped or sensor.doubted_at < onset or sensor.beyond_at > onset:
        sensor.is_found, sensor.error, sensor.largest, sensor.decided_at = True, error, abs(error), tick
        note(node.log, code.NODE_FAULT, code.V_SENSOR, error, 0)
    elif not sensor.is_doubt_told:
        sensor.is_doubt_told = True
        note(node.log, code.NODE_FAULT, code.V_SENSOR, error, code.OR_LOADS)


@inner
def follow(node: Node, own: Own, slot: int, tick: int) -> None:
    """The error is the sum of what w and the neighbours' w have moved by alike, span by span."""
    sensor, report, echo, G, slack = node.sensor, own.outbox[0][slot], 0.0, 0.0, 0.0
    level = report.level
    for k in range(len(own.ports)):
        port, far = own.ports[k], own.inbox[k][slot]
        if not port.branch.is_open and not has_twin(own, k):
            echo, G, slack = echo + far.level, G + port.judge.G, slack + far.noise + far.allowance
            level += own.outbox[port.residual][slot].level if port.residual > 0 else 0.0
    if math.isnan(echo + level):
        return
    step, own_step = echo - sensor.last_echo, level - sensor.last_level
    sensor.last_echo, sensor.last_level = echo, level
    capacitor = 2 * node.meter.C_t / (G * node.inductor.tick_time * (1 << node.load.span_scale))
    if abs(step + own_step) < slack + report.noise + report.allowance + capacitor * (abs(step) + abs(sensor.last_step)):
        sensor.drift += step / G
    sensor.last_step = 0.0 if math.isnan(step) else step
    if not sensor.is_found:  # Keep only the last few windows' worth.
        sensor.drift *= 0.9
        return
    sensor.error, sensor.largest = sensor.drift, max(sensor.largest, abs(sensor.drift))
    if abs(sensor.error) < CLEARED * sensor.largest and tick > sensor.decided_at + 4 * node.load.claim_ticks:
        sensor.is_found, sensor.is_doubt_told, sensor.decided_at = False, False, tick
        sensor.error = sensor.drift = 0.0
        note(node.log, code.NODE_CLEARED, code.V_SENSOR, 0.0, 0)


@inner
def seen_on_other_lines(own: Own, k: int, slot: int) -> int:
    """An error e of this node's V sensor shows as e/R at every neighbour, and a series fault at the one of port `k`."""
    error, state = own.inbox[k][slot].change / own.ports[k].judge.G, UNTESTABLE
    for other in range(len(own.ports)):
        port, far = own.ports[other], own.inbox[other][slot]
        if port.neighbour == own.ports[k].neighbour or port.branch.is_open or math.isnan(far.change):
            continue
        expected = error * port.judge.G
        seen = far.change / expected
        if far.forecast or own.inbox[k][slot].forecast:
            state = UNDECIDED
            continue
        if seen < 0.4 and 0.7 * abs(expected) - seen * abs(expected) > far.noise / 2:
            return RULED_OUT
        state = SUPPORTED if 0.4 <= seen < 2.5 and state != UNDECIDED else UNDECIDED
    return state
