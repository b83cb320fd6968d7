"""A node's second stage: once its neighbours' voltages have come, the balance w and the reports on it.

    w = I_in − C_t·dV_C/dt − G·V − I − Σ Î_k

is the node's constant-power load, plus the faulty current that leaves it. Where a line's current I_k is measured, it
takes the place of Î_k in w, and I_k − Î_k is a residual of its own, which holds the line's fault and no load.
"""

import math

from diag.grid import COLLAPSE
from diag.kernels.inner import inlined, inner
from diag.two_ended.decide import inductor, parameters
from diag.two_ended.decide import log as code
from diag.two_ended.decide.fitting import blocks_of, spread
from diag.two_ended.decide.loads import headroom, is_overloaded, per_watt
from diag.two_ended.decide.log import note
from diag.two_ended.decide.state import Node, Own
from diag.two_ended.decide.thresholds import MEMORY, Residual, describe
from diag.two_ended.messages.records import Report
from diag.two_ended.residuals import branch
from diag.two_ended.residuals.meter import Tick
from diag.two_ended.residuals.windows import change, due, hop, mean, push, whole_windows

# A voltage is usual if it has been there for about this long (s).
USUAL_TIME = 0.2
# Until it is measured, a load is expected to wander by at most this share of itself.
WANDER = 0.02
# The user is told from this many times the grid file's noise.
NOISY = 3.0


@inlined
def balance(node: Node, own: Own) -> None:
    """Work out the next tick, and write its reports."""
    tick = node.log.tick = node.balanced
    slot, scales_due = tick & (len(own.ticks) - 1), due(tick, node.scales)
    now = own.ticks[slot]
    w = modelled = now.supply
    unsettled = stair = currents = 0.0
    for k in range(len(own.ports)):
        port, reading, end = own.ports[k], own.readings[k][slot], own.line_ticks[k][slot]
        V_far = reading.V if reading.tick == tick else math.nan
        model = branch.advance(port.branch, now.V, V_far, end.is_open, abs(node.w), tick, scales_due)
        modelled -= model
        w -= end.current if port.residual > 0 else model
        if port.residual > 0:
            _push(own.residuals[port.residual], end.current - model, tick, scales_due, 0)
        if not end.is_open:
            unsettled += port.branch.unsettled
            stair += (now.stair + reading.stair) * port.branch.G
            currents += port.branch.per_amp * abs(model)
    node.w = node.w if math.isnan(w) else w
    _push(own.residuals[0], w, tick, scales_due, node.settling)
    push(node.V, now.V, tick, scales_due)
    push(node.capacitor, now.capacitor, tick, scales_due)
    push(node.unsettled, unsettled, tick, scales_due)
    _watch_voltage(node, now.V, tick)
    node.interpolated_at = tick if now.interpolated else node.interpolated_at
    if node.meter.has_converter:
        inductor.advance(node.inductor, now, modelled, tick, scales_due)
    room = headroom(node.load, currents, now.V)
    own.residuals[0].usual_wander = (WANDER * (abs(node.w) + node.load.offset / 4)) ** 2
    for scale in range(scales_due):
        _report(node, own, now, tick, scale, stair, currents, room)
        node.reports += 1
    if node.meter.has_converter:
        inductor.judge_level(node.inductor, node.meter, now, tick, node.log)
    if node.ripple.span > 0 and not node.inductor.is_shorted and not node.inductor.raised:
        _read_ripple(node, now, max(own.residuals[0].scales[0].scatter.ratio, 1.0))
    node.balanced += 1


@inlined
def _push(residual: Residual, value: float, tick: int, scales_due: int, settling: int) -> None:
    if math.isnan(value):
        residual.known_since = tick + 1 + settling
    push(residual.trace, value, tick, scales_due)


@inlined
def _watch_voltage(node: Node, V: float, tick: int) -> None:
    """A bus has collapsed if it is far from both its reference and its usual voltage."""
    if math.isnan(V):
        return
    V_ref = node.load.V_ref
    node.V_usual = V if math.isnan(node.V_usual) else node.V_usual + node.usual_follow * (V - node.V_usual)
    if min(abs(V - V_ref), abs(V - node.V_usual)) > COLLAPSE * V_ref or V_ref > 2 * V:
        node.collapsed_at = tick


