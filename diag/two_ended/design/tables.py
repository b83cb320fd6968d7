"""Lays out the whole grid's tables, and joins the nodes by their links."""

import math
from collections.abc import Collection
from functools import cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from diag.grid import Communication, Grid
from diag.kernels.structs import Table, fields
from diag.links import stream_key, stream_of
from diag.two_ended.decide.likelihood import room
from diag.two_ended.decide.log import AT_NODE, NO_CHANGE, Entry
from diag.two_ended.decide.state import Channel, Hypothesis, Look, Node, Port, Residual, View
from diag.two_ended.decide.table import CAUSES, HARMLESS, OF_A_LINE, SHORT, Row
from diag.two_ended.design.nodes import NodeDesigner
from diag.two_ended.design.timing import Timing
from diag.two_ended.design.wiring import Wiring
from diag.two_ended.messages.post import Letter, Route
from diag.two_ended.messages.records import Reading, Report
from diag.two_ended.network import PER_LINE, PER_NODE, PER_UNIT, Layout, Tables
from diag.two_ended.residuals.intake import OF_PORTS, Signal
from diag.two_ended.residuals.meter import LineEnd, LineTick, Tick
from diag.two_ended.residuals.windows import NEVER, SCALES, Clock

# The α for which the table gives its priors.
TABLE_ALPHA = 5.0


def design(grid: Grid, clock: Clock, alpha: float, seed: int, wiring: Wiring, with_duty: Collection[str]) -> Tables:
    """`with_duty` are the units whose d is given."""
    timing, nodes, ports = Timing.of(grid.link, clock), len(grid.nodes), 2 * len(grid.lines)
    depth = _ring(3 * timing.patience + timing.reach)
    ring, letters = _ring(3 * (3 * timing.patience + timing.reach) + SCALES), _ring(timing.latency / timing.period + 2)
    residuals = sum(wiring.residuals(i) for i in range(nodes))
    channels = [len(wiring.channels[i]) for i in range(nodes)]
    hypotheses = [_hypotheses(len(links)) for links in grid.links]
    tables = Tables(
        layout=Layout.table(1),
        nodes=Node.table(nodes),
        signals=Signal.table(OF_PORTS * nodes + 2 * ports),
        ports=Port.table(ports),
        ends=LineEnd.table(ports),
        residuals=Residual.table(residuals),
        channels=Channel.table(sum(channels)),
        ticks=Tick.table(nodes * depth),
        line_ticks=LineTick.table(ports * depth),
        readings=Reading.table(ports * depth),
        looks=Look.table(nodes * ring),
        changes=Report.table(residuals * ring),
        views=View.table(ports * ring),
        outboxes=Report.table(ports * ring),
        inboxes=Report.table(ports * ring),
        entries=Entry.table(6 * nodes + 2 * ports),
        stated=_floats(sum(4 * n * n * (SCALES + 1) for n in channels), 0.0),
        rows=rows(clock, alpha, 2 * grid.tolerance.skew),
        hypotheses=cast(Table[Hypothesis], np.concatenate(hypotheses)),
        scratch=_floats(room(max(channels)), 0.0),
        routes=Route.table(ports),
        letters=Letter.table(ports * letters),
        held=_floats(PER_NODE * nodes + PER_LINE * len(grid.lines) + PER_UNIT * len(grid.units), math.nan),
    )
    np.asarray(tables.layout)[0] = depth, ring, letters, len(grid.lines)
    np.asarray(tables.readings)["tick"] = np.asarray(tables.inboxes)["tick"] = NEVER
    for key in ("moving_until", "marked_at", "fallen_until"):
        np.asarray(tables.channels)[key] = NEVER
    _lay_out(grid, wiring, tables)
    designer = NodeDesigner(grid, clock, alpha, timing, wiring, with_duty, tables)
    for i in range(nodes):
        designer.fill(i)
    _join(grid, clock, timing, seed, tables)
    return tables


def rows(clock: Clock, alpha: float, skew: float) -> Table[Row]:
    """The table of causes for the kernels. Where clocks differ, a short's far share may come that much later."""
    made = Row.table(len(CAUSES))
    for row, cause in zip(fields(made), CAUSES, strict=True):
        row.says, row.sources, row.when, row.in_levels = cause.says, cause.sources, cause.when, cause.in_levels
        row.prior, row.hops = cause.prior * (alpha / TABLE_ALPHA) ** 2, cause.hops
        row.hold = clock.ticks(cause.hold + 4 * skew) if cause.hold or (skew and cause.says == SHORT) else 0
        shortest, longest = cause.windows or (math.inf, 0.0)
        scales = [scale for scale in range(clock.scales) if shortest <= clock.window(scale) <= longest]
        row.first_scale, row.last_scale = min(scales, default=SCALES), max(scales, default=0)
    return made


@cache
def _hypotheses(ports: int) -> NDArray[np.void]:
    """No change, and then each row: once for the node, or once for each of its lines."""
    listed = [(NO_CHANGE, HARMLESS, 0, AT_NODE)]
    for row, cause in enumerate(CAUSES):
        listed += [
            (row, cause.says, cause.sources, k) for k in (range(ports) if cause.sources & OF_A_LINE else [AT_NODE])
        ]
    return np.array([(*design, 0.0, 0.0, False) for design in listed], Hypothesis.dtype)


def _lay_out(grid: Grid, wiring: Wiring, tables: Tables) -> None:
    port = residual = channel = stated = entry = hypothesis = 0
    for i, node in enumerate(fields(tables.nodes)):
        node.first_port, node.first_residual, node.first_channel = port, residual, channel
        node.first_stated, node.first_entry, count = stated, entry, len(wiring.channels[i])
        port, residual, channel = port + len(grid.links[i]), residual + wiring.residuals(i), channel + count
        stated, entry = stated + 4 * count * count * (SCALES + 1), entry + 6 + 2 * len(grid.links[i])
        node.first_hypothesis, hypothesis = hypothesis, hypothesis + len(_hypotheses(len(grid.links[i])))
        node.end_hypothesis = hypothesis
        node.end_port, node.end_residual, node.end_channel, node.end_entry = port, residual, channel, entry


def _join(grid: Grid, clock: Clock, timing: Timing, seed: int, tables: Tables) -> None:
    line_index = {line.name: k for k, line in enumerate(grid.lines)}
    ends = [(i, link) for i, links in enumerate(grid.links) for link in links]
    places = {(link.line.name, link.sign): (i, k) for k, (i, link) in enumerate(ends)}
    for route, port, (_, link) in zip(fields(tables.routes), fields(tables.ports), ends, strict=True):
        port.line = line_index[link.line.name]
        route.sender, route.sender_port = places[link.line.name, -link.sign]
        route.is_ideal, route.period, route.reach = grid.link == Communication(), timing.period, timing.reach
        route.delay, route.jitter, route.loss = grid.link.delay, grid.link.jitter, grid.link.loss
        route.key, route.tick_time, route.newest = stream_key(seed, stream_of(port.line, link.sign < 0)), clock.tick, -1


def _floats(length: int, value: float) -> Table[float]:
    return np.full(length, value)


def _ring(length: float) -> int:
    """The least power of two that holds so much."""
    return 1 << math.ceil(math.log2(length))
