"""The size of a fault that stands, from two views of it. Each view also holds something else, such as a load.

The size moves once a *span*. What both views have moved by is the fault's. If they have moved apart, the quieter one
is read, but only as far as the fault was growing, or as a bad joint follows the line's current.
"""

import math

from diag.kernels.structs import Struct

# A fault has faded below this share of its largest size.
FADED = 0.25
# A view's unrest is a mean over about so many spans.
RESTS_OVER = 8


class Side(Struct):
    """One view."""

    zero: float  # what it would be without the fault, at the start
    last: float  # at the end of the last span
    unrest: float  # the mean square of its moves that were not the fault's


class Follower(Struct):
    """Sizes are in the views' unit, and times in ticks."""

    span: int  # by design: about the time in which a smoothed level settles

    own: Side
    far: Side
    size: float
    settled: float  # the size at the end of the last span
    growth: float  # over that span
    is_incipient: bool  # it was growing when it was found
    is_shared: bool  # both views showed it
    current: float  # the line's, then
    last_shift: float  # of that current, over the span
    largest: float
    age: int
    faded_for: int


def observe(follower: Follower, own: float, far: float, noise: float, tick: int) -> None:
    """Take the views while no fault stands, to know which is the quieter."""
    if tick % follower.span == 0:
        _next_span(follower.own, own, 0.0, noise)
        _next_span(follower.far, far, 0.0, noise)


def _next_span(side: Side, view: float, step: float, noise: float) -> None:
    """One large step counts as a small one, or it would be remembered for too long."""
    other = min(abs(view - side.last - step), 3 * noise)
    side.unrest += 0.0 if math.isnan(other) else (other * other - side.unrest) / RESTS_OVER
    side.last = view


def begin(follower: Follower, own_zero: float, far_zero: float) -> None:
    follower.own.zero, follower.far.zero = own_zero, far_zero
    follower.size = follower.settled = follower.largest = follower.growth = 0.0
    follower.age = follower.faded_for = 0


def expect(follower: Follower, step: float) -> None:
    """The fault is known to have moved by this much, unless the views go on to say otherwise."""
    if not math.isnan(step):
        follower.settled += step
        follower.own.last += step
        follower.far.last += step


def _weight(own_unrest: float, far_unrest: float, noise: float) -> float:
    """Of the own view."""
    floor = noise * noise / 40 + 1e-30
    return (
        0.5
        if max(own_unrest, far_unrest) < 2 * min(own_unrest, far_unrest) + floor
        else 1.0 * (own_unrest < far_unrest)
    )


def follow(follower: Follower, own: float, far: float, noise: float, current: float, per_amp: float) -> None:
    """Take the views at the next tick. `noise` is the most by which their moves differ at rest.

    The tolerances put both off by up to `per_amp` for each ampere that the line's `current` moves.
    """
    f = follower
    if math.isnan(own + far + f.own.last + f.far.last) and (f.age > 2 * f.span or math.isnan(own + far)):
        f.own.last, f.far.last, f.current = own, far, current
        return
    f.age += 1
    if f.age <= 2 * f.span:  # It has just begun, so whatever the quieter view shows is the fault's.
        weight = _weight(f.own.unrest, f.far.unrest, noise)
        f.size = weight * (own - f.own.zero) + (1 - weight) * (far - f.far.zero)
    else:
        f.size = f.settled + _step(f, own - f.own.last, far - f.far.last, noise, current - f.current, per_amp)
    if f.age % f.span == 0:
        f.last_shift = abs(current - f.current) if f.age > 2 * f.span else 0.0
        step, f.settled, f.current = f.size - f.settled, f.size, current
        f.growth = step if f.is_shared or f.age <= 2 * f.span or abs(step) < abs(f.growth) else f.growth
        if f.age <= 2 * f.span:  # The smoothing still lags behind a step.
            f.is_incipient = abs(f.growth) > abs(f.size) / 8
            f.own.last, f.far.last, f.growth = own, far, f.growth * f.is_incipient
        else:
            _next_span(f.own, own, step, noise)
            _next_span(f.far, far, step, noise)
    f.largest = max(f.largest, abs(f.size))
    f.faded_for = f.faded_for + 1 if abs(f.size) < FADED * f.largest else 0


def anchor(f: Follower, noise: float, doubt: float) -> None:
    """Small moves get lost. So go back to the views' whole moves, if these agree or have both all but gone.

    The tolerances may have moved both by `doubt` since the fault began.
    """
    x, y = f.own.last - f.own.zero, f.far.last - f.far.zero
    has_no_load_moved = abs(x - y) < noise / 2 and max(f.own.unrest, f.far.unrest) < noise * noise / 2 and doubt < noise
    is_due = f.age > 2 * f.span and f.age % f.span == 0
    if is_due and (has_no_load_moved or max(abs(x), abs(y)) + doubt < FADED * f.largest):
        shift = (x + y) / 2 - f.size
        f.size, f.settled = f.size + shift, f.settled + shift


def _step(f: Follower, x: float, y: float, noise: float, shift: float, per_amp: float) -> float:
    """The fault's part of the views' moves x and y."""
    expected = f.growth * ((f.age - 1) % f.span + 1) / f.span
    own_unrest = f.own.unrest + (x - expected) * (x - expected) / RESTS_OVER
    far_unrest = f.far.unrest + (y - expected) * (y - expected) / RESTS_OVER
    weight, doubt = _weight(own_unrest, far_unrest, noise), 2 * per_amp * max(abs(shift), f.last_shift)
    move, is_quiet = weight * x + (1 - weight) * y, min(f.own.unrest, f.far.unrest) < noise * noise / 4
    as_joint = shift * max(min(f.settled / f.current, 0.0), -1.0)
    is_calm = max(own_unrest, far_unrest) < noise * noise / 12
    were_quiet = max(f.own.unrest, f.far.unrest) < noise * noise / 2
    f.is_shared = (
        abs(x - y) < noise + min(abs(x), abs(y)) / 4 and were_quiet and abs(move) > doubt + 2 * noise * (not is_calm)
    )
    f.is_shared = f.is_shared or (abs(x - y) < noise + abs(x) / 32 and abs(move) > doubt + 16 * noise)
    if f.is_shared:
        return move
    if is_quiet and weight != 0.5 and abs(move) > noise + doubt and 0.5 < (move - expected) / as_joint < 1.5:
        return move
    if f.is_incipient and (is_quiet or abs(x - y) < noise / 2) and abs(move) < noise:
        return move
    most = 2 * f.growth if abs(f.growth) > noise / 4 else 0.0
    return max(min(move, max(most, 0.0)), min(most, 0.0))