@inlined
def _report(node: Node, own: Own, now: Tick, tick: int, scale: int, stair: float, currents: float, room: float) -> None:
    """allowance = Σ that of each line + those of the capacitor, the converter's sensor and the load's own response."""
    slot, meter, load = node.reports & (len(own.outbox[0]) - 1), node.meter, node.load
    report, V = own.outbox[0][slot], mean(node.V, tick, scale)
    capacitor = change(node.capacitor, tick, scale)
    slope, node.capacitor_changes[scale] = (capacitor - node.capacitor_changes[scale]) / hop(scale), capacitor
    allowance = node.per_capacitor * abs(capacitor) + node.per_capacitor_slope * abs(slope)
    if node.per_supply > 0:
        allowance += node.per_supply * abs(change(node.inductor.J, tick, scale))
    # A constant power draws more as V falls, and a resistor less. Either way by at most P/V² for each volt.
    power = abs(node.w * V) if math.isnan(load.P_before) else abs(load.P_before)
    power += (load.offset + currents * (node.collapsed_at < tick - (2 << scale))) * load.V_ref
    V_change = change(node.V, tick, scale)
    allowance += power * abs(V_change) / (max(V, load.V_ref / 2) * max(V - V_change, load.V_ref / 2))
    unsettled = abs(change(node.unsettled, tick, scale))
    for k in range(len(own.ports)):
        port, view = own.ports[k], own.views[k][slot]
        view.current = mean(port.branch.trace, tick, scale)
        view.allowance = branch.allowance(port.branch, tick, scale)
        if port.residual == 0:
            allowance += view.allowance
            continue
        residual, of_line = own.residuals[port.residual], own.outbox[port.residual][slot]
        measured = change(residual.trace, tick, scale) + port.branch.last_changes[scale]
        slope, port.measured_changes[scale] = (measured - port.measured_changes[scale]) / hop(scale), measured
        of_sensor = node.per_measured * abs(measured) + node.half_sample * abs(slope)
        allowance += of_sensor
        _describe(node, residual, tick, scale, view.allowance + unsettled + of_sensor, stair, V, room, of_line)
    of_capacitor = 2 * meter.C_t * now.stair / (meter.sample_time * meter.stride)  # At the finest scale.
    _describe(
        node, own.residuals[0], tick, scale, allowance + unsettled, stair + of_capacitor / (1 << scale), V, room, report
    )
    report.capacitor = abs(capacitor)
    if not math.isnan(load.P_before):
        report.steady_level -= load.P_before * (per_watt(load, V) - 1 / load.V_ref)
        # The estimate may already hold this very rise.
        report.headroom += max(load.P_before / load.V_ref - (report.level - report.change), 0.0)
    report.headroom += 0.0 if math.isnan(load.P_max) else report.allowance  # Without P_max it is a guess anyway.
    if scale == load.span_scale and not node.has_line_fault:
        report.overloaded = is_overloaded(load, report, report.level, currents + _sensor_doubt(node, own))
    if meter.has_converter:
        wanted = False
        for k in range(len(own.outbox)):
            wanted |= abs(own.outbox[k][slot].change) > own.outbox[k][slot].noise
        inductor.judge_change(node.inductor, meter, now, node.V, tick, scale, node.alpha, wanted, node.log, report)
        for k in range(1, len(own.outbox)):
            of_line = own.outbox[k][slot]
            of_line.V_error, of_line.V_error_noise = report.V_error, report.V_error_noise
            of_line.V_error_allowance = report.V_error_allowance
    for k in range(len(node.capacitor_tests)):
        test = node.capacitor_tests[k]
        if scale == test.scale and parameters.is_fit_due(test, capacitor, report, own.residuals[0], tick):
            _test_capacitor(node, own, max(power / V, abs(node.w)) / V, tick, scale)
    if scale == node.load.span_scale and not node.noise_told:
        _tell_noise(node, own.residuals[0], stair + of_capacitor)


