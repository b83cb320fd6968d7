"""From a node's own samples to ticks: the current that it supplies to its bus, and the residual r of its inductor.

With J the current that leaves the bridge, and `rail` and `back` as in `Topology`:

    r = L_t·dJ/dt + R·J − (d·rail − back) + dead time        in V; an actuator fault f_a gives r = f_a
    supply = I_in − C_t·dV_C/dt − G·V − I                    in A

The ripple is in every term and cancels. What is left is averaged over a triangle of two ticks.
"""

import math

from diag.kernels.inner import inlined, inner
from diag.kernels.structs import Struct, Table

# The time constant (s) of each of the two lags that smooth r into the actuator's estimate.
SMOOTHING = 0.5e-3
# The grid file has no tolerance for L_t, R_t and the dead time. These are assumed.
FILTER_TOLERANCE, DEAD_TIME_TOLERANCE = 0.1, 0.5
# Keeps a decaying value out of the subnormal numbers, which are slow.
TINY = 1e-30


class Average(Struct):
    """A signal's mean over a triangle of two ticks."""

    total: float
    moment: float  # Σ value × its place in the tick
    last_moment: float


class Smoothed(Struct):
    """A signal after one lag, and after two."""

    once: float
    twice: float


class Moments(Struct):
    """Sums over the samples of a tick, which show the ripple."""

    rise_squared: float  # of J
    V: float
    I_in: float
    I_in_squared: float
    product: float  # V·I_in


class Inputs(Struct):
    """One sample. NaN is unknown."""

    V: float
    J: float  # the current that leaves the bridge (A); zero at a bus
    d: float
    V_dc: float


class LineEnd(Struct):
    """What a node measures at its end of a line."""

    current: float  # the latest that is known, out of the node (A)
    missing: int  # samples since then
    before: float  # the one of the sample before
    is_open: bool  # its breakers
    average: Average


class LineTick(Struct):
    """The same over one tick."""

    current: float
    is_open: bool


class Tick(Struct):
    """A node's own values over one tick."""

    V: float
    stair: float  # see `Reading`
    supply: float  # A
    capacitor: float  # C_t·dV_C/dt (A)
    J: float  # A
    share: float  # I_in/J, which is also r for each volt of error in V
    r: float  # V
    inductor: float  # L_t·dJ/dt (V)
    dead: float  # what the dead time takes from the bridge's voltage (V)
    doubt: float  # how far `dead`, or an unknown duty, can put r off (V)
    level: float  # r, smoothed (V)
    level_allowance: float  # the most that the tolerances add to it (V)
    level_transient: float  # the part of that which passes with a transient (V)
    interpolated: bool  # it holds a sample that was lost
    at_limit: bool  # the duty is 0 or 1
    slope_variance: float  # the ripple: that of dJ/dt over the tick's samples (A²/s²)
    slope_expected: float  # that of the bridge's voltage, by the duty (V²); zero if the ripple cannot be read
    current_variance: float  # that of I_in (A²)
    covariance: float  # of V and I_in (W)


class Meter(Struct):
    """The design comes first, then the state."""

    sample_time: float
    stride: int
    bridgeable: int  # so many lost samples in a row are interpolated
    C_t: float
    R_esr: float
    G: float
    I: float
    keep: float  # of the lag R_esr·C_t from V to V_C; see `Lag`
    newest: float
    has_converter: bool
    L_t: float
    R: float  # R_t + R_on
    R_error: float  # how far that can be off (Ω)
    V_dc: float  # stands in where it is not measured
    rail_dc: float  # see `Topology`
    rail_bus: float
    back_dc: float
    back_bus: float
    direction: float
    dead_share: float  # t_dead·f_sw
    ripple_gain: float  # 1/(L_t·f_sw), or zero without switching (A/V)
    J_error: float  # how far one value of J can be off (A)
    samples_per_period: float  # of the carrier; zero without switching
    has_duty: bool  # whether d is read
    has_duty_limit: bool
    r_offset: float  # the most that offsets and gains add to r (V)
    follow: float  # tick/SMOOTHING
    V_noise: float

    V_step: float  # of the quantiser: as stated, or the smallest seen; infinite until then
    stair: float  # see `Reading`
    esr_doubt: float  # how far a faulty I_t sensor puts a boost's V off, through the correction for R_esr (V)
    V_ripple: float  # its standard deviation, which dithers the quantiser (V)
    new: Inputs
    last: Inputs  # the last sample that was taken in
    started: bool
    waiting: int  # lost samples since then
    interpolated: bool  # this tick holds one
    position: int  # of the next sample in the tick
    ticks: int  # finished so far
    V_bus: float  # at the last sample
    V_C: float
    V: Average
    J: Average
    V_C_rise: Average
    J_rise: Average
    I_in: Average
    drive: Average  # d·rail − back
    moments: Moments
    duty_step: float  # the change of d·rail at the last sample (V)
    level: Smoothed
    inductor: Smoothed
    doubt: Smoothed


