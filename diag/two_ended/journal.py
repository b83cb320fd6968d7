"""Reads the nodes' logs into events, notes and findings."""

import copy
import math
from typing import Any

import numpy as np

from diag.block import Detail, Event, Output
from diag.grid import Grid, Line, Unit
from diag.kernels.structs import fields
from diag.two_ended.decide import log as code
from diag.two_ended.decide.following import Fault
from diag.two_ended.decide.log import ENTRIES, Entry, Log
from diag.two_ended.decide.state import Node, Port
from diag.two_ended.design import LEAST_TOLERANCE, Tables
from diag.two_ended.messages.records import DOUBTED_SERIES, HEALTHY, LIGHT_SHORT, OPEN, SERIES, SHORT
from diag.two_ended.residuals.windows import Clock

TYPES = {DOUBTED_SERIES: "series", SERIES: "series", OPEN: "open", SHORT: "short", LIGHT_SHORT: "short"}
SIGNALS = {code.V_SENSOR: "V", code.IT_SENSOR: "It"}
PARAMETERS = {code.INDUCTANCE: "L_t", code.CAPACITANCE: "C_t", code.ESR: "R_esr"}
LINE_CAUSES = {
    code.NO_DATA: "V or I_t of an end, or V of one of their neighbours, is unknown",
    code.COLLAPSED: "the voltage at an end has collapsed, so that only a short can be found",
    code.TRIPPED: "its breakers are open",
}
UNIT_CAUSES = {
    code.NO_DATA: "V, I_t or the duty is unknown, so the actuator and the I_t sensor cannot be judged",
    code.AT_LIMIT: "the duty is at its limit, which can hide an actuator fault",
}
BUS_CAUSES = {code.NO_DATA: "its V, or that of a neighbour, is unknown"}
# Blind stretches of one cause that are closer than this (s) count as one.
JOINED = 2e-3
# The smallest faults are those that windows of up to this length (s) show.
IN_TIME = 13e-3


class Watch:
    """When one node or line was not watched, and why."""

    def __init__(self, key: str, name: str, causes: dict[int, str]) -> None:
        self._place, self._causes = {key: name}, causes
        self.since: float | None = None
        self._stretches: list[dict[str, Any]] = []

    def change(self, time: float, cause: int) -> None:
        stretches = self._stretches
        if stretches and stretches[-1]["to"] is None:
            stretches[-1]["to"] = time
        if cause == code.WATCHED:
            self.since = time if self.since is None else self.since
        elif stretches and stretches[-1]["cause"] == self._causes[cause] and time - stretches[-1]["to"] < JOINED:
            stretches[-1]["to"] = None
        else:
            stretches.append(self._place | {"from": time, "to": None, "cause": self._causes[cause]})

    def stretches(self, start: float, now: float, start_up: float) -> list[dict[str, Any]]:
        """The time before it is first watched is a stretch only if it lasts longer than `start_up`."""
        told = [stretch | {"to": now} if stretch["to"] is None else dict(stretch) for stretch in self._stretches]
        first = min([now if self.since is None else self.since, *(stretch["from"] for stretch in told[:1])])
        if first - start > start_up or (self.since is None and not told):
            told.insert(0, self._place | {"from": start, "to": first, "cause": self._causes[code.NO_DATA]})
        return told


