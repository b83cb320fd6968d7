"""The switched plant's error on random grids with faults: python -m tests.benchmarks.accuracy [GRIDS]"""

import sys

import numpy as np

from cosim.errors import InputError
from tests.support.exact_plant import simulate_exactly
from tests.support.plant_cases import mean_errors, simulate
from tests.support.random_plants import random_plant

BAR = (0.05, 0.5)


def shares(seed):
    """The largest errors on means over a carrier period, in % of V_ref and of I_max."""
    scenario = random_plant(seed)
    try:
        samples, _ = simulate(scenario)
    except InputError as refusal:
        print(f"Seed {seed} is refused: {refusal}")
        return np.nan, np.nan
    volts, amperes = mean_errors(scenario, samples, simulate_exactly(scenario, "switched"))
    unit = scenario.grid.units[0]
    return 100 * volts / unit.V_ref, 100 * amperes / unit.parameters["I_max"]


def main(grids=140):
    errors = np.array([shares(seed) for seed in range(grids)])
    for seed in np.flatnonzero((errors > BAR).any(axis=1)):
        print(f"Seed {seed} is over the bar: {errors[seed, 0]:.4f} % of V_ref and {errors[seed, 1]:.3f} % of I_max")
    for name, percentile in (("Median", 50), ("95th percentile", 95), ("Worst", 100)):
        volts, amperes = np.nanpercentile(errors, percentile, axis=0)
        print(f"{name}: {volts:.4f} % of V_ref and {amperes:.3f} % of I_max")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
