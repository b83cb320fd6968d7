"""A node's signals as they come in, without their spikes.

A value that jumps waits for up to two more samples. If the signal comes back, it was a spike, and a straight line takes
its place. One that runs further away may be a short, and waits no longer. Nothing else is delayed.
"""

import math
from typing import Annotated

from diag.kernels.structs import Struct, Table

# A node's signals are in this order. Each of its lines adds its current and the state of its breakers.
VOLTAGE, CURRENT, DUTY, SOURCE, RUNNING, OF_PORTS = range(6)
QUEUE = 3
# A signal runs away once it is so many times its jump off. A spike that got through is seen up to this length.
RUNAWAY, LONGEST_SPIKE = 1.5, 4
# A jump is so many times the usual difference of two samples. Noise makes one in 16,000 samples, which costs nothing.
JUMP = 4.0
# The usual difference is a mean over so many samples.
RECALL = 64


class Signal(Struct):
    """The design comes first, then the state."""

    least: float  # the mean square difference of two samples by the grid file; infinite if no value is a spike

    queue: Annotated[Table[float], QUEUE]  # oldest first
    driven: float  # how far the duty may move it in this sample
    value: float  # the last that was passed on
    usual: float  # the mean square difference
    seen: int
    is_moving: bool  # its last value jumped and was no spike, so the next need not wait
    before_jump: float  # the value before the last jump that was passed on, its size, and the samples since
    jump: float
    since_jump: int
    has_glitched: bool  # that jump has just proved to be a long spike


def pass_on(signals: Table[Signal], queued: int) -> bool:
    """Move the oldest of the queued samples into each `value`, unless some signal must see more first."""
    for signal in signals:
        if _has_jumped(signal) and _back_after(signal, queued) == 0 and not signal.is_moving:
            growth = (signal.queue[queued - 1] - signal.value) / (signal.queue[0] - signal.value)
            if queued < QUEUE and not growth > RUNAWAY:
                return False
    for signal in signals:
        value, was_moving, signal.is_moving = signal.queue[0], signal.is_moving, _has_jumped(signal)
        if signal.is_moving and _back_after(signal, queued) > 0:
            later = _back_after(signal, queued)
            value = signal.value + (signal.queue[later] - signal.value) / (later + 1)
            signal.is_moving = False
        _watch_jump(signal, value, was_moving)
        if signal.least < math.inf and not math.isnan(value - signal.value):
            _learn(signal, (value - signal.value) * (value - signal.value))
        signal.value, signal.queue[0], signal.queue[1] = value, signal.queue[1], signal.queue[2]
    return True


def _watch_jump(signal: Signal, value: float, was_moving: bool) -> None:
    signal.has_glitched, signal.since_jump = False, signal.since_jump + 1
    if not signal.is_moving:
        return
    if (
        signal.since_jump <= LONGEST_SPIKE
        and abs(value - signal.before_jump) < min(abs(signal.jump), abs(value - signal.value)) / 4
    ):
        signal.has_glitched = True
    elif not was_moving:
        signal.before_jump, signal.jump, signal.since_jump = signal.value, value - signal.value, 0


def gate(signal: Signal) -> float:
    """The square of the least jump."""
    return JUMP * JUMP * max(signal.usual, signal.least)


def _has_jumped(signal: Signal) -> bool:
    jump = abs(signal.queue[0] - signal.value) - signal.driven
    return jump > 0 and jump * jump > gate(signal)


def _back_after(signal: Signal, queued: int) -> int:
    """The first later sample that is back where the signal was, or zero."""
    jump = signal.queue[0] - signal.value
    for later in range(1, queued):
        left = signal.queue[later] - signal.value
        is_back = left * left < max(min(gate(signal), jump * jump / 4), jump * jump / 25)
        if is_back or -1 < left / jump < 0:  # A controller that has seen the spike pushes the other way.
            return later
    return 0


def _learn(signal: Signal, square: float) -> None:
    """Ripple and noise may be far above the stated noise, so the first samples count in full."""
    signal.seen = min(signal.seen + 1, RECALL)
    signal.usual += ((square if signal.seen <= 8 else min(square, gate(signal))) - signal.usual) / signal.seen
