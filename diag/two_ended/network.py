"""The compiled loop over samples and nodes. A node is given its own rows, and learns of others through `post`."""

import math
from typing import Any

from diag.block import Array
from diag.kernels.inner import inlined, inner, lean_kernel
from diag.kernels.structs import Table
from diag.two_ended.decide import log as code
from diag.two_ended.decide.balance import balance
from diag.two_ended.decide.conclude import conclude
from diag.two_ended.decide.log import ENTRIES
from diag.two_ended.decide.state import LineView, Node, Own, Port
from diag.two_ended.decide.thresholds import Residual
from diag.two_ended.messages import post
from diag.two_ended.messages.post import Letter, Route
from diag.two_ended.messages.records import HEALTHY, LIGHT_SHORT, SHORT, Reading, Report
from diag.two_ended.residuals.meter import LineEnd, LineTick, Tick, set_line_end, take
from diag.two_ended.residuals.windows import due

# A node's estimates, and a line's.
OF_NODES, OF_LINES = ("fI", "P", "status"), ("fault", "evidence")
OF_UNITS = ("fa", "falimit")


@lean_kernel
def run(
    nodes: Table[Node],
    ports: Table[Port],
    ends: Table[LineEnd],
    residuals: Table[Residual],
    ticks: Table[Table[Tick]],
    line_ticks: Table[Table[LineTick]],
    views: Table[Table[LineView]],
    outboxes: Table[Table[Report]],
    readings: Table[Table[Reading]],
    inboxes: Table[Table[Report]],
    routes: Table[Route],
    letters: Table[Table[Letter]],
    held: Array,
    at_nodes: Array,
    at_lines: Array,
    out: Array,
    first: int,
    count: int,
) -> int:
    """Take the samples from `first` on, of which the run has had `count`. Stop after one that has filled a log.

    `at_nodes` has V, I_t and perhaps d and V_dc. `at_lines` has nothing, or trip, I_a and I_b. `held` has the latest
    estimates, which are copied to `out`. Returns the next sample, negated if there is a log to read.
    """
    stride, length = nodes[0].meter.stride, at_nodes.shape[2]
    first_end, filled = first + -count % stride, first
    for n in range(first_end, length + stride - 1, stride):  # Each tick's last sample.
        for i in range(len(nodes)):
            node = nodes[i]
            a, b = node.first_port, node.end_port
            own_ports, own_ends, own_ticks, own_line_ticks = ports[a:b], ends[a:b], ticks[i], line_ticks[a:b]
            for sample in range(max(n - stride + 1, first), min(n + 1, length)):
                _set_inputs(node, own_ports, own_ends, at_nodes, at_lines, i, sample)
                take(node.meter, own_ends, own_ticks, own_line_ticks)
        if n >= length:
            break
        now, has_log = (count + n - first) // stride, False
        for stage in range(2):
            for k in range(len(routes)):
                route = routes[k]
                if stage == 0 or route.is_ideal:
                    _carry(route, letters[k], nodes, ports, ticks, outboxes, now, ports[k], readings[k], inboxes[k])
            for i in range(len(nodes)):
                node = nodes[i]
                a, b, c, d = node.first_port, node.end_port, node.first_residual, node.end_residual
                own = Own(
                    ports[a:b], ends[a:b], residuals[c:d], ticks[i], line_ticks[a:b], views[a:b], outboxes[c:d],
                    readings[a:b], inboxes[a:b],
                )  # fmt: skip
                has_log |= _work(node, own, stage, now)
        _fill(held, out, filled, n)
        filled = n
        _estimates(nodes, ports, held)
        if has_log:
            _fill(held, out, n, n + 1)
            return -(n + 1)
    _fill(held, out, filled, length)
    return length


@inlined
def _set_inputs(
    node: Node, ports: Table[Port], ends: Table[LineEnd], at_nodes: Any, at_lines: Any, i: int, n: int
) -> None:
    meter = node.meter
    new, signals = meter.new, len(at_nodes)
    new.V = _finite(at_nodes[0, i, n])
    if meter.has_converter:
        new.J = meter.direction * _finite(at_nodes[1, i, n])
        new.d = _finite(at_nodes[2, i, n]) if signals > 2 and meter.has_duty else math.nan
        new.V_dc = _finite(at_nodes[3, i, n]) if signals > 3 else math.nan
    for k in range(len(ports) if len(at_lines) else 0):
        port = ports[k]
        current = port.sign * _finite(at_lines[1 if port.sign > 0 else 2, port.line, n]) if port.residual > 0 else 0.0
        trip = at_lines[0, port.line, n]
        set_line_end(meter, ends[k], current, ends[k].is_open if math.isnan(trip) else trip > 0.5)


