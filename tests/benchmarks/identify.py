"""The fit on drawn grids: python -m tests.benchmarks.identify [accuracy|intervals|steps|trend|speed] [GRIDS]"""

import sys
import time
import tracemalloc
from collections import defaultdict
from dataclasses import replace

import numpy as np

from cosim import InputError
from cosim.scenario import Mismatch
from diag import Probe
from diag.identify.ageing import moved_values
from tests.support.large_grids import ring_scenario
from tests.support.probed_grids import ProbedDraw, error, fitted, recorded, true_loads, true_values

# The fit was developed on seeds below this.
FIRST_SEED = 1000
MAIN = ("R", "L", "C_t")


def judged(make, grids):
    """For each name of a value: its estimates and truths. `make` gives the scenario of a seed."""
    values, refused, failing = defaultdict(list), 0, []
    for seed in range(FIRST_SEED, FIRST_SEED + grids):
        try:
            scenario = make(seed)
            chunks = recorded(scenario)
        except InputError:
            refused += 1
            continue
        found = fitted(scenario, chunks)
        truth = true_values(scenario) | (true_loads(scenario, chunks) if scenario.grid.probe.amplitude else {})
        failing += [seed] * bool(found.failing)
        for x in (x for x in found.estimates if x.key in truth):
            values[x.name].append((x, truth[x.key]))
    print(f"  {grids - refused} grids; {refused} more cannot be simulated; no values fit for the seeds {failing}")
    return values


def report(values, names):
    for name in names:
        told = [(x, truth) for x, truth in values[name] if x.value is not None]
        if told:
            held = np.mean([x.low <= truth <= x.high for x, truth in told])
            errors = 100 * np.quantile([error(x, truth) for x, truth in told if truth] or [np.nan], [0.5, 0.95, 1])
            print(
                f"  {name:8} told {len(told)} of {len(values[name])}, held {100 * held:.1f} %; "
                f"error: median {errors[0]:.1f} %, 95th percentile {errors[1]:.1f} %, worst {errors[2]:.1f} %",
                flush=True,
            )


def accuracy(grids=20):
    for shape in ("converters", "feeder"):
        for amplitude in (0.01, 0.005):
            print(f"{shape}, probes of {100 * amplitude:g} % for 4 s")
            report(judged(lambda seed, x=(shape, amplitude): ProbedDraw(seed, *x).scenario([], 4.0), grids), MAIN)


def intervals(grids=200):
    def make(seed, hardware):
        draw = ProbedDraw(seed)
        scenario = draw.scenario([], 2.0)
        return draw.with_hardware(scenario) if hardware else scenario

    for hardware in (False, True):
        print(f"probes of 1 % for 2 s{', with hardware' * hardware}")
        values = judged(lambda seed, x=hardware: make(seed, x), grids)
        values["all"] = [pair for pairs in list(values.values()) for pair in pairs]
        report(values, list(values))


def steps(grids=25):
    def make(seed):
        draw = ProbedDraw(seed, amplitude=0)
        return draw.scenario([draw.load(node, 0.1 * k + 0.1) for k, node in enumerate(draw.loads)], 0.8)

    print("no probes; each load steps once in 0.8 s")
    report(judged(make, grids), MAIN)


def trend(grids=15):
    """Three days: as drawn, 30 K warmer, and warmer with one line's R up by 30 % and one C_t down by 30 %."""
    counts = np.zeros(4, int)
    for seed in range(FIRST_SEED, FIRST_SEED + grids):
        draw = ProbedDraw(seed)
        first = draw.scenario([], 4.0)
        warm = tuple(Mismatch(line=line.name, R=1.118) for line in first.grid.lines)
        aged = (*warm, Mismatch(line=draw.line["name"], R=1.3), Mismatch(unit=draw.node, C_t=0.7))
        scenarios = (
            replace(first, seed=first.seed + k, mismatches=first.mismatches + x) for k, x in enumerate(((), warm, aged))
        )
        cool, warmer, older = (fitted(scenario).estimates for scenario in scenarios)
        named = {(x.before.owner, x.before.name) for x in moved_values([cool, older])}
        right = [(draw.line["name"], "R"), (draw.node, "C_t")]
        counts += [bool(moved_values([cool, warmer])), *(x in named for x in right), bool(named - {*right})]
    print(
        "Of {} grids: an event from warmth {}; line named {}; capacitor named {}; another named {}".format(
            grids, *counts
        )
    )


def speed(_=None):
    """Rings of the paper's units on the averaged plant, at 10 kHz. Reading a file is not counted."""
    for size, seconds in ((10, 10), (10, 30), (100, 10)):
        scenario = ring_scenario(size)
        grid = replace(scenario.grid, probe=Probe(0.01))
        scenario = replace(scenario, grid=grid, events=(), stop=seconds, sample_time=1e-4)
        chunks, start = recorded(scenario, "averaged"), time.process_time()
        found = fitted(scenario, chunks, grid.averaged())
        truth, spent = true_values(scenario), time.process_time() - start
        worst = max(error(x, truth[x.key]) for x in found.estimates if x.name == "R")
        print(f"{size} nodes, {seconds} s: {spent:.1f} s of CPU; R within {100 * worst:.1f} %", flush=True)
        if size == 10:
            tracemalloc.start()
            fitted(scenario, chunks, grid.averaged())
            print(f"  {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB at most, beside the samples", flush=True)
            tracemalloc.stop()


if __name__ == "__main__":
    studies = {study.__name__: study for study in (accuracy, intervals, steps, trend, speed)}
    for study in [studies[sys.argv[1]]] if sys.argv[1:] else studies.values():
        study(*map(int, sys.argv[2:]))
