"""A node's third stage: once its neighbours' reports have come, its verdicts on its lines and its load."""

import math

from diag.kernels.inner import inlined, inner
from diag.two_ended.decide import bus_sensor, following, lines, loads
from diag.two_ended.decide import log as code
from diag.two_ended.decide.lines import compare
from diag.two_ended.decide.log import note
from diag.two_ended.decide.state import Node, Own, Port, has_twin
from diag.two_ended.messages.records import DOUBTED_SERIES, HEALTHY, SERIES, SHORT, Report, is_significant, threshold
from diag.two_ended.residuals.windows import NEVER, due

# Evidence stays below this until there is a verdict.
UNDECIDED_EVIDENCE = 0.95


@inlined
def conclude(node: Node, own: Own) -> None:
    """Judge the reports of the next tick."""
    tick = node.log.tick = node.concluded
    first = node.judged & (len(own.outbox[0]) - 1)
    for scale in range(due(tick, node.scales)):
        _judge_scale(node, own, tick, scale)
        node.judged += 1
    _sum_up(node, own, own.outbox[0][first], tick)
    node.concluded += 1


@inlined
def _judge_scale(node: Node, own: Own, tick: int, scale: int) -> None:
    slot = node.judged & (len(own.outbox[0]) - 1)
    report, largest_fall, far_changes = own.outbox[0][slot], 0.0, 0
    is_mirrored, largest_rise = False, 0.0
    for k in range(len(own.ports)):
        port, far = own.ports[k], own.inbox[k][slot]
        if far.tick != tick:  # It never came.
            far.change = far.level = far.steady_level = math.nan
        if abs(far.change) > threshold(far) + far.wander and scale <= port.judge.step_scale + 2:
            _tell_others(own, k, tick - (1 << scale))
        if abs(far.change) > far.noise and not port.branch.is_open:
            far_changes += 1
            if is_significant(far):
                largest_fall, largest_rise = max(largest_fall, -far.change), max(largest_rise, far.change)
            if port.residual == 0 and -2 < report.change / far.change < -0.5:
                node.load.mirrored_at = tick
                is_mirrored |= abs(report.change + far.change) < lines.UNLIKE * abs(far.change) + report.noise / 2
    if not node.inductor.level_noise > 0:
        bus_sensor.judge(node, own, slot, far_changes > 0, tick, scale)
    elif scale >= node.inductor.test_scale and abs(report.change) > report.noise + report.allowance:
        _listen_for_echo(node, own, slot, tick)
    for k in range(len(own.ports)):
        if own.ports[k].judges:
            own.ports[k].context.largest_fall, own.ports[k].context.largest_rise = largest_fall, largest_rise
            _judge_line(node, own, k, slot, tick, scale)
    if abs(report.change) > report.noise + report.wander + report.allowance or report.forecast:
        loads.notice(node.load, report, is_mirrored, node.has_line_fault, tick, scale)
    is_span = scale == node.load.span_scale and (tick + 1) & ((1 << scale) - 1) == 0
    if is_span or scale == node.level_scale:
        current, doubt = report.level - _explained(node, own), _doubt(node, own, slot)
        loads.judge_bus(node.load, report, current, doubt, tick, node.log)
        if is_span:
            loads.judge_estimate(node.load, report, current, doubt, tick, node.log)
    if is_span and not node.inductor.level_noise > 0:
        bus_sensor.follow(node, own, slot, tick)


@inner
def _listen_for_echo(node: Node, own: Own, slot: int, tick: int) -> None:
    """A unit's w has changed. If its V sensor is the cause, the neighbours' w change by as much the other way."""
    change, echo, doubt = own.outbox[0][slot].change, 0.0, 0.0
    for k in range(len(own.ports)):
        far = own.inbox[k][slot]
        if not own.ports[k].branch.is_open:
            echo, doubt = echo + far.change, doubt + far.noise / 2 + far.allowance + far.motion
    if -echo / change > 0.25 and abs(echo) > doubt:
        node.inductor.echoed_at = tick
    elif abs(change) > 2 * doubt > 0 and not math.isnan(echo):
        node.inductor.unechoed_at = tick


@inner
def _tell_others(own: Own, k: int, tick: int) -> None:
    """The w of the neighbour at port `k` has changed. For the node's other lines, that is a third node."""
    for other in range(len(own.ports)):
        status = own.ports[other].status
        if own.ports[other].neighbour != own.ports[k].neighbour:
            status.third_moved_at = max(status.third_moved_at, tick)


