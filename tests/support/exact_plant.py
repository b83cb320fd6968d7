"""A slow simulator that shares nothing with the plant: SciPy's LSODA between exact PWM edges.

A shorted line is two RL segments with the fault resistor between them, and a constant-power load with an ESR is
solved by iteration. There is no noise, and there are no sensor faults.
"""

import heapq
import math
from types import SimpleNamespace

import numpy as np
from scipy.integrate import odeint

LATCH, RISE, FALL, SWITCH_ON, SWITCH_OFF = range(5)


def simulate_exactly(scenario, plant):
    """V, I_t and v, each of shape (units, samples)."""
    circuit = Circuit(scenario, plant == "switched")
    rows = []
    for k in range(scenario.n_samples):
        V_C, I_t, v, first, second = circuit.split(circuit.x)
        rows.append((circuit.bus(V_C, I_t, first, second)[0], I_t.copy(), v.copy()))
        circuit.apply(held_inputs(scenario, k))
        circuit.run(k * scenario.sample_time, (k + 1) * scenario.sample_time)
    return np.moveaxis(np.array(rows), 0, -1)


def held_inputs(scenario, k):
    """The inputs during sample k. Events must be in time order, and ramps of one load must not overlap."""
    grid, time = scenario.true_grid(), k * scenario.sample_time
    lines = [line.name for line in grid.lines]
    of_units = {name: np.array([getattr(u, name) for u in grid.units], float) for name in ("P", "R_t", "L_t", "C_t")}
    R = np.array([line.R for line in grid.lines])
    now = SimpleNamespace(**of_units, fa=0 * of_units["P"], R=R, emf=0 * R, R_f=0 * R, position=0 * R + 0.5)
    for event in scenario.events:
        if not scenario.sample_at(event.at) <= k < (scenario.sample_at(event.until) if event.until else math.inf):
            continue
        rise = -math.expm1(-(time - event.at) / event.tau) if event.tau else 1
        i = grid.index[event.unit] if event.unit else lines.index(event.line)
        if event.kind == "load":
            now.P[i] += (event.P - now.P[i]) * rise
        elif event.kind == "load_sine":
            now.P[i] += event.amplitude * math.sin(event.omega * (time - event.at))
        elif event.kind == "actuator":
            now.fa[i] += event.size * rise
        elif event.kind == "line":
            now.emf[i] += event.size * grid.lines[i].R * rise
        elif event.kind == "line_resistance":
            now.R[i] *= 1 + (event.factor - 1) * rise
        elif event.kind == "short":
            now.R_f[i], now.position[i] = event.R_f, event.position
        elif event.kind == "parameter":
            getattr(now, event.name)[i] *= event.factor
    return now


