"""What a unit tells its neighbours at each entry: how its balance changed, and how much of that proves nothing."""

import math

import numpy as np

from diag.block import Array
from diag.jit import kernel
from diag.two_ended.balance import BALANCE, CAPACITOR, VOLTAGE, Wiring
from diag.two_ended.noise import PROBE_SCALE, NoiseModel
from diag.two_ended.records import Indices, Record, Records, inner, record_type
from diag.two_ended.scales import NEVER

# A change takes four entries to build up. Those from FRESH entries back, over LOOK_BACK, show the load's own motion.
FRESH, LOOK_BACK, RING = 6, 12, 32
# Coming out of a turning point, a smooth load moves at most this many times as fast as in the look-back.
MOTION_GROWTH = 2.0
# An earlier change this many times the present one, and over within PULSE_WIDTH entries of its peak, was a step.
PULSE, PULSE_WIDTH = 3.0, 2
# That far from its peak, the change of a step is a quarter of it at most. That of a ramp is not.
STEP_REMAINDER = 0.4
# A change counts as motion from this share of the noise threshold.
STIRRING = 0.6
# The noise is a running mean over this many probes, and is first used after FIRST_PROBES.
PROBES, FIRST_PROBES = 256, 8
# A probe counts as at most this many times the mean. CALM_PROBES in a row that far below it show a mean that a step
# among the first probes has spoilt; by chance that happens once in 10¹⁰ probes.
OUTLIER, CALM_PROBES = 4.0, 12
# The measured noise counts once it is this many times the grid file's, which is beyond the scatter of its mean.
NOISE_MARGIN = 1.25
# The user is told from this many times the grid file's.
NOISY = 3.0

MESSAGE = np.dtype(
    [
        ("change", "f8"),  # less its forecast, where that gives the lower threshold (A); NaN if unknown
        ("noise", "f8"),  # α standard deviations of it, and what aliasing and quantisation leave
        ("allowance", "f8"),  # the most that the tolerances can add to it
        ("motion", "f8"),  # the most that a load that was already moving can add to it
        ("threshold", "f8"),  # the sum of these three
        ("plain", "f8"),  # the change as it is, with its own noise and allowance
        ("plain_noise", "f8"),
        ("plain_allowance", "f8"),
        ("capacitor", "f8"),  # the change of the capacitor's current
        ("sag", "f8"),  # the fall of V, as a share of V_ref
        ("loud", "?"),  # the change as it is lies beyond noise and allowance
        ("stepped", "?"),  # a much larger step has just passed
        ("fed", "?"),  # a neighbour reports a fall larger than this change
        ("blind", "?"),  # nothing is known of the look-back
    ],
    align=True,
)
HISTORY = record_type(
    "variance per_excess alias last_allowance", "count stirred known guessed", changes=RING, allowances=RING
)
SENSOR = record_type("stated measured ripple probes excess staircase ratio", "calm found_at")


class Messenger:
    """Makes each unit's messages from its own changes."""

    def __init__(self, wiring: Wiring, weights: Array, noise: NoiseModel, alpha: float) -> None:
        self._rows, self._weights, self._alpha = wiring.first_row, weights, float(alpha)
        self._history = history = np.zeros(noise.variance.shape, HISTORY)
        history["variance"], history["per_excess"], history["alias"] = noise.variance, noise.per_excess, noise.alias
        history["changes"], history["stirred"], history["guessed"] = np.nan, NEVER, NEVER
        self._sensors = np.zeros(len(history), SENSOR)
        self._sensors["stated"] = noise.probe

    def run(self, changes: Array, staircase: Array, due: Indices) -> Records:
        """`staircase` is, for each unit and tick, the error that quantised voltages can leave in a change."""
        messages = np.empty((len(self._sensors), changes.shape[1]), MESSAGE)
        _compose(
            self._history, self._sensors, self._rows, self._weights, self._alpha, changes, staircase, due, messages
        )
        return messages

    def first_noisy(self) -> tuple[int, float] | None:
        """The first unit found plainly noisier than the grid file says, and by what factor."""
        found = [(self._sensors["found_at"][i], int(i)) for i in np.flatnonzero(self._sensors["ratio"])]
        return (min(found)[1], float(self._sensors["ratio"][min(found)[1]])) if found else None

    def quiet_thresholds(self) -> Array:
        """The threshold of each unit at each scale, while nothing moves (A)."""
        history = self._history
        variance = history["variance"] + history["per_excess"] * self._sensors["excess"][:, None]
        return self._alpha * np.sqrt(variance) + history["alias"] + self._sensors["staircase"][:, None]


