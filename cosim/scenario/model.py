"""A scenario: a grid, what happens to it, and how to diagnose it."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from diag.grid import Bus, Grid, Node
from diag.settings import Settings


@dataclass(frozen=True)
class ScenarioEvent:
    """One `[[event]]`. It acts from the first sample at or after `at`, and stops at once at `until`.

    Keys that its kind does not take are None. `more` holds any key that has no field here.

    Examples
    --------
    >>> from cosim import Scenario, ScenarioEvent, load_scenario, run_scenario
    >>> step = ScenarioEvent("load", at=0.01, unit="1", P=300)
    >>> print(run_scenario(Scenario(load_scenario("case1").grid, (step,), stop=0.02)).signals["P_1"][-1])
    300.0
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
    V_ref: float | None = None
    sigma: float | None = None
    which: str | None = None
    within: float | None = None
    more: dict[str, float | str] = field(default_factory=dict, hash=False)

    def acts_at(self, time: float) -> bool:
        """Whether `time` is from `at` on, and before `until`."""
        return self.at <= time < (math.inf if self.until is None else self.until)

    def number(self, key: str, default: float = 0.0) -> float:
        """The value of a key of `more`."""
        return float(self.more.get(key, default))


@dataclass(frozen=True)
class Mismatch:
    """One `[[mismatch]]`: how a real node or line differs from the grid that the diagnosis is told of.

    Attributes
    ----------
    R, L, C_t : factors on a line's, or a node's, values
    V_offset, It_offset : added to the measured value (V, A)
    V_gain, It_gain, V_dc, R_esr : errors, as fractions of the true value
    skew : how far the node's clock is ahead (s)
    converter, sensors : values of `Converter` and `Sensors` that the plant has in place of the described ones
    """

    unit: str | None = None
    line: str | None = None
    R: float = 1.0
    L: float = 1.0
    C_t: float = 1.0
    V_offset: float = 0.0
    V_gain: float = 0.0
    It_gain: float = 0.0
    It_offset: float = 0.0
    V_dc: float = 0.0
    R_esr: float = 0.0
    skew: float = 0.0
    converter: dict[str, Any] = field(default_factory=dict, hash=False)
    sensors: dict[str, Any] = field(default_factory=dict, hash=False)

    def combined(self, other: "Mismatch") -> "Mismatch":
        """Both mismatches of one node or line: factors multiply, fractions compound, and errors add.

        Of two values for one key of the converter or the sensors, that of `other` counts.
        """
        values = {key: getattr(self, key) * getattr(other, key) for key in ("R", "L", "C_t")}
        for key in ("V_gain", "It_gain", "V_dc", "R_esr"):
            first, second = getattr(self, key), getattr(other, key)
            values[key] = first + second + first * second
        values |= {key: getattr(self, key) + getattr(other, key) for key in ("V_offset", "It_offset", "skew")}
        return replace(self, **values, converter=self.converter | other.converter, sensors=self.sensors | other.sensors)


@dataclass(frozen=True)
class Protection:
    """The `[protection]` table: what the diagnosis's decisions do to the plant.

    Attributes
    ----------
    trip : the types of line fault that open the line's breakers. "series" covers "arc". With "bus", a bus fault opens
        every line at its node, and stops the node's converter.
    delay : from the decision to the contacts (s)
    V_clamp : what an open breaker holds against the current (V); None for 1.5 times the highest V_ref
    compensate_actuator : whether the estimated actuator fault is subtracted from u
    backup : if a tripped line still carries current after this time, the lines around its ends open (s)
    """

    trip: tuple[str, ...] = ()
    delay: float = 0.0
    V_clamp: float | None = None
    compensate_actuator: bool = False
    backup: float | None = None


@dataclass(frozen=True)
class Secondary:
    """The `[secondary]` table: consensus on the references, over the links.

    Attributes
    ----------
    period : time between two updates (s)
    k_share, k_voltage : how fast the currents are shared and the mean voltage is restored (1/s); None to design it
    shares : each unit's part of the total current, in any scale; None for 1/R_droop, or else equal parts
    """

    period: float
    k_share: float | None = None
    k_voltage: float | None = None
    shares: dict[str, float] | None = field(default=None, hash=False)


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
    protection, secondary : what closes a loop around the plant
    modelica : the user's Modelica files and packages. No scenario file can name them.

    Examples
    --------
    >>> from cosim import Scenario, load_scenario
    >>> Scenario(load_scenario("case1").grid, stop=0.01, sample_time=1e-4).n_samples
    101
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
    protection: Protection = Protection()
    secondary: Secondary | None = None
    modelica: tuple[Path, ...] = field(default=(), compare=False)

    @property
    def n_samples(self) -> int:
        """The number of samples from 0 to `stop`, both included."""
        return math.floor(self.stop / self.sample_time + 1e-6) + 1

    def sample_at(self, time: float) -> int:
        """The index of the first sample at or after `time`."""
        return math.ceil(time / self.sample_time - 1e-6)

    def node_mismatches(self) -> list[Mismatch]:
        """One for each node, in the grid's order."""
        total = {name: Mismatch(unit=name) for name in self.grid.index}
        for off in self.mismatches:
            if off.unit is not None:
                total[off.unit] = total[off.unit].combined(off)
        return list(total.values())

    def true_grid(self) -> Grid:
        """The grid with its true lines, capacitors, converters and sensors, for the plant alone.

        V_dc stays what the controller believes, and gains and offsets belong to the measurement.
        """
        lines = {line.name: line for line in self.grid.lines}
        for off in self.mismatches:
            if off.line is not None:
                line = lines[off.line]
                lines[off.line] = replace(line, R=line.R * off.R, L=line.L * off.L)
        nodes = map(_true_node, self.grid.nodes, self.node_mismatches())
        return replace(self.grid.with_nodes(nodes), lines=tuple(lines.values()))

    def with_diagnosis(self, **settings: Any) -> "Scenario":
        """A copy with some keys of `[diagnosis]` changed."""
        return replace(self, diagnosis=replace(self.diagnosis, **settings))


def _true_node(node: Node, off: Mismatch) -> Node:
    C_t, R_esr = node.C_t * off.C_t, node.R_esr * (1 + off.R_esr)
    sensors = replace(node.sensors, **off.sensors)
    if isinstance(node, Bus):
        return replace(node, C_t=C_t, R_esr=R_esr, sensors=sensors)
    converter = node.converter and replace(node.converter, R_esr=R_esr, **off.converter)
    return replace(node, C_t=C_t, converter=converter, sensors=sensors)