class Circuit:
    """States: V_C, I_t and v of each unit, then the currents before and behind the middle of each line."""

    def __init__(self, scenario, switched):
        grid = scenario.true_grid()
        self.n, self.m, self.switched = len(grid.units), len(grid.lines), switched
        for name in ("V_ref", "G", "I", "K"):
            setattr(self, name, np.array([getattr(unit, name) for unit in grid.units], float))
        for name in ("V_dc", "f_sw", "R_on", "t_dead", "R_esr"):
            setattr(self, name, switched * np.array([getattr(unit.converter, name) for unit in grid.units], float))
        self.L = np.array([line.L for line in grid.lines])
        self.source = np.eye(self.n)[[grid.index[line.source] for line in grid.lines]]
        self.target = np.eye(self.n)[[grid.index[line.target] for line in grid.lines]]
        self.now, self.on = held_inputs(scenario, -1), np.zeros(self.n)
        self.pulse, self.last = [0] * self.n, np.zeros((2, self.n), int)
        self.agenda = [(0.0, LATCH, i, 0) for i in range(self.n)] if switched else []
        self.x = self.steady_state()

    def steady_state(self):
        V, now = self.V_ref, self.now
        lines = (self.source - self.target) @ V / now.R
        I_t = now.P / V + self.G * V + self.I + lines @ (self.source - self.target)
        u = V + (now.R_t + self.R_on) * I_t
        if self.switched:
            half_ripple = u * (1 - u / self.V_dc) / (2 * now.L_t * self.f_sw)
            u = u + self.V_dc * self.t_dead * self.f_sw * np.sign(I_t) * (abs(I_t) > half_ripple)
        return np.concatenate([V, I_t, (u - self.K[:, 0] * V - self.K[:, 1] * I_t) / self.K[:, 2], lines, lines])

    def split(self, x):
        n, m = self.n, self.m
        return x[:n], x[n : 2 * n], x[2 * n : 3 * n], x[3 * n : 3 * n + m], x[3 * n + m :]

    def apply(self, inputs):
        """When a short opens, the line's two currents become one with the same flux."""
        *_, first, second = self.split(self.x)
        whole, p = inputs.R_f == 0, self.now.position
        first[whole] = second[whole] = (p * first + (1 - p) * second)[whole]
        self.now = inputs

    def bus(self, V_C, I_t, first, second):
        """The bus voltages, and the currents into the capacitors."""
        supplied, V = I_t - first @ self.source + second @ self.target - self.I, V_C
        change = math.inf
        while change > 1e-7:
            I_C = supplied - self.G * V - self.now.P * V / np.maximum(V, self.V_ref / 2) ** 2
            change, V = abs(V_C + self.R_esr * I_C - V).max(), V_C + self.R_esr * I_C
        return V, I_C

    def demand(self, V, I_t, v):
        return self.K[:, 0] * V + self.K[:, 1] * I_t + self.K[:, 2] * v + self.now.fa

    def slopes(self, x, _):
        V_C, I_t, v, first, second = self.split(x)
        V, I_C = self.bus(V_C, I_t, first, second)
        now, V_a, V_b = self.now, self.source @ V, self.target @ V
        bridge = self.on * self.V_dc - self.R_on * I_t if self.switched else self.demand(V, I_t, v)
        p = now.position
        middle = np.where(now.R_f > 0, now.R_f * (first - second), (1 - p) * V_a + p * V_b)
        d_first = ((V_a - middle) / p + now.emf - now.R * first) / self.L
        d_second = ((middle - V_b) / (1 - p) + now.emf - now.R * second) / self.L
        return np.concatenate(
            [I_C / now.C_t, (bridge - V - now.R_t * I_t) / now.L_t, self.V_ref - V, d_first, d_second]
        )

    def run(self, time, end):
        while time < end:
            while self.agenda and self.agenda[0][0] <= time + 1e-13:
                self.act(*heapq.heappop(self.agenda))
            until = self.agenda[0][0] if self.agenda and self.agenda[0][0] < end - 1e-13 else end
            self.x = odeint(self.slopes, self.x, [0, until - time], rtol=1e-9, atol=1e-7, mxstep=100_000)[1]
            time = until

    def act(self, time, action, i, pulse):
        """A bridge is on while more of its pulses have begun than ended."""
        V_C, I_t, v, first, second = self.split(self.x)
        if action == LATCH:
            T = 1 / self.f_sw[i]
            duty = np.clip(self.demand(self.bus(V_C, I_t, first, second)[0], I_t, v)[i] / self.V_dc[i], 0, 1)
            heapq.heappush(self.agenda, (round(time / T + 1) * T, LATCH, i, 0))
            self.pulse[i] += 1
            heapq.heappush(self.agenda, (time + (1 - duty) * T / 2, RISE, i, self.pulse[i]))
            heapq.heappush(self.agenda, (time + (1 + duty) * T / 2, FALL, i, self.pulse[i]))
        elif action == RISE:
            heapq.heappush(self.agenda, (time + self.t_dead[i] * (I_t[i] > 0), SWITCH_ON, i, pulse))
        elif action == FALL:
            heapq.heappush(self.agenda, (time + self.t_dead[i] * (I_t[i] < 0), SWITCH_OFF, i, pulse))
        else:
            self.last[action - SWITCH_ON, i] = max(self.last[action - SWITCH_ON, i], pulse)
            self.on = self.last[0] > self.last[1]
