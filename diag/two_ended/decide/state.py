"""All that a node keeps. Its size is fixed by the number of its lines and by the links' delay."""

from typing import Annotated, NamedTuple

from diag.kernels.inner import inner
from diag.kernels.structs import Struct, Table
from diag.two_ended.decide.following import Fault
from diag.two_ended.decide.inductor import Inductor
from diag.two_ended.decide.lines import Context, Judge, Verdict
from diag.two_ended.decide.loads import Load
from diag.two_ended.decide.log import Log
from diag.two_ended.decide.parameters import Capacitor, Ripple
from diag.two_ended.decide.thresholds import Residual
from diag.two_ended.messages.records import Mail, Reading, Report, Status
from diag.two_ended.residuals.branch import Branch
from diag.two_ended.residuals.meter import LineEnd, LineTick, Meter, Tick
from diag.two_ended.residuals.windows import SCALES, Trace


class Port(Struct):
    """A node's end of one of its lines."""

    line: int  # its index in the grid
    neighbour: int  # the index of the node at the far end, to tell parallel lines
    sign: int  # +1 at the line's source, −1 at its target
    residual: int  # the one that shows this line's faults: 0 is the node's w, any other is I − Î of a measured line
    judges: bool  # this end runs the line's test
    is_in_triangle: bool  # its ends have a neighbour in common, so news from beyond the far one may be of that
    heard_at: int  # the latest such news that counts: see `Status.third_moved_at`
    branch: Branch
    measured_changes: Annotated[Table[float], SCALES]  # the last c(I) of a measured line
    judge: Judge
    context: Context
    verdict: Verdict
    fault: Fault
    watch: int  # why the line is not watched, or WATCHED
    known_fault: int  # what this end knows the line's fault to be
    evidence: float
    leaving: float  # the fault's current out of this node (A)
    inbox: Mail
    status: Status  # to be sent
    log: Log


class LineView(Struct):
    """What a node notes of one of its lines with each report, for when the far end's report has come."""

    current: float  # the mean of Î over the window
    allowance: float  # this line's part of the report's


class BusSensor(Struct):
    """The V sensor of a node without r: see `bus_sensor.py`. Times are ticks."""

    hold_ticks: int
    matches: Annotated[Table[int], SCALES]  # hops for which the neighbours have shown an error of it
    sharp_at: int  # when the neighbours last showed a change as fast as a step
    doubted_at: int  # when something last spoke for loads
    beyond_at: int  # when a change was last more than a load can make
    is_doubt_told: bool
    is_found: bool
    decided_at: int  # when it was found, or cleared
    error: float  # V
    largest: float  # of that
    drift: float  # the same, also before it is found
    last_echo: float  # the sum of the neighbours' w over the last span, and its change
    last_step: float
    last_level: float  # the node's own
    spike: float  # the largest recent change of w at the two finest scales
    spike_at: int
    rebound: float  # the opposite change just after it


class Node(Struct):
    """The design comes first, then the state."""

    first_port: int  # its rows in the grid's tables
    end_port: int
    first_residual: int
    end_residual: int
    scales: int
    alpha: float
    patience: int  # it waits so many ticks for a message
    settling: int  # ticks after which V_C is trusted
    per_capacitor: float  # the error in w for each ampere into the capacitor
    per_capacitor_slope: float  # and for each ampere a tick (ticks)
    per_supply: float  # and for each ampere from the converter
    per_measured: float  # and in a measured line
    half_sample: float  # in ticks
    level_scale: int  # at which the load is held against its ceiling
    usual_follow: float

    meter: Meter
    inductor: Inductor
    load: Load
    ripple: Ripple
    capacitor_tests: Annotated[Table[Capacitor], 2]
    capacitor_told: bool
    balanced: int  # ticks whose reports are written
    reports: int
    concluded: int  # ticks whose reports are judged
    judged: int
    V: Trace
    capacitor: Trace
    unsettled: Trace
    capacitor_changes: Annotated[Table[float], SCALES]
    w: float  # at the last tick that is known
    V_usual: float
    collapsed_at: int
    interpolated_at: int
    short_at: int  # see `Status`
    suspect_at: int
    sensor: BusSensor
    has_line_fault: bool  # a certain one
    claims: int  # a sum over the faults that bear on w, which changes with any of them
    watch: int
    noise_told: bool
    log: Log


class Own(NamedTuple):
    """One node's rows of the grid's tables. It is given nothing else."""

    ports: Table[Port]
    ends: Table[LineEnd]
    residuals: Table[Residual]
    ticks: Table[Tick]  # a ring, like all that follow. Their V and `stair` are sent as readings
    line_ticks: Table[Table[LineTick]]  # for each port
    views: Table[Table[LineView]]  # for each port
    outbox: Table[Table[Report]]  # for each residual
    readings: Table[Table[Reading]]  # the inbox, for each port
    inbox: Table[Table[Report]]  # for each port


@inner
def has_twin(own: Own, k: int) -> bool:
    """From their ends, parallel lines cannot be told apart. The first that is closed stands for them all."""
    port = own.ports[k]
    for earlier in range(k):
        twin = own.ports[earlier]
        if twin.neighbour == port.neighbour and twin.residual == port.residual and not twin.branch.is_open:
            return True
    return False
