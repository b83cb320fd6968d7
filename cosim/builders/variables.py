"""The parameters, inputs and outputs of a plant's FMU. Each is named `<quantity>_<tag of its node or line>`."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, NamedTuple, TypeAlias

from cosim.builders.setup import Setup
from cosim.scenario import Mismatch
from cosim.scenario.controllers import controller_kind
from cosim.scenario.controllers.base import Parameter
from diag.grid import Bus, Converter, Node, NodeSensors, Unit

Causality: TypeAlias = Literal["parameter", "input", "output"]

# The output that tells an explicit solver how many steps a second it needs, and a floor on it.
RATE, LEAST_RATE = "stepRate", "leastStepRate"
SLOT, SLOT_START, HEADROOM = "slotLength", "slotStart", "dutyHeadroom"
# How far the duty may leave [0, 1] when its limit is lifted.
NO_DUTY_LIMIT = 1e9

# The least and the greatest value of a parameter or an input. FMI's ranges include their ends.
ANY, POSITIVE, NOT_NEGATIVE, FRACTION = (-math.inf, math.inf), (1e-15, math.inf), (0.0, math.inf), (0.0, 1.0)
LIMITS = {
    **dict.fromkeys(("Ct", "Lt", "R", "L", "Vref", "Vdc", "Vclamp", "fsw", SLOT), POSITIVE),
    **dict.fromkeys(("Ctfactor", "Ltfactor", "Rfactor", "Vdcfactor"), POSITIVE),
    **dict.fromkeys(("Rt", "Resr", "Ron", "tdead", "tfirst", SLOT_START, HEADROOM, LEAST_RATE), NOT_NEGATIVE),
    **dict.fromkeys(("Rtfactor", "Resrfactor", "Gshort", "Gf"), NOT_NEGATIVE),
    **dict.fromkeys(("position", "broken", "trip", "upperopen", "loweropen"), FRACTION),
    **dict.fromkeys(("stop", "shutdown", "uppershort", "lowershort", "disconnected", "stuck"), FRACTION),
    **dict.fromkeys(("dutydelay", "diode", "ripple", "feedback"), FRACTION),
    **dict.fromkeys(("Isat", "Vf", "Rsource", "fripple", "Rprecharge", "Varc"), NOT_NEGATIVE),
    **dict.fromkeys(("Vbandwidth", "Itbandwidth", "Iabandwidth", "Ibbandwidth"), NOT_NEGATIVE),
}


class Start(NamedTuple):
    """A node or a line at the start of a run. A line has only the first two."""

    part: Any
    setup: Setup
    off: Mismatch = Mismatch()
    V: float = 0.0
    I_t: float = 0.0
    duty: float = 0.0

    @property
    def converter(self) -> Converter:
        return self.part.converter or Converter()

    @property
    def sensors(self) -> NodeSensors:
        return self.setup.grid.sensors_of(self.part)

    def end_bandwidth(self, node: str) -> float:
        """Of a line's current sensor at this node, which is like that for I_t."""
        grid = self.setup.grid
        return (self.part.is_measured_at(node) and grid.sensors_of(grid.nodes[grid.index[node]]).It_bandwidth) or 0.0

    def bias(self, value: float, gain: float, offset: float) -> float:
        """The error in a value as the controller sees it."""
        return gain * value + offset if self.sensors.feedback else 0.0

    def steady_duty(self) -> float:
        """With what dead time takes, while the ripple does not take the current through zero."""
        converter, circuit = self.converter, self.part.circuit
        if self.setup.plant != "switched":
            return self.duty
        peak = circuit.rail(converter.V_dc, self.V) * self.duty * (1 - self.duty) / (2 * self.part.L_t * converter.f_sw)
        leaving = circuit.direction * self.I_t
        return self.duty + converter.t_dead * converter.f_sw * (int(leaving > peak) - int(leaving < -peak))


