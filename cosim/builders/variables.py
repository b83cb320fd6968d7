"""The parameters, inputs and outputs of a plant's FMU. Each is named `<quantity>_<tag of its unit or line>`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal, TypeAlias

from diag.grid import Converter, Grid, Line, Unit

Causality: TypeAlias = Literal["parameter", "input", "output"]

# Smoothing an edge over a slot h moves the capacitor's voltage by at most V_dc·h²/(8·L_t·C_t). Within the slot, where
# only the lines see it, it moves the bus by at most R_esr·V_dc·h/(4·L_t). These bound the two (V).
CAPACITOR_ERROR, ESR_ERROR = 0.7e-3, 4.5e-3
# How far the duty may leave [0, 1] when its limit is lifted.
NO_DUTY_LIMIT = 1e9


@dataclass(frozen=True)
class Quantity:
    """A variable that each unit, or each line, has.

    Attributes
    ----------
    member : its name within the Modelica component
    start : its start value, or the attribute of the grid's Unit or Line that holds it
    """

    name: str
    causality: Causality
    member: str
    unit: str
    description: str
    start: str | float = 0.0

    def start_of(self, part: Unit | Line) -> float:
        if not isinstance(self.start, str):
            return self.start
        attribute, _, index = self.start.partition(":")
        value = attrgetter(attribute)(part)
        return float(value[int(index)] if index else value)


UNIT = (
    Quantity("V", "output", "bus.V", "V", "Bus voltage"),
    Quantity("It", "output", "filter.I_t", "A", "Filter current"),
    Quantity("v", "output", "controller.v", "V.s", "Integrator of the controller"),
    Quantity("P", "input", "P", "W", "Constant-power load", "P"),
    Quantity("fa", "input", "fa", "V", "Actuator fault"),
    Quantity("Rtfactor", "input", "Rtfactor", "1", "Factor on R_t", 1.0),
    Quantity("Ltfactor", "input", "Ltfactor", "1", "Factor on L_t", 1.0),
    Quantity("Ctfactor", "input", "Ctfactor", "1", "Factor on C_t", 1.0),
    Quantity("deltaV", "input", "deltaV", "V/s", "Process noise on dV/dt"),
    Quantity("deltaIt", "input", "deltaIt", "A/s", "Process noise on dI_t/dt"),
    Quantity("deltav", "input", "deltav", "V", "Process noise on dv/dt"),
    Quantity("Rt", "parameter", "R_t", "Ohm", "Filter resistance", "R_t"),
    Quantity("Lt", "parameter", "L_t", "H", "Filter inductance", "L_t"),
    Quantity("Ct", "parameter", "C_t", "F", "Filter capacitance", "C_t"),
    Quantity("K1", "parameter", "K1", "1", "Gain on the bus voltage", "K:0"),
    Quantity("K2", "parameter", "K2", "Ohm", "Gain on the filter current", "K:1"),
    Quantity("K3", "parameter", "K3", "1/s", "Gain on the integrator", "K:2"),
    Quantity("Vref", "parameter", "V_ref", "V", "Voltage reference", "V_ref"),
    Quantity("G", "parameter", "G", "S", "Conductance of the load", "G"),
    Quantity("I", "parameter", "I", "A", "Constant current of the load", "I"),
)
CONVERTER = (
    Quantity("Vdc", "parameter", "V_dc", "V", "Source voltage", "converter.V_dc"),
    Quantity("fsw", "parameter", "f_sw", "Hz", "Carrier frequency", "converter.f_sw"),
    Quantity("Ron", "parameter", "R_on", "Ohm", "Resistance of a closed switch", "converter.R_on"),
    Quantity("tdead", "parameter", "t_dead", "s", "Dead time", "converter.t_dead"),
    Quantity("Resr", "parameter", "R_esr", "Ohm", "Series resistance of the capacitor", "converter.R_esr"),
)
LINE = (
    Quantity("fL", "input", "fL", "A/s", "Series fault"),
    Quantity("Rfactor", "input", "Rfactor", "1", "Factor on R", 1.0),
    Quantity("Gf", "input", "Gf", "S", "Conductance of a short"),
    Quantity("position", "input", "position", "1", "Place of the short", 0.5),
    Quantity("epsilon", "input", "epsilon", "A", "Line noise"),
    Quantity("R", "parameter", "R", "Ohm", "Resistance", "R"),
    Quantity("L", "parameter", "L", "H", "Inductance", "L"),
)
# The output that tells an explicit solver how many steps a second it needs.
RATE = "stepRate"
SLOT, HEADROOM = "slotLength", "dutyHeadroom"


def unit_quantities(plant: str) -> tuple[Quantity, ...]:
    return UNIT + CONVERTER if plant == "switched" else UNIT


def start_values(grid: Grid, plant: str, causality: Causality) -> dict[str, float]:
    """The grid's parameters or inputs, as `<quantity>_<name of the unit or line>`."""
    families = ((unit_quantities(plant), grid.units), (LINE, grid.lines))
    return {
        f"{quantity.name}_{part.name}": quantity.start_of(part)
        for quantities, parts in families
        for quantity in quantities
        if quantity.causality == causality
        for part in parts
    }


def tags(names: Sequence[str]) -> dict[str, str]:
    """What stands for each name in an identifier: the name, with `_` for odd characters, or else its position."""
    plain = [re.sub("[^A-Za-z0-9]", "_", name) for name in names]
    if len(set(plain)) < len(plain) or any(len(tag) > 60 for tag in plain):
        plain = [str(k + 1) for k in range(len(names))]
    return dict(zip(names, plain, strict=True))


def slot_length(grid: Grid, sample_time: float) -> float:
    """The longest slot that divides the sample time, and suits every converter."""
    longest = min((_longest_slot(unit, unit.converter) for unit in grid.units if unit.converter), default=sample_time)
    return sample_time / math.ceil(sample_time / longest - 1e-9)


def _longest_slot(unit: Unit, converter: Converter) -> float:
    slope = converter.V_dc / unit.L_t
    for_capacitor = math.sqrt(8 * CAPACITOR_ERROR * unit.C_t / slope)
    for_esr = 4 * ESR_ERROR / (slope * converter.R_esr) if converter.R_esr else math.inf
    return min(for_capacitor, for_esr, 0.5 / converter.f_sw)
