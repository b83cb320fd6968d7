"""A slow simulator that shares no equation with the plant: SciPy's LSODA between exact PWM edges and diode events.

A shorted line is two RL segments with the fault resistor between them, a break ends its current at once, and a
constant-power load with an ESR is solved by iteration. There is no noise, and there are no sensors or breakers.
"""

import heapq
import math
from types import SimpleNamespace

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import brentq

from cosim.scenario.controllers import designed
from cosim.scenario.power_flow import operating_point
from tests.support.exact_controllers import CONTROLLERS

LATCH, RISE, FALL, SWITCH_ON, SWITCH_OFF = range(5)


def simulate_exactly(scenario, plant):
    """V, I_t and the controller's first state, each of shape (nodes, samples). A bus has only V."""
    circuit = Circuit(scenario, plant == "switched")
    rows = []
    for k in range(scenario.n_samples):
        x = circuit.x
        of_units = [(x[leg.I_t], x[leg.states][0]) for leg in circuit.legs]
        of_units += [(math.nan, math.nan)] * len(scenario.grid.buses)
        rows.append((circuit.buses(x)[0], *zip(*of_units, strict=True)))
        circuit.apply(held_inputs(scenario, k))
        circuit.run(k * scenario.sample_time, (k + 1) * scenario.sample_time)
    return np.moveaxis(np.array(rows), 0, -1)


def held_inputs(scenario, k):
    """Each node and line during sample k. Events must be in time order, and ramps of one value must not overlap."""
    grid, time = scenario.true_grid(), k * scenario.sample_time
    nodes = {x.name: SimpleNamespace(**vars(x) | {"R_esr": x.R_esr, "fa": 0, "dead": ()}) for x in grid.nodes}
    lines = {x.name: SimpleNamespace(**vars(x), emf=0, R_f=0, position=0.5, broken=False) for x in grid.lines}
    for event in scenario.events:
        if not scenario.sample_at(event.at) <= k < (scenario.sample_at(event.until) if event.until else math.inf):
            continue
        rise = -math.expm1(-(time - event.at) / event.tau) if event.tau else 1
        part = nodes[event.unit] if event.unit else lines[event.line]
        match event.kind:
            case "load":
                part.P += (event.P - part.P) * rise
            case "load_sine":
                part.P += event.amplitude * math.sin(event.omega * (time - event.at))
            case "reference":
                part.shift = (event.V_ref - part.V_ref) * rise
            case "actuator":
                part.fa += event.size * rise
            case "switch_open":
                part.dead = ("upper", "lower") if event.which == "both" else (event.which,)
            case "bus_short":
                part.G += 1 / event.R_f
            case "parameter":
                setattr(part, event.name, getattr(part, event.name) * event.factor)
            case "line":
                part.emf += event.size * next(x.R for x in grid.lines if x.name == event.line) * rise
            case "line_resistance":
                part.R *= 1 + (event.factor - 1) * rise
            case "short":
                part.R_f, part.position = event.R_f, event.position
            case "open":
                part.broken = True
            case _:
                raise NotImplementedError(event.kind)
    return list(nodes.values()), list(lines.values())


class Leg:
    """A converter. `I_t` and `states` are its places in the circuit's state.

    `upper` is 1 while the upper switch or its diode conducts, 0 for the lower one, and None while both block.
    """

    def __init__(self, unit, first, switched):
        self.unit, self.converter, self.boost = unit, unit.converter, unit.topology == "boost"
        self.controller = CONTROLLERS[unit.control](unit)
        self.I_t, self.states = first, slice(first + 1, first + 1 + len(self.controller.start(1, 0, 1)))
        self.sign, self.R_on = -1 if self.boost else 1, switched * unit.converter.R_on
        self.reset()

    def reset(self):
        self.upper, self.pulse, self.begun, self.ended = 0, 0, 0, 0

    def duty(self, u, V, V_ref):
        return u / (max(V, V_ref / 10) if self.boost else self.converter.V_dc)

    def choose_path(self, I_t, V, dead):
        """Returns whether a diode carries the current. The bridge is on while more pulses have begun than ended."""
        self.upper = int(self.begun > self.ended)
        if ("upper" if self.upper else "lower") not in dead:
            return False
        back, rail = (self.converter.V_dc, V) if self.boost else (V, self.converter.V_dc)
        self.upper = int(self.sign * I_t < 0) if I_t else 1 if back > rail else 0 if back < 0 else None
        return bool(I_t)