@inner
def set_line_end(meter: Meter, end: LineEnd, current: float, is_open: bool) -> None:
    """Give a line's next sample, before `take`. A few that are lost hold the last value."""
    end.missing = end.missing + 1 if math.isnan(current) else 0
    if end.missing == 0 or end.missing > meter.bridgeable:
        end.current = current
    end.is_open = is_open


@inlined
def take(meter: Meter, ends: Table[LineEnd], ticks: Table[Tick], line_ticks: Table[Table[LineTick]]) -> None:
    """Take the sample in `meter.new`. After a few lost ones, draw a straight line through them."""
    new, last = meter.new, meter.last
    lost = (math.isnan(new.V) and not math.isnan(last.V)) or (math.isnan(new.J) and not math.isnan(last.J))
    if lost and meter.started and meter.waiting < meter.bridgeable:
        meter.waiting += 1
        return
    if math.isnan(new.V_dc):
        new.V_dc = last.V_dc if last.V_dc > 0 else meter.V_dc
    if not meter.started:
        meter.started = True
        last.V, last.J, last.d, last.V_dc = new.V, new.J, new.d, new.V_dc
        return
    if meter.waiting == 0 and 0 < abs(new.V - last.V) < meter.V_step:
        _set_quantiser(meter, abs(new.V - last.V))
    for left in range(meter.waiting + 1, 0, -1):
        V, J, d = new.V, new.J, new.d
        if left > 1:
            V, J, d = last.V + (V - last.V) / left, last.J + (J - last.J) / left, last.d + (d - last.d) / left
            meter.interpolated = True
        _add_interval(meter, V, J, d, new.V_dc)
        for k in range(len(ends)):
            end = ends[k]
            _add(end.average, (end.current + end.before) / 2, meter.position)
            end.before = end.current
        meter.position += 1
        if meter.position == meter.stride:
            slot = meter.ticks & (len(ticks) - 1)
            for k in range(len(ends)):
                line_ticks[k][slot].current = _close(ends[k].average, meter.stride)
                line_ticks[k][slot].is_open = ends[k].is_open
            _close_tick(meter, ticks[slot])
    meter.waiting = 0


@inner
def _set_quantiser(meter: Meter, step: float) -> None:
    """Dither of deviation σ leaves exp(−2π²σ²/step²) of the error's sawtooth, whose fundamental is 2/π of it.

    The ripple dithers too, as far as its few samples a period allow.
    """
    by_noise = math.exp(-2 * (math.pi * meter.V_noise / step) ** 2)
    by_ripple = math.exp(-2 * (math.pi * meter.V_ripple / step) ** 2)
    left = by_noise * max(by_ripple, 1 / math.sqrt(max(meter.samples_per_period, 1.0)))
    meter.V_step, meter.stair = step, step * left * (2 / math.pi + (1 - 2 / math.pi) * left * left * left)


@inner
def _stair(meter: Meter) -> float:
    """See `Reading`. Within a period a boost's V has two edges, which the samples place no closer than they are."""
    if meter.samples_per_period <= 1 or math.isnan(meter.last.J):
        return meter.stair + meter.esr_doubt
    return meter.stair + abs(meter.rail_bus * meter.R_esr * meter.last.J) / meter.samples_per_period


@inlined
def _add_interval(meter: Meter, V: float, J: float, d: float, V_dc: float) -> None:
    """Add the time from the last sample to this one."""
    last, position = meter.last, meter.position
    J_mean, J_rise, V_mean = (J + last.J) / 2, J - last.J, (V + last.V) / 2
    I_in, V_bus = meter.back_bus * J_mean, V
    rail, back = meter.rail_dc * V_dc, meter.back_dc * V_dc + meter.back_bus * V_mean
    if meter.rail_bus != 0:
        # The bridge's true duty follows from the inductor's equation, whatever its switches do.
        bridge = meter.L_t * J_rise / meter.sample_time + meter.R * J_mean + back
        duty = min(max(back / V_mean, 0.0), 1.0) if math.isnan(d) else d
        # With one sample a period, V is sampled while the upper switch is open, if it opens at all.
        at_start = 0 < meter.samples_per_period <= 1 and duty < 1 - meter.dead_share
        rail += meter.rail_bus * (V_mean - meter.R_esr * J_mean * (1.0 if at_start else 1 - duty))
        through = -meter.rail_bus * J_mean * min(max(bridge / rail, 0.0), 1.0) if rail > 0 else -J_mean
        I_in += through
        V_bus += meter.R_esr * through if at_start and not math.isnan(through) else 0.0
    V_C = meter.keep * meter.V_C + meter.newest * V_bus + (1 - meter.keep - meter.newest) * meter.V_bus
    _add(meter.V_C_rise, V_C - meter.V_C, position)
    _add(meter.V, (V_bus + meter.V_bus) / 2, position)
    meter.V_C, meter.V_bus = V_bus if math.isnan(V_C) else V_C, V_bus
    if meter.has_converter:
        _add(meter.J, J_mean, position)
        _add(meter.J_rise, J_rise, position)
        _add(meter.I_in, I_in, position)
        _add(meter.drive, d * rail - back, position)
        meter.duty_step, m = (d - last.d) * rail, meter.moments
        m.rise_squared, m.V, m.I_in = m.rise_squared + J_rise * J_rise, m.V + V_mean, m.I_in + I_in
        m.I_in_squared, m.product = m.I_in_squared + I_in * I_in, m.product + V_mean * I_in
    last.V, last.J, last.d, last.V_dc = V, J, d, V_dc


