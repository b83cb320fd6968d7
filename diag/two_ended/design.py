"""From the grid file to the tables that the nodes start from."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from diag import grid as known
from diag.filters import Lag
from diag.grid import Communication, Converter, Grid, Link, Unit
from diag.kernels.structs import Table, fields
from diag.links import stream_key, stream_of
from diag.two_ended.decide import balance, bus_sensor, inductor, lines, loads, noise, parameters
from diag.two_ended.decide import log as code
from diag.two_ended.decide.state import LineView, Node, Port
from diag.two_ended.decide.thresholds import FRESH, Residual
from diag.two_ended.messages.post import Letter, Route
from diag.two_ended.messages.records import Reading, Report, Status
from diag.two_ended.residuals import meter
from diag.two_ended.residuals.meter import LineEnd, LineTick, Tick
from diag.two_ended.residuals.windows import NEVER, SPAN, Clock

# The least tolerance, which covers the discretisation where the grid file gives none.
LEAST_TOLERANCE = 0.01
# Lost samples are interpolated for up to this long (s), or for three samples.
LONGEST_BRIDGE = 250e-6
# A message goes back so many periods that all their messages are lost together at most this often.
RARELY = 1e-9


class Tables(NamedTuple):
    """The whole state, in the order in which `network.run` takes it."""

    nodes: Table[Node]
    ports: Table[Port]
    ends: Table[LineEnd]
    residuals: Table[Residual]
    ticks: Table[Table[Tick]]
    line_ticks: Table[Table[LineTick]]
    views: Table[Table[LineView]]
    outboxes: Table[Table[Report]]
    readings: Table[Table[Reading]]
    inboxes: Table[Table[Report]]
    routes: Table[Route]
    letters: Table[Table[Letter]]


class Timing(NamedTuple):
    """What the links mean for the nodes, in ticks."""

    period: float
    latency: int  # the longest that news takes to a neighbour, without a loss
    reach: int  # how far back a message goes
    bridge: int  # samples

    @classmethod
    def of(cls, link: Communication, clock: Clock) -> "Timing":
        bridge = max(round(LONGEST_BRIDGE / clock.sample_time), 3)
        period = max(link.period / clock.tick, 1.0)
        latency = 0 if link == Communication() else math.ceil(period + (link.delay + link.jitter) / clock.tick)
        repeats = 1 if link.loss <= 0 else min(math.ceil(math.log(RARELY) / math.log(min(link.loss, 0.9))), 32)
        # What a node works out in one burst, after a wait of its own, must fit into one message.
        reach = math.ceil(2 * repeats * period + 2 * link.jitter / clock.tick) + bridge // clock.stride + 2
        return cls(period, latency, reach, bridge)

    @property
    def patience(self) -> int:
        """After so long, no message can bring a tick any more."""
        return self.latency + self.reach


class Designer:
    """Fills in the tables. `measured` are the lines whose currents are given, and `with_duty` the units with d."""

    def __init__(
        self, grid: Grid, clock: Clock, alpha: float, seed: int, measured: Collection[str], with_duty: Collection[str]
    ) -> None:
        self._grid, self._clock, self._alpha, self._seed = grid, clock, alpha, seed
        self._measured, self._with_duty = measured, with_duty
        self._timing, self._noise = Timing.of(grid.link, clock), noise.NoiseModel(grid, clock)
        self._line_index = {line.name: k for k, line in enumerate(grid.lines)}
        self._R_error = max(grid.tolerance.R, LEAST_TOLERANCE) / max(1 - grid.tolerance.R, LEAST_TOLERANCE)

    def tables(self) -> Tables:
        grid, timing = self._grid, self._timing
        nodes, ports = len(grid.nodes), 2 * len(grid.lines)
        residuals, depth = nodes + 2 * len(self._measured), _ring(3 * timing.patience + timing.reach)
        entries = _ring(4 * (3 * timing.patience + timing.reach) + 32)
        tables = Tables(
            Node.table(nodes),
            Port.table(ports),
            LineEnd.table(ports),
            Residual.table(residuals),
            Tick.tables(nodes, depth),
            LineTick.tables(ports, depth),
            LineView.tables(ports, entries),
            Report.tables(residuals, entries),
            Reading.tables(ports, depth),
            Report.tables(ports, entries),
            Route.table(ports),
            Letter.tables(ports, _ring(timing.latency / timing.period + 2)),
        )
        np.asarray(tables.readings)["tick"] = np.asarray(tables.inboxes)["tick"] = NEVER
        first_port = first_residual = 0
        places: dict[tuple[str, int], tuple[int, int, int]] = {}
        for i, links in enumerate(grid.links):
            node, residual = fields(tables.nodes[i]), first_residual
            node.first_port, node.first_residual = first_port, first_residual
            self._node(node, i, fields(tables.residuals[residual]))
            for k, link in enumerate(links, first_port):
                port = fields(tables.ports[k])
                if link.line.name in self._measured:
                    residual += 1
                    port.residual = residual - first_residual
                    variance = self._noise.of_line(grid.nodes[i], link)
                    self._residual(
                        fields(tables.residuals[residual]), variance, self._noise.alias_of_lines(grid.nodes[i], [link])
                    )
                self._port(port, i, link)
                places[link.line.name, link.sign] = i, k, first_residual + port.residual
            first_port, first_residual = first_port + len(links), residual + 1
            node.end_port, node.end_residual = first_port, first_residual
        for (name, sign), (_, k, _) in places.items():
            self._route(fields(tables.routes[k]), places[name, -sign], stream_of(self._line_index[name], sign < 0))
        return tables

    def _route(self, route: Route, sender: tuple[int, int, int], stream: int) -> None:
        link = self._grid.link
        route.sender, route.sender_port, route.residual = sender
        route.is_ideal, route.period, route.reach = link == Communication(), self._timing.period, self._timing.reach
        route.delay, route.jitter, route.loss = link.delay, link.jitter, link.loss
        route.key, route.tick_time, route.newest = stream_key(self._seed, stream), self._clock.tick, -1

    def _modelled(self, i: int) -> list[Link]:
        return [link for link in self._grid.links[i] if link.line.name not in self._measured]

    def _V_error(self, node: known.Node) -> float:
        """The most that a healthy V sensor is off (V)."""
        tolerance = self._grid.tolerance
        return tolerance.V_offset + tolerance.V_gain * node.V_ref + node.R_esr * noise.ripple(node) / 2

    def _line_offset(self, i: int, link: Link) -> float:
        return (self._V_error(self._grid.nodes[i]) + self._V_error(self._grid.nodes[link.neighbour])) / link.line.R

    def _node(self, node: Node, i: int, residual: Residual) -> None:
        grid, clock, tolerance = self._grid, self._clock, self._grid.tolerance
        given, modelled = grid.nodes[i], self._modelled(i)
        esr_time, C_error = given.R_esr * given.C_t, max(tolerance.C_t, LEAST_TOLERANCE)
        node.scales, node.alpha, node.patience = clock.scales, self._alpha, self._timing.patience
        node.settling, node.half_sample = math.ceil(4 * esr_time / clock.tick), 0.5 / clock.stride
        node.per_capacitor = C_error + tolerance.V_gain
        node.per_capacitor_slope = node.half_sample + (C_error**2 + tolerance.R_esr) * esr_time / clock.tick
        node.per_measured = max(tolerance.It_gain, LEAST_TOLERANCE)
        if isinstance(given, Unit):
            node.per_supply = tolerance.It_gain + given.circuit.rail_bus * (tolerance.V_dc + LEAST_TOLERANCE)
        node.level_scale, node.usual_follow = clock.scale(SPAN / 4), clock.tick / balance.USUAL_TIME
        node.V_usual, node.watch = math.nan, code.NO_DATA
        node.interpolated_at = node.collapsed_at = node.short_at = node.suspect_at = NEVER
        sensor = node.sensor
        sensor.hold_ticks, sensor.last_echo = clock.ticks(bus_sensor.HOLD_TIME), math.nan
        sensor.spike_at = sensor.beyond_at = sensor.sharp_at = sensor.doubted_at = sensor.decided_at = NEVER
        variance = self._noise.of_balance(given, modelled, len(grid.links[i]) - len(modelled))
        self._residual(
            residual, variance, self._noise.alias_of_current(given) + self._noise.alias_of_lines(given, modelled)
        )
        self._meter(node.meter, given)
        self._inductor(node.inductor, i)
        self._load(node.load, i)
        self._ripple(node.ripple, i)
        node.inductor.has_ripple = node.ripple.span > 0
        for k, window in enumerate((SPAN / 4, SPAN)):
            test = node.capacitor_tests[k]
            test.scale, test.moved_at, test.due_at = max(clock.scale(window), 2), NEVER, NEVER

    def _ripple(self, out: parameters.Ripple, i: int) -> None:
        """It is read where a tick holds a whole period, of enough samples, and the ripple is well above the noise."""
        grid, clock, node = self._grid, self._clock, self._grid.nodes[i]
        if not isinstance(node, Unit) or node.converter is None or node.name not in self._with_duty:
            return
        f_sw, swing, J_noise = node.converter.f_sw, noise.ripple(node), noise.It_noise(grid, node)
        samples = 1 / (f_sw * clock.sample_time)
        if not parameters.RIPPLE_SAMPLES <= samples <= 1.1 * clock.stride or swing <= 4 * samples**0.5 * J_noise:
            return
        out.span, out.L_t, out.J_noise = clock.ticks(SPAN), node.L_t, J_noise**2
        ripples = [(grid.nodes[link.neighbour], link.line) for link in grid.links[i]]
        omega, own = 2 * math.pi * f_sw, node.R_esr * swing
        through_lines = sum((own + far.R_esr * noise.ripple(far)) / math.hypot(k.R, omega * k.L) for far, k in ripples)
        out.esr_margin = 1 + grid.tolerance.R_esr + through_lines / swing / 2
        esr_noise = noise.V_noise(grid, node) * (12 / (out.span * clock.stride)) ** 0.5 / max(own, 1e-12)
        out.esr_spans = min(math.ceil((esr_noise / parameters.ESR_PRECISION) ** 2), 64)
        out.esr_noise = esr_noise / out.esr_spans**0.5

    def _residual(self, residual: Residual, variance: np.ndarray, alias: np.ndarray) -> None:
        for scale in range(self._clock.scales):
            past = residual.scales[scale]
            past.scatter.model, past.scatter.alias, past.moved_at = variance[scale], alias[scale], NEVER
            past.scatter.floor_delay = min(FRESH, round(4 * FRESH * SPAN / (self._clock.tick * 2**scale)))
            past.scatter.caution = 3.0 if scale > self._clock.scale(SPAN / 8) else 1.0
            past.scatter.can_wander = scale > self._clock.scale(SPAN)
            past.event_at, past.scatter.is_coarse = NEVER, scale > self._clock.scale(lines.STEP_WINDOW)

    def _meter(self, out: meter.Meter, node: known.Node) -> None:
        grid, clock, tolerance = self._grid, self._clock, self._grid.tolerance
        lag, sensors = Lag(node.R_esr * node.C_t, clock.sample_time), grid.sensors_of(node)
        out.sample_time, out.stride, out.bridgeable = clock.sample_time, clock.stride, self._timing.bridge
        out.C_t, out.R_esr, out.G, out.I, out.keep, out.newest = (
            node.C_t,
            node.R_esr,
            node.G,
            node.I,
            lag.keep,
            lag.newest,
        )
        out.V_noise, out.V_step, out.V_bus, out.V_C = sensors.V_noise, math.inf, math.nan, math.nan
        out.V_ripple, out.follow = (
            node.R_esr * noise.ripple(node) / 12**0.5,
            1 - math.exp(-clock.tick / meter.SMOOTHING),
        )
        if not isinstance(node, Unit):
            return
        converter, circuit = node.converter or Converter(R_on=0.0, t_dead=0.0, switched=False), node.circuit
        out.has_converter, out.has_duty, out.has_duty_limit = True, node.name in self._with_duty, converter.switched
        out.L_t, out.R, out.V_dc = node.L_t, node.R_t + converter.R_on, converter.V_dc
        out.rail_dc, out.rail_bus, out.back_dc, out.back_bus, out.direction = circuit[1:]
        out.R_error = 0.0 if node.as_in_paper else meter.FILTER_TOLERANCE * out.R  # The paper takes R_t as known.
        out.J_error = tolerance.It_offset + 3 * noise.It_noise(grid, node)
        out.r_offset = tolerance.V_offset + tolerance.V_gain * node.V_ref + out.R * tolerance.It_offset
        out.r_offset += (tolerance.V_dc + LEAST_TOLERANCE / 10) * circuit.back(converter.V_dc, node.V_ref)
        if converter.switched:
            out.dead_share, out.ripple_gain = converter.t_dead * converter.f_sw, 1 / (node.L_t * converter.f_sw)
            out.samples_per_period = round(1 / (converter.f_sw * clock.sample_time), 6)
            out.r_offset += noise.ripple(node) * (node.R_esr / 2 + 1 / (8 * node.C_t * converter.f_sw))

    def _inductor(self, out: inductor.Inductor, i: int) -> None:
        grid, clock, node, links = self._grid, self._clock, self._grid.nodes[i], self._grid.links[i]
        out.tick_time, out.test_ticks = clock.tick, clock.ticks(inductor.TEST_TIME)
        out.G_lines = G = sum(1 / link.line.R for link in links)
        out.line_lag = sum(link.line.L / link.line.R**2 for link in links) / G if links else 0.0
        if not isinstance(node, Unit):
            return
        out.actuator_ticks, out.pending_scale = clock.ticks(inductor.ACTUATOR_TIME), -1
        out.test_scale = max(clock.scale(0.4 * inductor.TEST_TIME), inductor.FINEST)
        out.level_scale = max(clock.scale(2 * meter.SMOOTHING), inductor.FINEST)
        out.V_gain = grid.tolerance.V_gain + grid.tolerance.V_dc + LEAST_TOLERANCE / 10
        out.least_error = noise.LEAST_NOISE * node.V_ref
        out.L_factor = out.L_told = 1.0
        out.explained_at = out.sensors_rejected_at = out.echoed_at = out.unechoed_at = NEVER
        # The noise of L_t·dJ/dt sums to three currents, with the weights 1, −(1 + 1/n) and 1/n.
        weights = np.array([1 + (1 + 1 / n) ** 2 + 1 / n**2 for n in range(1, inductor.BASELINE + 1)])
        out.shorter_baseline = [math.nan, *(weights / weights[-1])]
        variance, alias = self._noise.of_inductor(node), self._noise.alias_of_inductor(node)
        for scale in range(clock.scales):
            out.scatters[scale].model, out.scatters[scale].alias = variance[scale], alias[scale]

    def _load(self, out: loads.Load, i: int) -> None:
        grid, clock, node = self._grid, self._clock, self._grid.nodes[i]
        out.V_ref, out.P_max = node.V_ref, math.nan if node.P_max is None else node.P_max / node.V_ref
        near = {i, *(link.neighbour for link in grid.links[i])}
        near |= {link.neighbour for j in near for link in grid.links[j]}
        out.least_ceiling = max(
            loads.DRAIN * node.C_t * node.V_ref, sum(_rating(grid.nodes[j]) for j in sorted(near)) / 2
        )
        out.line_ceiling = node.V_ref / (3 * min((link.line.R for link in grid.links[i]), default=1e-12))
        currents = 1 + len(grid.links[i]) - len(self._modelled(i))
        out.offset = currents * grid.tolerance.It_offset + sum(self._line_offset(i, link) for link in self._modelled(i))
        out.follow, out.span_scale = 1 - math.exp(-clock.tick / loads.LOAD_SMOOTHING), clock.scale(SPAN)
        out.claim_ticks = clock.ticks(loads.CLAIM_TIME + 2 * grid.tolerance.skew) + 2 * self._timing.latency
        out.bus_ticks = out.claim_ticks + (clock.ticks(4 * SPAN) if grid.tolerance.skew else 0)
        out.rest_ticks = clock.ticks(loads.REST_TIME)
        out.P = out.P_last = out.P_before = out.start = math.nan
        out.claimed_at = out.mirrored_at = out.moved_at = out.due_at = out.excess_since = out.unsure_until = NEVER

    def _port(self, port: Port, i: int, link: Link) -> None:
        grid, clock, tolerance = self._grid, self._clock, self._grid.tolerance
        line, node, far = link.line, grid.nodes[i], grid.nodes[link.neighbour]
        port.line, port.neighbour, port.sign = self._line_index[line.name], link.neighbour, link.sign
        port.judges = self._rank(i, link.sign) > self._rank(link.neighbour, -link.sign)
        port.is_in_triangle = bool(
            {k.neighbour for k in grid.links[i]} & {k.neighbour for k in grid.links[link.neighbour]}
        )
        port.watch, port.evidence, port.heard_at = code.NO_DATA, math.nan, NEVER
        for status in (port.status, port.inbox.status):
            _blank(status)

        branch, lag, skew = port.branch, Lag(line.L / line.R, clock.tick), 2 * tolerance.skew
        L_error = max(tolerance.L, LEAST_TOLERANCE) * (1 + self._R_error)
        branch.G, branch.keep, branch.newest, branch.steady = 1 / line.R, lag.keep, lag.newest, math.nan
        branch.per_amp = self._R_error + tolerance.V_gain
        branch.L_error, branch.timing = L_error, (0.5 + (clock.stride - 1) / 6) / clock.stride
        branch.skew = skew / clock.tick
        errors = [self._alpha * noise.V_noise(grid, end) + end.R_esr * noise.ripple(end) for end in (node, far)]
        branch.start_error = sum(errors) / line.R
        branch.opening_ticks = 2 + math.ceil(skew / clock.tick)
        branch.ticks_per_amp = line.L / (node.V_ref / 4) / clock.tick  # If the clamp is at least 1.25 times V_ref.

        fault = port.fault
        fault.span_scale, fault.per_amp, fault.offset = clock.scale(SPAN), branch.per_amp, self._line_offset(i, link)
        fault.ended_at = fault.mirrored_at = NEVER
        self._judge(port.judge, i, link)

    def _rank(self, i: int, sign: int) -> tuple[bool, int, int]:
        """The end without r judges a line, as only it knows whether its other neighbours show an error of its V."""
        has_r = self._grid.nodes[i].name in self._with_duty
        return not has_r, 0 if has_r else len(self._grid.links[i]), sign

    def _judge(self, judge: lines.Judge, i: int, link: Link) -> None:
        grid, clock = self._grid, self._clock
        judge.is_measured, judge.tick_time, judge.scales = link.line.name in self._measured, clock.tick, clock.scales
        between = [link] if judge.is_measured else [k for k in self._modelled(i) if k.neighbour == link.neighbour]
        judge.G = sum(1 / k.line.R for k in between)
        judge.close_ticks, judge.loose_ticks = clock.ticks(lines.CLOSE_TIME), clock.ticks(lines.LOOSE_TIME)
        judge.is_precise = 2 * self._R_error <= lines.LIKENESS
        judge.sensor_ticks, judge.latency = clock.ticks(lines.SENSOR_TIME), self._timing.latency
        skew = 2 * grid.tolerance.skew
        judge.span_scale = clock.scale(SPAN)
        judge.first_scale = clock.scale(2 * skew) if skew else 0
        judge.step_scale = max(clock.scale(lines.STEP_WINDOW), judge.first_scale)
        judge.supported_at = judge.fell_at = judge.began_falling_at = judge.jump_at = NEVER
        for end, at, other in ((judge.own, i, link.neighbour), (judge.far, link.neighbour, i)):
            end.C_t, end.ruled_out_at = grid.nodes[at].C_t, NEVER
            end.has_other_lines = any(k.neighbour != other for k in grid.links[at])
            end.G_others = sum(1 / k.line.R for k in self._modelled(at) if k.neighbour != other)
        for scale in range(clock.scales):
            judge.comparisons[scale].differed_at = judge.comparisons[scale].peak_at = NEVER


def _rating(node: known.Node) -> float:
    """The most that a converter feeds its bus (A): its current limit, or else ten times its ripple."""
    if not isinstance(node, Unit):
        return 0.0
    return node.output_share * node.parameters.get("I_max", 10 * noise.ripple(node))


def _blank(status: Status) -> None:
    status.current = math.nan
    status.suspect_at = status.cleared_at = status.short_at = status.third_moved_at = status.beyond_moved_at = NEVER


def _ring(length: float) -> int:
    """The least power of two that holds so much."""
    return 1 << math.ceil(math.log2(length))
