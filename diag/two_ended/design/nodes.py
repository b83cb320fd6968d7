"""Fills in one node's rows: its constants, its stated noise, and its signatures."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from diag.block import Array
from diag.filters import Lag
from diag.grid import Grid, Line, Link, Unit
from diag.kernels.structs import fields
from diag.two_ended.decide import log as code
from diag.two_ended.decide.state import MOST_BEYOND, Node, Port
from diag.two_ended.design import hardware
from diag.two_ended.design.converters import fill_converter, fill_meter, fill_ripple
from diag.two_ended.design.hardware import LEAST_TOLERANCE
from diag.two_ended.design.responses import Paths, Transfers
from diag.two_ended.design.timing import Timing
from diag.two_ended.design.wiring import Place, Wiring
from diag.two_ended.network import Tables
from diag.two_ended.residuals import intake, load
from diag.two_ended.residuals.windows import LEVEL_WINDOW, NEVER, TURN, WINDOW, Clock

# The time constant (s) of the lag that smooths a level, and the time in which a size follows.
SMOOTHING, SPAN = 0.5e-3, 1.6e-3
# A load change is announced after CLAIM_TIME (s) if no fault has claimed it, and a doubt or a tie waits for WAIT_TIME.
CLAIM_TIME, WAIT_TIME = 3e-3, 2e-3
# Nothing is judged for the first BLIND_TIME (s). Ordinary hum is allowed for until START_UP, a period of the mains.
BLIND_TIME, START_UP = 1.5e-3, 20e-3
# A light short is told from two loads' ramps in windows of up to this length (s).
STEP_WINDOW = 0.8e-3
# No signature is more exact than this share.
MISFIT = 0.03
# Until it is measured, a load is expected to wander by this share of itself, within about this time (s).
WANDER, WANDER_TIME = 0.02, 10e-3
# Priors hold for hops of this length (s) or more.
PRIOR_HOP = 1e-3


class NodeDesigner:
    def __init__(
        self,
        grid: Grid,
        clock: Clock,
        alpha: float,
        timing: Timing,
        wiring: Wiring,
        with_duty: Collection[str],
        tables: Tables,
    ) -> None:
        self._grid, self._clock, self._alpha, self._timing = grid, clock, alpha, timing
        self._wiring, self._with_duty, self._tables = wiring, with_duty, tables
        self._transfers = Transfers(grid, clock)
        self._windows = np.array([clock.window(scale) for scale in range(clock.scales)])
        self._turns = TURN * WINDOW / self._windows
        self._hum = self._transfers.windows.of_tones(hardware.MAINS)
        self._R_error = max(grid.tolerance.R, LEAST_TOLERANCE) / max(1 - grid.tolerance.R, LEAST_TOLERANCE)
        self._V_gain = max(grid.tolerance.V_gain, hardware.V_GAIN)
        self._tones = self._transfers.windows.tones(hardware.tone_frequencies(grid))

    def fill(self, i: int) -> None:
        grid, record = self._grid, np.asarray(self._tables.nodes)[i]
        node: Node = fields(record)
        given = grid.nodes[i]
        self._times(node, i)
        fill_meter(node.meter, grid, given, self._clock, self._timing.bridge, given.name in self._with_duty)
        node.C_error = (max(grid.tolerance.C_t, LEAST_TOLERANCE) ** 2 + self._V_gain**2) / 9
        node.gain_error, node.V_gain_error = (
            (max(grid.tolerance.It_gain, hardware.IT_GAIN) / 3) ** 2,
            (self._V_gain / 3) ** 2,
        )
        node.least_jump = (given.R_esr + self._clock.sample_time / given.C_t) / 4
        node.least_V_error = grid.tolerance.V_offset
        node.current_offset = grid.tolerance.It_offset + self._alpha * hardware.It_noise(grid, given)
        if isinstance(given, Unit):
            fill_converter(node, grid, given, self._clock)
            fill_ripple(node.ripple, grid, i, self._clock, self._clock.ticks(SPAN), given.name in self._with_duty)
        for name in ("V", "J", "capacitor", "inductor", "late", "doubt", "unsettled"):
            record[name]["scales"]["means"] = math.nan
        self._load(node.load, i)
        self._scales(record["scales"][: self._clock.scales], i)
        self._noise(node, i)
        self._signals(node, i)
        for k, link in enumerate(grid.links[i], node.first_port):
            self._port(k, i, link)
        self._signatures(record, i)

    def _times(self, node: Node, i: int) -> None:
        clock, given, skew = self._clock, self._grid.nodes[i], 2 * self._grid.tolerance.skew
        node.scale_count, node.level_scale, node.smooth_scale = (
            clock.scales,
            clock.scale(LEVEL_WINDOW),
            clock.scale(2 * SMOOTHING),
        )
        node.first_scale = clock.scale(4 * skew) if skew else 0
        node.doubt_scale = max(clock.scale(STEP_WINDOW), node.first_scale)
        node.alpha, node.patience, node.latency = self._alpha, self._timing.patience, self._timing.latency
        node.claim_ticks, node.wait_ticks = clock.ticks(CLAIM_TIME + skew) + 2 * node.latency, clock.ticks(WAIT_TIME)
        node.blind_ticks, node.start_up_ticks = max(clock.ticks(BLIND_TIME), 24), clock.ticks(START_UP)
        node.settling, node.follow = (
            math.ceil(4 * given.R_esr * given.C_t / clock.tick),
            1 - math.exp(-clock.tick / SMOOTHING),
        )
        node.V_error.span, node.watch = clock.ticks(SPAN), code.NO_DATA
        node.V_usual = node.smoothed_V = math.nan
        node.collapsed_at = node.unwatched_at = node.suspect_at = node.claimed_at = node.V_claimed_at = NEVER
        node.jump_at = node.glitch_at = node.moved_at = node.load_due_at = node.actuator.pushed_at = (
            node.actuator.claimed_at
        ) = node.actuator.confirmed_at = NEVER
        node.stood_at = NEVER  # type: ignore[assignment]
        node.known_since = node.settling

    def _offset(self, line: Line, gain: float) -> float:
        """How far the V sensors can put the line's Î off (A)."""
        ends = (self._grid.nodes[self._grid.index[name]] for name in (line.source, line.target))
        return math.hypot(*(hardware.V_error(self._grid, end, gain) for end in ends)) / line.R

    def _balance_offset(self, i: int, gain: float) -> float:
        grid, links = self._grid, [k for k in self._grid.links[i] if self._wiring.holder(i, k.line).kind == "w"]
        own = hardware.V_error(grid, grid.nodes[i], gain) * sum(1 / link.line.R for link in links)
        far = [hardware.V_error(grid, grid.nodes[link.neighbour], gain) / link.line.R for link in links]
        return math.hypot(own, *far, (1 + len(grid.links[i]) - len(links)) * grid.tolerance.It_offset)

    def _load(self, out: load.Load, i: int) -> None:
        grid, node = self._grid, self._grid.nodes[i]
        out.V_ref, out.P_max = node.V_ref, math.nan if node.P_max is None else node.P_max / node.V_ref
        near = {i, *(link.neighbour for link in grid.links[i])}
        near |= {link.neighbour for j in near for link in grid.links[j]}
        units = [unit for j in sorted(near) if isinstance(unit := grid.nodes[j], Unit)]
        feed = sum(unit.output_share * hardware.rated_current(unit) for unit in units)
        out.least_ceiling = max(load.DRAIN * node.C_t * node.V_ref, feed / 2)
        out.line_ceiling = node.V_ref / (3 * min((link.line.R for link in grid.links[i]), default=1e-12))
        out.offset, out.ordinary_offset = (
            self._balance_offset(i, gain) for gain in (grid.tolerance.V_gain, self._V_gain)
        )
        out.P = out.P_last = out.P_before = out.start = math.nan

    def _scales(self, out: Any, i: int) -> None:
        grid, clock, node = self._grid, self._clock, self._grid.nodes[i]
        V_lag, It_lag = hardware.filter_lags(grid, node)
        lags = [abs(V_lag - hardware.filter_lags(grid, grid.nodes[link.neighbour])[0]) for link in grid.links[i]]
        apart = clock.sample_time / 8 + (2 * grid.tolerance.skew + max(lags, default=0.0)) / 2
        out["prior"] = np.minimum(np.log(self._windows / WINDOW / PRIOR_HOP), 0.0)
        out["misfit"], out["turn"] = MISFIT**2 + (self._turns * apart) ** 2 / 4, self._turns
        out["hum"] = self._hum**2 / 2
        esr_time = node.R_esr * node.C_t * (grid.tolerance.C_t + grid.tolerance.R_esr)
        out["lag_error"] = (self._turns * (esr_time + 2 * abs(V_lag - It_lag)) / 4) ** 2
        if isinstance(node, Unit) and node.converter:
            source = node.circuit.rail_bus * max(grid.tolerance.V_dc, hardware.SOURCE)
            gains = max(grid.tolerance.It_gain, hardware.IT_GAIN) ** 2 + source**2
            out["supply_error"] = node.output_share**2 * (
                gains / 9 + out["lag_error"] + (self._turns * clock.sample_time / 4) ** 2
            )
            back = node.circuit.back(node.converter.V_dc, node.V_ref)
            of_source = (0.0 if node.as_in_paper else hardware.RIPPLE) + node.converter.source_ripple
            ripple = of_source * back * self._transfers.windows.of_tones(hardware.RECTIFIED[1:])
            out["start_up"] = (ripple**2 + (hardware.HUM * node.V_ref * self._hum) ** 2) / 2

    def _paths_of(self, place: Place) -> Paths:
        node, wiring = self._grid.nodes[place.node], self._wiring
        if place.kind == "r":
            return self._transfers.of_inductor(node)
        if place.line is not None:
            return self._transfers.of_line(node, place.line)
        return self._transfers.of_balance(node, wiring.lines(place.node, False), wiring.lines(place.node, True))

    def _alias(self, place: Place) -> Array:
        """The most that aliased ripple adds to a change."""
        grid, node, transfers = self._grid, self._grid.nodes[place.node], self._transfers
        if place.kind == "r":
            return node.L_t * transfers.alias(node, True) if isinstance(node, Unit) else 0 * self._windows
        total = transfers.alias(node, False) * (place.kind == "w")
        for line in [place.line] if place.line else self._wiring.lines(place.node, False):
            for end in (grid.nodes[grid.index[name]] for name in (line.source, line.target)):
                total = (
                    total
                    + transfers.alias(end, False) * (end.R_esr + self._clock.sample_time / (np.pi * end.C_t)) / line.R
                )
        return total

    def _ordinary_hum(self, place: Place) -> float:
        """The amplitude in a residual, if a line's two ends have it in opposite phase."""
        node = self._grid.nodes[place.node]
        hum = max(hardware.HUM * node.V_ref, self._grid.sensors_of(node).V_hum)
        lines = [place.line] if place.line else self._wiring.lines(place.node, False)
        return (
            hum
            if place.kind == "r"
            else hum * (sum(2 / line.R for line in lines) + 2 * math.pi * hardware.MAINS[1] * node.C_t)
        )

    def _noise(self, node: Node, i: int) -> None:
        places, scales, windows = self._wiring.channels[i], self._clock.scales, self._transfers.windows
        stated, size = windows.covariance([self._paths_of(place) for place in places]), 2 * len(places)
        for k, place in enumerate(places):
            for part in range(2):
                stated[:, 2 * k + part, 2 * k + part] += self._alias(place) ** 2 / 4
        np.asarray(self._tables.stated)[node.first_stated :][: scales * size * size] = stated.ravel()
        np.asarray(self._tables.channels)["has_load"][node.first_channel : node.end_channel] = [
            x.kind == "w" for x in places
        ]
        for k, residual in enumerate(np.asarray(self._tables.residuals)[node.first_residual : node.end_residual]):
            residual["trace"]["scales"]["means"] = residual["smoothed"] = math.nan
            residual["ordinary_hum"] = self._ordinary_hum(places[k]) ** 2
            residual["tones"] = self._tones
            scatters = residual["scatters"][:scales]
            scatters["is_forecast"] = (self._windows <= 1 / hardware.MAINS[0]) & (places[k].kind != "line")
            scatters["is_slow"] = self._windows > 1 / hardware.MAINS[0]
            scatters["wander"] = WANDER**2 * np.minimum(self._windows / WANDER_TIME, 1.0)
            for part, name in enumerate(("rise", "bend")):
                scatters[name]["peaks"] = math.nan
                for key in ("stated", "live", "staged", "variance"):
                    scatters[name][key] = stated[:, 2 * k + part, 2 * k + part]

    def _signals(self, node: Node, i: int) -> None:
        grid, given, first = self._grid, self._grid.nodes[i], intake.OF_PORTS * i + 2 * node.first_port
        sensors, signals = (
            grid.sensors_of(given),
            np.asarray(self._tables.signals)[first:][: intake.OF_PORTS + 2 * len(grid.links[i])],
        )
        signals["value"], signals["least"] = math.nan, math.inf
        currents = [
            intake.CURRENT,
            *(
                intake.OF_PORTS + 2 * k
                for k, link in enumerate(grid.links[i])
                if self._wiring.holder(i, link.line).line
            ),
        ]
        for rows, noise, step in (
            ([intake.VOLTAGE, intake.SOURCE], hardware.V_noise(grid, given), sensors.V_step),
            (currents, hardware.It_noise(grid, given), sensors.It_step),
        ):
            signals["least"][rows] = max(2 * noise**2, step**2 / 4)

    def _port(self, k: int, i: int, link: Link) -> None:
        grid, clock, tolerance, record = (
            self._grid,
            self._clock,
            self._grid.tolerance,
            np.asarray(self._tables.ports)[k],
        )
        port: Port = fields(record)
        line, ends, places = link.line, (grid.nodes[i], grid.nodes[link.neighbour]), self._wiring.channels[i]
        port.near, port.far = (places.index(self._wiring.holder(end, line)) for end in (i, link.neighbour))
        unread = [x.kind == "w" and x not in self._wiring.channels[link.neighbour] for x in places[:MOST_BEYOND]]
        port.beyond = sum(1 << index for index, is_unread in enumerate(unread) if is_unread)
        port.sign, port.R, port.per_amp, port.watch = link.sign, line.R, self._R_error + tolerance.V_gain, code.NO_DATA
        port.far_ceiling = math.inf if ends[1].P_max is None else ends[1].P_max / ends[1].V_ref
        port.offset, port.ordinary_offset = self._offset(line, tolerance.V_gain), self._offset(line, self._V_gain)
        record["current"]["scales"]["means"] = port.smoothed_current = port.smoothed_V = math.nan
        for status in (port.status, port.inbox.status):
            status.series.until = status.short.until = status.ended_at = status.moved_at = status.claimed_at = NEVER
        for fault in (port.series, port.short):
            fault.stood_at, fault.follower.span = NEVER, clock.ticks(SPAN)

        branch, lag, skew = port.branch, Lag(line.L / line.R, clock.tick), 2 * tolerance.skew
        branch.G, branch.keep, branch.newest, branch.steady = 1 / line.R, lag.keep, lag.newest, math.nan
        errors = [self._alpha * hardware.V_noise(grid, end) + end.R_esr * hardware.ripple(end) for end in ends]
        branch.start_error, branch.opening_ticks = sum(errors) / line.R, 2 + math.ceil(skew / clock.tick)
        branch.ticks_per_amp = line.L / (ends[0].V_ref / 4) / clock.tick  # If the clamp is at least 1.25 times V_ref.

        # To first order, Î is off by (δR + δL·p)/(R + L·p) of itself, and by its slope times an error in time.
        scales, turned = record["scales"][: clock.scales], (self._turns * line.L / line.R) ** 2
        L_error = max(tolerance.L, LEAST_TOLERANCE) * (1 + self._R_error)
        timing = 3 * skew + (0.5 + (clock.stride - 1) / 6) * clock.sample_time
        skew += abs(hardware.filter_lags(grid, ends[0])[0] - hardware.filter_lags(grid, ends[1])[0])
        scales["per_current"] = (
            (self._R_error**2 + L_error**2 * turned) / (1 + turned) + (self._turns * timing) ** 2
        ) / 9
        scales["admittance"] = 1 / (line.R**2 * (1 + turned))
        scales["per_voltage"] = scales["admittance"] * (2 * self._V_gain**2 + (1.5 * self._turns * skew) ** 2) / 9
        hum = max(hardware.HUM * ends[0].V_ref, *(grid.sensors_of(end).V_hum for end in ends))
        scales["start_up"] = (hum * self._hum) ** 2 / (line.R**2 + (2 * math.pi * hardware.MAINS[0] * line.L) ** 2)

    def _signatures(self, record: Any, i: int) -> None:
        node, transfers, used = self._grid.nodes[i], self._transfers, slice(self._clock.scales)
        lines = [transfers.admittance(link.line) for link in self._grid.links[i]]
        scales = record["scales"][used]
        scales["V_plain"], scales["V_capacitor"], *of_lines = transfers.windows.shapes(
            [transfers.plain, transfers.capacitor(node), *lines]
        )
        for port, response in zip(np.asarray(self._tables.ports)[record["first_port"] :], of_lines, strict=False):
            port["scales"][used]["V_line"] = response
        if isinstance(node, Unit):
            scales["It_plain"], scales["It_inductor"] = transfers.windows.shapes(
                [transfers.plain, transfers.inductor(node)]
            )
