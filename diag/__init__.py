"""Fault diagnosis for DC microgrids: arrays in, estimates and events out."""

from typing import TYPE_CHECKING, Any

from diag.block import Block, DesignError, Event, Output, Samples
from diag.grid import Bus, Communication, Converter, Grid, Line, Noise, Probe, Sensors, Tolerance, Unit
from diag.probes import probe_frequencies
from diag.settings import Settings

if TYPE_CHECKING:
    from diag.diagnosis import Diagnosis

__all__ = [
    "Block",
    "Bus",
    "Communication",
    "Converter",
    "DesignError",
    "Diagnosis",
    "Event",
    "Grid",
    "Line",
    "Noise",
    "Output",
    "Probe",
    "Samples",
    "Sensors",
    "Settings",
    "Tolerance",
    "Unit",
    "probe_frequencies",
]


def __getattr__(name: str) -> Any:
    """Import the compiler only when a diagnosis is asked for."""
    if name == "Diagnosis":
        from diag.diagnosis import Diagnosis

        return Diagnosis
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
