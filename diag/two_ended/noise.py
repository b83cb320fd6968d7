"""What noise and aliased ripple make of a unit's change at each scale."""

from dataclasses import dataclass

import numpy as np

from diag.block import Array
from diag.grid import Grid
from diag.two_ended.balance import Wiring, esr_time
from diag.two_ended.scales import Clock

# The least measurement noise, as a share of V_ref. It covers rounding where the grid file gives none.
LEAST_NOISE = 2e-6
# The noise is measured on the probe: the second difference of the changes at this scale.
PROBE_SCALE = 1
# The ripple's harmonics fall as 1/n², so those beyond this one do not matter.
HARMONICS = 64


@dataclass(frozen=True)
class NoiseModel:
    """Arrays over units, or over units and scales.

    Attributes
    ----------
    variance : of a change, by the grid file (A²)
    probe : the variance of the probe, by the grid file (A²)
    per_excess : the most that a change's variance grows with the probe's, whichever sensor is the noisy one
    alias : the most that ripple above the Nyquist frequency adds to a change (A)
    """

    variance: Array
    probe: Array
    per_excess: Array
    alias: Array


def noise_model(grid: Grid, clock: Clock, wiring: Wiring) -> NoiseModel:
    """A change is the difference of two means of M samples, so white noise enters with the variance 2/M.

    C_t·dV/dt sums to three voltages, with the weights (1, −2, 1)·C_t/(M·t_s).
    """
    C_t, tau, V_ref = np.array([(unit.C_t, esr_time(unit), unit.V_ref) for unit in grid.units]).T[:, :, None]
    R, L = np.array([(line.R, line.L) for line in grid.lines]).reshape(-1, 2)[wiring.line].T[:, :, None]
    t_s, M = clock.sample_time, np.ldexp(2.0 * clock.stride, np.arange(clock.scales), dtype=np.float64)
    averaged = np.maximum(clock.stride, 2 * tau / t_s)
    per_volt = 2 / M * _voltage_gain(wiring, 0.0, 1 / R) + 6 * (C_t / (M * t_s)) ** 2 / averaged

    # The probe's band is narrow and high, so the lags count: integrate over it.
    highest = min(0.5, 2 / clock.stride)
    cycles = (np.arange(64) + 0.5) / 64 * highest
    block = clock.stride << PROBE_SCALE
    power = (_change_gain(cycles, clock.stride, 2 * block) * 4 * np.sin(np.pi * cycles * block) ** 2) ** 2
    power *= 2 * highest / len(cycles) * np.cos(np.pi * cycles) ** 2
    s = 2j * np.tan(np.pi * cycles) / t_s
    probe_per_volt = _voltage_gain(wiring, s * C_t / (1 + s * tau), 1 / (R + s * L)) @ power[:, None]

    on_V = np.maximum(grid.noise.measurement, LEAST_NOISE * V_ref) ** 2
    white = on_V + np.diff(wiring.first_link)[:, None] * grid.noise.line**2 + (C_t * grid.noise.process) ** 2
    return NoiseModel(
        variance=on_V * per_volt + white * 2 / M,
        probe=(on_V * probe_per_volt + white * power.sum())[:, 0],
        per_excess=np.maximum(per_volt / probe_per_volt, 2 / M / power.sum()),
        alias=_alias(grid, clock, wiring, 1 / R, M),
    )


def _by_unit(wiring: Wiring, of_links: Array) -> Array:
    totals = np.zeros((len(wiring.first_link) - 1, of_links.shape[1]), of_links.dtype)
    np.add.at(totals, np.repeat(np.arange(len(totals)), np.diff(wiring.first_link)), of_links)
    return totals


def _voltage_gain(wiring: Wiring, capacitor: Array | float, lines: Array) -> Array:
    """The squared gain to w from the unit's own V, through all of these admittances, and from each neighbour's."""
    return np.abs(capacitor + _by_unit(wiring, lines)) ** 2 + _by_unit(wiring, np.abs(lines) ** 2)


def _change_gain(cycles: Array, stride: int, M: Array | int) -> Array:
    """The gain from a tone of `cycles` a sample to the difference of two means of M samples."""
    cycles = cycles - np.round(cycles)
    means = np.sinc(cycles * stride) * np.sinc(cycles * M) / np.sinc(cycles) ** 2
    return np.abs(2 * np.sin(np.pi * cycles * M) * means)


def _alias(grid: Grid, clock: Clock, wiring: Wiring, conductance: Array, M: Array) -> Array:
    """Harmonic n of the ripple is at most V_dc/(π²·n²·L_t·f_sw). It enters w directly, and through V and the lines."""
    n = np.arange(1.0, HARMONICS + 1)
    gains: dict[float, Array] = {}
    current, voltage = np.zeros((2, len(grid.units), len(M)))
    for i, unit in enumerate(grid.units):
        if (c := unit.converter) is None:
            continue
        if c.f_sw not in gains:
            cycles = n * c.f_sw * clock.sample_time
            gains[c.f_sw] = _change_gain(cycles, clock.stride, M[:, None]) @ ((cycles >= 0.5) / n**2)
        current[i] = c.V_dc / (np.pi**2 * unit.L_t * c.f_sw) * gains[c.f_sw]
        voltage[i] = current[i] * (c.R_esr + clock.sample_time / (np.pi * unit.C_t))
    lines = _by_unit(wiring, conductance) * voltage + _by_unit(wiring, conductance * voltage[wiring.neighbour])
    return current + lines
