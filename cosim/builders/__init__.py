"""From the Modelica package to an FMU, with OpenModelica or the embedded builder."""

from cosim.builders.store import BUILDERS, PLANTS, build_fmu, export_fmu

__all__ = ["BUILDERS", "PLANTS", "build_fmu", "export_fmu"]
