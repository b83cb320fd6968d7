"""From a node's own samples to ticks: the current that it supplies to its bus, and the residual r of its inductor.

With J the current that leaves the bridge, and `rail` and `back` as in `Topology`:

    r = L_t·dJ/dt + R·J − (d·rail − back) + dead time        in V; an actuator fault f_a gives r = f_a
    supply = I_in − C_t·dV_C/dt − G·V − I                    in A

The ripple is in every term and cancels. What is left is averaged over a triangle of two ticks.
"""

import math

from diag.kernels.structs import Struct, Table
from diag.two_ended.residuals.intake import CURRENT, DUTY, OF_PORTS, RUNNING, SOURCE, VOLTAGE, Signal

# The grid file has no tolerance for L_t, R_t and the dead time. These are assumed.
FILTER_TOLERANCE, DEAD_TIME_TOLERANCE = 0.1, 0.5
# What a bridge does over a tick.
SWITCHING, AT_LIMIT, STOPPED, MAY_BLOCK = range(4)
# A bridge is synchronous once its current has reversed in so many ticks in a row.
REVERSALS = 32


class Average(Struct):
    """A signal's mean over a triangle of two ticks."""

    total: float
    moment: float  # Σ value × its place in the tick
    last_moment: float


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
    d: float  # NaN while the gates are off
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
    gap: float  # the lost samples that were interpolated up to here, in ticks
    supply: float  # A
    capacitor: float  # C_t·dV_C/dt (A)
    J: float  # A
    share: float  # I_in/J, which is also r for each volt of error in V
    r: float  # V
    inductor: float  # L_t·dJ/dt (V)
    late: float  # what r would gain if the duty acted one carrier period later (V)
    doubt: float  # how far the dead time, a diode or an unknown duty can put r off (V)
    bridge: int  # SWITCHING, AT_LIMIT, STOPPED or MAY_BLOCK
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
    saturation: float  # 1/I_sat², or zero
    lateness: float  # how much later the duty acts than the sensors' filters show it (carrier periods)
    periods_per_tick: float
    has_diode: bool  # by the grid file. Any other bridge may have one, until its current reverses.
    V_f: float
    R_source: float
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
    V_noise: float

    V_step: float  # of the quantiser: as stated, or the smallest seen; infinite until then
    stair: float  # see `Reading`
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
    flux: Average  # L·ΔJ
    I_in: Average
    drive: Average  # d·rail − back
    moments: Moments
    duty_step: float  # the change of d·rail at the last sample (V)
    last_drive: float  # over the last tick
    last_r: float
    misfit: float  # |r| over the last sample alone (V)
    is_stopped: bool
    measures_source: bool
    reversals: int


def _read(meter: Meter, signals: Table[Signal], ends: Table[LineEnd]) -> None:
    """Without a signal that says so, the gates are off if the duty has dropped to zero at once, and unprovoked.

    A line's lost samples hold the last one.
    """
    new, running = meter.new, signals[RUNNING].value
    new.V, new.V_dc = signals[VOLTAGE].value, signals[SOURCE].value
    new.J = meter.direction * signals[CURRENT].value if meter.has_converter else 0.0
    rail, back = (
        meter.rail_dc * meter.V_dc + meter.rail_bus * new.V,
        meter.back_dc * meter.V_dc + meter.back_bus * new.V,
    )
    is_cut = signals[DUTY].value <= 0 and (
        meter.is_stopped
        or math.isnan(meter.last.d)
        or not meter.started
        or (2 * meter.last.d * rail > back and meter.misfit < rail / 8)
    )
    meter.is_stopped = is_cut if math.isnan(running) else running < 0.5
    new.d = signals[DUTY].value if meter.has_duty and not meter.is_stopped else math.nan
    for k, end in enumerate(ends):
        current, trip = signals[OF_PORTS + 2 * k].value, signals[OF_PORTS + 2 * k + 1].value
        end.missing = end.missing + 1 if math.isnan(current) else 0
        if end.missing == 0 or end.missing > meter.bridgeable:
            end.current = current
        end.is_open = end.is_open if math.isnan(trip) else trip > 0.5