@inlined
def _read_ripple(node: Node, now: Tick, noisier: float) -> None:
    meter = node.meter
    L_factor, esr_factor = parameters.read_ripple(node.ripple, meter, now, noisier, node.log)
    node.inductor.ripple_is_changing = parameters.is_changing(node.ripple.inductance)
    if L_factor != 1:
        inductor.change_inductance(node.inductor, meter, L_factor, node.log)
    if esr_factor != 1:
        node.per_capacitor_slope += abs(esr_factor - 1) * meter.R_esr * meter.C_t / node.inductor.tick_time


@inner
def _test_capacitor(node: Node, own: Own, load_slope: float, tick: int, scale: int) -> None:
    """The lines' errors and the load's response to V follow a transient too, and leave C_t in doubt."""
    unit, balance = node.inductor, own.residuals[0]
    is_disturbed = node.has_line_fault or unit.is_shorted or node.load.bus_fault or unit.follows != code.NO_CAUSE
    if node.capacitor_told or is_disturbed or whole_windows(balance.known_since, tick, scale) < 8:
        return
    capacitor, scratch = unit.predicted, unit.of_w
    if node.collapsed_at > tick - (8 << scale) or not parameters.is_after_step(node.capacitor, tick, scale, scratch):
        return
    blocks_of(node.capacitor, tick, scale, parameters.FITTED, capacitor)
    block = balance.scales[scale - 2].scatter
    if spread(capacitor) < 2 * math.sqrt(block.ratio * block.model):  # The transient was over too soon.
        return
    gain, explained = parameters.slope_on(balance.trace, capacitor, tick, scale, scratch)
    doubt = node.per_capacitor + load_slope * abs(parameters.slope_on(node.V, capacitor, tick, scale, scratch)[0])
    for k in range(len(own.ports)):
        line = own.ports[k].branch
        doubt += 1.5 * line.per_amp * abs(parameters.slope_on(line.trace, capacitor, tick, scale, scratch)[0])
        doubt += line.skew * unit.tick_time * line.G / node.meter.C_t
    if parameters.has_aged(gain, explained, doubt + node.per_supply):
        node.capacitor_told, node.per_capacitor = True, node.per_capacitor - gain
        note(node.log, code.NODE_FAULT, code.CAPACITANCE, 1 + gain, code.OR_LOADS)


@inner
def _sensor_doubt(node: Node, own: Own) -> float:
    """How far the faulty V sensors that are known can put w off."""
    doubt = abs(node.sensor.error + node.inductor.V_error) * node.inductor.G_lines
    for k in range(len(own.ports)):
        doubt += abs(own.ports[k].inbox.status.V_error) * own.ports[k].branch.G
    return 1.5 * doubt


@inlined
def _describe(
    node: Node,
    residual: Residual,
    tick: int,
    scale: int,
    allowance: float,
    stair: float,
    V: float,
    room: float,
    out: Report,
) -> None:
    windows = whole_windows(residual.known_since, tick, scale)
    c = change(residual.trace, tick, scale) if windows >= 2 else math.nan
    describe(residual, scale, c, allowance, stair, node.alpha, out)
    out.tick, out.V, out.headroom, out.V_error, out.overloaded = tick, V, room, math.nan, False
    out.level = out.steady_level = mean(residual.trace, tick, scale) if windows >= 1 else math.nan
    out.has_r = node.inductor.level_noise > 0 and node.inductor.known_since < tick
    out.is_blurred = scale <= node.level_scale and node.interpolated_at > tick - (3 << scale)
    out.collapsed = node.collapsed_at > tick - (2 << scale)


@inlined
def _tell_noise(node: Node, residual: Residual, stair: float) -> None:
    scatter = residual.scales[0].scatter
    usual = math.sqrt(scatter.model) + scatter.alias + stair / node.alpha + residual.scales[0].last_allowance
    if scatter.count > MEMORY and math.sqrt(scatter.ratio * scatter.model) > NOISY * usual:
        node.noise_told = True
        note(node.log, code.NOISY, 0, math.sqrt(scatter.ratio), 0)
