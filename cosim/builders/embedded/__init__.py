"""The embedded builder: Modelica to an FMU with pip's packages alone."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from cosim.builders.embedded.assemble import assemble
from cosim.builders.embedded.compiler import compile_libraries
from cosim.builders.embedded.description import model_description
from cosim.builders.embedded.emit import addresses, model_header
from cosim.builders.embedded.program import make_program
from cosim.builders.netlist import Netlist
from cosim.errors import InputError, PlantError


def translate(netlist: Netlist) -> tuple[str, bytes]:
    """The files `model.h` and `modelDescription.xml`. The GUID is a hash of the generated code."""
    try:
        program = make_program(assemble(netlist), netlist.ports)
    except PlantError as error:
        if not netlist.modelica:
            raise
        raise InputError(f"{', '.join(root.name for root in netlist.modelica)} (--modelica): {error}") from None
    address = addresses(program)
    code = model_header(program, address, {port.name: port for port in netlist.ports})
    guid = hashlib.sha256(code.encode()).hexdigest()[:32]
    return f'#define GUID "{guid}"\n{code}', model_description(netlist, address, guid)


def build(netlist: Netlist, folder: Path, platforms: Iterable[str] | None = None) -> dict[str, bytes]:
    """The files of the FMU, built in the empty `folder`."""
    header, description = translate(netlist)
    (folder / "model.h").write_text(header, encoding="ascii")
    return {"modelDescription.xml": description, **compile_libraries(folder, netlist.name, platforms)}