@inner
def _finite(value: float) -> float:
    return value if abs(value) < 1e30 else math.nan


@inlined
def _carry(
    route: Route,
    letters: Table[Letter],
    nodes: Table[Node],
    ports: Table[Port],
    ticks: Table[Table[Tick]],
    outboxes: Table[Table[Report]],
    now: int,
    receiver: Port,
    readings: Table[Reading],
    inbox: Table[Report],
) -> None:
    sender = nodes[route.sender]
    written, reported, status = sender.meter.ticks, sender.reports, ports[route.sender_port].status
    if not route.is_ideal:
        post.send(route, letters, now, written, reported, status)
        place = post.arrived(route, letters, now)
        if place < 0:
            return
        mail = letters[place].mail
        written, reported, status = mail.readings, mail.reports, mail.status
    post.copy_readings(ticks[route.sender], written, route.reach, receiver.inbox, readings)
    post.copy_reports(outboxes[route.residual], reported, route.reach, receiver.inbox, inbox)
    post.copy_status(status, receiver.inbox.status)


@inlined
def _work(node: Node, own: Own, stage: int, now: int) -> bool:
    """Run a stage for every tick whose messages have come, or are overdue. Returns whether there is a log to read."""
    while True:
        entries, readings, reports = node.log.count, now + 1, node.reports
        for k in range(len(own.ports)):
            port = own.ports[k]
            entries = max(entries, port.log.count)
            readings, reports = min(readings, port.inbox.readings), min(reports, port.inbox.reports)
        if entries >= ENTRIES // 2:
            return True
        if stage == 0:
            if node.balanced >= min(node.meter.ticks, max(readings, now - node.patience)):
                return entries > 0
            balance(node, own)
        else:
            have_come = node.judged + due(node.concluded, node.scales) <= reports
            if node.concluded >= node.balanced or not (have_come or node.concluded < now - 2 * node.patience):
                return entries > 0
            conclude(node, own)


@inlined
def _estimates(nodes: Table[Node], ports: Table[Port], held: Array) -> None:
    """In the order of OF_NODES for each node, OF_LINES for each line, and OF_UNITS for each unit."""
    of_lines = len(OF_NODES) * len(nodes)
    of_units = of_lines + len(OF_LINES) * (len(ports) // 2)
    for i in range(len(nodes)):
        node, leaving, faults, is_watched = nodes[i], 0.0, False, True
        for k in range(node.first_port, node.end_port):
            port = ports[k]
            leaving, faults = leaving + port.leaving, faults or port.known_fault != HEALTHY
            is_watched &= not math.isnan(port.status.current if port.judges else port.inbox.status.current)
            if port.judges and (port.watch != code.NO_DATA or port.fault.kind != HEALTHY):
                is_short = port.fault.kind == SHORT or port.fault.kind == LIGHT_SHORT
                size = port.leaving + port.status.current if is_short else port.sign * port.leaving
                held[of_lines + 2 * port.line] = 0.0 if port.branch.is_open else size
                held[of_lines + 2 * port.line + 1] = port.evidence
        load, tick = node.load, node.concluded - 1
        if not math.isnan(load.P) or faults:
            if is_watched or faults or not math.isnan(held[3 * i]):
                held[3 * i] = leaving
            held[3 * i + 1] = load.P
            held[3 * i + 2] = 2.0 if faults or load.bus_fault else 1.0 * (tick <= max(load.unsure_until, load.due_at))
        unit = node.inductor
        if unit.limit > 0:
            held[of_units + 2 * i], held[of_units + 2 * i + 1] = unit.fa, unit.limit


@inlined
def _fill(held: Array, out: Array, start: int, end: int) -> None:
    for row in range(len(held) if end > start else 0):
        for n in range(start, end):
            out[row, n] = held[row]