@inner
def _add(average: Average, value: float, position: int) -> None:
    average.total += value
    average.moment += value * position


@inlined
def _close(average: Average, stride: int) -> float:
    """The weights rise through the last tick, and fall through this one."""
    if stride == 1:
        mean = average.total
    else:
        mean = (stride * average.total - average.moment + average.last_moment) / (stride * stride)
    average.last_moment, average.total, average.moment = average.moment, 0.0, 0.0
    return mean


@inlined
def _close_tick(meter: Meter, tick: Tick) -> None:
    stride = meter.stride
    tick.V, tick.capacitor = _close(meter.V, stride), meter.C_t * _close(meter.V_C_rise, stride) / meter.sample_time
    tick.supply = _close(meter.I_in, stride) - tick.capacitor - meter.G * tick.V - meter.I
    tick.r, tick.level, tick.stair = math.nan, math.nan, _stair(meter)
    if meter.has_converter:
        _close_inductor(meter, tick)
    tick.interpolated = meter.interpolated
    meter.ticks, meter.position, meter.interpolated = meter.ticks + 1, 0, False


@inlined
def _close_inductor(meter: Meter, tick: Tick) -> None:
    stride, d = meter.stride, meter.last.d
    J, rise = _close(meter.J, stride), _close(meter.J_rise, stride)
    rail = meter.rail_dc * meter.last.V_dc + meter.rail_bus * tick.V
    tick.J, tick.inductor, tick.share = J, meter.L_t * rise / meter.sample_time, meter.back_bus - d * meter.rail_bus
    tick.at_limit = d <= 0 or d >= 1

    _close_moments(meter, tick, rail)

    # An edge loses its dead time, or gains it, by the sign of the current there. Near zero that sign is in doubt.
    peak, drop = meter.ripple_gain * rail * d * (1 - d) / 2, meter.dead_share * rail
    margin = meter.J_error + FILTER_TOLERANCE * peak + abs(rise) * stride
    tick.dead = drop if peak < J else -drop if -peak > J else 0.0
    tick.doubt = drop if abs(abs(J) - peak) < margin else 0.0
    if d > 0.98:  # A boost's V then holds the drop on R_esr, or does not.
        tick.doubt += abs(meter.rail_bus * meter.R_esr * J)
    if 0 < meter.samples_per_period < 1:  # The duty of the periods between two samples is unknown.
        tick.doubt += abs(meter.duty_step)
    tick.r = tick.inductor + meter.R * J - _close(meter.drive, stride) + tick.dead
    if tick.at_limit and not meter.has_duty_limit:
        tick.r = math.nan
    elif meter.interpolated and meter.samples_per_period <= 1:  # Each sample has its own duty, so r is lost with it.
        tick.r = meter.level.twice
        tick.doubt += meter.L_t * meter.J_error / meter.sample_time  # The noise of J no longer cancels.
    elif meter.interpolated:
        tick.doubt += abs(meter.duty_step) / stride
    if math.isnan(tick.r):
        return
    tick.level = _smooth(meter.level, tick.r, meter.follow)
    tick.level_transient = FILTER_TOLERANCE * abs(_smooth(meter.inductor, tick.inductor, meter.follow))
    tick.level_transient += _smooth(meter.doubt, tick.doubt, meter.follow)
    lasting = meter.r_offset + DEAD_TIME_TOLERANCE * drop + meter.R_error * abs(J)
    tick.level_allowance = lasting + tick.level_transient


@inlined
def _close_moments(meter: Meter, tick: Tick, rail: float) -> None:
    """The two samples' intervals that hold an edge take up to a quarter each from d·(1 − d)."""
    m, per_sample, d = meter.moments, 1 / meter.stride, meter.last.d
    V, I_in = m.V * per_sample, m.I_in * per_sample
    tick.slope_variance = m.rise_squared * per_sample / (meter.sample_time * meter.sample_time)
    tick.current_variance, tick.covariance = (
        m.I_in_squared * per_sample - I_in * I_in,
        m.product * per_sample - V * I_in,
    )
    is_clear = d * (1 - d) * meter.samples_per_period > 0.75 and not meter.interpolated
    tick.slope_expected = rail * rail * (d * (1 - d) - 0.3 / meter.samples_per_period) if is_clear else 0.0
    m.rise_squared = m.V = m.I_in = m.I_in_squared = m.product = 0.0


@inner
def _smooth(smoothed: Smoothed, value: float, follow: float) -> float:
    smoothed.once += follow * (value + TINY - smoothed.once)
    smoothed.twice += follow * (smoothed.once - smoothed.twice)
    return smoothed.twice
