"""What a user's FMU declares of its units and its step, against what the scenario needs."""

import math

from fmpy.model_description import ModelVariable

from cosim.builders.units import Measure, measure
from cosim.errors import InputError
from cosim.plant.package import Package
from cosim.scenario import Channel, Scenario


def in_si_units(signal: str, unit: str, channel: Channel, package: Package) -> tuple[Channel, str | None]:
    """The channel with the scale that gives the signal in its `unit`, and a note if the user should know of that.

    A scale in the map is the whole conversion, and a mere sign is none. Raises InputError for another quantity's unit.
    """
    variable = package.variables[channel.name]
    name = variable.unit or (variable.declaredType and variable.declaredType.unit)
    wanted = measure(unit)
    if not name or name in ("1", unit) or wanted is None:
        return channel, None
    declared, scaled = _declared(name, package), abs(channel.scale) != 1
    where = f"{channel.name!r} in {name}"
    fitting = declared is not None and declared.dimension == wanted.dimension
    if scaled:
        if declared and fitting and not math.isclose(abs(channel.scale), declared.factor):
            return channel, f"The FMU declares {where}, but [fmu_map] {signal} scales it by {channel.scale:g}."
        return channel, None
    if declared is None:
        return channel, f"The FMU declares {where}, which is no known unit. It is taken to be in {unit}."
    if not fitting:
        raise InputError(
            f"{package.path}: declares {where}, but {signal} is in {unit}. Name another variable in [fmu_map], "
            f'or give the factor there, as {signal} = "{channel.name}*FACTOR"'
        )
    if declared.factor == 1:
        return channel, None
    return Channel(channel.name, channel.scale * declared.factor), f"The FMU has {where}, which is converted to {unit}."


def declared_range(variable: ModelVariable) -> tuple[float, float]:
    """In the FMU's own scale."""
    low, high = (getattr(variable, end) or getattr(variable.declaredType, end, None) for end in ("min", "max"))
    return float(low or -math.inf), float(high or math.inf)


def steps_a_sample(scenario: Scenario, package: Package) -> tuple[int, str | None]:
    """How many steps the FMU makes from one sample to the next, and a note. Raises InputError if its own do not fit.

    `fixedInternalStepSize` binds. `stepSize` is only preferred, and heeded if the FMU cannot vary its step.
    """
    interface, experiment = package.description.coSimulation, package.description.defaultExperiment
    variable, fixed = interface.canHandleVariableCommunicationStepSize, float(interface.fixedInternalStepSize or 0)
    step = fixed or float((None if variable or not experiment else experiment.stepSize) or 0)
    if not step > 0:
        return 1, None
    steps = scenario.sample_time / step
    if math.isclose(steps, round(steps), rel_tol=1e-6):
        return 1 if variable else round(steps), None
    if fixed:
        raise InputError(
            f"{package.path}: has a fixed step of {step:g} s, and the sample_time of {scenario.source}, "
            f"{scenario.sample_time:g} s, is no multiple of it. Change sample_time, or export the FMU with another step"
        )
    return math.ceil(steps), (
        f"The FMU prefers a step of {step:g} s, and gets {scenario.sample_time / math.ceil(steps):g} s. "
        "If its solver needs its own step, make sample_time a multiple of that."
    )


def _declared(name: str, package: Package) -> Measure | None:
    """By its SI symbol, or else by its definition. A unit of other base units, or with an offset, fits no signal."""
    known = measure(name)
    base = next((unit.baseUnit for unit in package.description.unitDefinitions if unit.name == name), None)
    if base is None or (known and any(known.dimension)):
        return known
    if base.K or base.mol or base.cd or base.offset or not base.factor:
        return Measure(m=1)
    defined = Measure(base.kg, base.m, base.s, base.A, base.factor)
    return known if known and defined == Measure() else defined
