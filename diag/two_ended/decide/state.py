"""All that a node keeps. Its size is fixed by the number of its lines and by the links' delay."""

from typing import Annotated, NamedTuple

from diag.kernels.structs import Struct, Table
from diag.two_ended.decide.log import Entry, Log, Reason
from diag.two_ended.decide.table import VERDICTS, Row
from diag.two_ended.messages.records import Mail, Reading, Report, Status
from diag.two_ended.residuals.branch import Branch
from diag.two_ended.residuals.follower import Follower
from diag.two_ended.residuals.intake import Signal
from diag.two_ended.residuals.load import Load
from diag.two_ended.residuals.meter import LineEnd, LineTick, Meter, Tick
from diag.two_ended.residuals.ripple import Ripple
from diag.two_ended.residuals.scatter import Scatter
from diag.two_ended.residuals.tones import TONES, Tone
from diag.two_ended.residuals.windows import SCALES, Trace

# A node's first two residuals. Each line whose current it measures adds one.
OF_INDUCTOR, OF_BALANCE = range(2)
# A sensor's error has so many shapes in time. A response holds the rise and the bend of each.
SHAPES = 4
RESPONSE = 2 * SHAPES
# The forms of a series fault.
JOINT, OPEN, ARC = range(3)
# So many channels fit into `Port.beyond`.
MOST_BEYOND = 62


class Residual(Struct):
    """One of a node's own."""

    trace: Trace
    scatters: Annotated[Table[Scatter], SCALES]
    tones: Annotated[Table[Tone], TONES]
    ordinary_hum: float  # the most that the square amplitude of its hum can be: on ordinary hardware
    hum: float  # and by what has been seen, until it is taken out
    smoothed: float


class Channel(Struct):
    """A residual that the node's test reads: its own, and then one for each neighbour or measured line."""

    has_load: bool  # it is a balance w
    moving_until: Annotated[Table[int], SCALES + 1]  # the last tick at which each scale holds a change of that load
    marked_at: Annotated[Table[int], SCALES + 1]  # when it was last seen to move, at each scale or a finer one
    moved_by: Annotated[Table[float], SCALES + 1]  # the largest square of that change
    fallen_until: Annotated[Table[int], SCALES + 1]  # the last tick at which each scale holds a fall


class NodeScale(Struct):
    """A node's design at one scale. Variances are for each square of the change that causes them."""

    prior: float  # added to every row's, as there are more hops to err in at a finer scale
    misfit: float  # of any residual, for its own change
    turn: float  # a typical frequency (rad/s)
    supply_error: float  # of w, for I_t
    lag_error: float  # of w, for the capacitor's current
    hum: float  # of any residual, for a square amplitude of hum
    start_up: float  # of r, for hum and a source's ripple until they are learnt (V²)
    V_plain: Annotated[Table[float], RESPONSE]  # an error of the V sensor, and its capacitor current
    V_capacitor: Annotated[Table[float], RESPONSE]
    It_plain: Annotated[Table[float], RESPONSE]  # an error of the I_t sensor, and its r
    It_inductor: Annotated[Table[float], RESPONSE]


class PortScale(Struct):
    """A line's design at one scale. Variances are of Î."""

    per_current: float  # for Î itself: R, L and the timing
    per_voltage: float  # for V: the sensors' gains, and the clocks
    admittance: float  # its square magnitude (S²)
    start_up: float  # for hum, until it is learnt (A²)
    V_line: Annotated[Table[float], RESPONSE]  # Î for an error of the V sensor


class Hypothesis(Struct):
    """A row of the table at one place. The design comes first, then its latest test."""

    row: int  # NO_CHANGE for the first
    says: int
    sources: int
    port: int  # of its line, or AT_NODE

    score: float
    fit: float  # the first term of its likelihood
    is_new_fault: bool


class Streak(Struct):
    """The fault that leads at one scale."""

    says: int
    port: int
    hops: int


class Verdict(Struct):
    """A fault that has led for long enough."""

    says: int  # HARMLESS if there is none
    port: int
    sureness: int
    is_by_loads: bool  # loads alone could give the same
    made_at: int
    due_at: int  # it waits until then for a coarser scale to settle a doubt or a tie
    own_before: float  # the levels before it: see `Claim`. For a V sensor, the two views of its error
    far_before: float
    current_before: float
    own_step: float
    far_step: float
    reason: Reason


class Measure(Struct):
    """A line's fault at one time."""

    size: float  # of a series fault out of this end, or of a short to ground (A)
    current: float  # the line's real current beside a series fault (A)
    conductance: float  # of a short (S)
    position: float  # of a short, from this end


