"""The length of a slot: the time over which the switched plant's bridges apply their exact mean."""

import math

from diag.grid import Converter, Grid, Unit

# Smoothing an edge over a slot h moves the capacitor's voltage by at most rail·h²/(8·L_t·C_t). Within the slot, where
# only the lines see it, it moves the bus by at most R_esr·rail·h/(4·L_t). These bound the two (V).
CAPACITOR_ERROR, ESR_ERROR = 0.7e-3, 4.5e-3
# The paper's kind of grid keeps those bounds at any voltage. Other grids keep them relative to this voltage (V).
REFERENCE_VOLTAGE = 50.0
# With n slots in a period, a current that stops at zero is off by at most 1/n² of the ripple, on average.
SLOTS_WITH_DIODES = 25
# The current into a boost's bus jumps at each edge. Its mean is off by at most 1/n² of the ripple.
# The same holds for what the sensor's filter and the source see of a converter with a diode.
SLOTS_IN_BOOST = 8


def slot_length(grid: Grid, sample_time: float, diodes: bool = False) -> float:
    """The longest slot that divides the sample time, and suits every converter. `diodes` is for an open switch."""
    relative = not grid.as_in_paper
    slots = (_longest_slot(unit, unit.converter, relative, diodes) for unit in grid.units if unit.converter)
    return sample_time / math.ceil(sample_time / min(slots, default=sample_time) - 1e-9)


def _longest_slot(unit: Unit, converter: Converter, relative: bool, diodes: bool) -> float:
    slope = unit.circuit.rail(converter.V_dc, unit.V_ref) / unit.L_t
    scale = max(unit.V_ref / REFERENCE_VOLTAGE, 1) if relative else 1
    for_capacitor = math.sqrt(8 * scale * CAPACITOR_ERROR * unit.C_t / slope)
    for_esr = 4 * scale * ESR_ERROR / (slope * converter.R_esr) if converter.R_esr else math.inf
    slots = SLOTS_WITH_DIODES if diodes else SLOTS_IN_BOOST if unit.circuit.rail_bus or converter.diode else 2
    return min(for_capacitor, for_esr, 1 / (slots * converter.f_sw))
