"""What is known of a grid: its nodes, lines, sensors and tolerances. All values are SI."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias

from diag.topologies import TOPOLOGIES, Topology

# A bus this far from its reference, as a share of it, has collapsed: its load can no longer be measured.
COLLAPSE = 0.1


@dataclass(frozen=True)
class Converter:
    """A half bridge, its source, and the parasitics that the paper's model leaves out.

    In a buck, with the duty d and a ripple that does not cross zero, the bridge's mean voltage is

        d·V_dc − R_on·I_t − sign(I_t)·V_dc·t_dead·f_sw

    Attributes
    ----------
    V_dc : source voltage (V)
    f_sw : carrier frequency (Hz)
    R_on : resistance of a closed switch (Ω)
    t_dead : dead time (s)
    R_esr : series resistance of the filter capacitor (Ω)
    switched : False where the data has the bridge's mean voltage, without ripple
    duty_delay : carrier periods, 0 or 1, from computing a duty to applying it
    I_sat : the current at which the inductance has halved (A): it is L_t/(1 + (I_t/I_sat)²). None for no saturation.
    diode, V_f : whether a diode takes the place of the second switch, so that I_t cannot be negative; its drop (V)
    R_source : the source sags by this times its mean current (Ω)
    source_ripple, f_ripple : a sinusoid on the source: its amplitude as a share of V_dc, and its frequency (Hz)

    Examples
    --------
    >>> from diag import Converter
    >>> bridge = Converter(V_dc=600, f_sw=10e3, t_dead=1e-6)
    >>> round(bridge.V_dc * bridge.t_dead * bridge.f_sw)  # What dead time takes from a buck's bridge (V).
    6
    """

    V_dc: float = 100.0
    f_sw: float = 20e3
    R_on: float = 0.01
    t_dead: float = 100e-9
    R_esr: float = 0.02
    switched: bool = True
    duty_delay: int = 0
    I_sat: float | None = None
    diode: bool = False
    V_f: float = 0.0
    R_source: float = 0.0
    source_ripple: float = 0.0
    f_ripple: float = 300.0

    @property
    def is_plain(self) -> bool:
        """Whether it is a synchronous bridge on an ideal source, with a linear inductor and no delay."""
        return not (self.duty_delay or self.I_sat or self.diode or self.R_source or self.source_ripple)

    @property
    def drop(self) -> float:
        """`V_f` if there is a diode, else zero (V)."""
        return self.V_f if self.diode else 0.0

    def inductance_share(self, I_t: float) -> float:
        """The inductance at this current, as a share of L_t."""
        return 1 / (1 + (I_t / self.I_sat) ** 2) if self.I_sat else 1.0

    @property
    def dead_time_drop(self) -> float:
        """The mean voltage lost to dead time while the current keeps its sign (V)."""
        return self.V_dc * self.t_dead * self.f_sw


@dataclass(frozen=True)
class Sensors:
    """A node's sensors. What is None is taken from the grid: see `Grid.sensors_of`.

    With white noise n of standard deviation 1, and no other error, a sensor of V reads

        V_step·round((V + V_noise·n)/V_step)

    Attributes
    ----------
    V_noise, It_noise, v_noise : standard deviations of one sample (V, A, V·s)
    V_step, It_step : the ADC's step (V, A); zero for none
    feedback : whether the controller sees the measured values, and not the true ones
    V_bandwidth, It_bandwidth : the corner of a first-order filter before the ADC (Hz)
    spike_rate, V_spike, It_spike : this share of the samples is off by up to so much (V, A)
    V_hum, f_hum : pick-up on V: its amplitude (V), with a random phase at each node, and its frequency (Hz)
    noise_correlation : of the noise of two samples in a row
    Vdc : whether a unit measures its source's voltage, with the noise and the step of V

    Examples
    --------
    >>> from cosim import load_scenario
    >>> grid = load_scenario("case1", changes={"sensors.V_step": 0.0156, "unit.2.V_step": 0.1}).grid
    >>> [grid.sensors_of(node).V_step for node in grid.nodes]
    [0.0156, 0.1, 0.0156]
    """

    V_noise: float | None = None
    It_noise: float | None = None
    v_noise: float | None = None
    V_step: float | None = None
    It_step: float | None = None
    feedback: bool | None = None
    V_bandwidth: float | None = None
    It_bandwidth: float | None = None
    spike_rate: float | None = None
    V_spike: float | None = None
    It_spike: float | None = None
    V_hum: float | None = None
    f_hum: float | None = None
    noise_correlation: float | None = None
    Vdc: bool | None = None


@dataclass(frozen=True)
class NodeSensors:
    """`Sensors` with every value known. A bandwidth is None without a filter."""

    V_noise: float
    It_noise: float
    v_noise: float
    V_step: float = 0.0
    It_step: float = 0.0
    feedback: bool = False
    V_bandwidth: float | None = None
    It_bandwidth: float | None = None
    spike_rate: float = 0.0
    V_spike: float = 0.0
    It_spike: float = 0.0
    V_hum: float = 0.0
    f_hum: float = 50.0
    noise_correlation: float = 0.0
    Vdc: bool = False


@dataclass(frozen=True)
class Unit:
    """A node with a converter: its filter, voltage controller and load.

    With the duty d, and the current I_out into its lines, its mean values follow

        buck:   L_t·dI_t/dt = d·V_dc − V − R_t·I_t      C_t·dV/dt = I_t − (P/V + G·V + I) − I_out
        boost:  L_t·dI_t/dt = V_dc − d·V − R_t·I_t      C_t·dV/dt = d·I_t − (P/V + G·V + I) − I_out

    Attributes
    ----------
    R_t, L_t, C_t : the filter (Ω, H, F)
    K : gains of the paper's controller, u = K · (V, I_t, v); None under any other
    V_ref : voltage reference (V)
    P : the constant-power load at the start (W). Only a plant reads it; no diagnosis does.
    G, I : conductance (S) and current (A) of a ZIP load, which draws P/V + G·V + I
    converter : None for the paper's ideal source, which has no ripple, parasitics or duty limit
    topology : "buck" or "boost"
    control : "state-feedback", "pi", "voltage-droop", "current-droop", "iss", "external" or a Modelica class
    parameters : the values of a controller other than the paper's, such as `R_droop`
    P_max : the most that the load can draw (W), if that is known
    sensors : where they differ from the grid's
    duty_scale : the V_dc that a duty refers to, where `averaged` has taken the converter away
    probe_frequencies : of the sinusoids that `Grid.probe` adds to V_ref (Hz); None to have them designed

    Examples
    --------
    >>> from diag import Unit
    >>> unit = Unit("source", R_t=0.2, L_t=1.8e-3, C_t=2.2e-3, K=(-15, -2, 70), V_ref=48, P=240)
    >>> unit.topology, unit.converter.V_dc
    ('buck', 100.0)
    """

    name: str
    R_t: float
    L_t: float
    C_t: float
    K: tuple[float, float, float] | None
    V_ref: float
    P: float = 0.0
    G: float = 0.0
    I: float = 0.0
    converter: Converter | None = Converter()
    topology: str = "buck"
    control: str = "state-feedback"
    parameters: dict[str, float] = field(default_factory=dict, hash=False)
    P_max: float | None = None
    sensors: Sensors = Sensors()
    duty_scale: float | None = field(default=None, compare=False, repr=False)
    probe_frequencies: tuple[float, ...] | None = None

    @property
    def circuit(self) -> Topology:
        """The equations of `topology`."""
        return TOPOLOGIES[self.topology]

    @property
    def output_share(self) -> float:
        """I_o/I_t: the current into the bus over the filter current, at the reference and without losses."""
        return self.circuit.bus_share(self.circuit.ideal_duty((self.converter or Converter()).V_dc, self.V_ref))

    @property
    def R_esr(self) -> float:
        """Series resistance of the capacitor (Ω)."""
        return self.converter.R_esr if self.converter else 0.0

    @property
    def measured(self) -> bool:
        """A unit always measures its voltage."""
        return True

    @property
    def as_in_paper(self) -> bool:
        """Whether it is the paper's unit: a buck under state feedback with known gains."""
        return self.topology == "buck" and self.control == "state-feedback" and self.K is not None

    @property
    def gains(self) -> tuple[float, float, float]:
        """K, where the unit is known to have it."""
        if self.K is None:
            raise ValueError(f"unit {self.name!r} has no gains K")
        return self.K

    def averaged(self) -> "Unit":
        """Without ripple and parasitics. The paper's unit also loses its duty limit, and so a plain converter."""
        if self.converter is None:
            return self
        if self.as_in_paper and self.converter.is_plain:
            return replace(self, converter=None, duty_scale=self.converter.V_dc)
        return replace(self, converter=replace(self.converter, R_on=0.0, t_dead=0.0, R_esr=0.0, switched=False))


