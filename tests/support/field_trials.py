"""Random grids as they are in the field, the cases that the diagnosis must get right on them, and their judging.

A grid has 48 to 750 V, droop, boosts and buses, one 12-bit sample a carrier period with 1 LSB of noise that the
controllers see, V gains off by up to 0.2 %, lines by 20 % and capacitors by 15 %, and loads that wander by 2 %.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from cosim.errors import InputError
from cosim.plant import Plant
from cosim.scenario import load_scenario, scenario_from_dict
from diag import Communication, Diagnosis

# The built-in grids give the topologies, as their FMUs need no build. Each has units with one line, or buses with two.
TOPOLOGIES = ("droop-380", "ring-380")
SLOW_LINK = Communication(period=1e-3, delay=2e-3, jitter=0.5e-3, loss=0.05)
LINK_TIME, SKEW = 10.5e-3, 100e-6


def _shape(boosts, bucks, buses, lines):
    """Each letter is a node, and each pair of letters a line."""
    units = [
        SimpleNamespace(name=name, topology="boost" if name in boosts else "buck") for name in sorted(boosts + bucks)
    ]
    others = [SimpleNamespace(name=name) for name in buses]
    pairs = [SimpleNamespace(name=pair, source=pair[0], target=pair[1]) for pair in lines.split()]
    return SimpleNamespace(units=units, buses=others, nodes=units + others, lines=pairs)


SHAPES = {
    "chain": _shape("a", "c", "b", "ab bc"),
    "triangle": _shape("a", "bd", "ce", "ab bc ca cd ce"),
    "mesh": _shape("b", "af", "cde", "ac cd db be ec df ad"),
    "star": _shape("bd", "ac", "h", "ah bh hc hd"),
}


class FieldDraw:
    """A random grid as tables, and random events on it that begin at about `at`."""

    def __init__(self, seed, topology=None):
        self.rng = rng = np.random.default_rng(seed)
        shape = topology or load_scenario(TOPOLOGIES[seed % 2]).grid
        self.V = V = float(rng.choice([48, 110, 380, 750]))
        self.I = I = rng.uniform(15, 30) * (V / 380) ** 0.35
        self.f_sw = f_sw = float(rng.choice([10e3, 20e3]))
        self.at = round(rng.uniform(0.04, 0.06) * f_sw) / f_sw
        largest = str(rng.choice([bus.name for bus in shape.buses]))
        self.loads = {node.name: V * I * (1 if node.name == largest else rng.uniform(0.2, 0.7)) for node in shape.nodes}
        units = [self._unit(unit) for unit in shape.units]
        lines = [
            {
                "name": k.name,
                "from": k.source,
                "to": k.target,
                "R": (R := rng.uniform(0.1, 0.3)),
                "L": R * rng.uniform(1e-4, 4e-4),
            }
            for k in shape.lines
        ]
        V_step, It_step = 1.25 * V / 4096, 8 * I / 4096
        self.tables = {
            "seed": int(rng.integers(2**31)),
            "sample_time": 1 / f_sw,
            "converter": {"f_sw": f_sw, "R_on": 0.01, "t_dead": 2e-7, "R_esr": 0.01},
            "noise": {"process": 0, "measurement": 0, "line": 0},
            "sensors": {"V_step": V_step, "V_noise": V_step, "It_step": It_step, "It_noise": It_step, "feedback": True},
            "tolerance": {"R": 0.2, "V_gain": 0.002, "V_offset": 2 * V_step, "It_offset": 2 * It_step},
            "unit": units,
            "bus": [self._node(bus, 0.5) for bus in shape.buses],
            "line": lines,
            "mismatch": [{"line": k.name, "R": 1 + self.error(0.2), "L": 1 + self.error(0.2)} for k in shape.lines]
            + [
                {
                    "unit": node.name,
                    "C_t": 1 + self.error(0.15),
                    "V_gain": self.error(0.002),
                    "V_offset": self.error(2 * V_step),
                }
                for node in shape.nodes
            ],
        }
        self.line = lines[rng.integers(len(lines))]
        self.unit = units[rng.integers(len(units))]
        self.node = str(rng.choice(list(self.loads)))
        ends = [end for line in lines for end in (line["from"], line["to"])]
        self.leaf = str(rng.choice([unit["name"] for unit in units if ends.count(unit["name"]) == 1] or [self.node]))

    def _node(self, node, share):
        """Its capacitor holds the largest load for 30 to 70 ms, or at 48 V for half of that."""
        C_t = share * self.rng.uniform(0.03, 0.07) * self.I / self.V * (self.V / 380) ** 0.35
        return {
            "name": node.name,
            "C_t": C_t,
            "V_ref": self.V,
            "P": self.loads[node.name],
            "P_max": 2 * self.V * self.I,
        }

    def _unit(self, unit):
        V_dc = self.V * (self.rng.uniform(0.55, 0.7) if unit.topology == "boost" else self.rng.uniform(1.5, 2))
        swing = V_dc * (1 - V_dc / self.V) if unit.topology == "boost" else self.V * (1 - self.V / V_dc)
        return self._node(unit, 1) | {
            "topology": unit.topology,
            "control": "pi",
            "V_dc": V_dc,
            "R_t": self.rng.uniform(0.002, 0.004) * self.V / self.I,
            "L_t": swing / (self.f_sw * self.I * self.rng.uniform(0.25, 0.4)),
            "R_droop": self.rng.uniform(0.015, 0.03) * self.V / self.I,
            "I_max": 4 * self.I * max(self.V / V_dc, 1),
        }

    def error(self, limit):
        return limit * self.rng.uniform(-1, 1)

    def sign(self):
        return float(self.rng.choice([-1, 1]))

    def event(self, kind, after=0.0, **keys):
        return {"kind": kind, "at": self.at + after, **keys}

    def load(self, node, after=0.0, **keys):
        return self.event("load", after, unit=node, P=self.rng.uniform(0, 1.3) * self.V * self.I, **keys)

    def ramp(self, node, after=0.0):
        return self.load(node, after, tau=math.exp(self.rng.uniform(math.log(1e-3), math.log(50e-3))))

    def loads_in_turn(self):
        nodes = self.rng.permutation([*self.loads]).tolist()
        return [(self.load, self.ramp)[k % 2](node, self.rng.uniform(-0.02, 0.05)) for k, node in enumerate(nodes)]

    def inverter(self, node):
        start = -self.at + self.rng.uniform(0, 0.01)
        return self.event(
            "load_sine", start, unit=node, amplitude=self.rng.uniform(0.2, 1) * self.loads[node], omega=200 * math.pi
        )

    def series(self, share, **keys):
        return self.event("line", line=self.line["name"], size=self.sign() * share * self.I, **keys)

    def short(self, R_f):
        return self.event("short", line=self.line["name"], R_f=R_f, position=self.rng.uniform(0.1, 0.9))

    def sensor(self, node, signal, size, **keys):
        return self.event("sensor", unit=node, signal=signal, size=self.sign() * size, **keys)

    def scenario(self, events, stop=None):
        taus = np.exp(self.rng.uniform(math.log(5e-3), math.log(50e-3), len(self.loads))).tolist()
        wander = [
            {"kind": "load_noise", "at": 0.0, "unit": node, "sigma": 0.02 * P, "tau": tau}
            for (node, P), tau in zip(self.loads.items(), taus, strict=True)
        ]
        return scenario_from_dict(self.tables | {"stop": stop or self.at + 0.08, "event": [*events, *wander]})


@dataclass(frozen=True)
class Bar:
    """The first event is the fault, if there is a `deadline`. That is in seconds, or in carrier periods if whole."""

    events: Callable[[FieldDraw], list[dict]]
    deadline: float | int | None = None


BARS = {
    "load steps and ramps": Bar(lambda d: d.loads_in_turn()),
    "load steps at every node at once": Bar(lambda d: [d.load(node) for node in d.loads]),
    "load ramps at every node at once": Bar(lambda d: [d.ramp(node) for node in d.loads]),
    "inverters' 100 Hz at every node": Bar(lambda d: [d.inverter(node) for node in d.loads]),
    "series step of I/2": Bar(lambda d: [d.series(0.5)], 6e-3),
    "series fault of 0.7·I, 25 ms": Bar(lambda d: [d.series(0.7, tau=0.025)], 40e-3),
    "short of 0.1 Ω": Bar(lambda d: [d.short(0.1)], 3),
    "actuator fault of 3 %": Bar(
        lambda d: [d.event("actuator", unit=d.unit["name"], size=d.sign() * 0.03 * d.unit["V_dc"])], 5e-3
    ),
    "V sensor step of 1 %": Bar(lambda d: [d.sensor(d.node, "V", 0.01 * d.V)], 5e-3),
    "I_t sensor step of I/5": Bar(lambda d: [d.sensor(d.unit["name"], "It", d.I / 5)], 5e-3),
    "V sensor drift of 2 %, 50 ms": Bar(lambda d: [d.sensor(d.node, "V", 0.02 * d.V, tau=0.05)], 30e-3),
    "the same at a unit with one line": Bar(lambda d: [d.sensor(d.leaf, "V", 0.02 * d.V, tau=0.05)], 30e-3),
}
CONDITIONS = ("ideal", "slow links", "lost samples", "skew")


def measured(events):
    """The same events on a grid whose line currents are measured."""

    def draw(d):
        for line in d.tables["line"]:
            line["measured"] = True
        return events(d)

    return draw


def field_run(events, seed, skew=0.0, topology=None, stop=None, plant="switched"):
    """A scenario and its samples. `topology` is a grid to take the shape of. An unstable grid is drawn again."""
    for attempt in range(20):
        draw = FieldDraw(seed + 2_000_000 * attempt, topology)
        happenings = events(draw)
        if skew:
            draw.tables["tolerance"]["skew"] = skew
            for mismatch in draw.tables["mismatch"][len(draw.tables["line"]) :]:
                mismatch["skew"] = draw.sign() * skew
        try:
            scenario = draw.scenario(happenings, stop)
            with Plant(scenario, plant) as running:
                return scenario, running.advance(scenario.n_samples)[0]
        except InputError as error:
            if "stable" not in str(error) and "operating point" not in str(error):
                raise
    raise AssertionError("no stable grid")


def with_losses(samples, seed, share=0.02):
    """One node loses this share of its samples."""
    rng = np.random.default_rng(seed)
    node, lost = rng.integers(len(samples.V)), rng.random(len(samples)) < share
    rows = {name: getattr(samples, name).copy() for name in ("V", "It", "d")}
    for row in rows.values():
        row[node, lost] = np.nan
    return replace(samples, **rows)


def diagnosis_of(scenario):
    return Diagnosis(scenario.grid, scenario.sample_time, scenario.diagnosis, seed=scenario.seed)


def alarms_of(scenario, samples):
    return [event for event in diagnosis_of(scenario).step(samples).events if event.kind.endswith("_fault")]


@dataclass(frozen=True)
class Outcome:
    """`wrong` are the certain alarms that do not name the fault, and `delay` is that of the first that does."""

    wrong: list
    doubts: int
    delay: float
    in_time: bool

    @property
    def is_met(self):
        return self.in_time and not self.wrong


def _names(alarm, fault, or_bus):
    """Where the clocks differ, a short can look like one at a bus. That verdict names the bus's lines too."""
    if fault.kind == "short" and fault.line in (alarm.details.get("or_lines") or ()) and or_bus:
        return True
    if fault.line:
        return (alarm.line, alarm.details.get("type")) == (fault.line, "short" if fault.kind == "short" else "series")
    return (alarm.unit, alarm.kind, alarm.details.get("signal")) == (fault.unit, f"{fault.kind}_fault", fault.signal)


