"""Real converters against ngspice: python -m tests.benchmarks.hardware [GRIDS]"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from tests.support.plant_cases import mean_errors
from tests.support.random_plants import random_hardware
from tests.support.spice_power_stage import beside_ngspice
from tests.system.test_hardware_in_ngspice import CASES, HARD_SHORTS, errors_of, short_errors

# In % of V_ref and of I_max.
BAR = (0.1, 1.5)


def shares(seed, folder):
    """The largest errors on means over a carrier period, in % of V_ref and of I_max."""
    scenario = random_hardware(seed)
    try:
        samples, _, spice = beside_ngspice(scenario, folder, step=scenario.sample_time / 100)
    except (InputError, AssertionError) as refusal:
        print(f"Seed {seed} is left out: {refusal}")
        return np.nan, np.nan
    volts, amperes = mean_errors(scenario, samples, (spice.V, spice.It))
    unit = scenario.grid.units[0]
    errors = 100 * volts / unit.V_ref, 100 * amperes / unit.parameters["I_max"]
    if (np.array(errors) > BAR).any():
        peak = np.nanmax(abs(samples.It)) / unit.parameters["I_max"]
        what = f"{scenario.events[0].kind}, with I_t up to {peak:.3g} times I_max"
        print(f"Seed {seed} ({what}) is over the bar: {errors[0]:.3f} % of V_ref and {errors[1]:.2f} % of I_max")
    return errors


def main(grids=60):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for case in CASES:
            volts, amperes, _ = errors_of(case, folder)
            print(f"{case}: {100 * volts:.4f} % of V_ref and {100 * amperes:.3f} % of I_max")
        for case in HARD_SHORTS:
            peak, I2t, _ = short_errors(case, folder)
            print(f"A hard short {case}: {100 * peak:+.4f} % in the peak and {100 * I2t:+.3f} % in I²t")
        errors = np.array([shares(seed, folder) for seed in range(grids)])
    for name, percentile in (("Median", 50), ("95th percentile", 95), ("Worst", 100)):
        volts, amperes = np.nanpercentile(errors, percentile, axis=0)
        print(f"{name} of {np.isfinite(errors[:, 0]).sum()}: {volts:.4f} % of V_ref and {amperes:.3f} % of I_max")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
