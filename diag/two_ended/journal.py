"""Reads the nodes' logs into events, notes and findings."""

import copy
from typing import Any

import numpy as np

from diag.block import Event, Output
from diag.grid import Grid, Line, Unit
from diag.kernels.structs import fields
from diag.two_ended import bounds
from diag.two_ended.decide import log as code
from diag.two_ended.decide import table
from diag.two_ended.decide.log import Entry
from diag.two_ended.decide.node_faults import OR_V_SENSOR
from diag.two_ended.decide.parameters import FROM_START
from diag.two_ended.decide.state import ARC, JOINT, OF_BALANCE, OPEN, Measure, Node, Port
from diag.two_ended.design.wiring import Wiring
from diag.two_ended.explain import GAUGES, Explainer
from diag.two_ended.messages.records import DOUBT, NONE
from diag.two_ended.network import Tables
from diag.two_ended.residuals.windows import LEVEL, Clock
from diag.two_ended.watch import BUS_CAUSES, LINE_CAUSES, UNDECIDED, UNIT_CAUSES, Watch

FORMS = {JOINT: "series", OPEN: "open", ARC: "arc"}
SIGNALS = {table.V_SENSOR: "V", table.IT_SENSOR: "It"}
# A blind stretch at the start is told if it is longer than this (s).
START_UP = 0.01


