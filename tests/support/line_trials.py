"""The cases that a line diagnosis must get right, each drawn at random, and the judging of one run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cosim.plant import Plant
from cosim.scenario import Scenario, ScenarioEvent
from diag.diagnosis import Diagnosis
from diag.two_ended.block import TwoEnded
from tests.support.random_grids import random_scenario

LINE_EVENTS = ("line", "line_resistance", "short")


class Draw:
    """Random events on one random grid. They begin at about `at`, on `line` or at its ends `near` and `far`."""

    def __init__(self, rng, scenario):
        self.rng, self.grid = rng, scenario.grid
        self.at = rng.uniform(0.02, 0.04)
        self.line = self.grid.lines[rng.integers(len(self.grid.lines))]
        self.near, self.far = map(str, rng.permutation([self.line.source, self.line.target]))

    def sign(self):
        return float(self.rng.choice([-1, 1]))

    def spread(self, low, high):
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def power(self, unit):
        return self.grid.units[self.grid.index[unit]].P

    def anywhere(self):
        return str(self.rng.choice(list(self.grid.index)))

    def load(self, unit, after=0.0, change=None, tau=None):
        change = self.sign() * self.rng.uniform(10, 500) if change is None else change
        return ScenarioEvent("load", self.at + after, unit=unit, P=max(self.power(unit) + change, 0.0), tau=tau)

    def ramp(self, unit, after=0.0):
        return self.load(unit, after, tau=self.spread(0.5e-3, 50e-3))

    def sine(self, unit, after=0.0):
        amplitude, omega = self.spread(10, self.power(unit)), self.spread(30, 2000)
        return ScenarioEvent("load_sine", self.at + after, unit=unit, amplitude=amplitude, omega=omega)

    def actuator(self, after=0.0):
        size, tau = self.sign() * self.rng.uniform(0.5, 5), self.rng.choice([None, 12.5e-3])
        return ScenarioEvent("actuator", self.at + after, unit=self.anywhere(), size=size, tau=tau)

    def series(self, size, tau=None, until=None, after=0.0):
        return ScenarioEvent("line", self.at + after, until, line=self.line.name, size=self.sign() * size, tau=tau)

    def short(self, R_f, until=None):
        return ScenarioEvent("short", self.at, until, line=self.line.name, R_f=R_f, position=self.rng.uniform(0.1, 0.9))

    def joint(self):
        """On the line that carries the most: a joint without a current is no fault."""
        V = {unit.name: unit.V_ref for unit in self.grid.units}
        line = max(self.grid.lines, key=lambda line: abs(V[line.source] - V[line.target]) / line.R)
        return ScenarioEvent("line_resistance", self.at, line=line.name, factor=2.0, tau=0.02)

    def opposite_steps(self):
        change = self.spread(10, min(self.power(self.far), 500))
        return [self.load(self.near, 0, change), self.load(self.far, self.rng.uniform(1e-3, 6e-3), -change)]

    def equal_ramps(self):
        change, tau = self.spread(10, min(self.power(self.far), 500)), self.spread(0.5e-3, 50e-3)
        return [self.load(self.near, 0, change, tau), self.load(self.far, self.rng.uniform(2e-3, 8e-3), -change, tau)]

    def busy_grid(self):
        kinds = [self.load, self.ramp, self.sine]
        return [kinds[self.rng.integers(3)](unit, self.rng.uniform(-0.015, 0.1)) for unit in [*self.grid.index] * 2]

    def running_sine(self):
        """Up to 100 W and 100 Hz, from 15 ms before `at`."""
        return replace(self.sine(self.near, -0.015), amplitude=self.spread(10, 100), omega=self.spread(50, 600))

    def sensor(self, signal, size, omega=None):
        return ScenarioEvent("sensor", self.at, unit=self.near, signal=signal, size=size, omega=omega)

    def parameter(self, name, factor):
        """With a load step and an actuator fault afterwards, which bring it out."""
        changed = ScenarioEvent("parameter", self.at, unit=self.near, name=name, factor=factor)
        return [changed, self.load(self.far, 0.02), self.actuator(0.04)]

    def later(self):
        return self.rng.uniform(-0.015, 0.03)


@dataclass(frozen=True)
class Case:
    """`deadline` is the time within which the fault must be named, and `noisier` multiplies the real sensor noise."""

    events: Callable[[Draw], list[ScenarioEvent]]
    deadline: float | None = None
    stop: float = 0.1
    noisier: float = 1.0


CASES = {
    "load steps": Case(lambda d: [d.load(d.anywhere(), after) for after in (0, 0.017, 0.041)]),
    "ramps": Case(lambda d: [d.ramp(d.near), d.ramp(d.far, d.later())], stop=0.2),
    "sinusoids": Case(lambda d: [d.sine(d.near), d.sine(d.far, d.later())], stop=0.2),
    "opposite steps": Case(lambda d: d.opposite_steps()),
    "ramp beside sinusoid": Case(lambda d: [d.sine(d.near), d.ramp(d.far, d.later())], stop=0.2),
    "actuator faults": Case(lambda d: [d.actuator(), d.actuator(0.03)]),
    "0.4 A step": Case(lambda d: [d.series(0.4)], 1e-3),
    "1 A, 50 ms": Case(lambda d: [d.series(1.0, 0.05)], 10e-3, stop=0.25),
    "joint doubles, 20 ms": Case(lambda d: [d.joint()], 10e-3, stop=0.15),
    "0.2 A, 50 ms": Case(lambda d: [d.series(0.2, 0.05)], 30e-3, stop=0.25),
    "50 mΩ short": Case(lambda d: [d.short(0.05)], 0.3e-3),
    "0.4 A step, then a load step": Case(lambda d: [d.series(0.4), d.load(d.near, 0.02)], 1e-3),
    "V sensor + 0.1 V": Case(lambda d: [d.sensor("V", 0.1)]),
    "I_t sensor + sin(1000 t)": Case(lambda d: [d.sensor("It", 1.0, 1000.0), d.load(d.far, 0.02)]),
    "L_t × 0.2": Case(lambda d: d.parameter("L_t", 0.2)),
    "C_t × 0.6": Case(lambda d: d.parameter("C_t", 0.6)),
    "noise × 20, load step": Case(lambda d: [d.load(d.near)], noisier=20),
    "noise × 20, 3 A step": Case(lambda d: [d.series(3.0)], math.inf, noisier=20),
}
HARD_CASES = {
    "two ramps that start together": Case(lambda d: [d.ramp(d.near), d.ramp(d.far)], stop=0.15),
    "ramp and sinusoid that start together": Case(lambda d: [d.sine(d.near), d.ramp(d.far)], stop=0.15),
    "equal and opposite ramps, 2 to 8 ms apart": Case(lambda d: d.equal_ramps(), stop=0.2),
    "two load events at every unit": Case(lambda d: d.busy_grid(), stop=0.2),
    "short of 10 mΩ to 100 Ω": Case(lambda d: [d.short(d.spread(0.01, 100))], 10e-3),
    "0.4 A step under a sinusoid": Case(lambda d: [d.series(0.4), d.running_sine()], 1e-3),
    "4.2 A, 25 ms under a sinusoid": Case(lambda d: [d.series(4.2, 0.025, after=0.04), d.running_sine()], 0.03, 0.2),
    "1 A, 50 ms under a sinusoid": Case(lambda d: [d.series(1.0, 0.05, after=0.04), d.running_sine()], 0.03, 0.25),
    "1 A, 50 ms, 5 ms after a load step": Case(lambda d: [d.series(1.0, 0.05), d.load(d.near, -5e-3)], 10e-3, 0.25),
    "1 A step, then a ramp beside a sinusoid": Case(
        lambda d: [d.series(1.0), d.sine(d.near, 0.02), d.ramp(d.far, 0.04)], 1e-3, stop=0.2
    ),
}


def draw_scenario(case, seed, topology=None):
    rng = np.random.default_rng(seed)
    scenario = random_scenario(rng, topology)
    return replace(scenario, events=tuple(case.events(Draw(rng, scenario))), stop=case.stop)


def simulate(scenario: Scenario, noisier=1.0, plant="switched"):
    """The samples and the truth of a whole run."""
    noise = replace(scenario.grid.noise, measurement=noisier * scenario.grid.noise.measurement)
    with Plant(replace(scenario, grid=replace(scenario.grid, noise=noise)), plant) as running:
        return running.advance(scenario.n_samples)


def diagnose(scenario, samples, method=None):
    """By the two-ended block alone, or with `method` by a whole diagnosis."""
    if method is None:
        return TwoEnded(scenario.grid, scenario.sample_time, scenario.diagnosis).step(samples)
    return Diagnosis(scenario.grid, scenario.sample_time, replace(scenario.diagnosis, method=method)).step(samples)


@dataclass(frozen=True)
class Outcome:
    """`size_error` is in multiples of 10 % + 0.03 A, at the last sample. Without a fault it and `delay` are None.

    `false_alarms` counts the `doubts` too.
    """

    false_alarms: int
    doubts: int
    delay: float | None
    size_error: float | None

    def in_time(self, case):
        return self.delay < math.inf and self.delay <= case.deadline

    def meets(self, case):
        if case.deadline is None:
            return self.false_alarms == 0
        sized = self.size_error <= 1 or case.noisier > 1
        return self.false_alarms == 0 and self.in_time(case) and sized


def _doubts(alarms):
    return sum(alarm.details.get("or_loads", False) for alarm in alarms)


def judge(scenario, truth, output):
    """An alarm is right if it is the first to name the faulty line and its type, or a unit at an end of that line."""
    alarms = [event for event in output.events if event.kind == "line_fault"]
    fault = next((event for event in scenario.events if event.kind in LINE_EVENTS), None)
    if fault is None:
        return Outcome(len(alarms), _doubts(alarms), None, None)
    line = next(line for line in scenario.grid.lines if line.name == fault.line)
    ends, kind = (line.source, line.target), "short" if fault.kind == "short" else "series"
    right = {
        alarm.unit: alarm.time - fault.at
        for alarm in reversed(alarms)
        if alarm.time >= fault.at
        and (alarm.unit in ends or (alarm.line, alarm.details.get("type")) == (line.name, kind))
    }
    blamed = sum(event.kind == "actuator_fault" for event in output.events) if kind == "short" else 0
    true = truth.fI[[scenario.grid.index[end] for end in ends], -1]
    errors = np.abs([output.estimates[f"fI_{end}"][-1] for end in ends] - true) / (0.1 * np.abs(true) + 0.03)
    wrong = [
        a
        for a in alarms
        if a.time < fault.at or not (a.unit in ends or (a.line, a.details.get("type")) == (line.name, kind))
    ]
    return Outcome(len(wrong) + blamed, _doubts(wrong), min(right.values(), default=math.inf), float(errors.max()))