class LineFault(Struct):
    """A series fault or a short, as one end follows it."""

    sureness: int
    form: int
    follower: Follower
    last_sum: float  # of a short's two smoothed shares, at the tick before
    last_current: float  # Î at the last tick
    now: Measure
    staged: Measure
    kept: Measure  # as it was before it faded
    stood_at: int  # the last tick at which it stood
    current_before: float  # Î
    first_current: float  # Î, and the real current, once the fault has begun
    first_real: float
    has_died: bool  # its current has stopped against a voltage
    form_for: int  # ticks for which it has had another form


class Port(Struct):
    """A node's end of one of its lines. The design comes first, then the state."""

    line: int  # its index in the grid
    sign: int  # +1 at the line's source, −1 at its target
    near: int  # the channels that hold this line's Î at its two ends
    far: int
    beyond: int  # as bits, the channels that the far end does not read itself
    far_ceiling: float  # the most that the far end's load can draw (A); infinite if that is not known
    R: float
    per_amp: float  # the most that the tolerances put Î off, for each ampere of it
    offset: float  # how far the stated errors of the V sensors can put Î off (A)
    ordinary_offset: float
    scales: Annotated[Table[PortScale], SCALES + 1]

    branch: Branch
    current: Trace  # Î
    smoothed_current: float
    smoothed_V: float  # at the far end
    measured: float  # the latest current, if it is measured here
    stair: float  # of both ends' quantisers (V)
    series: LineFault
    short: LineFault
    reason: Reason  # of this end's latest claim
    watch: int
    evidence: float
    leaving: float  # the faults' current out of this node (A)
    inbox: Mail
    status: Status  # to be sent


class Look(Struct):
    """What a node notes with each report, for when its neighbours' have come."""

    ratio: float  # the white noise's variance over the stated one
    V: float  # smoothed
    w: float  # over the last hop
    J: float
    share: float  # see `Tick`
    rise_bend: float  # the covariance of r's rise and bend
    inductor_rise: float
    inductor_bend: float
    is_drawing_more: bool  # w is more than the load can draw
    is_overloaded: bool  # that, or w has risen by more than this load and a neighbour's can together
    is_bridge_off: bool  # r stands where its change has taken it; for the levels, beyond its limit
    is_collapsed: bool
    watch: int


class View(Struct):
    """The same for one of its lines."""

    variance: float  # of Î's change
    current: float  # Î, smoothed
    before: float  # Î before the change
    V_far: float  # smoothed
    measured: float  # the line's current at this tick; NaN if it is not measured here
    is_open: bool


class Actuator(Struct):
    """The level of r. The design comes first, then the state. All is in V, unless marked."""

    least_limit: float  # for the dead time, the source's stated tolerance and the ripple
    per_amp: float  # more for each ampere that J has moved since the start: R_t (Ω)
    sag: float  # the same for the source's sag
    per_volt: float  # and for each volt of V
    source_step: float  # by which a source may change at once, if that is stated
    source_rate: float  # and by which it may move from one level to the next
    source_range: float  # and in all
    ordinary: float  # the most that ordinary hardware is off from the start
    stated: float  # the same by the grid file

    levels: int  # so many are in `zero`
    zero: float  # r, J and V at the start
    J_start: float
    V_start: float
    first_zero: float  # `zero` before it followed the source
    away_for: int  # levels for which r has been off its zero
    pushed_at: int  # when a change of r last drove the inductor, as no change of the source does
    pushed_by: float  # the largest such change
    is_source_told: bool
    is_off_from_start: bool
    level: float  # of r, less its zero and the sensors' part
    fa: float
    limit: float
    lasting_limit: float  # without what passes with a transient
    worst_limit: float
    sensors_part: float  # of r, from faulty sensors, and how far that can be off
    sensors_doubt: float
    It_doubt: float
    claimed_at: int  # when a sensor or the inductor last accounted for a change of r
    confirmed_at: int  # when such a change last fitted the bridge, and no V sensor
    largest: float  # of the level, while a fault stands
    quiet_for: int  # levels


