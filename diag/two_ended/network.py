"""The loop over samples and nodes. A node is given its own rows, and learns of others through `post`."""

import math
from typing import NamedTuple

from diag.kernels.structs import Struct, Table
from diag.two_ended.decide import log as code
from diag.two_ended.decide import table
from diag.two_ended.decide.log import Entry
from diag.two_ended.decide.node import take_sample, work
from diag.two_ended.decide.state import OF_BALANCE, Channel, Hypothesis, Look, Node, Own, Port, Residual, View
from diag.two_ended.decide.table import Row
from diag.two_ended.messages import post
from diag.two_ended.messages.post import Letter, Route
from diag.two_ended.messages.records import NONE, Reading, Report
from diag.two_ended.residuals.intake import OF_PORTS, Signal
from diag.two_ended.residuals.meter import LineEnd, LineTick, Tick
from diag.two_ended.residuals.windows import SCALES

# A node's estimates, a line's and a unit's.
OF_NODES, OF_LINES, OF_UNITS = ("fI", "P", "status"), ("fault", "evidence"), ("fa", "falimit")
PER_NODE, PER_LINE, PER_UNIT = len(OF_NODES), len(OF_LINES), len(OF_UNITS)


class Layout(Struct):
    """The lengths of the rings, and how the samples of a chunk are stored."""

    depth: int  # of a ring of ticks
    reports: int
    letters: int
    lines: int


class Tables(NamedTuple):
    """The whole state. `Own` explains the tables."""

    layout: Table[Layout]
    nodes: Table[Node]
    signals: Table[Signal]
    ports: Table[Port]
    ends: Table[LineEnd]
    residuals: Table[Residual]
    channels: Table[Channel]
    ticks: Table[Tick]
    line_ticks: Table[LineTick]
    readings: Table[Reading]
    looks: Table[Look]
    changes: Table[Report]
    views: Table[View]
    outboxes: Table[Report]
    inboxes: Table[Report]
    entries: Table[Entry]
    stated: Table[float]
    rows: Table[Row]
    hypotheses: Table[Hypothesis]
    scratch: Table[float]
    routes: Table[Route]
    letters: Table[Letter]
    held: Table[float]  # the latest estimates


def run(
    t: Tables, at_nodes: Table[float], at_lines: Table[float], out: Table[float], length: int, first: int, count: int
) -> int:
    """Take the samples from `first` on, of which the run has had `count`. Stop after one that has filled a log.

    `at_nodes` has V, I_t and perhaps d, V_dc and `on`. `at_lines` has nothing, or trip and perhaps I_a and I_b.
    Each has `length` samples a row. The estimates go to `out`.
    Returns the next sample, negated if there is a log to read.
    """
    stride = t.nodes[0].meter.stride
    filled = first
    for n in range(first + -count % stride, length + stride - 1, stride):  # Each tick's last sample.
        for i in range(len(t.nodes)):
            _serve(t, i, -1, 0, at_nodes, at_lines, length, max(n - stride + 1, first), min(n + 1, length))
        if n >= length:
            break
        now, has_log = (count + n - first) // stride, False
        for stage in range(2):
            for k, route in enumerate(t.routes):
                if stage == 0 or route.is_ideal:
                    _carry(t, k, now)
            for i in range(len(t.nodes)):
                has_log = _serve(t, i, stage, now, at_nodes, at_lines, length, 0, 0) or has_log
        _fill(t.held, out, filled, n)
        filled = n
        _estimates(t)
        if has_log:
            _fill(t.held, out, n, n + 1)
            return -(n + 1)
    _fill(t.held, out, filled, length)
    return length


