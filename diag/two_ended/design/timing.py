"""What the links mean for the nodes."""

import math
from typing import NamedTuple

from diag.grid import Communication
from diag.two_ended.residuals.intake import QUEUE
from diag.two_ended.residuals.windows import Clock

# Lost samples are interpolated for up to this long (s), or for three samples.
LONGEST_BRIDGE = 250e-6
# A message goes back so many periods that all their messages are lost together at most this often.
RARELY = 1e-9


class Timing(NamedTuple):
    """In ticks."""

    period: float
    latency: int  # the longest that news takes to a neighbour, without a loss
    reach: int  # how far back a message goes
    bridge: int  # samples

    @classmethod
    def of(cls, link: Communication, clock: Clock) -> "Timing":
        bridge = max(round(LONGEST_BRIDGE / clock.sample_time), 3)
        period = max(link.period / clock.tick, 1.0)
        latency = 0 if link == Communication() else math.ceil(period + (link.delay + link.jitter) / clock.tick)
        repeats = 1 if link.loss <= 0 else min(math.ceil(math.log(RARELY) / math.log(min(link.loss, 0.9))), 32)
        # What a node works out in one burst, after a wait of its own, must fit into one message.
        reach = math.ceil(2 * repeats * period + 2 * link.jitter / clock.tick) + (bridge + QUEUE) // clock.stride + 2
        return cls(period, latency, reach, bridge)

    @property
    def patience(self) -> int:
        """After so long, no message can bring a tick any more."""
        return self.latency + self.reach