@kernel
def _compose(
    history: Records,
    sensors: Records,
    first_row: Indices,
    weights: Array,
    alpha: float,
    changes: Array,
    staircase: Array,
    due: Indices,
    messages: Records,
) -> None:
    for i in range(len(sensors)):
        sensor, row, entry = sensors[i], first_row[i], 0
        for t in range(len(due)):
            sensor.staircase = staircase[i, t]
            for level in range(due[t]):
                past, message, allowance = history[i, level], messages[i, entry], 0.0
                for source in range(row, first_row[i + 1]):
                    allowance += weights[source] * abs(changes[source, entry])
                _record(past, changes[row + BALANCE, entry], allowance)
                if level == PROBE_SCALE:
                    _measure_noise(sensor, past)
                deviation = math.sqrt(past.variance + past.per_excess * sensor.excess)
                _describe(past, alpha * deviation + past.alias + sensor.staircase, message)
                message.capacitor = abs(changes[row + CAPACITOR, entry])
                message.sag = -changes[row + VOLTAGE, entry]
                if sensor.probes < FIRST_PROBES:
                    message.change, message.loud = np.nan, False
                entry += 1


@inner
def _record(past: Record, change: float, allowance: float) -> None:
    """The allowance is first order in the errors. Half the one before covers the rest where it passes through zero."""
    past.count += 1
    past.changes[past.count % RING] = change
    past.allowances[past.count % RING] = max(allowance, (allowance + past.last_allowance) / 2)
    past.last_allowance = 0.0 if np.isnan(allowance) else allowance


@inner
def _ago(past: Record, back: int) -> int:
    return (past.count - back) & (RING - 1)


@inner
def _measure_noise(sensor: Record, past: Record) -> None:
    """Follow the mean size of the probe. An outlier is clipped, so that a step does not pass for noise."""
    changes, count = past.changes, past.count
    now, allowance = changes[count % RING], past.allowances[count % RING]
    size = abs(now - 2 * changes[(count - 1) % RING] + changes[(count - 2) % RING]) * math.sqrt(math.pi / 2)
    usual = max(sensor.measured, math.sqrt(sensor.stated))
    settled = sensor.probes >= FIRST_PROBES
    if np.isnan(size) or (settled and allowance > OUTLIER * (usual + sensor.ripple)):
        return
    sensor.probes = probes = min(sensor.probes + 1, PROBES)
    sensor.measured += ((min(size, OUTLIER * usual) if settled else size) - sensor.measured) / probes
    sensor.calm = sensor.calm + 1 if OUTLIER * size < sensor.measured else 0
    if sensor.calm == CALM_PROBES:
        sensor.measured, sensor.calm = sensor.measured / OUTLIER, 0
    sensor.ripple += (allowance + past.alias - sensor.ripple) / probes
    cautious = sensor.measured * (1 + FIRST_PROBES / probes)
    sensor.excess = max(0.0, cautious**2 - NOISE_MARGIN**2 * sensor.stated)
    if probes >= PROBES // 4 and sensor.ratio == 0:
        ratio = sensor.measured / math.sqrt(sensor.stated)
        if ratio > NOISY and sensor.measured > NOISY * sensor.ripple:
            sensor.ratio, sensor.found_at = ratio, count


@inner
def _take_stock(past: Record, noise: float) -> None:
    """Note when the look-back was last known, and when the unit last stirred.

    A unit that stirs as soon as it is known was moving before. The first change is a quarter of a steady ramp's.
    """
    changes, now = past.changes, past.count % RING
    if abs(changes[now]) > STIRRING * noise + past.allowances[now]:
        past.stirred = past.count
        if np.isnan(changes[(now - 1) % RING]):
            past.guessed = past.count
            for k in range(RING):
                if np.isnan(changes[k]):
                    changes[k], past.allowances[k] = 4 * changes[now], 0.0
    if not np.isnan(changes[(now - FRESH) % RING]):
        past.known = past.count


