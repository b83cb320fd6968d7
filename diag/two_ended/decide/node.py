"""One node: it takes its samples, and works through each tick as soon as its neighbours' messages allow."""

import math

from diag.two_ended.decide.balance import balance
from diag.two_ended.decide.conclude import conclude, reports_of
from diag.two_ended.decide.state import Own
from diag.two_ended.residuals.intake import CURRENT, DUTY, VOLTAGE, gate, pass_on
from diag.two_ended.residuals.load import ceiling
from diag.two_ended.residuals.meter import take

# No sensor reads so much. Such a value counts as lost, which keeps every square finite.
ABSURD_VALUE = 1e12
# A jump of V has ended after so many samples. A load's step would leave it falling.
SETTLED = 2


def take_sample(own: Own) -> None:
    """The first stage. Each signal has its new value at the place `node.queued` of its queue."""
    node = own.node
    for signal in own.signals:
        if not abs(signal.queue[node.queued]) < ABSURD_VALUE:
            signal.queue[node.queued] = math.nan
    node.queued += 1
    while node.queued > 0 and _pass_on(own):
        node.queued -= 1
        for signal in own.signals:
            node.glitch_at = node.meter.ticks if signal.has_glitched else node.glitch_at
        V = own.signals[VOLTAGE]
        if V.since_jump == SETTLED and not V.is_moving and abs(V.value - V.before_jump) < 1.5 * abs(V.jump):
            is_large = abs(V.jump) > node.least_jump * ceiling(node.load) and V.jump * V.jump > 2 * gate(V)
            node.jump_at = node.meter.ticks if is_large else node.jump_at
        take(node.meter, own.signals, own.ends, own.ticks, own.line_ticks)


def _pass_on(own: Own) -> bool:
    """A controller that has seen a spike kicks the duty, and I_t really follows: in that period, or in the next."""
    node, duty = own.node, own.signals[DUTY]
    kick = abs(duty.queue[0] - node.usual_duty)
    own.signals[CURRENT].driven = node.per_duty * max(0.0, kick, abs(duty.value - node.usual_duty))
    if not pass_on(own.signals, node.queued):
        return False
    node.usual_duty = duty.value if math.isnan(kick) else node.usual_duty + (duty.value - node.usual_duty) / 8
    return True


def work(own: Own, stage: int, now: int) -> bool:
    """Run the second stage (0) or the third (1) for every tick whose messages have come, or are overdue.

    Returns whether there is a log to read. The node pauses while that is half full.
    """
    node = own.node
    while 2 * node.log.count < len(own.entries):
        readings, reports = now + 1, node.reports
        for port in own.ports:
            readings, reports = min(readings, port.inbox.readings), min(reports, port.inbox.reports)
        if stage == 0:
            if node.balanced >= min(node.meter.ticks, max(readings, now - node.patience)):
                break
            balance(own)
        else:
            have_come = node.judged + reports_of(own, node.concluded) <= reports
            if node.concluded >= node.balanced or not (have_come or node.concluded < now - 2 * node.patience):
                break
            conclude(own)
    return node.log.count > 0