def judge_bar(bar, scenario, alarms, allowed=0.0):
    certain = [alarm for alarm in alarms if not alarm.details.get("or_loads")]
    if bar.deadline is None:
        return Outcome(certain, len(alarms) - len(certain), math.nan, True)
    fault = scenario.events[0]
    right = [
        alarm for alarm in certain if alarm.time >= fault.at and _names(alarm, fault, scenario.grid.tolerance.skew > 0)
    ]
    delay = min((alarm.time - fault.at for alarm in right), default=math.inf)
    deadline = bar.deadline * scenario.sample_time if isinstance(bar.deadline, int) else bar.deadline
    in_time = delay < math.inf and delay <= deadline + allowed + 1e-9
    return Outcome([alarm for alarm in certain if alarm not in right], len(alarms) - len(certain), delay, in_time)


def outcomes(bar, seed, conditions=CONDITIONS, topology=None):
    """For each condition. Slow links may take LINK_TIME longer than ideal ones; the others have no deadline."""
    scenario, samples = field_run(bar.events, seed, topology=topology)
    found = {"ideal": judge_bar(bar, scenario, alarms_of(scenario, samples))}
    if "slow links" in conditions:
        slow = judge_bar(
            bar, scenario, alarms_of(replace(scenario, grid=replace(scenario.grid, link=SLOW_LINK)), samples)
        )
        on_time = bar.deadline is None or slow.delay - found["ideal"].delay <= LINK_TIME + 1e-9
        found["slow links"] = replace(slow, in_time=on_time)
    if "lost samples" in conditions:
        found["lost samples"] = judge_bar(bar, scenario, alarms_of(scenario, with_losses(samples, seed)), math.inf)
    if "skew" in conditions:
        scenario, samples = field_run(bar.events, seed, SKEW, topology)
        found["skew"] = judge_bar(bar, scenario, alarms_of(scenario, samples), math.inf)
    return found
