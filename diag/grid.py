"""What is known of a grid: its units, lines, noise and tolerances. All values are SI."""

from dataclasses import dataclass, replace
from functools import cached_property

# A bus this far from its reference, as a share of it, has collapsed: its load can no longer be measured.
COLLAPSE = 0.1


@dataclass(frozen=True)
class Converter:
    """A synchronous half bridge and the parasitics that the paper's model leaves out.

    Attributes
    ----------
    V_dc : source voltage (V)
    f_sw : carrier frequency (Hz)
    R_on : resistance of a closed switch (Ω)
    t_dead : dead time (s)
    R_esr : series resistance of the filter capacitor (Ω)
    """

    V_dc: float = 100.0
    f_sw: float = 20e3
    R_on: float = 0.01
    t_dead: float = 100e-9
    R_esr: float = 0.02

    @property
    def dead_time_drop(self) -> float:
        """The mean voltage lost to dead time while the current keeps its sign (V)."""
        return self.V_dc * self.t_dead * self.f_sw


@dataclass(frozen=True)
class Unit:
    """A converter with its filter, voltage controller and load.

    Attributes
    ----------
    R_t, L_t, C_t : the filter (Ω, H, F)
    K : gains of the controller, u = K · (V, I_t, v)
    V_ref : voltage reference (V)
    P : the constant-power load at the start (W). Only a plant reads it; no diagnosis does.
    G, I : conductance (S) and current (A) of a ZIP load, which draws P/V + G·V + I
    converter : None for the paper's ideal source, which has no ripple, parasitics or duty limit
    """

    name: str
    R_t: float
    L_t: float
    C_t: float
    K: tuple[float, float, float]
    V_ref: float
    P: float = 0.0
    G: float = 0.0
    I: float = 0.0
    converter: Converter | None = Converter()


@dataclass(frozen=True)
class Line:
    """An RL line (Ω, H). Current is positive from the unit `source` to the unit `target`."""

    name: str
    source: str
    target: str
    R: float
    L: float


@dataclass(frozen=True)
class Noise:
    """Standard deviations of one sample of δ (on each state's derivative), ζ and ε."""

    process: float = 0.01
    measurement: float = 0.001
    line: float = 0.01


@dataclass(frozen=True)
class Tolerance:
    """How far the real grid may be from its description: R, L and C_t as fractions, V_offset in volts."""

    R: float = 0.05
    L: float = 0.2
    C_t: float = 0.15
    V_offset: float = 0.01


@dataclass(frozen=True)
class Link:
    """A line as one of its units sees it. `sign` is +1 if the line's current leaves that unit, else −1."""

    line: Line
    neighbour: int
    sign: int


@dataclass(frozen=True)
class Grid:
    """Units joined by lines."""

    units: tuple[Unit, ...]
    lines: tuple[Line, ...] = ()
    noise: Noise = Noise()
    tolerance: Tolerance = Tolerance()

    @cached_property
    def index(self) -> dict[str, int]:
        """The position of each unit, by name."""
        return {unit.name: i for i, unit in enumerate(self.units)}

    @cached_property
    def links(self) -> tuple[tuple[Link, ...], ...]:
        """For each unit, the lines that end at it."""
        links: list[list[Link]] = [[] for _ in self.units]
        for line in self.lines:
            i, j = self.index[line.source], self.index[line.target]
            links[i].append(Link(line, j, +1))
            links[j].append(Link(line, i, -1))
        return tuple(map(tuple, links))

    @cached_property
    def parallel(self) -> dict[str, list[str]]:
        """For the first of several lines between two units, the others. From their ends, they cannot be told apart."""
        between: dict[frozenset[str], list[str]] = {}
        for line in self.lines:
            between.setdefault(frozenset((line.source, line.target)), []).append(line.name)
        return {first: others for first, *others in between.values() if others}

    def averaged(self) -> "Grid":
        """The same grid as the paper models it, with ideal sources in place of the converters."""
        return replace(self, units=tuple(replace(unit, converter=None) for unit in self.units))
