"""Run a plant ahead of time zero, without events and noise, until it has settled."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from cosim.builders.setup import Setup
from cosim.builders.user_code import user_controlled
from cosim.scenario import Scenario
from cosim.scenario.controllers import controller_kind
from diag.block import Array
from diag.grid import COLLAPSE

# A plant has settled when no voltage has moved by more than this share of V_ref over the last quarter of the time.
STILL = 2e-6
# An oscillation that neither grows nor dies is accepted below this share of V_ref, from peak to peak. Dead time,
# unequal carriers and sliding modes cause such.
SMALL_OSCILLATION = 5e-3
# A built-in controller whose duty keeps swinging by more than this is unstable.
DUTY_SWING = 0.05
# A user's controller takes over within the first of these times (s). None is waited for beyond the last.
HANDOVER, PATIENCE, LONGEST = 0.4, 2.0, 120.0
# Behind diodes a light load lets the voltage creep for minutes. After this time (s), a small creep is accepted.
LONGEST_WITH_DIODES = 8.0


class Unsettled(Exception):
    """The plant does not come to rest at the node number `node`."""

    def __init__(self, node: int, cause: str) -> None:
        super().__init__(node, cause)
        self.node, self.cause = node, cause


def needs_settling(setup: Setup) -> bool:
    """The paper's own grid starts at its mean values. An external controller is not there before the run."""
    grid = setup.grid
    plain = all(unit.converter is None or unit.converter.is_plain for unit in grid.units) and not setup.start.inputs
    external = any(x.name == "duty" for unit in grid.units for x in controller_kind(unit.control).inputs)
    return bool(user_controlled(grid)) or not ((grid.as_in_paper and plain) or external)


def block_length(scenario: Scenario) -> int:
    """Samples in 10 ms or 20 carrier periods; if possible, whole periods of every carrier."""
    periods = _periods(scenario)
    least = math.ceil(max(0.01 / scenario.sample_time, 20 * max(periods), 4) - 1e-6)
    common = math.lcm(*(Fraction(period).limit_denominator(1000).numerator or 1 for period in periods))
    return common * math.ceil(least / common) if common <= 10 * least else least


def carrier_starts(scenario: Scenario, samples: int) -> dict[str, float]:
    """The first period of each carrier that would not start one after so many samples, so that it does."""
    starts = {}
    for unit, period in zip(scenario.grid.units, _periods(scenario), strict=True):
        if abs(samples / period - round(samples / period)) > 1e-12 * (1 + samples / period):
            starts[f"tfirst_{unit.name}"] = samples % period * scenario.sample_time
    return starts


def settle(scenario: Scenario, setup: Setup, run_block: Callable[[], tuple[Array, Array]]) -> int:
    """Call `run_block`, which gives each node's V and each unit's duty, until they rest. Returns how often.

    Raises Unsettled if they do not, or if they rest where the grid has collapsed.
    """
    grid, duration = scenario.grid, block_length(scenario) * scenario.sample_time
    V_ref, stride = np.array([node.V_ref for node in grid.nodes]), max(round(max(_periods(scenario))), 1)
    own = np.array([unit.control not in {x.control for x in user_controlled(grid)} for unit in grid.units])
    shortest = 0 if own.all() else HANDOVER
    may_creep = own.all() and any(unit.converter and unit.converter.diode for unit in grid.units)
    longest = LONGEST_WITH_DIODES if may_creep else LONGEST
    means, swings, check_at = [], [], 2
    while True:
        V, duty = run_block()
        V = V[:, V.shape[1] % stride :].reshape(len(V), -1, stride).mean(axis=2) / V_ref[:, None]  # Without ripple.
        means.append(np.average(V, axis=1, weights=np.hanning(V.shape[1] + 2)[1:-1]))
        swings.append(np.ptp(V, axis=1))
        elapsed, quarter = len(means) * duration, len(means) // 4 + 1
        if len(means) < check_at or elapsed < shortest:
            continue
        check_at = len(means) + len(means) // 16 + 1
        drift = np.ptp(means[-quarter - 1 :], axis=0)
        swing, earlier = np.max(swings[-quarter:], axis=0), np.max(swings[-2 * quarter : -quarter], axis=0)
        steady = (swing < STILL) | (np.abs(swing - earlier) < 0.1 * swing) & (elapsed > 5 * duration)
        # An oscillation without a period also moves the means, and waiting longer does not help.
        rests = steady.all() and (drift < STILL + (1.0 if elapsed > PATIENCE else 0.1) * swing).all()
        if own.all() and (rests or elapsed > PATIENCE):
            _check_diodes(setup, means[-1])
        if rests or (may_creep and elapsed > longest and (swing + drift).max() < SMALL_OSCILLATION):
            _check_rest(setup, means[-1], swing, duty, own)
            return len(means)
        returns = np.abs(means[-1] - means[-quarter - 1]) < drift / 2
        before = np.ptp(means[max(-2 * quarter - 1, -len(means)) : -quarter], axis=0)
        lasting = (swing + drift > SMALL_OSCILLATION) & (swing + drift > earlier + before) & returns
        if (elapsed > PATIENCE and lasting.any()) or elapsed > longest:
            i = int(np.argmax(swing + drift))
            raise Unsettled(
                i, f"after {elapsed:.3g} s its voltage still moves by {(swing + drift)[i] * V_ref[i]:.3g} V"
            )


def _check_diodes(setup: Setup, V: Array) -> None:
    """`V` is in shares of V_ref."""
    for i, unit in enumerate(setup.grid.units):
        if unit.converter and unit.converter.diode and V[i] > setup.point.V[i] / unit.V_ref + COLLAPSE:
            raise Unsettled(
                i,
                f"its voltage rises to {V[i] * unit.V_ref:.4g} V. With a diode and so little load, the current "
                "has ended when the controller samples it, and nothing takes back what each pulse gives; add load",
            )


def _check_rest(setup: Setup, V: Array, swing: Array, duty: Array, own: Array) -> None:
    """`V` and `swing` are shares of V_ref, and `own` marks the units with a built-in controller."""
    grid, start = setup.grid, setup.start
    if swing.max() > SMALL_OSCILLATION:
        i = int(np.argmax(swing))
        raise Unsettled(i, f"its voltage oscillates by {swing[i] * grid.nodes[i].V_ref:.3g} V")
    if (swinging := own * np.ptp(duty, axis=1)).max() > DUTY_SWING:
        i = int(np.argmax(swinging))
        raise Unsettled(i, f"its duty keeps swinging between {duty[i].min():.2f} and {duty[i].max():.2f}")
    # A unit that is idle, or whose diode blocks, may have any duty.
    converts = [x.name not in start.idle and not (x.converter and x.converter.diode) for x in grid.units]
    stuck = ((duty.max(axis=1) <= 0) | (duty.min(axis=1) >= 1)) & converts
    away = np.abs(V - 1) * [name not in start.dead for name in grid.index]
    if stuck.any() or away.max() > 0.5:
        i = int(np.argmax(stuck)) if stuck.any() else int(np.argmax(away))
        limit = f", with the duty at {duty[i, -1]:.0f}" if stuck.any() else ""
        raise Unsettled(i, f"its voltage runs away to {V[i] * grid.nodes[i].V_ref:.4g} V{limit}")


def _periods(scenario: Scenario) -> list[float]:
    """Each unit's carrier period, in samples."""
    step = scenario.sample_time
    return [1 / (unit.converter.f_sw * step) if unit.converter else 1.0 for unit in scenario.grid.units]
