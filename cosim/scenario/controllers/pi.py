"""Cascaded PI loops on the voltage and the current, with droop and a current limit."""

import math
from typing import Any

import numpy as np

from cosim.scenario.controllers.base import ControllerKind, Parameter, SmallSignal
from cosim.scenario.table import Table
from diag.grid import Converter, Grid, Unit

PARAMETERS = (
    Parameter("R_droop", "Ohm", "Droop resistance"),
    Parameter("I_max", "A", "Limit on the filter current"),
    Parameter("Kp_v", "S", "Proportional gain of the voltage loop"),
    Parameter("Ki_v", "S/s", "Integral gain of the voltage loop"),
    Parameter("Kp_i", "Ohm", "Proportional gain of the current loop"),
    Parameter("Ki_i", "Ohm/s", "Integral gain of the current loop"),
)
NO_LIMIT = 1e12
# The current loop crosses over at f_sw/20, where the carrier's delay costs 9°. The voltage loop is 8 times slower.
CURRENT_LOOP, VOLTAGE_LOOP = 1 / 20, 1 / 8
# Each integrator's corner, as a share of its loop's crossover.
CURRENT_CORNER, VOLTAGE_CORNER = 1 / 10, 1 / 5


def _read(table: Table) -> dict[str, Any]:
    given = (p.name for p in PARAMETERS if p.name in table)
    return {"parameters": {k: table.number(k, sign="positive" if k == "I_max" else "non-negative") for k in given}}


def _values(unit: Unit) -> dict[str, float]:
    return {"R_droop": 0.0, "I_max": NO_LIMIT} | unit.parameters


def _design(unit: Unit, grid: Grid) -> dict[str, float]:
    """Loop shaping on the unit's own filter. A gain that is given moves the crossover that the others follow."""
    converter, given, share = unit.converter or Converter(), unit.parameters, unit.output_share
    Kp_i = given.get("Kp_i", 2 * math.pi * converter.f_sw * CURRENT_LOOP * unit.L_t)
    current_loop = Kp_i / unit.L_t
    voltage_loop = min(current_loop * VOLTAGE_LOOP, _zero(unit, grid) / 4)
    Kp_v = given.get("Kp_v", voltage_loop * unit.C_t / share)
    gains = {
        "Kp_v": Kp_v,
        "Ki_v": Kp_v * (Kp_v * share / unit.C_t) * VOLTAGE_CORNER,
        "Kp_i": Kp_i,
        "Ki_i": Kp_i * current_loop * CURRENT_CORNER,
    }
    return {key: float(f"{gain:.5g}") for key, gain in gains.items() if key not in given}


def _zero(unit: Unit, grid: Grid) -> float:
    """A boost's right-half-plane zero (rad/s), at its current limit or else at an even share of the grid's load."""
    if not unit.circuit.rail_bus:
        return math.inf
    V_dc = (unit.converter or Converter()).V_dc
    load = sum(node.P + (node.G * node.V_ref + node.I) * node.V_ref for node in grid.nodes) / len(grid.units)
    current = unit.parameters.get("I_max", 2 * abs(load) / V_dc)
    return V_dc / (unit.L_t * current) if current else math.inf


def _steady_error(unit: Unit, V: float, I_t: float) -> float:
    """e_v, or at the current limit a term that is zero there. Without Ki_v, e_v is what Kp_v needs to ask for I_t."""
    p = _values(unit)
    error = unit.V_ref - p["R_droop"] * unit.output_share * I_t - V
    if not p["Ki_v"] and p["Kp_v"]:
        error -= I_t / p["Kp_v"]
    return min(max(error, -p["I_max"] - I_t), p["I_max"] - I_t)


def _small_signal(unit: Unit, I_t: float) -> SmallSignal:
    """The states are x_v and x_i. At the current limit the voltage loop is open. A state that is held just decays."""
    p, circuit = _values(unit), unit.circuit
    free = float(abs(I_t) < p["I_max"] * (1 - 1e-9))
    e_v = free * np.array([-1.0, -p["R_droop"] * unit.output_share])
    e_i = p["Kp_v"] * e_v - np.array([0.0, 1.0])
    A = np.array([[0.0 if free and p["Ki_v"] else -1.0, 0.0], [p["Ki_i"] * free, 0.0 if p["Ki_i"] else -1.0]])
    B = np.array([p["Ki_v"] * e_v, p["Ki_i"] * e_i])
    C = circuit.direction * np.array([p["Kp_i"] * free, 1.0])
    D = np.array([circuit.back_bus, 0.0]) + circuit.direction * p["Kp_i"] * e_i
    return SmallSignal(A, B, C, D, -B[:, 0], circuit.back_bus - D[0])


def _reference_lag(unit: Unit, R: float) -> float:
    """The voltage loop's slow pole, with the current loop taken as ideal."""
    p = _values(unit)
    return (p["Kp_v"] + 1 / (R * unit.output_share)) / p["Ki_v"] if p["Ki_v"] and math.inf > R else 0.0


CONTROLLER = ControllerKind(
    "pi",
    "DCMicrogrid.Control.PI",
    keys=tuple(parameter.name for parameter in PARAMETERS),
    read=_read,
    parameters=PARAMETERS,
    values=_values,
    design=_design,
    steady_error=_steady_error,
    small_signal=_small_signal,
    reference_lag=_reference_lag,
)