@dataclass(frozen=True)
class Bus:
    """A node without a converter: a capacitor and a load. The attributes are those of `Unit`.

    With the current I_out into its lines,

        C_t·dV/dt = −(P/V + G·V + I) − I_out

    Attributes
    ----------
    V_ref : its nominal voltage (V)
    measured : whether its voltage is measured

    Examples
    --------
    >>> from diag import Bus
    >>> Bus("hall", C_t=2e-3, V_ref=380, P=8000).measured
    True
    """

    name: str
    C_t: float
    V_ref: float
    P: float = 0.0
    G: float = 0.0
    I: float = 0.0
    R_esr: float = Converter.R_esr
    measured: bool = True
    P_max: float | None = None
    sensors: Sensors = Sensors()

    def averaged(self) -> "Bus":
        """Without the capacitor's resistance."""
        return replace(self, R_esr=0.0)


Node: TypeAlias = Unit | Bus


@dataclass(frozen=True)
class Line:
    """An RL line (Ω, H). Current is positive from the node `source` to the node `target`.

        L·dI/dt = V_source − V_target − R·I

    With `measured`, the current is measured at both ends, by sensors like that node's for I_t. Without it,
    `measured_at` may name the one end that has a sensor: "from" for `source`, or "to" for `target`.

    Examples
    --------
    >>> from diag import Line
    >>> cable = Line("cable", "source", "hall", R=0.05, L=2e-6)
    >>> print(f"{cable.L / cable.R * 1e6:.0f} µs")
    40 µs
    """

    name: str
    source: str
    target: str
    R: float
    L: float
    measured: bool = False
    measured_at: Literal["from", "to"] | None = None

    def is_measured_at(self, node: str) -> bool:
        """Whether the current is measured at this node's end."""
        return self.measured or self.measured_at == ("from" if node == self.source else "to")