def _serve(
    t: Tables,
    i: int,
    stage: int,
    now: int,
    at_nodes: Table[float],
    at_lines: Table[float],
    length: int,
    start: int,
    end: int,
) -> bool:
    """Give a node its samples from `start` to `end`, or run a stage. Returns whether it has a log to read."""
    node, depth, ring = t.nodes[i], t.layout[0].depth, t.layout[0].reports
    a, b, c, d = node.first_port, node.end_port, node.first_residual, node.end_residual
    channels = node.end_channel - node.first_channel
    own = Own(
        node, t.signals[OF_PORTS * i + 2 * a : OF_PORTS * (i + 1) + 2 * b], t.ports[a:b], t.ends[a:b], t.residuals[c:d],
        t.channels[node.first_channel : node.end_channel], t.ticks[i * depth : (i + 1) * depth],
        t.line_ticks[a * depth : b * depth], t.readings[a * depth : b * depth], t.looks[i * ring : (i + 1) * ring],
        t.changes[c * ring : d * ring], t.views[a * ring : b * ring], t.outboxes[a * ring : b * ring],
        t.inboxes[a * ring : b * ring], t.entries[node.first_entry : node.end_entry],
        t.stated[node.first_stated : node.first_stated + 4 * channels * channels * (SCALES + 1)], t.rows,
        t.hypotheses[node.first_hypothesis : node.end_hypothesis], t.scratch,
    )  # fmt: skip
    for n in range(start, end):
        for signal in range(OF_PORTS):
            own.signals[signal].queue[node.queued] = _sample(at_nodes, (signal * len(t.nodes) + i) * length + n)
        for k, port in enumerate(own.ports):
            current = _sample(at_lines, ((1 if port.sign > 0 else 2) * t.layout[0].lines + port.line) * length + n)
            own.signals[OF_PORTS + 2 * k].queue[node.queued] = port.sign * current if port.near != OF_BALANCE else 0.0
            own.signals[OF_PORTS + 2 * k + 1].queue[node.queued] = _sample(at_lines, port.line * length + n)
        take_sample(own)
    return stage >= 0 and work(own, stage, now)


def _sample(rows: Table[float], index: int) -> float:
    return rows[index] if index < len(rows) else math.nan


def _carry(t: Tables, k: int, now: int) -> None:
    route, receiver, layout = t.routes[k], t.ports[k], t.layout[0]
    sender, letters = t.nodes[route.sender], t.letters[k * layout.letters : (k + 1) * layout.letters]
    written, reported, status = sender.meter.ticks, sender.reports, t.ports[route.sender_port].status
    if not route.is_ideal:
        post.send(route, letters, now, written, reported, status)
        place = post.arrived(route, letters, now)
        if place < 0:
            return
        mail = letters[place].mail
        written, reported, status = mail.readings, mail.reports, mail.status
    depth, ring, mail = layout.depth, layout.reports, receiver.inbox
    ticks, outbox = (
        t.ticks[route.sender * depth : (route.sender + 1) * depth],
        t.outboxes[route.sender_port * ring : (route.sender_port + 1) * ring],
    )
    post.copy_readings(ticks, written, route.reach, mail, t.readings[k * depth : (k + 1) * depth])
    post.copy_reports(outbox, reported, route.reach, mail, t.inboxes[k * ring : (k + 1) * ring])
    mail.status = status


def _estimates(t: Tables) -> None:
    """In the order of OF_NODES for each node, OF_LINES for each line, and OF_UNITS for each unit."""
    held, of_lines = t.held, PER_NODE * len(t.nodes)
    of_units = of_lines + PER_LINE * t.layout[0].lines
    for i, node in enumerate(t.nodes):
        leaving, has_fault, is_watched = 0.0, node.found[table.BUS] != NONE, True
        for k in range(node.first_port, node.end_port):
            port = t.ports[k]
            is_faulty = port.series.sureness != NONE or port.short.sureness != NONE
            leaving, has_fault = leaving + port.leaving, has_fault or is_faulty
            is_watched = is_watched and port.watch != code.NO_DATA
            if port.sign > 0 and (port.watch != code.NO_DATA or is_faulty):
                size = port.short.now.size if port.short.sureness != NONE else port.series.now.size
                evidence = math.sqrt(max(port.evidence, t.ports[t.routes[k].sender_port].evidence))
                held[of_lines + PER_LINE * port.line] = 0.0 if port.watch == code.TRIPPED else size
                held[of_lines + PER_LINE * port.line + 1] = max(evidence, 1.0) if is_faulty else min(evidence, 0.95)
        if not math.isnan(node.load.P) or has_fault:
            if is_watched or has_fault or not math.isnan(held[PER_NODE * i]):
                held[PER_NODE * i] = leaving
            is_unsure = node.concluded <= max(node.load_due_at, node.suspect_at + node.wait_ticks)
            held[PER_NODE * i + 1], held[PER_NODE * i + 2] = node.load.P, 2.0 if has_fault else 1.0 * is_unsure
        if node.actuator.limit > 0:
            held[of_units + PER_UNIT * i], held[of_units + PER_UNIT * i + 1] = node.actuator.fa, node.actuator.limit


def _fill(held: Table[float], out: Table[float], start: int, end: int) -> None:
    width = len(out) // len(held)
    for row in range(len(held) if end > start else 0):
        for n in range(start, end):
            out[row * width + n] = held[row]
