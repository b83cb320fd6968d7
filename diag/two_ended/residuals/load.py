"""A node's load: its estimate, and the most that it can draw."""

import math

from diag.kernels.structs import Struct

# Without P_max, a load may reach so many times its start, or the current that takes DRAIN (1/s) of the voltage off its
# capacitor, or half of what the converters nearby can feed, whichever is most.
MOST_GROWTH, DRAIN = 8.0, 100.0


class Load(Struct):
    """The design comes first, then the state. Currents are at V_ref."""

    V_ref: float
    P_max: float  # as a current; NaN if unknown
    least_ceiling: float  # see DRAIN
    line_ceiling: float  # more than this would drop a third of the voltage on its best line
    offset: float  # how far the stated offsets and gains of the sensors can put w off
    ordinary_offset: float  # the same for those of ordinary hardware

    P: float  # the estimate (W)
    P_last: float  # at the last level, and at the one before
    P_before: float
    start: float  # w at the first level with a normal voltage; NaN until then
    start_doubt: float  # how far that can be off
    has_switched: bool  # one of its lines has been open, so the start says nothing of the sensors
    is_miscalibrated: bool  # something says that the sensors are further off than stated


def per_watt(load: Load, V: float) -> float:
    """The current that a watt of constant power draws. Below V_ref/2 it is a resistor."""
    return 1 / V if load.V_ref < 2 * V else 4 * V / (load.V_ref * load.V_ref)


def response(load: Load, V: float) -> float:
    """How much more than at V_ref the load draws at this voltage (A)."""
    return 0.0 if math.isnan(load.P_before) else load.P_before * (per_watt(load, V) - 1 / load.V_ref)


def ceiling(load: Load) -> float:
    """The most that the load can draw at V_ref (A)."""
    if not math.isnan(load.P_max):
        return load.P_max
    start = 0.0 if math.isnan(load.start) else abs(load.start)
    return min(max(MOST_GROWTH * start, load.least_ceiling), max(load.line_ceiling, 3 * start))


def most_load(load: Load, V: float) -> float:
    """The same at this voltage. Infinite while nothing says what the load may be."""
    return (
        math.inf
        if math.isnan(load.P_max) and math.isnan(load.start)
        else ceiling(load) * max(per_watt(load, V) * load.V_ref, 1.0)
    )


def sensors_error(load: Load, is_miscalibrated: bool) -> float:
    """The most that the sensors add to w. That is no more than w was at the start, and a little for generation."""
    if math.isnan(load.start):
        return load.ordinary_offset
    is_miscalibrated = is_miscalibrated or load.start > load.P_max
    offset = load.ordinary_offset if is_miscalibrated or load.has_switched else load.offset
    return offset if load.has_switched else min(offset, max(load.start, 0.0) + ceiling(load) / 4)