class Circuit:
    """States: each node's V_C, the currents before and behind the middle of each line, then each converter's."""

    def __init__(self, scenario, switched):
        grid = designed(scenario.grid)
        self.switched, self.n, self.legs = switched, len(grid.nodes), []
        self.ends = [(grid.index[line.source], grid.index[line.target]) for line in grid.lines]
        for unit in grid.units:
            self.legs.append(
                Leg(unit, self.legs[-1].states.stop if self.legs else self.n + 2 * len(self.ends), switched)
            )
        self.nodes, self.lines = held_inputs(scenario, -1)
        self.restart(self.mean_values(grid))
        if not grid.as_in_paper:
            self.settle()

    def restart(self, x):
        self.x = x.copy()
        self.agenda = [(0.0, LATCH, i, 0) for i in range(len(self.legs))] if self.switched else []
        for leg in self.legs:
            leg.reset()

    def mean_values(self, grid):
        """The paper's kind of grid starts here, at its references. For any other this is only a first guess."""
        guess = None if grid.as_in_paper else operating_point(grid if self.switched else grid.averaged())
        V = guess.V if guess else [node.V_ref for node in self.nodes]
        x, drawn = list(V), [node.P / V + node.G * V + node.I for node, V in zip(self.nodes, V, strict=True)]
        for (a, b), line in zip(self.ends, self.lines, strict=True):
            x += [(V[a] - V[b]) / line.R] * 2
            drawn[a], drawn[b] = drawn[a] + x[-1], drawn[b] - x[-1]
        for leg, V_i, I_t in zip(self.legs, V, guess.I_t if guess else drawn, strict=False):
            c, u = leg.converter, leg.controller.bridge(V_i, (leg.unit.R_t + leg.R_on) * I_t)
            if self.switched and abs(I_t) > u * (1 - leg.duty(u, V_i, V_i)) / (2 * leg.unit.L_t * c.f_sw):
                u += c.dead_time_drop * np.sign(leg.sign * I_t)
            x += [I_t, *leg.controller.start(V_i, I_t, u)]
        return np.array(x)

    def settle(self):
        """Newton's method finds the state that returns after a period of the slowest carrier."""
        period = max(1 / leg.converter.f_sw for leg in self.legs)
        assert all(abs(math.remainder(period * leg.converter.f_sw, 1)) < 1e-9 for leg in self.legs)

        def change(x):
            self.restart(x)
            self.run(0.0, period)
            return self.x - x

        x, h = self.x, 1e-4
        for iteration in range(12):
            residual = change(x)
            if iteration % 4 == 0:
                jacobian = np.array([(change(x + nudge) - residual) / h for nudge in h * np.eye(len(x))]).T
            step = np.linalg.lstsq(jacobian, residual, rcond=None)[0]
            x = x - step
            if abs(step).max() < 1e-4:
                return self.restart(x)
        raise AssertionError("the exact simulator found no steady state")

    def apply(self, inputs):
        """When a short opens, the line's two currents become one with the same flux."""
        for k, (before, line) in enumerate(zip(self.lines, inputs[1], strict=True)):
            both, p = self.x[self.n + 2 * k :][:2], before.position
            if not line.R_f:
                both[:] = 0 if line.broken else p * both[0] + (1 - p) * both[1]
        self.nodes, self.lines = inputs

    def buses(self, x):
        """The bus voltages, and the currents that lines and loads take. An averaged plant has no ESR."""
        taken, voltages = [node.I for node in self.nodes], []
        for k, (a, b) in enumerate(self.ends):
            taken[a] += x[self.n + 2 * k]
            taken[b] -= x[self.n + 2 * k + 1]
        fed = [x[leg.I_t] if leg.upper or not leg.boost else 0.0 for leg in self.legs] + [0.0] * self.n
        for i, node in enumerate(self.nodes):
            R, V = self.switched * node.R_esr, x[i]
            for _ in range(50):
                power = node.P * V / max(V, node.V_ref / 2) ** 2
                last, V = V, (x[i] + R * (fed[i] - taken[i] - power)) / (1 + R * node.G)
                if abs(V - last) < 1e-9:
                    break
            taken[i] += power + node.G * V
            voltages.append(max(V, 0.0) if getattr(node, "topology", None) == "boost" else V)
        return voltages, taken

    def slopes(self, x, _):
        x = x.tolist()
        V, taken = self.buses(x)
        slopes = [-current / node.C_t for current, node in zip(taken, self.nodes, strict=True)]
        for k, ((a, b), line) in enumerate(zip(self.ends, self.lines, strict=True)):
            first, second, p = x[self.n + 2 * k], x[self.n + 2 * k + 1], line.position
            middle = line.R_f * (first - second) if line.R_f else (1 - p) * V[a] + p * V[b]
            drives = ((V[a] - middle) / p - line.R * first, (middle - V[b]) / (1 - p) - line.R * second)
            slopes += [0.0 if line.broken else (drive + line.emf) / line.L for drive in drives]
        for i, (leg, node) in enumerate(zip(self.legs, self.nodes, strict=False)):
            I_t, V_dc, upper = x[leg.I_t], leg.converter.V_dc, leg.upper
            u, own = leg.controller.law(x[leg.states], V[i], I_t, _reference(node), self.switched)
            if not self.switched:
                assert not node.dead, "an open switch needs the switched plant"
                upper = leg.duty(u + node.fa, V[i], _reference(node))
                upper = upper if leg.unit.as_in_paper else min(max(upper, 0), 1)
            if upper is None:
                slopes += [0.0, *own]
                continue
            drive = V_dc - upper * V[i] if leg.boost else upper * V_dc - V[i]
            slopes[i] += (upper * I_t if leg.boost else I_t) / node.C_t
            if leg.boost and V[i] <= 0:  # Both diodes conduct, and the capacitor discharges into them.
                slopes[i] = -x[i] / (node.R_esr * node.C_t) if self.switched else max(slopes[i], 0.0)
            slopes += [(drive - (node.R_t + leg.R_on) * I_t) / node.L_t, *own]
        return slopes

    def run(self, time, end):
        while time < end:
            while self.agenda and self.agenda[0][0] <= time + 1e-13:
                self.act(*heapq.heappop(self.agenda))
            until = self.agenda[0][0] if self.agenda and self.agenda[0][0] < end - 1e-13 else end
            time = self.flow(time, until)

    def flow(self, time, until):
        """Go on to `until`, or to where a diode's current ends. Returns the time that is reached."""
        start, (V, _) = self.x, self.buses(self.x)
        paths = zip(self.legs, V, self.nodes, strict=False)
        diodes = [leg.I_t for leg, V_i, node in paths if leg.choose_path(start[leg.I_t], V_i, node.dead)]

        def after(span):
            return odeint(self.slopes, start, [0, span], rtol=1e-10, atol=1e-8, mxstep=100_000)[1]

        self.x = after(until - time)
        ended = [k for k in diodes if self.x[k] * start[k] < 0]
        if not ended:
            return until
        span, k = min((brentq(lambda t, k=k: after(t)[k], 0, until - time, xtol=1e-12), k) for k in ended)
        self.x = after(span)
        self.x[k] = 0
        return time + span

    def act(self, time, action, i, pulse):
        leg, node = self.legs[i], self.nodes[i]
        leaving, t_dead = leg.sign * self.x[leg.I_t], leg.converter.t_dead
        if action == LATCH:
            T, V = 1 / leg.converter.f_sw, self.buses(self.x)[0][i]
            seen = (self.x[leg.states], V, self.x[leg.I_t], _reference(node))
            u = leg.controller.tick(*seen, T) if leg.controller.digital else leg.controller.law(*seen, True)[0]
            duty = np.clip(leg.duty(u + node.fa, V, _reference(node)), 0, 1)
            heapq.heappush(self.agenda, (round(time / T + 1) * T, LATCH, i, 0))
            leg.pulse += 1
            heapq.heappush(self.agenda, (time + (1 - duty) * T / 2, RISE, i, leg.pulse))
            heapq.heappush(self.agenda, (time + (1 + duty) * T / 2, FALL, i, leg.pulse))
        elif action == RISE:
            heapq.heappush(self.agenda, (time + t_dead * (leaving > 0), SWITCH_ON, i, pulse))
        elif action == FALL:
            heapq.heappush(self.agenda, (time + t_dead * (leaving < 0), SWITCH_OFF, i, pulse))
        elif action == SWITCH_ON:
            leg.begun = max(leg.begun, pulse)
        else:
            leg.ended = max(leg.ended, pulse)


def _reference(node):
    return node.V_ref + getattr(node, "shift", 0)