def take(
    meter: Meter, signals: Table[Signal], ends: Table[LineEnd], ticks: Table[Tick], lines: Table[LineTick]
) -> None:
    """Take the signals' values. After a few lost samples, draw a straight line through them.

    `ticks` is a ring, and `lines` holds one like it for each line.
    """
    new, last = meter.new, meter.last
    _read(meter, signals, ends)
    lost = (math.isnan(new.V) and not math.isnan(last.V)) or (math.isnan(new.J) and not math.isnan(last.J))
    if lost and meter.started and meter.waiting < meter.bridgeable:
        meter.waiting += 1
        return
    if math.isnan(new.V_dc):
        new.V_dc = last.V_dc if meter.measures_source else _modelled_source(meter)
    else:
        meter.measures_source = True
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
        for end in ends:
            _add(end.average, (end.current + end.before) / 2, meter.position)
            end.before = end.current
        meter.position += 1
        if meter.position == meter.stride:
            slot = meter.ticks & (len(ticks) - 1)
            for k, end in enumerate(ends):
                line = lines[k * len(ticks) + slot]
                line.current, line.is_open = _close(end.average, meter.stride), end.is_open
            _close_tick(meter, ticks[slot])
    meter.waiting = 0


def _modelled_source(meter: Meter) -> float:
    """V_dc, less the stated sag."""
    drawn = (meter.rail_dc * meter.last.d - meter.back_dc) * meter.last.J
    return meter.V_dc if math.isnan(drawn) else meter.V_dc - meter.R_source * drawn


def _set_quantiser(meter: Meter, step: float) -> None:
    """Dither of deviation σ leaves exp(−2π²σ²/step²) of the error's sawtooth, whose fundamental is 2/π of it.

    The ripple dithers too, as far as its few samples a period allow.
    """
    by_noise = math.exp(-2 * math.pow(math.pi * meter.V_noise / step, 2))
    by_ripple = math.exp(-2 * math.pow(math.pi * meter.V_ripple / step, 2))
    left = by_noise * max(by_ripple, 1 / math.sqrt(max(meter.samples_per_period, 1.0)))
    meter.V_step, meter.stair = step, step * left * (2 / math.pi + (1 - 2 / math.pi) * left * left * left)


def _stair(meter: Meter) -> float:
    """See `Reading`. Within a period a boost's V has two edges, which the samples place no closer than they are."""
    if meter.samples_per_period <= 1 or math.isnan(meter.last.J):
        return meter.stair
    return meter.stair + abs(meter.rail_bus * meter.R_esr * meter.last.J) / meter.samples_per_period


def _add_interval(meter: Meter, V: float, J: float, d: float, V_dc: float) -> None:
    """Add the time from the last sample to this one."""
    last, position = meter.last, meter.position
    J_mean, J_rise, V_mean = (J + last.J) / 2, J - last.J, (V + last.V) / 2
    flux = meter.L_t * J_rise / (1 + meter.saturation * J_mean * J_mean)
    I_in, V_bus = meter.back_bus * J_mean, V
    rail, back = meter.rail_dc * V_dc, meter.back_dc * V_dc + meter.back_bus * V_mean
    if meter.rail_bus != 0:
        # The bridge's true duty follows from the inductor's equation, whatever its switches do.
        bridge = flux / meter.sample_time + meter.R * J_mean + back
        duty = min(back / max(V_mean, back), 1.0) if math.isnan(d) else d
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
        _add(meter.flux, flux, position)
        _add(meter.I_in, I_in, position)
        _add(meter.drive, d * rail - back, position)
        meter.misfit = (
            abs(flux / meter.sample_time - d * rail + back) if meter.samples_per_period <= 1 else abs(meter.last_r)
        )
        meter.duty_step, m = (d - last.d) * rail, meter.moments
        m.rise_squared, m.V, m.I_in = m.rise_squared + J_rise * J_rise, m.V + V_mean, m.I_in + I_in
        m.I_in_squared, m.product = m.I_in_squared + I_in * I_in, m.product + V_mean * I_in
    last.V, last.J, last.d, last.V_dc = V, J, d, V_dc


def _add(average: Average, value: float, position: int) -> None:
    average.total += value
    average.moment += value * position


def _close(average: Average, stride: int) -> float:
    """The weights rise through the last tick, and fall through this one."""
    if stride == 1:
        mean = average.total
    else:
        mean = (stride * average.total - average.moment + average.last_moment) / (stride * stride)
    average.last_moment, average.total, average.moment = average.moment, 0.0, 0.0
    return mean


