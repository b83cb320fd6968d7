"""A unit's actuator filter, discretised, and the terms of its threshold."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from diag.actuator.records import COMMAND, CURRENT, REFERENCE, VOLTAGE
from diag.block import Array, DesignError
from diag.bridge import bridge_record
from diag.filters import Cascade
from diag.grid import Grid, Unit
from diag.model import measurement_variances
from diag.settings import Settings
from diag.synthesis import DesignStore, FilterDesign, design_filter

# The least threshold, as a share of V_ref: it covers discretisation where noise and tolerances are zero.
FLOOR = 1e-3
# The bilinear rule keeps a pole within 2 % while pole × sample time is below this.
FASTEST_POLE = 0.5


@dataclass(frozen=True)
class ActuatorDesign:
    """The filter, on the inputs (V, I_t, v, V_ref, known bridge error), and the values of the unit's records.

    Attributes
    ----------
    estimator, alarm : the fields of `estimator_type` and `ALARM` that are not zero at the start
    deviations : those of `deviation_type`, for each way in which the unit may differ from its model
    """

    synthesis: FilterDesign
    cascade: Cascade
    estimator: dict[str, Any]
    alarm: dict[str, Any]
    deviations: list[dict[str, Any]]


def design_actuator(
    unit: Unit, grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None = None
) -> ActuatorDesign:
    """Equation (6), f̂_a = −N(p)·B/a(p)·Y, less the share of the bridge's known error."""
    fastest = max(settings.poles)
    if fastest * sample_time > FASTEST_POLE:
        cause = f"{sample_time:g} s is too coarse for poles up to {fastest:g} rad/s"
        raise DesignError("sample_time", f"{cause}; at most {FASTEST_POLE / fastest:g} s")
    synthesis = design_filter(unit, "actuator", settings.poles, store)
    numerator = np.column_stack([synthesis.from_measurements, -synthesis.from_target])
    cascade = Cascade.of(numerator, settings.poles, sample_time)
    estimator = {
        "feed": cascade.feed,
        "keep": cascade.keep,
        "K": unit.gains,
        "V_ref": unit.V_ref,
        "u_min": 0.0 if unit.converter else -math.inf,
        "u_max": unit.converter.V_dc if unit.converter else math.inf,
        "sample_time": sample_time,
        "skipped": 2**62,  # The time before the first sample is a long blind stretch.
        "bridge": bridge_record(unit, sample_time),
        **dict.fromkeys(("estimate", "V_before", "v_before", "v_smooth"), math.nan),
    }
    of_V, of_It = _sensor_errors(unit, grid)
    alarm = _offset_terms(unit, grid, cascade.gain) | _noise_terms(unit, grid, sample_time, settings, synthesis)
    alarm["start_gains"] = _start_gains(numerator, settings.poles)
    if c := unit.converter:  # A triangle has the variance (peak to peak)²/12, and is largest at a duty of one half.
        alarm["ripple"] = 2 * alarm["start_gains"][1] * (c.V_dc / (4 * unit.L_t * c.f_sw)) ** 2 / 12
    directions = {
        REFERENCE: np.array([0, 0, 0, 1.0, 0]),
        VOLTAGE: grid.tolerance.V_gain * of_V,
        CURRENT: grid.tolerance.It_gain * of_It,
        COMMAND: np.array([0, 0, 0, 0, grid.tolerance.V_dc if unit.converter else 0.0]),
    }
    deviations = [{"source": source, "direction": x} for source, x in directions.items() if x.any()]
    return ActuatorDesign(synthesis, cascade, estimator, alarm, deviations)


def _sensor_errors(unit: Unit, grid: Grid) -> tuple[Array, Array]:
    """What an error of 1 in the measured V, and in the measured I_t, does to the filter's five inputs.

    A controller that sees the error passes it on to u and v, which cancels most of its effect on the estimate.
    """
    k1, k2, _ = unit.gains
    seen, R_on = float(grid.sensors_of(unit).feedback), unit.converter.R_on if unit.converter else 0.0
    return np.array([1, 0, 0, seen, -seen * k1]), np.array([0, 1, 0, 0, -seen * k2 - R_on])


def _offset_terms(unit: Unit, grid: Grid, gain: Array) -> dict[str, Any]:
    """The threshold's terms for what can shift the estimate for good: offsets, ADCs and dead time."""
    sensors, tolerance = grid.sensors_of(unit), grid.tolerance
    of_V, of_It = _sensor_errors(unit, grid)
    V_rounding = _rounding_offset(sensors.V_step, sensors.V_noise)
    It_rounding = _rounding_offset(sensors.It_step, sensors.It_noise)
    offsets = abs(gain @ of_V) * tolerance.V_offset + abs(gain @ of_It) * tolerance.It_offset
    offsets += abs(gain[0]) * V_rounding + abs(gain[1]) * It_rounding
    return {
        "fixed": max(float(offsets), FLOOR * unit.V_ref) + (unit.converter.dead_time_drop if unit.converter else 0.0),
        "per_V": abs(gain[0]),
        "per_v": abs(gain[2]),
        "V_allowed": max(tolerance.V_offset, sensors.V_step / 2),
        "V_step": sensors.V_step or math.inf,
        "v_step": math.inf,
    }


def _rounding_offset(step: float, noise: float) -> float:
    """The most by which the mean of an ADC's readings can be off. Noise of half a step all but removes it."""
    return step / 2 * math.exp(-2 * (math.pi * noise / step) ** 2) if step else 0.0


def _noise_terms(
    unit: Unit, grid: Grid, sample_time: float, settings: Settings, synthesis: FilterDesign
) -> dict[str, Any]:
    # White noise of variance σ² a sample gives the estimate the variance σ²·t_s·‖·‖².
    gains, slowest = synthesis.noise_gains * sample_time, min(settings.poles)
    period = 1 / unit.converter.f_sw if unit.converter else 0.0
    steady = gains[3:].copy()
    if grid.sensors_of(unit).feedback:  # The latch holds the noise of one reading for a period, and it acts as f_a.
        steady[:2] += np.square(unit.gains[:2]) * gains[1] / unit.L_t**2 * max(period / sample_time, 1)
    return {
        "alpha": settings.alpha,
        "variances": measurement_variances(grid, unit),
        "steady_gains": steady,
        "command_gains": np.square(unit.gains),
        "process": settings.alpha * grid.noise.process * math.sqrt(gains[:3].sum()),
        # A latch at an unknown instant misplaces at most one period's volt-seconds of a swing in u.
        "per_swing": (period + sample_time) * slowest,
        "forget": sample_time * slowest,
        "fastest": sample_time * max(settings.poles),
        **dict.fromkeys(("usual", "V1", "v1", "v2"), math.nan),
    }


def _start_gains(numerator: Array, poles: tuple[float, ...]) -> Array:
    """The variance that each unit of variance in the start's V, I_t and v gives the estimate.

    It is the least g with (response)² ≤ g·exp(−p₁·t), where p₁ is the slowest pole.
    """
    step = 0.2 / max(poles)
    time = np.arange(0, 10 / min(poles), step)[:100_000]
    cascade, gains = Cascade.of(numerator, poles, step), []
    for error in ([1.0, 0, 0, 1, 0], [0, 1.0, 0, 0, 0], [0, 0, 1.0, 0, 0]):
        fitted = np.array([*error[:4], cascade.gain @ error])
        response = cascade.run(cascade.steady_state(fitted), np.zeros((5, len(time))))
        gains.append(np.max(response**2 * np.exp(min(poles) * time)))
    return np.array(gains)
