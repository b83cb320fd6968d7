"""What a unit tells its neighbours at each entry: how its balance changed, and how much of that proves nothing."""

import math

import numpy as np

from diag.block import Array
from diag.grid import Grid
from diag.jit import kernel
from diag.two_ended.balance import BALANCE, CAPACITOR, VOLTAGE, Wiring, error_weights
from diag.two_ended.noise import PROBE_SCALE, NoiseModel
from diag.two_ended.scales import Clock, Indices, Record, Records

# A change takes four entries to build up. Those from FRESH entries back, over LOOK_BACK, show the load's own motion.
FRESH, LOOK_BACK, RING = 6, 12, 32
# Coming out of a turning point, a smooth load moves at most this many times as fast as in the look-back.
MOTION_GROWTH = 2.0
# An earlier change this many times the present one, and over within PULSE_WIDTH entries of its peak, was a step.
PULSE, PULSE_WIDTH = 4.0, 2
# A change counts as motion from this share of the noise threshold.
STIRRING = 0.6
# The noise is a running mean over this many probes, and is first used after FIRST_PROBES.
PROBES, FIRST_PROBES = 256, 8
# It counts once it is this many times the grid file's, which is beyond the scatter of that mean.
NOISE_MARGIN = 1.25

MESSAGE = np.dtype(
    [
        ("change", "f8"),  # less its trend, where that gives the lower threshold (A); NaN if unknown
        ("noise", "f8"),  # α standard deviations of it
        ("allowance", "f8"),  # the most that the tolerances can add to it
        ("motion", "f8"),  # the most that a load that was already moving can add to it
        ("threshold", "f8"),  # the sum of these three
        ("plain", "f8"),  # the change with its trend
        ("capacitor", "f8"),  # the change of the capacitor's current
        ("sag", "f8"),  # the fall of V, as a share of V_ref
        ("loud", "?"),  # the change, with its trend, is beyond noise and allowance
        ("blind", "?"),  # nothing is known of the look-back
    ],
    align=True,
)
HISTORY = np.dtype(
    [(name, "f8") for name in ("variance", "per_excess", "alias", "last_allowance")]
    + [(name, "i8") for name in ("count", "stirred", "known")]
    + [("changes", "f8", RING), ("allowances", "f8", RING)]
)
SENSOR = np.dtype([(name, "f8") for name in ("stated", "measured", "ripple", "probes", "excess", "worst")])


class Messenger:
    """Makes each unit's messages from its own changes, and from the resolution of the voltages that it reads."""

    def __init__(self, grid: Grid, clock: Clock, wiring: Wiring, noise: NoiseModel, alpha: float) -> None:
        self._wiring, self._alpha, self._dither = wiring, float(alpha), float(grid.noise.measurement)
        self._weights = error_weights(grid, clock.sample_time)
        self._conductance = np.array([1 / line.R for line in grid.lines])
        self._history = np.zeros(noise.variance.shape, HISTORY)
        self._history["variance"], self._history["per_excess"] = noise.variance, noise.per_excess
        self._history["alias"], self._history["changes"] = noise.alias, np.nan
        self._history["stirred"] = -RING
        self._sensors = np.zeros(len(grid.units), SENSOR)
        self._sensors["stated"] = noise.probe

    def run(self, changes: Array, resolution: Array, due: Indices) -> Records:
        messages = np.empty((len(self._sensors), changes.shape[1]), MESSAGE)
        staircase = np.zeros_like(resolution)
        _staircase(self._wiring, self._conductance, self._dither, resolution, staircase)
        rows = self._wiring.first_row
        _compose(self._history, self._sensors, rows, self._weights, self._alpha, changes, staircase, due, messages)
        return messages

    def noise_ratios(self) -> Array:
        """For each unit, the largest noise measured so far, in multiples of what the grid file accounts for."""
        return self._sensors["worst"]

    def quiet_thresholds(self) -> Array:
        """The threshold of each unit at each scale, while nothing moves (A)."""
        history = self._history
        variance = history["variance"] + history["per_excess"] * self._sensors["excess"][:, None]
        return self._alpha * np.sqrt(variance) + history["alias"]


@kernel
def _staircase(wiring: Wiring, conductance: Array, dither: float, resolution: Array, out: Array) -> None:
    """The error in w from quantised voltages that no mean removes. Noise smooths a step q by exp(−2π²σ²/q²)."""
    for i in range(len(resolution)):
        for link in range(wiring.first_link[i], wiring.first_link[i + 1]):
            for t in range(resolution.shape[1]):
                for q in (resolution[i, t], resolution[wiring.neighbour[link], t]):
                    if q > dither:
                        out[i, t] += conductance[wiring.line[link]] * q * math.exp(-2 * (math.pi * dither / q) ** 2)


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
            for level in range(due[t]):
                past, message, allowance = history[i, level], messages[i, entry], staircase[i, t]
                for source in range(row, first_row[i + 1]):
                    allowance += weights[source] * abs(changes[source, entry])
                _record(past, changes[row + BALANCE, entry], allowance)
                if level == PROBE_SCALE:
                    _measure_noise(sensor, past)
                _describe(past, alpha * math.sqrt(past["variance"] + past["per_excess"] * sensor["excess"]), message)
                message["capacitor"] = abs(changes[row + CAPACITOR, entry])
                message["sag"] = -changes[row + VOLTAGE, entry]
                if sensor["probes"] < FIRST_PROBES:
                    message["change"], message["loud"] = np.nan, False
                entry += 1