class Journal:
    """What the nodes have decided so far."""

    def __init__(self, grid: Grid, clock: Clock, alpha: float) -> None:
        self._grid, self._clock, self._alpha = grid, clock, alpha
        self._faults: list[list[dict[str, Any]]] = [[] for _ in grid.lines]
        self._lines = [Watch("line", line.name, LINE_CAUSES) for line in grid.lines]
        self._nodes = [Watch("unit", n.name, UNIT_CAUSES if isinstance(n, Unit) else BUS_CAUSES) for n in grid.nodes]
        self._absurd: list[dict[str, Any]] = []
        self._noise_told = False

    def __deepcopy__(self, memo: dict[int, Any]) -> "Journal":
        """The grid is shared, as it never changes."""
        memo[id(self._grid)], memo[id(self._clock)] = self._grid, self._clock
        other = object.__new__(Journal)
        other.__dict__.update(copy.deepcopy(self.__dict__, memo))
        return other

    def read(self, tables: Tables, time: float, ticks: int, output: Output) -> None:
        """Empty every log into `output`. `time` is that of the latest sample, by which so many ticks have ended."""
        for k in np.flatnonzero(np.asarray(tables.ports)["log"]["count"]).tolist():
            port = fields(tables.ports[k])
            for entry in _entries(port.log):
                self._read_line(port, entry, time, time - (ticks - 1 - entry.tick) * self._clock.tick, output)
        for i in np.flatnonzero(np.asarray(tables.nodes)["log"]["count"]).tolist():
            node = fields(tables.nodes[i])
            for entry in _entries(node.log):
                if entry.what == code.NODE_WATCH:
                    self._nodes[i].change(time - (ticks - 1 - entry.tick) * self._clock.tick, entry.code)
                else:
                    self._read_node(tables, i, entry, time, output)

    def _read_line(self, port: Port, entry: Entry, time: float, data_time: float, output: Output) -> None:
        line, found = self._grid.lines[port.line], self._faults[port.line]
        if entry.what == code.LINE_WATCH:
            self._lines[port.line].change(data_time, entry.code)
        elif entry.what == code.LINE_CLEARED:
            found[-1].update(_reading(line, port, entry.code))
            output.events.append(Event(time, "cleared", line=line.name))
        else:
            reading = _reading(line, port, entry.code)
            found.append({"time": time, **reading})
            keys = ("type", "R_f", "position") if reading["type"] == "short" else ("type",)
            details: dict[str, Detail] = {key: reading[key] for key in keys}
            if twins := self._twins(line, port):
                details["or_lines"] = twins
            if entry.alike & code.OR_LOADS:
                details["or_loads"] = True
            own, far = (line.source, line.target)[:: port.sign]
            ends = [name for name, bit in ((own, code.OR_OWN_SENSOR), (far, code.OR_FAR_SENSOR)) if entry.alike & bit]
            if ends:
                details["or_causes"] = [f"an error of the V sensor at {self._named(name)}" for name in ends]
            output.events.append(Event(time, "line_fault", line=line.name, details=details))

    def _twins(self, line: Line, port: Port) -> list[str]:
        if port.residual > 0:
            return []
        links = self._grid.links[self._grid.index[line.source]]
        twins = [link.line for link in links if link.neighbour == self._grid.index[line.target]]
        return [twin.name for twin in twins[twins.index(line) + 1 :]]

    def _named(self, name: str) -> str:
        return f"{'unit' if isinstance(self._grid.nodes[self._grid.index[name]], Unit) else 'bus'} {name}"

    def _read_node(self, tables: Tables, i: int, entry: Entry, time: float, output: Output) -> None:
        name, node = self._grid.nodes[i].name, fields(tables.nodes[i])
        ports = [fields(tables.ports[k]) for k in range(node.first_port, node.end_port)]
        if entry.what == code.LOAD_CHANGE:
            unknown = [p for p in ports if math.isnan((p.status if p.judges else p.inbox.status).current)]
            output.events.append(Event(time, "load_change", name, details=self._or_lines(unknown)))
        elif entry.what == code.BUS_FAULT:
            near = self._or_lines([port for port in ports if port.residual == 0 and not port.branch.is_open])
            if self._grid.nodes[i].P_max is None:
                near["or_causes"] = ["a very large load, as no P_max is given"]
            output.events.append(Event(time, "bus_fault", name, details={"size": entry.size, **near}))
        elif entry.what == code.BUS_CLEARED:
            output.events.append(Event(time, "cleared", name, details={"of": "bus_fault"}))
        elif entry.what == code.ABSURD_LOAD:
            self._absurd.append({"unit": name, "time": time, "P": entry.size})
        elif entry.what != code.NOISY:
            output.events.append(_node_event(name, entry, time))
        elif not self._noise_told:
            self._noise_told = True
            output.notes.append(
                f"The noise at unit {name!r} is about {entry.size:.0f} times what the grid file says. "
                "The line thresholds follow the measured noise, so only larger faults can be found."
            )

    def _or_lines(self, ports: list[Port]) -> dict[str, Detail]:
        return {"or_lines": [self._grid.lines[port.line].name for port in ports]} if ports else {}

    def lines(self, tables: Tables) -> dict[str, dict[str, Any]]:
        """For each line: from when it was watched, the smallest step that it shows (A), and its faults."""
        judges = {port.line: port for k in range(len(tables.ports)) if (port := fields(tables.ports[k])).judges}
        told = {}
        for k, line in enumerate(self._grid.lines):
            port, faults = judges[k], [dict(fault) for fault in self._faults[k]]
            if port.fault.kind != HEALTHY:
                faults[-1].update(_reading(line, port, port.fault.kind))
            smallest = self._smallest_on_line(tables, port)
            told[line.name] = {"watched_from": self._lines[k].since, "smallest_fault": smallest, "faults": faults}
        return told

    def _smallest_on_line(self, tables: Tables, port: Port) -> float:
        """Several hops must pass, and the fault moves the currents of other lines, which adds to the allowance."""
        line, thresholds = self._grid.lines[port.line], []
        for scale in range(port.judge.first_scale, max(self._clock.scale(IN_TIME), port.judge.first_scale) + 1):
            comparison = port.judge.comparisons[scale]
            if comparison.count:
                thresholds.append(comparison.usual_threshold)
        if not thresholds:  # Nothing is measured yet, so go by the grid file.
            scale = self._clock.scale(IN_TIME)
            ends = [fields(tables.nodes[self._grid.index[name]]) for name in (line.source, line.target)]
            scatters = [fields(tables.residuals[end.first_residual]).scales[scale].scatter for end in ends]
            thresholds = [max(self._alpha * math.sqrt(scatter.model) + scatter.alias for scatter in scatters)]
        return 3 * min(thresholds) / max(1 - 2 * self._grid.tolerance.R, LEAST_TOLERANCE)

    def findings(self, tables: Tables, start: float, now: float) -> dict[str, Any]:
        """The keys `lines`, `units`, `unwatched` and `absurd_loads` of a summary."""
        lines = self.lines(tables)
        for line in lines.values():
            line["smallest_fault"] = None if line["watched_from"] is None else line["smallest_fault"]
        units = {
            node.name: self._limits(tables, i, lines) | {"watched_from": watch.since}
            for i, (node, watch) in enumerate(zip(self._grid.nodes, self._nodes, strict=True))
        }
        start_up = 0.01
        watches = [*self._lines, *self._nodes]
        unwatched = [stretch for watch in watches for stretch in watch.stretches(start, now, start_up)]
        unwatched.sort(key=lambda stretch: stretch["from"])
        return {"lines": lines, "units": units, "unwatched": unwatched, "absurd_loads": list(self._absurd)}

    def _limits(self, tables: Tables, i: int, lines: dict[str, dict[str, Any]]) -> dict[str, float | None]:
        """The smallest steps that are found at a node. An actuator's must pass even if all errors work against it."""
        node: Node = fields(tables.nodes[i])
        given, unit, links = self._grid.nodes[i], node.inductor, self._grid.links[i]
        limits = dict.fromkeys(("smallest_actuator_fault", "smallest_V_error", "smallest_It_error"))
        by_lines = [lines[link.line.name]["smallest_fault"] for link in links]
        if isinstance(given, Unit) and given.converter and unit.limit > 0:
            noise, fine_noise = (
                self._noise_of_r(node, scale) for scale in (self._clock.scale(IN_TIME / 4), unit.test_scale)
            )
            share = abs(given.circuit.bus_share(given.circuit.ideal_duty(given.converter.V_dc, given.V_ref)))
            window = self._clock.tick * 2**unit.test_scale
            limits["smallest_actuator_fault"] = 2 * unit.usual_limit
            limits["smallest_It_error"] = 4 * fine_noise * window / given.L_t
            limits["smallest_V_error"] = None if None in by_lines else 3 * noise / share
        elif len({link.neighbour for link in links}) > 1 and None not in by_lines:
            limits["smallest_V_error"] = max(size * k.line.R for size, k in zip(by_lines, links, strict=True))
        return limits

    def _noise_of_r(self, node: Node, scale: int) -> float:
        scatter = node.inductor.scatters[scale]
        noise = self._alpha * math.sqrt(max(scatter.ratio, 1.0) * scatter.model)
        return noise + scatter.alias + node.meter.stair + node.inductor.usual_doubt