@inner
def _describe(past: Record, noise: float, message: Record) -> None:
    """Fill in the change as it is, or less its forecast if that has the lower threshold."""
    _take_stock(past, noise)
    message.change = message.plain = change = past.changes[past.count % RING]
    message.allowance = message.plain_allowance = past.allowances[past.count % RING]
    message.noise = message.plain_noise = noise
    message.loud = abs(change) > noise + message.allowance
    message.blind = past.known == 0 or past.count - past.known >= LOOK_BACK
    message.motion, message.stepped, message.fed = 0.0, False, False
    if past.count - past.stirred < FRESH + LOOK_BACK:
        step = _find_step(past, max(PULSE * abs(change), noise))
        message.motion, message.stepped = _motion(past, STIRRING * noise, step), 0 < step < FRESH + 2 * PULSE_WIDTH
        if message.motion > 0 and past.count - past.guessed > 2 * FRESH + LOOK_BACK:
            _try_forecast(past, noise, message)
    message.threshold = message.noise + message.allowance + message.motion


@inner
def _find_step(past: Record, least: float) -> int:
    """How many entries ago the largest change was, if it is above `least` and has the triangle of a step."""
    changes, peak, peak_at = past.changes, least, -RING
    for back in range(PULSE_WIDTH, FRESH + LOOK_BACK + PULSE_WIDTH):
        size = abs(changes[_ago(past, back)]) - past.allowances[_ago(past, back)]
        if size > peak:
            peak, peak_at = size, back
    for back in (peak_at - PULSE_WIDTH, peak_at + PULSE_WIDTH):
        if abs(changes[_ago(past, back)]) > STEP_REMAINDER * peak:
            return -RING
    return peak_at


@inner
def _motion(past: Record, least: float, step: int) -> float:
    """What the changes in the look-back, apart from the step, may have grown to. Some of the largest is noise."""
    largest = 0.0
    for back in range(FRESH, FRESH + LOOK_BACK):
        size = abs(past.changes[_ago(past, back)]) - past.allowances[_ago(past, back)]
        if size > max(least, largest) and abs(back - step) > PULSE_WIDTH:
            largest = size
    return MOTION_GROWTH * max(largest - least / 2, 0.0)


@inner
def _try_forecast(past: Record, noise: float, message: Record) -> None:
    """Fit c[n] = p·c[n − FRESH] + q·c[n − FRESH − 1] to the look-back, which holds for a sinusoid and for a ramp."""
    c, allowances = past.changes, past.allowances
    xx, yy, xy, xz, yz = noise**2, noise**2, 0.0, 0.0, 0.0
    for back in range(FRESH, FRESH + LOOK_BACK):
        x, y, z = c[_ago(past, back + FRESH)], c[_ago(past, back + FRESH + 1)], c[_ago(past, back)]
        xx, yy, xy, xz, yz = xx + x * x, yy + y * y, xy + x * y, xz + x * z, yz + y * z
    p, q = (xz * yy - yz * xy) / (xx * yy - xy * xy), (yz * xx - xz * xy) / (xx * yy - xy * xy)
    noise, miss = noise * math.sqrt(1 + p * p + q * q + abs(p * q)), 0.0
    for back in range(FRESH, FRESH + LOOK_BACK):
        forecast = p * c[_ago(past, back + FRESH)] + q * c[_ago(past, back + FRESH + 1)]
        miss = max(miss, abs(c[_ago(past, back)] - forecast))
    x_at, y_at = (past.count - FRESH) % RING, (past.count - FRESH - 1) % RING
    allowance = message.allowance + abs(p) * allowances[x_at] + abs(q) * allowances[y_at]
    motion = MOTION_GROWTH * miss if miss > STIRRING * noise else 0.0
    if noise + allowance + motion < message.noise + message.allowance + message.motion:
        message.change -= p * c[x_at] + q * c[y_at]
        message.noise, message.allowance, message.motion = noise, allowance, motion