@inner
def _pass_on(own: Own, k: int) -> None:
    """The neighbour at port `k` tells of a change beyond it. For the node's other lines, that is a third node too."""
    port = own.ports[k]
    port.heard_at = port.inbox.status.third_moved_at
    for other in range(len(own.ports)):
        status = own.ports[other].status
        if own.ports[other].neighbour != port.neighbour:
            status.beyond_moved_at = max(status.beyond_moved_at, port.heard_at)


@inlined
def _judge_line(node: Node, own: Own, k: int, slot: int, tick: int, scale: int) -> None:
    port, view = own.ports[k], own.views[k][slot]
    a, b, context, fault = own.outbox[port.residual][slot], own.inbox[k][slot], port.context, port.fault
    port.log.tick = tick
    is_tripped = own.line_ticks[k][tick & (len(own.ticks) - 1)].is_open
    if scale == 0:
        _watch_line(port, a, b, is_tripped, max(node.short_at, port.inbox.status.short_at) > tick - node.patience - 2)
    if is_tripped:
        return
    reach = tick - (3 << scale)
    context.shared = view.allowance
    context.in_wake = max(node.short_at, port.inbox.status.short_at, fault.ended_at) > reach
    context.own_is_suspect = node.suspect_at > reach or node.inductor.follows == code.V_SENSOR
    context.far_is_suspect = port.inbox.status.suspect_at > reach - node.patience
    near, far = port.status, port.inbox.status
    context.third_moved_at = max(near.third_moved_at, near.beyond_moved_at, far.third_moved_at, far.beyond_moved_at)
    context.far_concluded, context.far_cleared_at = far.concluded, far.cleared_at
    if abs(b.change) > b.noise:
        is_just_found = node.sensor.is_found and node.sensor.decided_at > reach
        context.own_sensor = lines.SUPPORTED if is_just_found else bus_sensor.seen_on_other_lines(own, k, slot)
    compare(port.judge, a, b, context, tick, scale, port.verdict)
    if port.verdict.fault > fault.kind and not has_twin(own, k):
        following.begin(fault, port.verdict, a, b, view.current, port.log)
        node.short_at = tick if fault.kind == SHORT else node.short_at
    elif port.verdict.fault == SERIES and scale <= fault.span_scale:
        fault.mirrored_at = tick
    if scale == 0:
        following.follow_tick(fault, a, b)
    elif scale == fault.span_scale + 2 and not math.isnan(a.change + b.change):
        fault.wander = 0.0 if a.forecast or b.forecast else max(a.noise + a.wander, b.noise + b.wander)
    if scale == fault.span_scale and (tick + 1) & ((1 << scale) - 1) == 0:
        was_short = fault.kind == SHORT
        following.follow_span(fault, a, b, view.current, context, tick, port.log)
        node.short_at = tick if was_short and fault.kind == HEALTHY else node.short_at


@inlined
def _watch_line(port: Port, a: Report, b: Report, is_tripped: bool, in_wake: bool) -> None:
    watch = code.WATCHED
    if is_tripped:
        watch = code.TRIPPED
    elif math.isnan(a.change + b.change + threshold(a) + threshold(b)):
        watch = code.NO_DATA
    elif (a.collapsed or b.collapsed) and (in_wake or port.residual > 0) and port.fault.kind != SHORT:
        watch = code.COLLAPSED
    if watch != port.watch:
        if port.watch == code.TRIPPED and port.fault.kind != HEALTHY:  # A fault that is still there is found anew.
            following.clear(port.fault, port.fault.ended_at, port.log)
        if watch == code.TRIPPED:
            for scale in range(port.judge.scales):
                port.judge.comparisons[scale].evidence = 0.0
        port.watch = watch
        note(port.log, code.LINE_WATCH, watch, 0.0, 0)


@inner
def _V_error(node: Node) -> float:
    return node.sensor.error + node.inductor.V_error


@inlined
def _explained(node: Node, own: Own) -> float:
    """The part of w that the faults found so far account for."""
    total, error = 0.0, _V_error(node)
    for k in range(len(own.ports)):
        port = own.ports[k]
        if port.residual == 0 and not port.branch.is_open:
            total += port.leaving + (port.inbox.status.V_error - error) * port.branch.G
    return total