@dataclass(frozen=True)
class Quantity:
    """A variable that a node or a line has.

    Attributes
    ----------
    member : its name within the Modelica component
    start : its start value, or how to find that
    restless : an input that changes at every sample, so that nothing is gained by holding what depends on it
    """

    name: str
    causality: Causality
    member: str
    unit: str
    description: str
    start: float | Callable[[Start], float] = 0.0
    restless: bool = False

    def start_of(self, start: Start) -> float:
        return float(self.start(start) if callable(self.start) else self.start)


NODE = (
    Quantity("V", "output", "V_sensed", "V", "Bus voltage"),
    Quantity("P", "input", "P", "W", "Constant-power load", lambda s: s.part.P),
    Quantity("Gshort", "input", "Gshort", "S", "Conductance of a short at the bus"),
    Quantity("Ctfactor", "input", "Ctfactor", "1", "Factor on C_t", 1.0),
    Quantity("Resrfactor", "input", "Resrfactor", "1", "Factor on R_esr", 1.0),
    Quantity("deltaV", "input", "deltaV", "V/s", "Process noise on dV/dt", restless=True),
    Quantity("Ct", "parameter", "C_t", "F", "Capacitance", lambda s: s.part.C_t),
    Quantity("Vref", "parameter", "V_ref", "V", "Voltage reference", lambda s: s.part.V_ref),
    Quantity("G", "parameter", "G", "S", "Conductance of the load", lambda s: s.part.G),
    Quantity("I", "parameter", "I", "A", "Constant current of the load", lambda s: s.part.I),
    Quantity("dVstart", "parameter", "", "V", "Voltage at the start, less Vref", lambda s: s.V - s.part.V_ref),
)
UNIT = (
    Quantity("It", "output", "filter.I_t", "A", "Filter current"),
    Quantity("d", "output", "d", "1", "The duty that the controller asks for"),
    Quantity("fa", "input", "fa", "V", "Actuator fault"),
    Quantity("upperopen", "input", "upperOpen", "1", "1 if the upper switch no longer closes"),
    Quantity("loweropen", "input", "lowerOpen", "1", "1 if the lower switch no longer closes"),
    Quantity("dVref", "input", "dVref", "V", "Change of the reference"),
    Quantity("Vshift", "input", "Vshift", "V", "Shift of the reference by a higher control"),
    Quantity("compensation", "input", "compensation", "V", "Subtracted from the controller's u"),
    Quantity("Rtfactor", "input", "Rtfactor", "1", "Factor on R_t", 1.0),
    Quantity("Ltfactor", "input", "Ltfactor", "1", "Factor on L_t", 1.0),
    Quantity("deltaIt", "input", "deltaIt", "A/s", "Process noise on dI_t/dt", restless=True),
    Quantity(
        *("Vbias", "input", "Vbias", "V", "Error of the V that the controller sees"),
        start=lambda s: s.bias(s.V, s.off.V_gain, s.off.V_offset),
        restless=True,
    ),
    Quantity(
        *("Itbias", "input", "Itbias", "A", "Error of the I_t that the controller sees"),
        start=lambda s: s.bias(s.I_t, s.off.It_gain, s.off.It_offset),
        restless=True,
    ),
    Quantity("Rt", "parameter", "R_t", "Ohm", "Filter resistance", lambda s: s.part.R_t),
    Quantity("Lt", "parameter", "L_t", "H", "Filter inductance", lambda s: s.part.L_t),
    Quantity("Vdc", "parameter", "V_dc", "V", "Source voltage, as the controller knows it", lambda s: s.converter.V_dc),
    Quantity("Vdcfactor", "parameter", "Vdcfactor", "1", "True source voltage over Vdc", lambda s: 1 + s.off.V_dc),
    Quantity("fsw", "parameter", "f_sw", "Hz", "Carrier frequency", lambda s: s.converter.f_sw),
)
SWITCHED_NODE = (Quantity("Resr", "parameter", "R_esr", "Ohm", "Resistance of the capacitor", lambda s: s.part.R_esr),)
SWITCHED_UNIT = (
    Quantity("Ron", "parameter", "R_on", "Ohm", "Resistance of a closed switch", lambda s: s.converter.R_on),
    Quantity("tdead", "parameter", "t_dead", "s", "Dead time", lambda s: s.converter.t_dead),
    Quantity("tfirst", "parameter", "t_first", "s", "Start of the first carrier period"),
)
# A switched converter has its own variables for what a sensor meets between the ends of two slots.
_SAMPLED = {"V": "V_sampled", "It": "I_sampled"}
SWITCHED_CONVERTER = tuple(
    replace(q, member=_SAMPLED.get(q.name, q.member)) for q in NODE + UNIT + SWITCHED_NODE + SWITCHED_UNIT
)
LINE = (
    Quantity("Ia", "output", "I_a", "A", "Current at the first end"),
    Quantity("Ib", "output", "I_b", "A", "Current at the second end"),
    Quantity("fL", "input", "fL", "A/s", "Series fault"),
    Quantity("Rfactor", "input", "Rfactor", "1", "Factor on R", 1.0),
    Quantity("Gf", "input", "Gf", "S", "Conductance of a short"),
    Quantity("position", "input", "position", "1", "Place of the short", 0.5),
    Quantity("broken", "input", "broken", "1", "1 if the line is broken"),
    Quantity("trip", "input", "trip", "1", "1 if the breakers are open"),
    Quantity("epsilon", "input", "epsilon", "A", "Line noise", restless=True),
    Quantity("R", "parameter", "R", "Ohm", "Resistance", lambda s: s.part.R),
    Quantity("L", "parameter", "L", "H", "Inductance", lambda s: s.part.L),
    Quantity("Vclamp", "parameter", "V_clamp", "V", "What an open breaker holds", lambda s: s.setup.V_clamp),
)
# Only a detailed FMU has these. Any other is built without their equations, and is faster.
DETAILED_NODE = (
    Quantity("Vfiltered", "output", "V_filter.y", "V", "Bus voltage behind its sensor's filter"),
    Quantity("dG", "input", "dG", "S", "Change of the load's conductance"),
    Quantity("dI", "input", "dI", "A", "Change of the load's constant current"),
    Quantity("Vbandwidth", "parameter", "V_bandwidth", "Hz", "Filter on V, or 0", lambda s: s.sensors.V_bandwidth or 0),
)
DETAILED_UNIT = (
    Quantity("on", "output", "running", "1", "1 while the gates are driven"),
    Quantity("Vsource", "output", "V_source", "V", "The source's true voltage"),
    Quantity("Itfiltered", "output", "It_filter.y", "A", "Filter current behind its sensor's filter"),
    Quantity("stop", "input", "stop", "1", "1 while an operator has stopped the converter"),
    Quantity("shutdown", "input", "shutdown", "1", "1 while a protection has stopped the converter"),
    Quantity("uppershort", "input", "upperShort", "1", "1 if the upper switch always conducts"),
    Quantity("lowershort", "input", "lowerShort", "1", "1 if the lower switch always conducts"),
    Quantity("dVdc", "input", "dVdc", "V", "Change of the source's voltage"),
    Quantity("ripple", "input", "source_ripple", "1", "Ripple of the source", lambda s: s.converter.source_ripple),
    Quantity("ripplestart", "input", "t_ripple", "s", "When the ripple rises through zero"),
    Quantity("fripple", "parameter", "f_ripple", "Hz", "Frequency of the ripple", lambda s: s.converter.f_ripple),
    Quantity("Rsource", "parameter", "R_source", "Ohm", "Resistance of the source", lambda s: s.converter.R_source),
    Quantity("dutydelay", "parameter", "duty_delay", "1", "1 for a late duty", lambda s: s.converter.duty_delay),
    Quantity("Isat", "parameter", "I_sat", "A", "Current that halves L_t, or 0", lambda s: s.converter.I_sat or 0),
    Quantity("diode", "parameter", "diode", "1", "1 if a diode is the second switch", lambda s: s.converter.diode),
    Quantity("Vf", "parameter", "V_f", "V", "Drop of that diode", lambda s: s.converter.V_f),
    Quantity(
        *("Itbandwidth", "parameter", "It_bandwidth", "Hz", "Filter on I_t, or 0"),
        start=lambda s: s.sensors.It_bandwidth or 0,
    ),
    Quantity("feedback", "parameter", "feedback", "1", "1 if the control is filtered", lambda s: s.sensors.feedback),
)
DETAILED_LINE = (
    Quantity("apart", "output", "apart", "1", "1 while the breakers are open"),
    Quantity("Iafiltered", "output", "Ia_filter.y", "A", "Current at the first end, behind its sensor's filter"),
    Quantity("Ibfiltered", "output", "Ib_filter.y", "A", "Current at the second end, behind its sensor's filter"),
    Quantity("disconnected", "input", "disconnected", "1", "1 while an operator keeps the breakers open"),
    Quantity("Rprecharge", "input", "R_precharge", "Ohm", "The resistor that then bridges them, or 0"),
    Quantity("stuck", "input", "stuck", "1", "1 if the breakers no longer open"),
    Quantity("Varc", "input", "V_arc", "V", "Drop of a series arc at 1 A"),
    Quantity(
        "Iabandwidth", "parameter", "Ia_bandwidth", "Hz", "Filter on Ia", lambda s: s.end_bandwidth(s.part.source)
    ),
    Quantity(
        "Ibbandwidth", "parameter", "Ib_bandwidth", "Hz", "Filter on Ib", lambda s: s.end_bandwidth(s.part.target)
    ),
)
DETAILED = {quantity.name for quantity in (*DETAILED_NODE, *DETAILED_UNIT, *DETAILED_LINE)}