@kernel
def _record(past: Record, change: float, allowance: float) -> None:
    """The allowance is first order in the errors. Half the one before covers the rest where it passes through zero."""
    past["count"] += 1
    past["changes"][past["count"] % RING] = change
    past["allowances"][past["count"] % RING] = past["alias"] + max(allowance, (allowance + past["last_allowance"]) / 2)
    past["last_allowance"] = 0.0 if np.isnan(allowance) else allowance


@kernel
def _change(past: Record, back: int, detrended: bool) -> tuple[float, float]:
    """The change and its allowance, `back` entries ago. Its trend is the change FRESH entries before it."""
    now, before = (past["count"] - back) & (RING - 1), (past["count"] - back - FRESH) & (RING - 1)
    if detrended:
        return past["changes"][now] - past["changes"][before], past["allowances"][now] + past["allowances"][before]
    return past["changes"][now], past["allowances"][now]


@kernel
def _measure_noise(sensor: Record, past: Record) -> None:
    """Follow the mean size of the probe. An outlier is clipped, so that a step does not pass for noise."""
    now, allowance = _change(past, np.int64(0), np.bool_(False))
    changes, count = past["changes"], past["count"]
    size = abs(now - 2 * changes[(count - 1) % RING] + changes[(count - 2) % RING]) * math.sqrt(math.pi / 2)
    usual = max(sensor["measured"], math.sqrt(sensor["stated"]))
    settled = sensor["probes"] >= FIRST_PROBES
    if np.isnan(size) or (settled and allowance > 4 * (usual + sensor["ripple"])):
        return
    sensor["probes"] = probes = min(sensor["probes"] + 1, PROBES)
    sensor["measured"] += ((min(size, 4 * usual) if settled else size) - sensor["measured"]) / probes
    sensor["ripple"] += (allowance - sensor["ripple"]) / probes
    cautious = sensor["measured"] * (1 + FIRST_PROBES / probes)
    sensor["excess"] = max(0.0, cautious**2 - NOISE_MARGIN**2 * sensor["stated"])
    if probes >= PROBES // 4 and sensor["worst"] == 0:
        ratio = sensor["measured"] / math.sqrt(sensor["stated"])
        if ratio > 3 and sensor["measured"] > 4 * sensor["ripple"]:
            sensor["worst"] = ratio


@kernel
def _describe(past: Record, noise: float, message: Record) -> None:
    """Fill in the change against a level past, or against a steady trend if that has the lower threshold."""
    count, plain, detrended = past["count"], np.bool_(False), np.bool_(True)
    change, allowance = _change(past, np.int64(0), plain)
    message["plain"], message["loud"] = change, abs(change) > noise + allowance
    older, older_allowance = _change(past, np.int64(FRESH), plain)
    if not np.isnan(older):
        past["known"] = count
    if abs(older) > STIRRING * noise + older_allowance:
        past["stirred"] = count
    message["blind"] = past["known"] == 0 or count - past["known"] >= LOOK_BACK
    motion = 0.0
    if count - past["stirred"] < LOOK_BACK:
        motion = _motion(past, plain, STIRRING * noise, PULSE * abs(change))
        bend, bend_allowance = _change(past, np.int64(0), detrended)
        bend_noise = math.sqrt(2) * noise
        bend_motion = _motion(past, detrended, STIRRING * bend_noise, np.inf)
        trend_known = not np.isnan(_change(past, np.int64(FRESH), detrended)[0])
        if trend_known and bend_noise + bend_allowance + bend_motion < noise + allowance + motion:
            change, noise, allowance, motion = bend, bend_noise, bend_allowance, bend_motion
    message["change"], message["noise"], message["allowance"], message["motion"] = change, noise, allowance, motion
    message["threshold"] = noise + allowance + motion


@kernel
def _motion(past: Record, detrended: bool, least: float, pulse: float) -> float:
    """What the changes in the look-back may have grown to. One step, if it is above `pulse`, is left out."""
    peak, peak_at = pulse, -RING
    if pulse < np.inf:
        for back in range(1, FRESH + LOOK_BACK + PULSE_WIDTH):
            size = abs(_change(past, back, detrended)[0])
            if size > peak:
                peak, peak_at = size, back
    largest = 0.0
    for back in range(FRESH, FRESH + LOOK_BACK):
        change, allowance = _change(past, back, detrended)
        if abs(change) - allowance > max(least, largest) and abs(back - peak_at) > PULSE_WIDTH:
            largest = abs(change) - allowance
    return MOTION_GROWTH * largest
