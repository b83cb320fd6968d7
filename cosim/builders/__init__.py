"""From the Modelica package to an FMU, with OpenModelica or the embedded builder."""

from cosim.builders.setup import PLANTS
from cosim.builders.store import BUILDERS, build_fmu, export_fmu

__all__ = ["BUILDERS", "PLANTS", "build_fmu", "export_fmu"]
