"""What the grid file says of a node's hardware, and what is taken of any ordinary hardware beside that."""

import math

from diag.grid import Grid, Node, Unit

# The least noise, as a share of V_ref. It covers rounding where the grid file gives none.
LEAST_NOISE = 2e-6
# The least tolerance, which covers the discretisation where the grid file gives none.
LEAST_TOLERANCE = 0.01
# Ordinary hardware is off by up to these shares, whatever the grid file says. Measured converters have gains that
# differ by 2 % in V and 10 % in I.
V_GAIN, IT_GAIN, SOURCE = 0.015, 0.07, 0.05
# Its source sags by this share at the rated current, and its inductor has lost half at this share of that current.
SAG, SATURATION = 0.16, 0.5
# Its source's voltage moves by up to this share of itself in a second, and by this share in all.
SOURCE_RATE, SOURCE_RANGE = 1.0, 0.2
# It has so much hum on V and ripple on its source, at about these frequencies (Hz).
HUM, RIPPLE, MAINS, RECTIFIED = 0.001, 0.03, (50.0, 60.0), (100.0, 300.0, 360.0)
# A V sensor's offset drifts through its tolerance in no less than this time (s).
DRIFT_TIME = 300.0


def V_noise(grid: Grid, node: Node) -> float:
    """The standard deviation of one sample of V, with that of its quantiser."""
    sensors = grid.sensors_of(node)
    return max(math.hypot(sensors.V_noise, sensors.V_step / 12**0.5), LEAST_NOISE * node.V_ref)


def It_noise(grid: Grid, node: Node) -> float:
    """The same for I_t, and for a line's current."""
    sensors = grid.sensors_of(node)
    return max(math.hypot(sensors.It_noise, sensors.It_step / 12**0.5), LEAST_NOISE)


def ripple(node: Node) -> float:
    """Of I_t, from peak to peak (A)."""
    if not isinstance(node, Unit) or node.converter is None or not node.converter.switched:
        return 0.0
    V_dc = node.converter.V_dc
    duty = min(node.circuit.ideal_duty(V_dc, node.V_ref), 1.0)
    return node.circuit.rail(V_dc, node.V_ref) * duty * (1 - duty) / (node.L_t * node.converter.f_sw)


def rated_current(node: Node) -> float:
    """The most I_t of a converter (A): its current limit, or else ten times its ripple. Zero if neither is known."""
    return node.parameters.get("I_max", 10 * ripple(node)) if isinstance(node, Unit) else 0.0


def V_error(grid: Grid, node: Node, gain: float) -> float:
    """The most that a healthy V sensor with this tolerance on its gain is off (V)."""
    return math.hypot(grid.tolerance.V_offset, gain * node.V_ref) + node.R_esr * ripple(node) / 2


def tone_frequencies(grid: Grid) -> list[float]:
    """Two of hum and two of a source's ripple (Hz). A stated one takes the place of the second."""
    hum = [sensors.f_hum for sensors in map(grid.sensors_of, grid.nodes) if sensors.f_hum not in MAINS]
    ripple = [
        unit.converter.f_ripple for unit in grid.units if unit.converter and unit.converter.f_ripple != RECTIFIED[1]
    ]
    return [MAINS[0], hum[0] if hum else MAINS[1], RECTIFIED[1], ripple[0] if ripple else RECTIFIED[2]]


def filter_lags(grid: Grid, node: Node) -> tuple[float, float]:
    """Of the filters before the ADCs of V and I_t (s)."""
    sensors = grid.sensors_of(node)
    V, It = (1 / (2 * math.pi * corner) if corner else 0.0 for corner in (sensors.V_bandwidth, sensors.It_bandwidth))
    return V, It
