"""The life of a node's own faults, from the verdict until they clear."""

import math

from diag.two_ended.decide import log as code
from diag.two_ended.decide import table
from diag.two_ended.decide.parameters import FROM_START, change_inductance
from diag.two_ended.decide.state import (
    OF_BALANCE,
    OF_INDUCTOR,
    Own,
    Verdict,
    change_of,
    far_report,
    has_twin,
    note,
    view_of,
)
from diag.two_ended.messages.records import CERTAIN, NONE, Report
from diag.two_ended.residuals.follower import FADED, anchor, begin, follow
from diag.two_ended.residuals.load import ceiling
from diag.two_ended.residuals.windows import NEVER, WINDOW

# Nothing has ruled out the V sensor as the cause of an actuator's alarm.
OR_V_SENSOR = 2
# An actuator's fault has cleared below this share of its limit, and below half its size, for so many levels.
CLEAR_BELOW, CLEAR_AFTER = 0.8, 4


def find_at_node(own: Own, verdict: Verdict, tick: int) -> None:
    node, says, actuator = own.node, verdict.says, own.node.actuator
    if verdict.sureness <= node.found[says]:
        return
    size, detail = verdict.reason.size, 0
    if says == table.V_SENSOR:
        size = _error_now(own, verdict, node.found[says] == NONE)
    elif says == table.IT_SENSOR:
        size = node.meter.direction * node.It_error
        actuator.It_doubt = 2 * node.meter.R * abs(size)
    elif says == table.BUS:
        node.bus_size, node.bus_quiet_for, node.bus_before = size, 0, min(verdict.own_before, ceiling(node.load))
    elif says == table.ACTUATOR:
        size, detail = actuator.level, FROM_START * actuator.is_off_from_start
        detail += OR_V_SENSOR * (actuator.confirmed_at == NEVER and not actuator.is_off_from_start)
    elif says == table.INDUCTANCE:
        if node.ripple.span > 0:  # Which gives it better.
            return
        change_inductance(own, size, 0.0)
        size = node.meter.L_t / node.ripple.L_t
    node.found[says] = verdict.sureness
    if says != table.ACTUATOR and says != table.INDUCTANCE:
        node.claimed_at, node.load_due_at = tick, NEVER
    entry = note(own, code.FOUND, code.AT_NODE, says, size)
    entry.sureness, entry.detail, entry.reason = verdict.sureness, detail, verdict.reason


def _error_now(own: Own, verdict: Verdict, is_new: bool) -> float:
    node = own.node
    if is_new:
        begin(node.V_error, verdict.own_before, verdict.far_before)
    V_views(own, node.first_slot, False)
    return node.V_far_view - node.V_error.far.zero


def V_views(own: Own, slot: int, is_before: bool) -> None:
    """The V sensor's error as the node's own currents show it, and as r or else its neighbours' currents do."""
    node, G, near, far, has_balance = own.node, 0.0, 0.0, 0.0, False
    for k, port in enumerate(own.ports):
        level = _level(far_report(own, k, slot), is_before)
        if not view_of(own, k, slot).is_open:
            G += port.branch.G
            far += 0.0 if has_twin(own, k, slot) else level
            near += 0.0 if port.near == OF_BALANCE else _level(change_of(own, port.near, slot), is_before)
            has_balance = has_balance or port.near == OF_BALANCE
    near += _level(change_of(own, OF_BALANCE, slot), is_before) if has_balance else 0.0
    by_r = (
        _level(change_of(own, OF_INDUCTOR, slot), is_before) / own.looks[slot].share
        if node.meter.has_duty
        else math.nan
    )
    node.V_far_view = by_r if node.meter.has_duty else far / G
    node.V_own_view, node.V_conductance = -near / G if G > 0 else by_r, G


def _level(report: Report, is_before: bool) -> float:
    return report.before if is_before else report.now


def follow_sensors(own: Own, slot: int, tick: int) -> None:
    node, error, actuator = own.node, own.node.V_error, own.node.actuator
    if node.found[table.V_SENSOR] != NONE:
        V_views(own, slot, False)
        noise = math.sqrt(own.residuals[OF_BALANCE].scatters[node.smooth_scale].rise.variance) / max(
            node.V_conductance, 1e-9
        )
        noise += math.sqrt(own.residuals[OF_INDUCTOR].scatters[node.smooth_scale].rise.variance)
        follow(error, node.V_own_view, node.V_far_view, node.alpha * noise + abs(error.size) / 16, 0.0, 0.0)
        anchor(error, node.alpha * noise, 0.0)
        node.stood_at[table.V_SENSOR] = tick
        if error.faded_for > 2 * error.span:
            error.size = 0.0
            _clear(own, table.V_SENSOR, tick)
    share = own.looks[slot].share
    actuator.sensors_part, actuator.sensors_doubt = share * error.size, abs(share * error.size) / 2 + actuator.It_doubt


def follow_levels(own: Own, slot: int, tick: int) -> None:
    """An actuator's fault cannot be seen to end while the duty is at its limit, or the gates are off."""
    node, actuator, look = own.node, own.node.actuator, own.looks[slot]
    if node.found[table.ACTUATOR] == CERTAIN:
        actuator.largest = max(actuator.largest, abs(actuator.level))
        is_gone = abs(actuator.level) < min(CLEAR_BELOW * actuator.lasting_limit, actuator.largest / 2)
        is_seen = node.unwatched_at < tick - (WINDOW << node.level_scale)
        actuator.quiet_for, node.stood_at[table.ACTUATOR] = actuator.quiet_for + 1 if is_gone and is_seen else 0, tick
        if actuator.quiet_for >= CLEAR_AFTER:
            actuator.quiet_for, actuator.confirmed_at, actuator.largest = 0, NEVER, 0.0
            _clear(own, table.ACTUATOR, tick)
    if node.found[table.BUS] == CERTAIN:
        node.bus_size, node.stood_at[table.BUS] = max(node.bus_size, look.w), tick
        is_gone = not (look.is_overloaded or look.is_collapsed) and look.w - node.bus_before < max(
            FADED * (node.bus_size - node.bus_before), ceiling(node.load) / 4
        )
        node.bus_quiet_for = node.bus_quiet_for + 1 if is_gone else 0
        if node.bus_quiet_for >= CLEAR_AFTER:
            _clear(own, table.BUS, tick)


def _clear(own: Own, says: int, tick: int) -> None:
    own.node.found[says] = NONE
    if says != table.ACTUATOR:
        own.node.claimed_at, own.node.load_due_at = tick, NEVER
    note(own, code.CLEARED, code.AT_NODE, says, 0.0)