def _entries(log: Log) -> list[Entry]:
    count, log.count = min(log.count, ENTRIES), 0
    return [log.entries[k] for k in range(count)]


def _node_event(name: str, entry: Entry, time: float) -> Event:
    if entry.what == code.NODE_CLEARED:
        of: dict[str, Detail] = {"of": "actuator_fault"}
        return Event(
            time,
            "cleared",
            name,
            details=of if entry.code == code.ACTUATOR else {"of": "sensor_fault", "signal": SIGNALS[entry.code]},
        )
    if entry.code in SIGNALS:
        doubt: dict[str, Detail] = {"or_loads": True} if entry.alike & code.OR_LOADS else {}
        return Event(time, "sensor_fault", name, details={"signal": SIGNALS[entry.code], "size": entry.size, **doubt})
    words = {
        code.OR_OWN_SENSOR: "an error of its V sensor",
        code.FROM_START: f"a wrong {PARAMETERS.get(entry.code, 'V_dc')} in the grid file",
        code.OR_LOADS: "a load that overshoots",
    }
    others = [text for bit, text in words.items() if entry.alike & bit]
    alike: dict[str, Detail] = {"or_causes": others} if others else {}
    if entry.code in PARAMETERS:
        return Event(
            time, "parameter_fault", name, details={"name": PARAMETERS[entry.code], "factor": entry.size, **alike}
        )
    return Event(time, "actuator_fault", name, details=alike)


def _reading(line: Line, port: Port, kind: int) -> dict[str, Any]:
    """A short's conductance is that of R_f in series with the two parts of the line in parallel."""
    fault: Fault = port.fault
    if TYPES[kind] != "short":
        return {"type": TYPES[kind], "size": port.sign * fault.kept_size, "R_f": None, "position": None}
    position = fault.kept_position if port.sign > 0 else 1 - fault.kept_position
    R_f = 1 / fault.kept_conductance - position * (1 - position) * line.R if fault.kept_conductance > 0 else 0.0
    return {"type": "short", "size": fault.kept_size, "R_f": R_f if R_f > 0 else None, "position": position}
