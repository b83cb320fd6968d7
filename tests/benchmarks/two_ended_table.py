"""How each line method fares on random grids: `python -m tests.benchmarks.two_ended_table [--runs N] [--hard]`."""

import argparse
import math
import statistics

from tests.support.line_trials import CASES, HARD_CASES, diagnose, draw_scenario, judge, simulate


def cells(case, outcomes):
    """Runs with a false alarm, runs in time, the median and the longest delay, and runs of the right size."""
    false = str(sum(outcome.false_alarms > outcome.doubts for outcome in outcomes))
    if doubted := sum(outcome.false_alarms == outcome.doubts > 0 for outcome in outcomes):
        false += f", and {doubted} in doubt"
    if case.deadline is None:
        return [false, "", "", ""]
    delays = [1e3 * outcome.delay for outcome in outcomes if outcome.delay < math.inf]
    return [
        false,
        str(sum(outcome.in_time(case) for outcome in outcomes)),
        f"{statistics.median(delays):.2f} / {max(delays):.2f}" if delays else "",
        str(sum(outcome.size_error <= 1 for outcome in outcomes)),
    ]


def row(name, case, seeds, methods):
    outcomes = {method: [] for method in methods}
    for seed in seeds:
        scenario = draw_scenario(case, seed)
        samples, truth = simulate(scenario, case.noisier)
        for method in methods:
            outcomes[method].append(judge(scenario, truth, diagnose(scenario, samples, method)))
    deadline = f"{1e3 * case.deadline:g} ms" if case.deadline and case.deadline < math.inf else ""
    return [[name, deadline, method, *cells(case, outcomes[method])] for method in methods]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="random grids for each case")
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--methods", nargs="+", default=["two-ended", "paper"], choices=["two-ended", "paper"])
    parser.add_argument("--hard", action="store_true", help="the cases at the method's limits")
    options = parser.parse_args()
    print(f"Runs out of {options.runs}:\n")
    print("| case | deadline | method | false alarm | in time | delay, median / worst (ms) | right size |")
    print("|---|---|---|--:|--:|--:|--:|")
    seeds = range(options.first_seed, options.first_seed + options.runs)
    for name, case in (HARD_CASES if options.hard else CASES).items():
        for line in row(name, case, seeds, options.methods):
            print("| " + " | ".join(line) + " |", flush=True)


if __name__ == "__main__":
    main()