@inlined
def _doubt(node: Node, own: Own, slot: int) -> float:
    """How far the lines' tolerances, and the sizes of the faults found so far, can put the load off."""
    total = abs(_V_error(node)) * node.inductor.G_lines / 2
    for k in range(len(own.ports)):
        port = own.ports[k]
        if port.residual == 0:
            total += port.branch.per_amp * abs(own.views[k][slot].current) + abs(port.leaving) / 2
            total += abs(port.inbox.status.V_error) * port.branch.G / 2
    return total


@inlined
def _sum_up(node: Node, own: Own, report: Report, tick: int) -> None:
    """Bring the estimates and the status messages up to date. `report` is that of the finest scale."""
    unit, load = node.inductor, node.load
    node.has_line_fault = False
    has_sensor_fault = node.sensor.is_found or unit.follows == code.V_SENSOR
    claims, is_drifting = (
        unit.It_found + 2 * has_sensor_fault,
        unit.follows == code.IT_SENSOR and unit.explained_at > tick - load.claim_ticks,
    )
    short_nearby_at = NEVER
    is_drifting |= has_sensor_fault and (unit.explained_at > tick - load.claim_ticks or node.suspect_at == tick)
    for k in range(len(own.ports)):
        port = own.ports[k]
        status, kind = port.status, port.fault.kind if port.judges else port.inbox.status.fault
        if port.inbox.status.third_moved_at > port.heard_at and not port.is_in_triangle:
            _pass_on(own, k)
        if port.judges:
            port.leaving, status.current = following.shares(port.fault, tick)
            status.fault = kind
            _weigh_evidence(port)
            status.current = status.current if port.watch != code.NO_DATA or kind != HEALTHY else math.nan
        else:
            port.leaving = 0.0 if math.isnan(port.inbox.status.current) else port.inbox.status.current
        if port.branch.is_open:
            port.leaving = 0.0
        is_shorted = kind == SHORT and not port.branch.is_open
        if (kind == SHORT) != (port.known_fault == SHORT) or (is_shorted and report.collapsed):
            node.short_at = tick
        port.known_fault = kind
        claims += 4 * kind + 32 * (port.inbox.status.V_error != 0) + 64 * port.branch.is_open
        is_drifting |= is_shorted and node.short_at == tick
        is_drifting |= port.inbox.status.short_at > tick - load.claim_ticks and not load.bus_fault
        short_nearby_at = max(short_nearby_at, port.inbox.status.short_at + node.patience)
        node.has_line_fault |= kind > DOUBTED_SERIES and not port.branch.is_open
        status.V_error, status.suspect_at = _V_error(node), tick if unit.follows == code.V_SENSOR else node.suspect_at
        status.short_at, status.concluded = node.short_at, tick
    if load.bus_fault and (report.collapsed or load.excess_since > tick - 2 * load.bus_ticks):
        node.short_at = tick
    unit.is_shorted = max(node.short_at, short_nearby_at) > tick - 4 * unit.test_ticks
    if claims != node.claims or is_drifting:
        node.claims = claims
        loads.claim(load, tick)
    if report.collapsed:
        load.due_at = min(load.due_at, tick - 1)
    in_short = report.collapsed or node.short_at > tick - (2 << load.span_scale) or load.bus_fault
    loads.estimate(load, report.level - _explained(node, own), report.V, in_short, tick)
    if tick == load.due_at and not load.bus_fault and load.excess_since < 0:
        note(node.log, code.LOAD_CHANGE, 0, 0.0, 0)
    now = own.ticks[tick & (len(own.ticks) - 1)]
    is_known = unit.limit > 0 and not math.isnan(now.r) if node.meter.has_converter else not math.isnan(report.change)
    watch = code.AT_LIMIT if now.at_limit else code.WATCHED if is_known else code.NO_DATA
    if watch != node.watch:
        node.watch = watch
        note(node.log, code.NODE_WATCH, watch, 0.0, 0)


@inlined
def _weigh_evidence(port: Port) -> None:
    if port.fault.kind != HEALTHY:
        port.evidence = max(1.0, abs(port.fault.size) / max(port.fault.limit, 1e-9))
    elif port.watch != code.NO_DATA:
        port.evidence = 0.0
        for scale in range(port.judge.scales):
            port.evidence = max(port.evidence, min(port.judge.comparisons[scale].evidence, UNDECIDED_EVIDENCE))