class Journal:
    """What the nodes have decided so far."""

    def __init__(self, grid: Grid, clock: Clock, wiring: Wiring) -> None:
        self._grid, self._clock, self._wiring = grid, clock, wiring
        self._explainer = Explainer(grid, clock, wiring)
        self._faults: list[list[dict[str, Any]]] = [[] for _ in grid.lines]
        # For each line, how sure each of its standing faults is, its form, and its place in `_faults`.
        self._standing: list[dict[int, tuple[int, int, int]]] = [{} for _ in grid.lines]
        self._lines = [Watch("line", line.name, LINE_CAUSES) for line in grid.lines]
        self._nodes = [Watch("unit", n.name, UNIT_CAUSES if isinstance(n, Unit) else BUS_CAUSES) for n in grid.nodes]
        self._absurd: list[dict[str, Any]] = []
        self._noise_told = False

    def __deepcopy__(self, memo: dict[int, Any]) -> "Journal":
        """What never changes is shared."""
        memo |= {id(x): x for x in (self._grid, self._clock, self._wiring, self._explainer)}
        other = object.__new__(Journal)
        other.__dict__.update(copy.deepcopy(self.__dict__, memo))
        return other

    def read(self, tables: Tables, time: float, ticks: int, output: Output) -> None:
        """Empty every log into `output`. `time` is that of the latest sample, by which so many ticks have ended."""
        for i in np.flatnonzero(np.asarray(tables.nodes)["log"]["count"]).tolist():
            node = fields(tables.nodes[i])
            entries, node.log.count = [*fields(tables.entries[node.first_entry : node.end_entry][: node.log.count])], 0
            for entry in entries:
                port = None if entry.port == code.AT_NODE else fields(tables.ports[node.first_port + entry.port])
                if entry.what == code.WATCH:
                    watch = self._nodes[i] if port is None else self._lines[port.line]
                    watch.change(time - (ticks - 1 - entry.tick) * self._clock.tick, entry.code)
                elif port is None:
                    self._read_node(tables, i, entry, time, output)
                else:
                    output.events.extend(self._read_line(tables, i, port, entry, time))

    def _read_line(self, tables: Tables, i: int, port: Port, entry: Entry, time: float) -> list[Event]:
        """Both ends of a line may tell the same."""
        line, found, standing = self._grid.lines[port.line], self._faults[port.line], self._standing[port.line]
        if entry.what == code.CLEARED:
            self._settle(port, found)
            was_told, self._standing[port.line] = bool(standing), {}
            return [Event(time, "cleared", line=line.name)] * was_told
        sureness, form, _ = standing.get(entry.code, (NONE, JOINT, 0))
        fault = port.series if entry.code == table.SERIES else port.short
        is_again = entry.code == table.SHORT and fault.follower.age <= 1 and time > self._last_time(found) + 0.01
        if entry.sureness <= sureness and not is_again and (entry.detail == form or port.sign < 0):
            return []
        standing[entry.code] = entry.sureness, entry.detail, len(found)
        reading = _reading(
            line, port.sign, entry.code, entry.detail, fault.kept if entry.code == table.SHORT else fault.now
        )
        found.append({"time": time, **reading})
        keys = ("R_f", "position") if entry.code == table.SHORT else ("R_extra", "drop", "heat")
        details = {key: reading[key] for key in ("type", *keys)} | self._alike(tables, i, port, entry)
        return [
            Event(time, "line_fault", line=line.name, details=details | self._explain_line(i, line, entry, reading))
        ]

    @staticmethod
    def _last_time(found: list[dict[str, Any]]) -> float:
        return float(found[-1]["time"]) if found else -np.inf

    def _explain_line(self, i: int, line: Line, entry: Entry, reading: dict[str, Any]) -> dict[str, Any]:
        if entry.reason.shown == 0:  # The other end had found the short that has left this fault.
            because = (
                f"When its short ended, the ends of line {line.name} were still off by ±{abs(reading['size']):.3g} A."
            )
            return {"because": because, "causes": [{"cause": "series fault", "line": line.name, "score": table.MARGIN}]}
        told = self._explainer.explain(i, entry.reason)
        if reading["type"] == "open":
            told["because"] = (
                f"{told['because'][:-1]}; and the line carries no current against {abs(reading['drop']):.3g} V."
            )
        elif reading["type"] == "arc":
            told["because"] = (
                f"{told['because'][:-1]}; and its current came back only at {abs(reading['drop']):.3g} V, as in an arc."
            )
        return told

    def _alike(self, tables: Tables, i: int, port: Port, entry: Entry) -> dict[str, Any]:
        """What else would look the same."""
        links = self._grid.links[i]
        ports = [*fields(tables.ports[fields(tables.nodes[i]).first_port :][: len(links)])]
        twins = [k.line.name for k, x in zip(links, ports, strict=True) if (x.near, x.far) == (port.near, port.far)]
        twins = twins[twins.index(links[entry.port].line.name) + 1 :]
        others = self._explainer.ties(i, entry.reason) if entry.reason.shown and entry.detail == JOINT else []
        if entry.code == table.SERIES and entry.detail == JOINT and port.inbox.status.series.is_tied:
            others.append(f"an error of the V sensor at {self._explainer.node(links[entry.port].neighbour)}")
        if entry.code == table.SERIES and entry.reason.shown and entry.reason.scale == LEVEL:
            others.append("a wrong R in the grid file")
        keys = {"or_lines": twins, "or_loads": entry.sureness == DOUBT, "or_causes": others}
        return {key: value for key, value in keys.items() if value}

    def _read_node(self, tables: Tables, i: int, entry: Entry, time: float, output: Output) -> None:
        name, node = self._grid.nodes[i].name, fields(tables.nodes[i])
        ports = [*fields(tables.ports[node.first_port : node.end_port])]
        if entry.what == code.LOAD_CHANGE:
            unknown = [port for port in ports if port.watch == code.NO_DATA]
            output.events.append(Event(time, "load_change", name, details=self._or_lines(unknown)))
        elif entry.what == code.FOUND:
            output.events.append(self._alarm(i, ports, entry, time))
        elif entry.what == code.CLEARED:
            kind = {table.BUS: "bus_fault", table.ACTUATOR: "actuator_fault"}.get(entry.code, "sensor_fault")
            signal = {"signal": SIGNALS[entry.code]} if entry.code in SIGNALS else {}
            output.events.append(Event(time, "cleared", name, details={"of": kind, **signal}))
        elif entry.what == code.ABSURD_LOAD:
            self._absurd.append({"unit": name, "time": time, "P": float(entry.size)})
        elif entry.what == code.CALIBRATED:
            output.notes.append(
                f"At unit {name!r}, the duty, V_dc and V disagree by {entry.size:+.2g} V from the start. That is more "
                "than the grid file allows and usual for hardware, so it is taken as the sensors' calibration."
            )
        elif entry.what == code.SOURCE_MOVED:
            output.notes.append(
                f"At unit {name!r}, the bridge's voltage has moved by {entry.size:+.2g} V before {time:.3g} s, and "
                f"that is put down to its source. A slow actuator fault looks the same: "
                f"record Vdc_{name} to tell them apart."
            )
        elif not self._noise_told:
            self._noise_told = True
            output.notes.append(
                f"The noise at unit {name!r} is about {entry.size:.0f} times what the grid file says. "
                "The line thresholds follow the measured noise, so only larger faults can be found."
            )

    def _alarm(self, i: int, ports: list[Port], entry: Entry, time: float) -> Event:
        node, says, size = self._grid.nodes[i], entry.code, float(entry.size)
        if entry.reason.shown:
            why, others = self._explainer.explain(i, entry.reason), self._explainer.ties(i, entry.reason)
        else:
            why, others = self._explainer.gauge(i, says, size, entry.reason.best[0].score), []
        details: dict[str, Any] = {}
        if says == table.BUS:
            near = [port for port in ports if port.near == OF_BALANCE and not port.branch.is_open]
            kind, details = "bus_fault", {"size": size, **self._or_lines(near)}
            others = ["a very large load, as no P_max is given"] * (node.P_max is None)
        elif says in SIGNALS:
            kind, details = "sensor_fault", {"signal": SIGNALS[says], "size": size}
        elif says in GAUGES:
            kind, details = "parameter_fault", {"name": GAUGES[says][0], "factor": size}
            others += ["a load that overshoots"] * (says == table.CAPACITANCE)
        else:
            kind = "actuator_fault"
            others += ["an error of its V sensor"] * bool(entry.detail & OR_V_SENSOR)
        if entry.detail & FROM_START:
            others.append(f"a wrong {GAUGES[says][0] if says in GAUGES else 'V_dc'} in the grid file")
        details |= {key: x for key, x in {"or_loads": entry.sureness == DOUBT, "or_causes": others}.items() if x}
        return Event(time, kind, node.name, details=details | why)  # type: ignore[arg-type]

    def _or_lines(self, ports: list[Port]) -> dict[str, Any]:
        return {"or_lines": [self._grid.lines[port.line].name for port in ports]} if ports else {}

    def _settle(self, source: Port, found: list[dict[str, Any]]) -> None:
        """Give each standing fault of a line the size that it has by now, or that it had before it ended."""
        for says, (_, form, place) in self._standing[source.line].items():
            fault = source.series if says == table.SERIES else source.short
            is_followed = fault.sureness != NONE and not source.branch.is_open and fault.follower.faded_for == 0
            if fault.kept.size != 0:
                found[place].update(
                    _reading(
                        self._grid.lines[source.line],
                        1,
                        says,
                        form,
                        fault.now if is_followed and says == table.SERIES else fault.kept,
                    )
                )

    def lines(self, tables: Tables) -> dict[str, dict[str, Any]]:
        """For each line: from when it was watched, the smallest fault that it shows and how slow, and its faults."""
        told = {}
        for port in sorted((port for port in fields(tables.ports) if port.sign > 0), key=lambda port: port.line):
            line, faults = self._grid.lines[port.line], [dict(fault) for fault in self._faults[port.line]]
            self._settle(port, faults)
            limits = bounds.of_line(self._grid, self._clock, self._wiring, tables, line)
            told[line.name] = {"watched_from": self._lines[port.line].since, **limits, "faults": faults}
        return told

    def findings(self, tables: Tables, start: float, now: float) -> dict[str, Any]:
        """The keys `lines`, `units`, `unwatched` and `absurd_loads` of a summary."""
        lines = self.lines(tables)
        for line in lines.values():
            if line["watched_from"] is None:
                line.update(smallest_fault=None, slowest_fault=None)
        units = {
            node.name: bounds.of_node(self._grid, self._clock, tables, i, lines) | {"watched_from": watch.since}
            for i, (node, watch) in enumerate(zip(self._grid.nodes, self._nodes, strict=True))
        }
        unwatched = [gap for watch in (*self._lines, *self._nodes) for gap in watch.stretches(start, now, START_UP)]
        for i, node in enumerate(fields(tables.nodes)):
            unwatched += self._undecided(i, node, start, now)
        unwatched.sort(key=lambda stretch: stretch["from"])
        return {"lines": lines, "units": units, "unwatched": unwatched, "absurd_loads": list(self._absurd)}

    def _undecided(self, i: int, node: Node, start: float, now: float) -> list[dict[str, Any]]:
        """Where a fault led the table at the very end, and has raised no alarm."""
        window = self._clock.window(LEVEL)
        since = node.concluded - self._clock.ticks(window)
        if node.suspect_at < since or node.found[node.suspect] != NONE or node.claimed_at >= since:
            return []
        place = {"unit": self._grid.nodes[i].name}
        if node.suspect_port != code.AT_NODE:
            place = {"line": self._grid.links[i][node.suspect_port].line.name}
        first = max(start, now - 2 * window - 2 * node.latency * self._clock.tick)
        return [place | {"from": first, "to": now, "cause": UNDECIDED}]


def _reading(line: Line, sign: int, says: int, form: int, measure: Measure) -> dict[str, Any]:
    """A short's conductance is that of R_f in series with the two parts of the line in parallel."""
    size = float(measure.size)
    if says == table.SHORT:
        position = float(measure.position if sign > 0 else 1 - measure.position)
        R_f = float(1 / measure.conductance) - position * (1 - position) * line.R if measure.conductance > 0 else 0.0
        return {"type": "short", "size": size, "R_f": R_f if R_f > 0 else None, "position": position}
    current = 0.0 if form == OPEN else float(measure.current)
    drop = -size * line.R * float(np.sign(measure.current - size))
    R_extra = drop / abs(current) if abs(current) > 1e-3 * abs(size) else None
    told = {"type": FORMS[form], "size": sign * size, "R_f": None, "position": None}
    drop = drop if FORMS[form] == "series" else abs(drop)
    if drop < 0:  # It adds to the line's current, as no resistance can.
        return told | {"R_extra": None, "drop": None, "heat": None}
    return told | {"R_extra": R_extra, "drop": drop, "heat": drop * abs(current)}
