"""The control laws for `exact_plant`, written from their documents and not from the Modelica.

Each has the states `x`. `law` gives u and the states' slopes. A digital one has `tick`, which runs once a carrier
period on the switched plant: it changes `x`, and gives u.
"""

import math


def limit(x, most):
    return min(max(x, -most), most)


def held_at(most, x, slope):
    """The slope of an integrator that stops at ±most."""
    return 0.0 if abs(x) >= most and x * slope > 0 else slope


class Controller:
    digital = False

    def __init__(self, unit):
        self.unit, self.V_dc, self.boost = unit, unit.converter.V_dc, unit.topology == "boost"
        self.I_max = math.inf
        vars(self).update(unit.parameters)

    def bridge(self, V, y):
        """The u that puts y across the filter."""
        return self.V_dc - y if self.boost else V + y

    def across(self, V, u):
        return self.V_dc - u if self.boost else u - V


class StateFeedback(Controller):
    def start(self, V, I_t, u):
        K1, K2, K3 = self.unit.K
        return [(u - K1 * V - K2 * I_t) / K3]

    def law(self, x, V, I_t, V_ref, switched):
        K1, K2, K3 = self.unit.K
        return K1 * V + K2 * I_t + K3 * x[0], [V_ref - V]


class PI(Controller):
    digital, R_droop = True, 0.0

    def start(self, V, I_t, u):
        return [I_t, self.across(V, u)]

    def voltage_error(self, V, I_t, V_ref):
        return V_ref - self.R_droop * I_t * (self.V_dc / V_ref if self.boost else 1) - V

    def law(self, x, V, I_t, V_ref, switched):
        if switched:
            return None, [0.0, 0.0]
        e_v = self.voltage_error(V, I_t, V_ref)
        e_i = limit(self.Kp_v * e_v + x[0], self.I_max) - I_t
        slopes = [held_at(self.I_max, x[0], self.Ki_v * e_v), held_at(self.V_dc, x[1], self.Ki_i * e_i)]
        return self.bridge(V, self.Kp_i * e_i + x[1]), slopes

    def tick(self, x, V, I_t, V_ref, T):
        e_v = self.voltage_error(V, I_t, V_ref)
        x[0] = limit(x[0] + T * self.Ki_v * e_v, self.I_max)
        e_i = limit(self.Kp_v * e_v + x[0], self.I_max) - I_t
        x[1] = limit(x[1] + T * self.Ki_i * e_i, self.V_dc)
        return self.bridge(V, self.Kp_i * e_i + x[1])


class CurrentDroop(Controller):
    digital = True

    def start(self, V, I_t, u):
        return [V, self.across(V, u)]

    def law(self, x, V, I_t, V_ref, switched):
        e_i = limit((V_ref - x[0]) / self.R_droop, self.I_max) - I_t
        slopes = [(V - x[0]) / self.tau, 0.0 if switched else held_at(self.V_dc, x[1], self.Ki_i * e_i)]
        return self.bridge(V, self.Kp_i * e_i + x[1]), slopes

    def tick(self, x, V, I_t, V_ref, T):
        e_i = limit((V_ref - x[0]) / self.R_droop, self.I_max) - I_t
        x[1] = limit(x[1] + T * self.Ki_i * e_i, self.V_dc)
        return self.bridge(V, self.Kp_i * e_i + x[1])


class VoltageDroop(Controller):
    def start(self, V, I_t, u):
        return [u]

    def law(self, x, V, I_t, V_ref, switched):
        return x[0], [(V_ref - self.R_droop * I_t - x[0]) / self.tau]


class ISS(Controller):
    """In the source's own variables, the flux and the charge, and with its gain Kd3."""

    def start(self, V, I_t, u):
        at_0, at_1 = (self.law([x], V, I_t, self.unit.V_ref, False)[0] for x in (0, 1))
        return [(u - at_0) / (at_1 - at_0)]

    def law(self, x, V, I_t, V_ref, switched):
        R, L, C, A, Kp, Ki = self.unit.R_t, self.unit.L_t, self.unit.C_t, self.A, self.Kp, self.Ki
        flux, charge = L * I_t, C * (V - V_ref)
        mixed, E = flux + A * charge, 1 / (L * Kp) + A * A * C / L
        Kd3 = (A / (2 * Kp * L)) ** 2 / (self.Kd1 + E * A)
        integral = Ki * (mixed - x[0])
        slope = -A * mixed / (2 * L) - charge / (Kp * L * C) + (Kd3 - A / (2 * Kp * L)) * integral
        proportional = (1 - E) * charge / C + R * I_t - (self.Kd1 + E * A) * Kp * mixed
        return V_ref + proportional - (self.Kd1 + E * A - A / (2 * L * Kp)) * integral, [slope]


CONTROLLERS = {
    "state-feedback": StateFeedback,
    "pi": PI,
    "current-droop": CurrentDroop,
    "voltage-droop": VoltageDroop,
    "iss": ISS,
}
