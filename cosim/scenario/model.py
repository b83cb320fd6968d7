"""A scenario: a grid, what happens to it, and how to diagnose it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from diag.grid import Grid
from diag.settings import Settings


@dataclass(frozen=True)
class ScenarioEvent:
    """One `[[event]]`. It acts from the first sample at or after `at`, and stops at once at `until`.

    Keys that its kind does not take are None.
    """

    kind: str
    at: float
    until: float | None = None
    unit: str | None = None
    line: str | None = None
    tau: float | None = None
    P: float | None = None
    amplitude: float | None = None
    omega: float | None = None
    size: float | None = None
    factor: float | None = None
    R_f: float | None = None
    position: float | None = None
    signal: str | None = None
    name: str | None = None


@dataclass(frozen=True)
class Mismatch:
    """One `[[mismatch]]`: how a real unit or line differs from the grid that the diagnosis is told of.

    `R` and `L` (of a line) and `C_t` (of a unit) are factors. `V_offset` is added to a unit's measured V.
    """

    unit: str | None = None
    line: str | None = None
    R: float = 1.0
    L: float = 1.0
    C_t: float = 1.0
    V_offset: float = 0.0


@dataclass(frozen=True)
class Channel:
    """Where a signal is found: `scale` times the recording's column, or the FMU's variable, `name`."""

    name: str
    scale: float = 1.0

    @classmethod
    def parse(cls, text: str) -> "Channel":
        """Read `CH3`, `-CH3`, `CH3*10` or `-10*CH3`."""
        name, _, scale = text.rpartition("*")
        if name.strip() and _is_scale(scale):
            return cls(name.strip(), float(scale))
        scale, _, name = text.partition("*")
        if name.strip() and _is_scale(scale):
            return cls(name.strip(), float(scale))
        text = text.strip()
        return cls(text[1:].strip(), -1.0) if text.startswith("-") else cls(text)


def _is_scale(text: str) -> bool:
    try:
        return math.isfinite(float(text)) and float(text) != 0
    except ValueError:
        return False


@dataclass(frozen=True)
class Scenario:
    """The content of a scenario file.

    Attributes
    ----------
    grid : what the diagnosis is told
    mismatches : how the plant differs from `grid`
    map, fmu_map : where a recording, and a user's FMU, keep each signal
    campaign : the checked `[campaign]` table
    source : the file or built-in name, for messages
    """

    grid: Grid
    events: tuple[ScenarioEvent, ...] = ()
    stop: float = 0.2
    sample_time: float = 1e-5
    seed: int = 0
    diagnosis: Settings = field(default_factory=Settings)
    mismatches: tuple[Mismatch, ...] = ()
    map: dict[str, Channel] = field(default_factory=dict)
    fmu_map: dict[str, Channel] = field(default_factory=dict)
    campaign: dict[str, Any] = field(default_factory=dict)
    source: str = field(default="scenario", compare=False)

    @property
    def n_samples(self) -> int:
        """The number of samples from 0 to `stop`, both included."""
        return math.floor(self.stop / self.sample_time + 1e-6) + 1

    def sample_at(self, time: float) -> int:
        """The index of the first sample at or after `time`."""
        return math.ceil(time / self.sample_time - 1e-6)

    def true_grid(self) -> Grid:
        """The grid with its mismatches, for the plant alone. Voltage offsets belong to the measurement."""
        units = {unit.name: unit for unit in self.grid.units}
        lines = {line.name: line for line in self.grid.lines}
        for off in self.mismatches:
            if off.unit is not None:
                units[off.unit] = replace(units[off.unit], C_t=units[off.unit].C_t * off.C_t)
            if off.line is not None:
                line = lines[off.line]
                lines[off.line] = replace(line, R=line.R * off.R, L=line.L * off.L)
        return replace(self.grid, units=tuple(units.values()), lines=tuple(lines.values()))

    def with_diagnosis(self, **settings: Any) -> "Scenario":
        """A copy with some keys of `[diagnosis]` changed."""
        return replace(self, diagnosis=replace(self.diagnosis, **settings))