def _close_tick(meter: Meter, tick: Tick) -> None:
    stride = meter.stride
    tick.V, tick.capacitor = _close(meter.V, stride), meter.C_t * _close(meter.V_C_rise, stride) / meter.sample_time
    tick.supply = _close(meter.I_in, stride) - tick.capacitor - meter.G * tick.V - meter.I
    tick.r, tick.stair, tick.gap = math.nan, _stair(meter), meter.waiting / stride
    if meter.has_converter:
        _close_inductor(meter, tick)
    meter.ticks, meter.position, meter.interpolated = meter.ticks + 1, 0, False


def _close_inductor(meter: Meter, tick: Tick) -> None:
    stride, d = meter.stride, meter.last.d
    J, drive = _close(meter.J, stride), _close(meter.drive, stride)
    rail = meter.rail_dc * meter.last.V_dc + meter.rail_bus * tick.V
    tick.J, tick.inductor = J, _close(meter.flux, stride) / meter.sample_time
    tick.share = meter.back_bus - (0.5 if math.isnan(d) else d) * meter.rail_bus
    tick.bridge = STOPPED if meter.is_stopped else AT_LIMIT if d <= 0 or d >= 1 else SWITCHING
    tick.late = 0.0 if math.isnan(meter.last_drive) else (meter.last_drive - drive) / meter.periods_per_tick
    meter.last_drive = drive
    _close_moments(meter, tick, rail)

    # An edge loses its dead time, or gains it, by the sign of the current there. Near zero that sign is in doubt.
    peak = meter.ripple_gain * (1 + meter.saturation * J * J) * rail * d * (1 - d) / 2
    drop = meter.dead_share * rail
    margin = meter.J_error + FILTER_TOLERANCE * peak + abs(tick.inductor) * stride * meter.sample_time / meter.L_t
    dead = drop if peak < J else -drop if -peak > J else 0.0
    dead += meter.direction * meter.V_f * (1 - d if meter.direction > 0 else d)
    tick.r = tick.inductor + meter.R * J - drive - meter.lateness * tick.late + dead
    tick.doubt = drop if abs(abs(J) - peak) < margin else 0.0
    _allow_for_diode(meter, tick, peak, margin)
    if d > 0.98:  # A boost's V then holds the drop on R_esr, or does not.
        tick.doubt += abs(meter.rail_bus * meter.R_esr * J)
    if 0 < meter.samples_per_period < 1:  # The duty of the periods between two samples is unknown.
        tick.doubt += abs(meter.duty_step)
    if tick.bridge == AT_LIMIT and not meter.has_duty_limit:
        tick.r = math.nan
    elif meter.interpolated:  # So is its duty.
        tick.doubt += abs(meter.duty_step) / stride
    if not math.isnan(tick.r):
        meter.last_r += (tick.r - meter.last_r) / 8


def _allow_for_diode(meter: Meter, tick: Tick, peak: float, margin: float) -> None:
    """While a diode blocks, the bridge takes whatever voltage holds I_t at zero, and so r says nothing."""
    valley = meter.direction * tick.J - peak
    if meter.reversals < REVERSALS and not meter.has_diode:
        # A diode lets no current back. Where the ripple is not sampled, its r shows that it has blocked.
        has_reversed = valley + peak < -margin or (valley < -peak / 4 - margin and abs(tick.r) < _blocked(meter, tick))
        meter.reversals = meter.reversals + 1 if has_reversed else 0
    if meter.reversals < REVERSALS and -peak - margin < valley < peak / 2 + margin and not math.isnan(tick.r):
        is_pushed = meter.direction * tick.r > -abs(tick.inductor)  # A blocked diode only ever adds to I_t.
        tick.bridge = MAY_BLOCK if tick.bridge == SWITCHING else tick.bridge
        tick.doubt += abs(tick.r) if is_pushed else 0.0


def _blocked(meter: Meter, tick: Tick) -> float:
    """Less than any diode gives r when a quarter of the ripple is cut off: a fiftieth of the voltage, and r's noise."""
    return abs(tick.V) / 50 + meter.L_t * meter.J_error / (meter.sample_time * meter.stride)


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