def node_quantities(node: Node, plant: str, detailed: bool) -> tuple[Quantity, ...]:
    switched = plant == "switched"
    if isinstance(node, Bus):
        return NODE + SWITCHED_NODE * switched + DETAILED_NODE * detailed
    plain = (SWITCHED_CONVERTER if switched else NODE + UNIT) + _of_controller(node.control)
    return plain + (DETAILED_NODE + DETAILED_UNIT) * detailed


def line_quantities(detailed: bool) -> tuple[Quantity, ...]:
    return LINE + DETAILED_LINE * detailed


def start_values(setup: Setup, causality: Causality, detailed: bool = False) -> dict[str, float]:
    """The grid's parameters or inputs, as `<quantity>_<name of the node or line>`."""
    grid, point = setup.grid, setup.point
    parts = [(line_quantities(detailed), Start(line, setup)) for line in grid.lines]
    for i, node in enumerate(grid.nodes):
        of_unit = (point.I_t[i], point.duty[i]) if isinstance(node, Unit) else ()
        start = Start(node, setup, setup.errors[i], point.V[i], *of_unit)
        parts.append((node_quantities(node, setup.plant, detailed), start))
    return {
        f"{quantity.name}_{start.part.name}": quantity.start_of(start)
        for quantities, start in parts
        for quantity in quantities
        if quantity.causality == causality
    }


def tags(names: Sequence[str]) -> dict[str, str]:
    """What stands for each name in an identifier: the name, with `_` for odd characters, or else its position."""
    plain = [re.sub("[^A-Za-z0-9]", "_", name) for name in names]
    if len(set(plain)) < len(plain) or any(len(tag) > 60 for tag in plain):
        plain = [str(k + 1) for k in range(len(names))]
    return dict(zip(names, plain, strict=True))


@cache
def _of_controller(control: str) -> tuple[Quantity, ...]:
    """An input named `duty` starts at the steady duty, and any other at zero."""
    kind = controller_kind(control)

    def quantity(causality: Causality, declared: Parameter, start: float | Callable[[Start], float] = 0.0) -> Quantity:
        name, unit, description = declared
        member, restless = f"controller.{name}", causality == "input"
        return Quantity(name.replace("_", ""), causality, member, unit, description, start, restless)

    def value(name: str) -> Callable[[Start], float]:
        return lambda start: kind.values(start.part)[name]

    return (
        *(quantity("output", output) for output in kind.outputs),
        *(quantity("input", x, Start.steady_duty if x.name == "duty" else 0.0) for x in kind.inputs),
        *(quantity("parameter", parameter, value(parameter.name)) for parameter in kind.parameters),
    )