@dataclass(frozen=True)
class Noise:
    """Standard deviations of one sample of δ (on each state's derivative), ζ and ε.

        dx/dt = f(x) + δ      measured x = x + ζ      a line's current = I + ε

    Examples
    --------
    >>> from cosim import load_scenario
    >>> load_scenario("case1", changes={"noise.measurement": 0.01}).grid.noise
    Noise(process=0.01, measurement=0.01, line=0.01)
    """

    process: float = 0.01
    measurement: float = 0.001
    line: float = 0.01


@dataclass(frozen=True)
class Tolerance:
    """How far the real grid may be from its description.

        |true R − R| ≤ tolerance.R·R      |reading − V| ≤ V_gain·|V| + V_offset

    Attributes
    ----------
    R, L, C_t, V_dc, R_esr : fractions of a line's or a node's values
    V_gain, It_gain : errors in the sensors' gains, as fractions
    V_offset, It_offset : the sensors' offsets (V, A)
    skew : the error of a node's clock (s)

    Examples
    --------
    >>> from cosim import load_scenario
    >>> tolerance = load_scenario("case1", changes={"tolerance.V_gain": 0.002}).grid.tolerance
    >>> round(48 * tolerance.V_gain + tolerance.V_offset, 3)  # How far a reading of 48 V may be off (V).
    0.106
    """

    R: float = 0.05
    L: float = 0.2
    C_t: float = 0.15
    V_offset: float = 0.01
    V_gain: float = 0.0
    It_gain: float = 0.0
    V_dc: float = 0.0
    R_esr: float = 0.0
    It_offset: float = 0.0
    skew: float = 0.0


@dataclass(frozen=True)
class Communication:
    """What messages between neighbours go through: the `[link]` table.

    Attributes
    ----------
    period : time between two messages (s); zero for every sample
    delay, jitter : each message takes `delay`, and up to `jitter` more (s)
    loss : the share of messages that never arrive

    Examples
    --------
    >>> from cosim import load_scenario
    >>> load_scenario("case1", changes={"link.delay": 1e-3}).grid.link
    Communication(period=0.0, delay=0.001, jitter=0.0, loss=0.0)
    """

    period: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0


