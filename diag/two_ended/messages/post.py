"""The links: what a node has written into its outbox is copied into a neighbour's inbox, late or never.

This is the only code that touches two nodes. A message holds its sender's status, and every reading and report of
the last few periods that the receiver lacks. So a lost message costs time, and only many in a row cost data.
"""

import math

from diag.kernels.structs import Struct, Table
from diag.links import transit
from diag.two_ended.messages.records import Mail, Reading, Report, Status
from diag.two_ended.residuals.meter import Tick


class Route(Struct):
    """One direction of a link. Times are in ticks, unless marked."""

    sender: int  # the node and its port, in the grid's tables
    sender_port: int
    is_ideal: bool  # every message arrives at once
    period: float
    delay: float  # s
    jitter: float  # s
    loss: float
    key: int  # see `diag.links`
    tick_time: float
    reach: int  # how far back a message goes
    sent: int  # messages so far
    oldest: int  # the first of them that may still arrive
    newest: int  # the last that has arrived


class Letter(Struct):
    """A message on its way. What it says of readings and reports stays unchanged in the sender's outbox meanwhile."""

    arrives_at: float
    mail: Mail


def send(route: Route, letters: Table[Letter], now: int, readings: int, reports: int, status: Status) -> None:
    """Post the outbox as it is, if a message is due."""
    while route.sent * route.period <= now + 1e-6:
        letter = letters[route.sent & (len(letters) - 1)]
        letter.arrives_at = (
            now + transit(route.delay, route.jitter, route.loss, route.key, route.sent) / route.tick_time
        )
        letter.mail.readings, letter.mail.reports = readings, reports
        letter.mail.status = status
        route.sent += 1


def arrived(route: Route, letters: Table[Letter], now: int) -> int:
    """The place of the newest message that has arrived since the last call, or −1."""
    newest = route.newest
    for number in range(route.oldest, route.sent):
        arrives_at = letters[number & (len(letters) - 1)].arrives_at
        if arrives_at <= now + 1e-6:
            route.newest = max(route.newest, number)
        if number == route.oldest and (arrives_at == math.inf or number <= route.newest):
            route.oldest += 1
    return route.newest & (len(letters) - 1) if route.newest > newest else -1


def copy_readings(ticks: Table[Tick], written: int, reach: int, mail: Mail, inbox: Table[Reading]) -> None:
    for tick in range(max(mail.readings, written - reach), written):
        sent, received = ticks[tick & (len(ticks) - 1)], inbox[tick & (len(inbox) - 1)]
        received.tick, received.V, received.stair = tick, sent.V, sent.stair
    mail.readings = written


def copy_reports(outbox: Table[Report], written: int, reach: int, mail: Mail, inbox: Table[Report]) -> None:
    """A tick has fewer than three reports on average."""
    for number in range(max(mail.reports, written - 3 * reach - 16), written):
        inbox[number & (len(inbox) - 1)] = outbox[number & (len(outbox) - 1)]
    mail.reports = written
