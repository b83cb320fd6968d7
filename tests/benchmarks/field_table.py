"""How the default diagnosis fares on grids as they are in the field: `python -m tests.benchmarks.field_table`."""

import argparse
import math
import statistics
from collections import Counter
from dataclasses import replace

from cosim.plant import Plant
from tests.support import hardware_trials
from tests.support.field_trials import BARS, CONDITIONS, SHAPES, diagnosis_of, field_run, measured, outcomes

# The wandering loads are simulated in runs of this length (s), each on a grid of its own.
QUIET_RUN = 5.0


def shape(seed):
    """Six in turn. None stands for those of `droop-380` and `ring-380`."""
    return [None, None, *SHAPES.values()][seed % 6]


def row(name, seeds):
    bar = BARS[name]
    runs = [outcomes(bar, seed, topology=shape(seed)) for seed in seeds]
    with_currents = [outcomes(replace(bar, events=measured(bar.events)), seed, [], shape(seed)) for seed in seeds]
    delays = [1e3 * run["ideal"].delay for run in runs if run["ideal"].delay < math.inf]
    timing = [f"{statistics.median(delays):.1f}", f"{max(delays):.1f}"] if delays else ["", ""]
    met = [str(sum(run[condition].is_met for run in runs)) for condition in CONDITIONS]
    return [name, *met, str(sum(run["ideal"].is_met for run in with_currents)), *timing]


def hardware_row(condition, seeds):
    def runs(name):
        return [outcomes(hardware_trials.under(condition, name), seed, [], shape(seed))["ideal"] for seed in seeds]

    healthy, faulty = runs(hardware_trials.HEALTHY), [run for name in hardware_trials.FAULTS for run in runs(name)]
    return [condition, *(f"{sum(run.is_met for run in some)} of {len(some)}" for some in (healthy, faulty))]


def false_alarms(seeds):
    """The events of each kind under wandering loads alone."""
    events = Counter()
    for seed in seeds:
        scenario, _ = field_run(lambda d: [], seed, topology=shape(seed))
        diagnosis = diagnosis_of(scenario)
        with Plant(replace(scenario, stop=QUIET_RUN)) as plant:
            for _ in range(round(QUIET_RUN / scenario.sample_time / 5000)):
                found = diagnosis.step(plant.advance(5000)[0]).events
                events.update(event.kind + " (doubt)" * event.details.get("or_loads", False) for event in found)
    return events


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="random grids for each case")
    parser.add_argument("--hardware-runs", type=int, default=30, help="for each case in each condition of hardware")
    parser.add_argument("--seconds", type=float, default=1000, help="of wandering loads")
    parser.add_argument("--first-seed", type=int, default=20_000)
    options = parser.parse_args()
    if options.runs:
        print(f"Runs out of {options.runs} that meet the bar:\n")
        print(f"| case | {' | '.join(CONDITIONS)} | measured lines | median delay (ms) | worst (ms) |")
        print("|---|" + "--:|" * (len(CONDITIONS) + 3))
        for name in BARS:
            print(
                "| " + " | ".join(row(name, range(options.first_seed, options.first_seed + options.runs))) + " |",
                flush=True,
            )
    if options.hardware_runs:
        print("\n| condition | healthy runs that are quiet | faults that meet the bar |\n|---|--:|--:|")
        for condition in hardware_trials.CONDITIONS:
            seeds = range(options.first_seed, options.first_seed + options.hardware_runs)
            print("| " + " | ".join(hardware_row(condition, seeds)) + " |", flush=True)
    seeds = range(options.first_seed, options.first_seed + round(options.seconds / QUIET_RUN))
    print(f"\nEvents in {len(seeds) * QUIET_RUN:g} s of wandering loads: {dict(false_alarms(seeds)) or 'none'}")


if __name__ == "__main__":
    main()