@dataclass(frozen=True)
class Probe:
    """Small sinusoids on each converter's reference: the `[probe]` table. A unit with n frequencies f adds

        amplitude·V_ref/n · Σ sin(2π·f·t)

    Attributes
    ----------
    amplitude : the peak of that sum, as a share of V_ref; zero for no probes

    Examples
    --------
    >>> from cosim import load_scenario
    >>> load_scenario("ring-380", changes={"probe.amplitude": 0.005}).grid.probe
    Probe(amplitude=0.005)
    """

    amplitude: float = 0.0


@dataclass(frozen=True)
class Link:
    """A line as one of its nodes sees it. `sign` is +1 if the line's current leaves that node, else −1."""

    line: Line
    neighbour: int
    sign: int


@dataclass(frozen=True)
class Grid:
    """Nodes joined by lines. Arrays over nodes have the units first, and then the buses.

    Examples
    --------
    >>> from diag import Bus, Grid, Line, Unit
    >>> source = Unit("source", R_t=0.2, L_t=1.8e-3, C_t=2.2e-3, K=(-15, -2, 70), V_ref=48)
    >>> cable = Line("cable", "source", "hall", R=0.05, L=2e-6)
    >>> Grid((source,), (cable,), buses=(Bus("hall", C_t=1e-3, V_ref=48),)).index
    {'source': 0, 'hall': 1}
    """

    units: tuple[Unit, ...]
    lines: tuple[Line, ...] = ()
    noise: Noise = Noise()
    tolerance: Tolerance = Tolerance()
    buses: tuple[Bus, ...] = ()
    sensors: Sensors = Sensors()
    link: Communication = Communication()
    probe: Probe = Probe()

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The units, then the buses."""
        return (*self.units, *self.buses)

    @cached_property
    def index(self) -> dict[str, int]:
        """The position of each node, by name."""
        return {node.name: i for i, node in enumerate(self.nodes)}

    @cached_property
    def links(self) -> tuple[tuple[Link, ...], ...]:
        """For each node, the lines that end at it."""
        links: list[list[Link]] = [[] for _ in self.nodes]
        for line in self.lines:
            i, j = self.index[line.source], self.index[line.target]
            links[i].append(Link(line, j, +1))
            links[j].append(Link(line, i, -1))
        return tuple(map(tuple, links))

    @cached_property
    def parallel(self) -> dict[str, list[str]]:
        """For the first of several lines between two nodes, the others. From their ends, they cannot be told apart."""
        between: dict[frozenset[str], list[str]] = {}
        for line in self.lines:
            between.setdefault(frozenset((line.source, line.target)), []).append(line.name)
        return {first: others for first, *others in between.values() if others}

    @property
    def as_in_paper(self) -> bool:
        """Whether every node is the paper's unit."""
        return not self.buses and all(unit.as_in_paper for unit in self.units)

    def lines_at(self, nodes: Iterable[str]) -> set[str]:
        """The names of the lines that end at any of these nodes."""
        return {link.line.name for node in nodes for link in self.links[self.index[node]]}

    def reached_from(self, starts: Iterable[int]) -> set[int]:
        """The positions of these nodes, and of all that lines join to them."""
        frontier = list(starts)
        reached = set(frontier)
        while frontier:
            new = {link.neighbour for link in self.links[frontier.pop()]} - reached
            reached |= new
            frontier += new
        return reached

    def sensors_of(self, node: Node) -> NodeSensors:
        """The node's own values, else the grid's `sensors`, else `noise.measurement` and no ADC."""
        given = {key: x for layer in (self.sensors, node.sensors) for key, x in vars(layer).items() if x is not None}
        noise = self.noise.measurement
        return replace(NodeSensors(noise, noise, noise), **given)

    def with_nodes(self, nodes: Iterable[Node]) -> "Grid":
        """The same grid with these units and buses."""
        nodes = list(nodes)
        units = tuple(node for node in nodes if isinstance(node, Unit))
        return replace(self, units=units, buses=tuple(node for node in nodes if isinstance(node, Bus)))

    def without_loads(self) -> "Grid":
        """What a diagnosis may know: the constant-power loads are hidden."""
        return self.with_nodes(replace(node, P=0.0) for node in self.nodes)

    def averaged(self) -> "Grid":
        """The same grid without ripple and parasitics, as the paper models it."""
        return self.with_nodes(node.averaged() for node in self.nodes)