class Node(Struct):
    """The design comes first, then the state. Times are in ticks."""

    first_port: int  # its rows in the grid's tables
    end_port: int
    first_residual: int
    end_residual: int
    first_channel: int
    end_channel: int
    first_stated: int
    first_hypothesis: int
    end_hypothesis: int
    first_entry: int
    end_entry: int
    scale_count: int
    level_scale: int
    smooth_scale: int  # the one whose noise is that of a smoothed level
    first_scale: int  # finer ones are shorter than the clocks are apart
    doubt_scale: int  # a light short is a doubt up to this one
    alpha: float
    patience: int  # it waits so long for a message
    latency: int  # the longest that news takes to a neighbour
    claim_ticks: int  # a load change is announced if no fault has claimed it within this time
    wait_ticks: int  # of a doubt or a tie, for a coarser scale
    blind_ticks: int  # at the start, while the noise is measured
    start_up_ticks: int  # until hum is learnt
    settling: int  # after which V_C is trusted
    follow: float  # of the smoothing, in a tick
    C_error: float  # the variance of C_t, as a share of it
    gain_error: float  # of a current sensor's gain
    V_gain_error: float
    lag_error: float  # of the duty's lateness
    saturation: float  # an unstated one is taken to halve L_t at no less than 1/√ of this (1/A²)
    least_It_error: float  # that is a fault (A)
    least_V_error: float  # the same at V_ref (V)
    per_duty: float  # the most by which I_t moves in a sample, for a change of the duty by one (A)
    least_jump: float  # of V in a sample, for each ampere that the load can draw (Ω)
    current_offset: float  # of a current sensor, with its noise (A)
    scales: Annotated[Table[NodeScale], SCALES + 1]

    queued: int  # samples in the intake
    usual_duty: float
    glitch_at: int  # when a spike last got through
    gap_at: int  # when lost samples were last interpolated over more than a tick
    gap: float  # over how many
    jump_at: int  # when V last jumped as no load can make it, and stayed
    meter: Meter
    ripple: Ripple
    load: Load
    actuator: Actuator
    V: Trace
    J: Trace
    capacitor: Trace
    inductor: Trace
    late: Trace
    doubt: Trace
    unsettled: Trace
    smoothed_V: float
    V_usual: float
    w: float  # at the last tick that is known
    known_since: int  # of w
    collapsed_at: int
    unwatched_at: int  # when r was last of no use, and why
    unwatched_for: int
    balanced: int  # ticks whose reports are written
    reports: int
    concluded: int  # ticks whose reports are judged
    judged: int

    streaks: Annotated[Table[Streak], SCALES + 1]
    usual_J: Annotated[Table[float], SCALES]  # the mean square of its rise
    rested_at: int  # when the capacitor's current was last at rest
    capacitor_hops: Annotated[Table[int], SCALES]
    first_slot: int  # of the tick that is being judged
    reason: Reason  # of the fault that leads
    proposed: Verdict
    pending: Verdict
    found: Annotated[Table[int], VERDICTS]  # how sure each of the node's own faults is
    stood_at: Annotated[Table[int], VERDICTS]  # the last tick at which each stood
    V_error: Follower
    V_own_view: float  # see `V_views`
    V_far_view: float
    V_conductance: float  # of its closed lines (S)
    V_claimed_at: int  # when that sensor last accounted for a change
    It_error: float
    bus_before: float  # w before a bus fault, and at its largest
    bus_size: float
    bus_quiet_for: int  # levels
    absurd_for: int
    suspect_at: int  # when a fault last led at some scale, which, and where
    suspect: int
    suspect_port: int
    claimed_at: int  # when a fault last accounted for a change of w
    moved_at: int  # when the load last moved
    load_due_at: int  # of a load change that is to be announced
    watch: int
    is_noise_told: bool
    log: Log


class Own(NamedTuple):
    """One node's rows of the grid's tables. It is given nothing else. Each ring's length is a power of two."""

    node: Node
    signals: Table[Signal]
    ports: Table[Port]
    ends: Table[LineEnd]
    residuals: Table[Residual]
    channels: Table[Channel]
    ticks: Table[Tick]  # a ring. Their V and `stair` are sent as readings
    line_ticks: Table[LineTick]  # one like it for each port
    readings: Table[Reading]  # the inbox, likewise
    looks: Table[Look]  # a longer ring
    changes: Table[Report]  # one like it for each residual, without the lines' tolerances
    views: Table[View]  # and for each port
    outbox: Table[Report]
    inbox: Table[Report]
    entries: Table[Entry]
    stated: Table[float]  # for each scale, the covariance of the channels' rises and bends by the grid file's noise
    rows: Table[Row]
    hypotheses: Table[Hypothesis]
    scratch: Table[float]


def change_of(own: Own, residual: int, slot: int) -> Report:
    return own.changes[residual * len(own.looks) + slot]


def far_report(own: Own, k: int, slot: int) -> Report:
    return own.inbox[k * len(own.looks) + slot]


def view_of(own: Own, k: int, slot: int) -> View:
    return own.views[k * len(own.looks) + slot]


def has_twin(own: Own, k: int, slot: int) -> bool:
    """From their ends, parallel lines cannot be told apart. The first that is closed stands for them all."""
    port = own.ports[k]
    for earlier in range(k):
        twin = own.ports[earlier]
        if twin.far == port.far and twin.near == port.near and not view_of(own, earlier, slot).is_open:
            return True
    return False


def note(own: Own, what: int, port: int, code: int, size: float) -> Entry:
    log = own.node.log
    entry = own.entries[min(log.count, len(own.entries) - 1)]
    entry.what, entry.tick, entry.port, entry.code, entry.size = what, log.tick, port, code, size
    entry.detail, entry.sureness, entry.reason.shown, log.count = 0, 0, 0, log.count + 1
    return entry
