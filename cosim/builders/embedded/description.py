"""The file `modelDescription.xml` of an FMI 2 co-simulation FMU."""

import math
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cosim.builders.netlist import Netlist, Port
from cosim.builders.units import measure


def model_description(netlist: Netlist, address: dict[str, int], guid: str) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=netlist.name,
        guid=guid,
        description=netlist.description,
        generationTool="dcmg-cosim, embedded builder",
        numberOfEventIndicators="0",
    )
    SubElement(
        root,
        "CoSimulation",
        modelIdentifier=netlist.name,
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
    )
    SubElement(root, "UnitDefinitions").extend(map(_unit, sorted({port.unit for port in netlist.ports})))
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError", description="Why a call failed")
    SubElement(root, "DefaultExperiment", startTime="0", stopTime=repr(netlist.stop), stepSize=repr(netlist.step))
    SubElement(root, "ModelVariables").extend(_variable(port, address[port.name]) for port in netlist.ports)
    structure = SubElement(root, "ModelStructure")
    outputs = [str(index) for index, port in enumerate(netlist.ports, start=1) if port.causality == "output"]
    for tag in ("Outputs", "InitialUnknowns"):
        SubElement(structure, tag).extend(Element("Unknown", index=index) for index in outputs)
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True)


def _unit(name: str) -> Element:
    unit = Element("Unit", name=name)
    if base := measure(name):
        usual = base._field_defaults
        SubElement(unit, "BaseUnit", {key: repr(x) for key, x in base._asdict().items() if x != usual[key]})
    return unit


def _variable(port: Port, reference: int) -> Element:
    variable = Element(
        "ScalarVariable",
        name=port.name,
        valueReference=str(reference),
        description=port.description,
        causality=port.causality,
        variability="fixed" if port.causality == "parameter" else "continuous",
    )
    real = SubElement(variable, "Real", unit=port.unit)
    if port.causality != "output":
        real.set("start", repr(port.start))
    for key, end in zip(("min", "max"), port.limits, strict=True):
        if math.isfinite(end):
            real.set(key, repr(end))
    return variable
